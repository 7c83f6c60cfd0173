"""Compiles a cell file into the small settings that the firmware's gauge takes."""

from collections.abc import Mapping
from statistics import median
from typing import Any

from packwarden.cell import Cell, Model, Term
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
LEAST_OFFSET_C = 0.014
# The guessed model overstates its error, so that hours of hysteresis do not pull the filter along.
# One rested reading is off by no more than this.
LIFEPO4_MOST_ERROR_V = 0.05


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
    if estimator == "model":
        model = cell.model or _guessed_model(cell, settings["resistance_ohm"])
        settings["model_temperature_c"] = model.temperature_c
        near_empty_v = model.empty_v + NEAR_EMPTY * (volts[-1] - model.empty_v) if model.empty_v else 0.0
        settings["model_empty"] = [round(near_empty_v, 3), model.empty_c or 0.0]
        offset_c = sensor_error_a / (parallel * cell.capacity_ah)
        settings["model_offset_sd_c"] = round(min(0.25, max(LEAST_OFFSET_C, offset_c)), 4)
        settings["model_resistance_sd"] = min(0.5, max(0.05, median(model.load_error) / 2))
        if not cell.model and cell.chemistry == "lifepo4":
            settings["model_vague_v"] = LIFEPO4_MOST_ERROR_V
        settings["model_soc_bp"] = [round(100 * soc_pct) for soc_pct in model.soc_pct]
        rows = zip(*model.columns(), strict=True)
        settings["model_rows"] = [[round(1e6 * value) for value in row] for row in rows]
    if estimator in ("anchored", "leadacid"):
        settings |= _anchors(cell)
    if estimator == "leadacid":
        settings |= cell.lead_acid.model_dump()
    return settings


def rated_ohm(cell: Cell) -> float:
    return cell.resistance_ohm or TYPICAL_DROP * cell.ocv.voltage_v[-1] / cell.capacity_ah


def _guessed_model(cell: Cell, resistance_ohm: float) -> Model:
    """For a cell that was never fitted: a typical shape, believed near rest and hardly at all under load."""
    per_c_v = resistance_ohm * cell.capacity_ah
    # Hysteresis that nobody measured swamps the flat middle of these curves.
    ends, middle = (0.003, 0.003) if cell.chemistry == "li-ion" else (0.007, 0.02)

    def term(share: float) -> Term:
        return Term(base_v=[0.75 * share * per_c_v] * 4, cold_v=[0.25 * share * per_c_v] * 4)

    return Model(
        temperature_c=[10, 45],
        soc_pct=[0, 12, 94, 100],
        hysteresis_v=[0] * 4,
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
