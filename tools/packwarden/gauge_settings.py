"""Compiles a cell file into the small settings that the firmware's gauge takes."""

from bisect import bisect
from collections.abc import Mapping, Sequence
from itertools import accumulate
from statistics import median
from typing import Any

from packwarden.cell import GUESSED_HYSTERESIS_ERROR, TERMS, TYPICAL_HYSTERESIS_V, Cell, Model, Term
from packwarden.errors import BadInput
from packwarden.tomlfile import suggest

ESTIMATORS = {
    "model": "a cell model in a feedback loop; learns capacity, resistance and the sensor's offset",
    "counting": "plain coulomb counting",
    "leadacid": "rested voltage, counting with Peukert's law, health from whole passes",
    "rested": "counting, from the rested voltage unless that agrees with the stored SOC",
    "anchored": "counting, set to full or empty when a cell reaches that voltage",
}

# With no resistance given, assume that 1 C drops this share of the voltage.
TYPICAL_DROP = 0.02
# The voltage plunges at the end, so this share of its range above the cut-off holds hardly any charge.
NEAR_EMPTY = 0.1
# The standard deviation of a current sensor's offset, in C: a good sensor's, and a poor one's.
GOOD_OFFSET_C, POOR_OFFSET_C, MOST_OFFSET_C = 0.001, 0.02, 0.25
# The model's error grows for each degree outside the fitted temperatures, and the faster the narrower they were.
# It grows by shares of a typical error: of the cell's voltage, and of what load takes from it.
ERROR_PER_C, ERROR_PER_SPAN = 0.01, 1.0
TYPICAL_ERROR, TYPICAL_LOAD_ERROR = 0.001, 0.05
# A model with less error under load than this can soon tell a sensor's offset from its own mistakes. A vaguer one
# would take its mistakes for an offset, so it starts with more faith in the sensor.
SHARP_LOAD_ERROR = 0.12
POOR_SENSOR_IF_SHARP, POOR_SENSOR_IF_VAGUE = 0.9, 0.5
# How a lithium cell's resistance typically grows towards empty: SOC in percent, and times that at 50 %.
TYPICAL_GROWTH: tuple[list[float], list[float]] = ([0, 5, 10, 15, 20, 30, 50], [4, 3, 2.2, 1.6, 1.3, 1.1, 1])
# The time to empty runs out this share of the voltage range above the cut-off, as the last plunge gives no warning.
CUTOFF_MARGIN = 0.04
BEARABLE_PCT = (0, 2, 5, 10, 15, 20, 30, 50, 100)
DATASHEET_ERROR_PCT = 3


def gauge_settings(
    cell: Cell,
    estimator: str = "model",
    *,
    series: int = 1,
    parallel: int = 1,
    limits: Mapping[str, float | None] | None = None,
    sensor_error_a: float = 0.0,
) -> dict[str, Any]:
    """Settings for `Gauge`. A limit that is not given comes from the cell's ratings.

    `sensor_error_a` is how far the pack's current may read off after zeroing. It matters where the sensor's
    range is large for the capacity.
    """
    if estimator not in ESTIMATORS:
        raise BadInput(f'estimator "{estimator}" is not known; {suggest(estimator, ESTIMATORS)}')
    volts = cell.ocv.voltage_v
    settings: dict[str, Any] = {
        "estimator": estimator,
        "series": series,
        "parallel": parallel,
        "capacity_ah": cell.capacity_ah,
        "resistance_ohm": rated_ohm(cell),
        "ocv_soc_bp": [round(100 * soc_pct) for soc_pct in cell.ocv.soc_pct],
        "ocv_uv": [round(1e6 * voltage_v) for voltage_v in volts],
        "limits": _limits(cell, parallel, limits or {}),
    }
    tested_v = cell.model.empty_v if cell.model else None
    cutoff_v = (limits or {}).get("cell_min_v") or cell.ratings.min_v or min(tested_v or volts[0], volts[0])
    cutoff_v += CUTOFF_MARGIN * (volts[-1] - cutoff_v)
    settings |= {"cutoff_v": cutoff_v, "bearable": _bearable(cell, cutoff_v)}
    if estimator == "model":
        model = cell.model or _guessed_model(cell, settings["resistance_ohm"])
        settings |= _model_settings(cell, model, sensor_error_a / (parallel * cell.capacity_ah))
    if estimator in ("anchored", "leadacid"):
        settings |= _anchors(cell)
    if estimator == "leadacid":
        settings |= cell.lead_acid.model_dump()
    return settings


def rated_ohm(cell: Cell) -> float:
    return cell.resistance_ohm or TYPICAL_DROP * cell.ocv.voltage_v[-1] / cell.capacity_ah


def _bearable(cell: Cell, cutoff_v: float) -> dict[str, list[int]]:
    """A curve of the hardest load that the cell bears at each SOC without reaching its cut-off.

    The load is given as the voltage that it would cost at 50 %. The gauge reads off where a run will end.
    """
    soc_pct, lost = ([0, 100], [1, 1]) if cell.chemistry == "lead-acid" else TYPICAL_GROWTH
    if cell.model:
        soc_pct = cell.model.soc_pct
        lost = [sum(terms) + 1e-4 for terms in zip(*cell.model.columns()[: 2 * len(TERMS)], strict=True)]
    bearable_v = (
        (_at(pct, cell.ocv.soc_pct, cell.ocv.voltage_v) - cutoff_v)
        * _at(50, soc_pct, lost)
        / _at(pct, soc_pct, lost)
        for pct in BEARABLE_PCT
    )
    return {
        "ocv_soc_bp": [100 * pct for pct in BEARABLE_PCT],
        "ocv_uv": [round(1e6 * voltage_v) for voltage_v in accumulate(bearable_v, max)],
    }


def _at(x: float, xs: Sequence[float], ys: Sequence[float]) -> float:
    """Linear interpolation. numpy's would double the time that a command takes to start."""
    at = min(max(bisect(xs, x), 1), len(xs) - 1)
    along = min(max((x - xs[at - 1]) / (xs[at] - xs[at - 1]), 0), 1)
    return ys[at - 1] + along * (ys[at] - ys[at - 1])


def _model_settings(cell: Cell, model: Model, sensor_error_c: float) -> dict[str, Any]:
    coldest, hottest = model.temperature_c
    per_c = ERROR_PER_C + ERROR_PER_SPAN / (hottest - coldest + 6)
    volts = cell.ocv.voltage_v
    near_empty_v = model.empty_v + NEAR_EMPTY * (volts[-1] - model.empty_v) if model.empty_v else 0.0
    empty_c = model.empty_c or 0.0
    load_error = median(model.load_error)
    return {
        "model_soc_bp": [round(100 * soc_pct) for soc_pct in model.soc_pct],
        "model_rows": [[round(1e6 * value) for value in row] for row in zip(*model.columns(), strict=True)],
        "model_untried": _rounded(
            coldest, hottest, per_c * TYPICAL_ERROR * median(volts), per_c * TYPICAL_LOAD_ERROR
        ),
        "model_lasting": _rounded(model.hysteresis_error, model.curve_error_pct / 100),
        # Near the cut-off, and under a load like the capacity test's.
        "model_empty": [round(near_empty_v, 3), _rounded(0.3 * empty_c, 1.5 * empty_c)],
        "model_priors": _rounded(
            min(MOST_OFFSET_C, max(GOOD_OFFSET_C, sensor_error_c / 2)),
            min(MOST_OFFSET_C, max(POOR_OFFSET_C, sensor_error_c)),
            POOR_SENSOR_IF_SHARP if load_error < SHARP_LOAD_ERROR else POOR_SENSOR_IF_VAGUE,
            min(0.5, max(0.05, load_error / 3, load_error - 0.5)),
        ),
    }


def _rounded(*values: float) -> list[float]:
    return [float(f"{value:.4g}") for value in values]


def _guessed_model(cell: Cell, resistance_ohm: float) -> Model:
    """For a cell that was never fitted: a typical shape, believed near rest and hardly at all under load."""
    per_c_v = resistance_ohm * cell.capacity_ah
    # The error at rest, as a share of the voltage.
    ends, middle = (0.003, 0.003) if cell.chemistry == "li-ion" else (0.007, 0.005)

    def term(share: float) -> Term:
        return Term(base_v=[0.75 * share * per_c_v] * 4, cold_v=[0.25 * share * per_c_v] * 4)

    return Model(
        temperature_c=[10, 45],
        hysteresis_error=GUESSED_HYSTERESIS_ERROR,
        curve_error_pct=DATASHEET_ERROR_PCT,
        soc_pct=[0, 12, 94, 100],
        hysteresis_v=[TYPICAL_HYSTERESIS_V if cell.chemistry == "lifepo4" else 0] * 4,
        warmth_v_per_c=[0] * 4,
        error_v=[max(1e-4, share * cell.ocv.voltage_v[-1]) for share in (ends, middle, middle, ends)],
        load_error=[1.0] * 4,
        ohmic=term(0.9),
        saturating=term(0),
        lag_15_s=term(0.2),
        lag_150_s=term(0.25),
        lag_1500_s=term(0.25),
    )


def _anchors(cell: Cell) -> dict[str, float]:
    if cell.anchors:
        return cell.anchors.model_dump()
    volts = cell.ocv.voltage_v
    if cell.chemistry == "lifepo4":
        return {"full_v": min(3.7, cell.ratings.max_v or 3.7), "empty_v": 2.7}
    if cell.chemistry == "lead-acid":
        cells = max(1, round(volts[-1] / 2.13))
        return {"full_v": round(2.23 * cells, 2), "empty_v": 1.75 * cells}
    return {"full_v": volts[-1], "empty_v": volts[0]}


def _limits(cell: Cell, parallel: int, given: Mapping[str, float | None]) -> list[float]:
    rated, volts = cell.ratings, cell.ocv.voltage_v
    lead = cell.chemistry == "lead-acid"
    # In the order that the gauge unpacks them: the rating, and a cautious value for a cell without one.
    choices = {
        "cell_min_v": (rated.min_v, volts[0]),
        "cell_max_v": (rated.max_v, volts[-1] * (1.13 if lead else 1)),
        "discharge_a": (rated.discharge_a and rated.discharge_a * parallel, cell.capacity_ah * parallel),
        "charge_a": (rated.charge_a and rated.charge_a * parallel, cell.capacity_ah * parallel / 4),
        "min_temperature_c": (rated.min_temperature_c, -20),
        "max_temperature_c": (rated.max_temperature_c, 60),
        "charge_min_temperature_c": (rated.charge_min_temperature_c, -20 if lead else 0),
        "charge_max_temperature_c": (rated.charge_max_temperature_c, 45),
    }
    return [
        float(next(value for value in (given.get(key), *values) if value is not None))
        for key, values in choices.items()
    ]
