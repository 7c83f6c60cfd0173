"""Each cell's SOC, capacity and leak in a log: its gap to the median cell, fitted against charge and time."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median_filter

from packwarden.health.curve import Curve
from packwarden.health.figures import KNOWN_CAPACITY, KNOWN_LEAK_C, Figures, leaks_a
from packwarden.logs.reader import Scans

_SPANS = 24  # a run is cut into this many. Errors within one are much alike, so it counts as one reading
_KNEE = 0.15  # below this SOC the curve bends too sharply to be read under load
_LEAST_DOUBT = 0.002
_TYPICAL_DROP = 0.02  # of the voltage at 1 C, where no resistance was measured
# Standard deviations before anything is known: of a cell's SOC, its capacity, and its leak in C.
_PRIOR_SOC, _PRIOR_SPEED, _PRIOR_LEAK_C = 0.2, 0.15, 1 / 550


@dataclass(frozen=True)
class KnownCell:
    curve: Curve
    capacity_ah: float  # of the parallel cells together
    # The times at which the board said whether it had bled, and a count that rises if so. None if it may have, unsaid.
    bled: tuple[np.ndarray, np.ndarray] | None


def counted_v(cell: KnownCell, scans: Scans, drawn_as: np.ndarray) -> np.ndarray:
    """The rested voltage at each scan, counted from the one with the least current. Good for changes only."""
    quiet = np.abs(scans.current_a[:20]).argmin()
    soc = (
        cell.curve.soc_at(scans.cells_v[quiet].mean())
        + (drawn_as[quiet] - drawn_as) / 3600 / cell.capacity_ah
    )
    return cell.curve.voltage_at(soc.clip(0, 1))


def fit(found: Figures, cell: KnownCell, scans: Scans, drawn_as: np.ndarray) -> None:
    """Fill in `found`, which has the resistances already."""
    # Counted back from the last scan: a cell's gap was  its present one + speed * drawn since + leak * hours since.
    causes = (
        np.column_stack([(drawn_as[-1] - drawn_as) / cell.capacity_ah, scans.time_s[-1] - scans.time_s])
        / 3600
    )
    present, gaps, doubts = _read_socs(cell, scans, found.resistance_ohm, causes[:, 0])
    weights = doubts**-2
    for span in np.array_split(np.arange(len(gaps)), min(_SPANS, len(gaps))):
        weights[span] *= weights[span].max(axis=0) / weights[span].sum(axis=0)
    # Balancing moves the cells by an amount that is not logged, so each stretch without it has gaps of its own.
    bled = np.interp(scans.time_s, *cell.bled) if cell.bled else np.zeros(len(gaps))
    stretches = np.split(np.arange(len(gaps)), np.flatnonzero(np.diff(bled)) + 1)
    slopes, deviations = _slopes([(causes[rows], gaps[rows], weights[rows]) for rows in stretches])

    last = stretches[-1]
    weight = doubts[last] ** -2 if len(last) < len(gaps) / _SPANS else weights[last]
    gap = (weight * (gaps[last] - causes[last] @ slopes.T)).sum(axis=0) / (
        weight.sum(axis=0) + _PRIOR_SOC**-2
    )
    found.soc_pct, found.mean_capacity_ah = 100 * (present + gap).clip(0, 1), cell.capacity_ah
    capacity_ah = cell.capacity_ah / (1 + slopes[:, 0]).clip(min=0.1)
    found.capacity_ah = np.where(deviations[:, 0] < KNOWN_CAPACITY, capacity_ah, np.nan)
    if not cell.bled:
        found.notes.append("this log does not say when cells were bled, which would look like a leak")
    else:
        found.leak_a = np.where(
            deviations[:, 1] < KNOWN_LEAK_C, leaks_a(slopes[:, 1], cell.capacity_ah), np.nan
        )


def _slopes(stretches: list[tuple[np.ndarray, np.ndarray, np.ndarray]]) -> tuple[np.ndarray, np.ndarray]:
    """Weighted least squares for every cell at once: its speed and leak, and their standard deviations."""
    cells = stretches[0][1].shape[1]
    normal = np.tile(np.diag([_PRIOR_SPEED**-2, _PRIOR_LEAK_C**-2]), (cells, 1, 1))
    right = np.zeros((cells, 2))
    for causes, gaps, weights in stretches:
        centred = causes[:, None, :] - weights.T @ causes / weights.sum(axis=0)[:, None]
        normal += np.einsum("tc,tci,tcj->cij", weights, centred, centred)
        right += np.einsum("tc,tci->ci", weights * gaps, centred)
    covariance = np.linalg.inv(normal)
    variances = np.diagonal(covariance, axis1=1, axis2=2)
    return np.einsum("cij,cj->ci", covariance, right), np.sqrt(variances)


def _read_socs(
    cell: KnownCell, scans: Scans, ohms: np.ndarray, drawn_since: np.ndarray
) -> tuple[float, np.ndarray, np.ndarray]:
    """The median cell's SOC at the end; and for each scan, every cell's gap to it and the doubt of that."""
    curve, known = cell.curve, np.isfinite(ohms).all()
    ohm = np.median(ohms) if known else _TYPICAL_DROP * curve.voltage_v[-2] / cell.capacity_ah
    shares = ohms / ohm if known else np.ones(len(ohms))

    def doubt(volts: np.ndarray, band_v: np.ndarray) -> np.ndarray:
        return (curve.soc_at(volts + band_v) - curve.soc_at(volts - band_v)) / 2 + _LEAST_DOUBT

    # The median cell's rested voltage follows from counting, as far as its voltage and its load allow that.
    median_v, drop_v = np.median(scans.cells_v, axis=1), np.abs(scans.current_a) * ohm
    guess_v = median_filter(median_v + scans.current_a * ohm, 5, mode="mirror")
    room_v = curve.slack_v + drop_v / 2
    vague = doubt(guess_v, room_v)
    present = float(np.average(curve.soc_at(guess_v) - drawn_since, weights=vague**-4))
    if vague.min() > 0.05 and np.isfinite(scans.soc_pct[-1]):
        present = scans.soc_pct[-1] / 100  # the voltage says little, so take the gauge's word
    base_v = curve.voltage_at(present + drawn_since).clip(guess_v - room_v, guess_v + room_v)

    rested_v = scans.cells_v + (base_v - median_v)[:, None] * shares
    share = np.where(known & (curve.soc_at(base_v) > _KNEE), curve.load_doubt, 1.0)
    band_v = curve.slack_v + np.abs(base_v - median_v)[:, None] * (share[:, None] + np.abs(shares - 1) / 3)
    socs = curve.soc_at(rested_v)
    gaps = socs - np.median(socs, axis=1, keepdims=True)
    return present, gaps, np.maximum(doubt(rested_v, band_v), doubt(base_v[:, None], band_v) / 2)
