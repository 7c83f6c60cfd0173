"""Every cell's figures, wherever they came from, and their ranking."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from packwarden.components.health.schema import Health

# A capacity or a leak is given once its standard deviation is below these.
KNOWN_CAPACITY = 0.06
KNOWN_LEAK_C = 1 / 700


class Column(NamedTuple):
    key: str
    digits: int
    finding: str  # the warning's code
    trouble: str
    title: str
    unit: str  # as it is shown
    scale: float
    needs: str

    @property
    def decimals(self) -> int:
        """As it is shown."""
        return self.digits - round(math.log10(self.scale)) - 1


COLUMNS = (
    Column("soc_pct", 2, "imbalance", "out of balance", "SOC", "%", 1, ""),
    Column(
        "resistance_ohm", 7, "cell_resistance", "high resistance", "resistance", "mΩ", 1e3, "a change of load"
    ),
    Column(
        "capacity_ah", 3, "cell_capacity", "low capacity", "capacity", "Ah", 1, "a longer charge or discharge"
    ),
    Column(
        "leak_a", 5, "cell_leak", "leaks", "leak", "mA", 1e3, "some hours without balancing, best at rest"
    ),
)
FINDINGS = tuple(column.finding for column in COLUMNS)


@dataclass
class Figures:
    """One entry for each position in series, with its parallel cells as one. NaN is unknown."""

    source: str
    soc_pct: np.ndarray
    resistance_ohm: np.ndarray
    capacity_ah: np.ndarray
    leak_a: np.ndarray
    mean_capacity_ah: float = np.nan
    limits: Health = field(default_factory=Health)
    notes: list[str] = field(default_factory=list)
    warnings: list[dict[str, Any]] = field(default_factory=list)  # what the board itself said

    def as_json(self) -> dict[str, Any]:
        values = np.array([getattr(self, column.key) for column in COLUMNS])
        # Of two cells in the middle the better counts, or a pack of two would split the difference.
        better = ("higher", "lower", "higher", "lower")
        medians = np.array([_median(row, side) for row, side in zip(values, better, strict=True)])
        limits = self._warns_at(medians)
        scores = np.nan_to_num((values.T - medians) / (limits - medians))  # 1 is worth a warning
        scores[:, 0] = np.abs(scores[:, 0])
        ranking = (np.argsort(-scores.max(axis=1), kind="stable") + 1).tolist()
        cells = [
            {"index": number, **_rounded(row), "rank": ranking.index(number) + 1}
            | {"findings": [code for code, score in zip(FINDINGS, own, strict=True) if score >= 1]}
            for number, (row, own) in enumerate(zip(values.T, scores, strict=True), 1)
        ]
        return {
            "source": self.source,
            "verdict": _verdict([cells[number - 1] for number in ranking]),
            "cells": cells,
            "ranking": ranking,
            "median": _rounded(medians),
            "warns_at": _rounded(limits),
            "warnings": self.warnings,
            "notes": self.notes + list(self._unknown(medians)),
        }

    def _warns_at(self, medians: np.ndarray) -> np.ndarray:
        limits, (soc_pct, ohm, capacity_ah, leak_a) = self.limits, medians
        return np.array(
            [
                soc_pct - limits.imbalance_pct,
                ohm * limits.resistance_pct / 100,
                capacity_ah * limits.capacity_pct / 100,
                leak_a + self.mean_capacity_ah * limits.leak_pct_per_day / 100 / 24,
            ]
        )

    def _unknown(self, medians: np.ndarray) -> Iterator[str]:
        for column, median in zip(COLUMNS, medians, strict=True):
            # Without the cell's curve, no use of the pack would bring the other three.
            if np.isnan(median) and (column.key == "resistance_ohm" or np.isfinite(self.mean_capacity_ah)):
                yield f"{column.title} is not known: it needs {column.needs}"


def leaks_a(rates_c: np.ndarray, capacity_ah: float) -> np.ndarray:
    """Only what a cell loses beyond the others can be seen, so the median cell is taken to lose nothing."""
    return (rates_c - np.quantile(rates_c, 0.5, method="lower")).clip(min=0) * capacity_ah


def troubles(cell: dict[str, Any]) -> str:
    return ", ".join(column.trouble for column in COLUMNS if column.finding in cell["findings"])


def _median(values: np.ndarray, side: Any) -> float:
    return float(np.nanquantile(values, 0.5, method=side)) if np.isfinite(values).any() else np.nan


def _verdict(ranked: list[dict[str, Any]]) -> str:
    if not (count := sum(bool(cell["findings"]) for cell in ranked)):
        return "No cell stands out in what is known."
    others = {1: "", 2: " One more cell stands out."}.get(count, f" {count - 1} more cells stand out.")
    return f"The worst is cell {ranked[0]['index']}: {troubles(ranked[0])}.{others}"


def _rounded(values: np.ndarray) -> dict[str, float | None]:
    return {
        column.key: round(float(value), column.digits) if np.isfinite(value) else None
        for column, value in zip(COLUMNS, values, strict=True)
    }
