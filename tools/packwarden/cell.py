"""The cell file: capacity and a voltage curve, and optionally ratings and resistance."""

from itertools import pairwise
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from packwarden import shipped, tomlfile
from packwarden.tomlfile import Table

Positive = Annotated[float, Field(gt=0)]


class Ocv(Table):
    """Rested voltage against state of charge."""

    soc_pct: list[Annotated[float, Field(ge=0, le=100)]] = Field(min_length=2, max_length=201)
    voltage_v: list[Positive]

    @model_validator(mode="after")
    def _rises(self) -> Self:
        if len(self.soc_pct) != len(self.voltage_v):
            raise ValueError(f"{len(self.soc_pct)} soc_pct values but {len(self.voltage_v)} voltage_v values")
        if self.soc_pct[0] > self.soc_pct[-1]:
            self.soc_pct.reverse()
            self.voltage_v.reverse()
        if any(a >= b for a, b in pairwise(self.soc_pct)):
            raise ValueError("soc_pct must be in order, with no value twice")
        if any(a > b for a, b in pairwise(self.voltage_v)) or self.voltage_v[0] == self.voltage_v[-1]:
            raise ValueError("voltage_v must rise with soc_pct")
        return self


class Ratings(Table):
    """What the maker allows for one cell. A board's limits are checked against the ones given."""

    min_v: Positive | None = None
    max_v: Positive | None = None
    discharge_a: Positive | None = None
    discharge_pulse_a: Positive | None = None
    charge_a: Positive | None = None
    charge_pulse_a: Positive | None = None
    min_temperature_c: float | None = None
    max_temperature_c: float | None = None
    charge_min_temperature_c: float | None = None
    charge_max_temperature_c: float | None = None


class Anchors(Table):
    """The voltages that mean full and empty, for the anchored and lead-acid estimators."""

    full_v: Positive
    empty_v: Positive

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.empty_v >= self.full_v:
            raise ValueError("empty_v must be below full_v")
        return self


class LeadAcid(Table):
    """The lead-acid estimator's constants. `capacity_ah` is then the capacity at the 20-hour rate."""

    peukert: float = Field(default=1.0, ge=1, le=1.6)
    charge_efficiency: float = Field(default=0.95, ge=0.5, le=1)
    ocv_v_per_c: float = Field(default=0.0, ge=-0.1, le=0.1)


class Cell(Table):
    format: Literal[1] = 1
    name: str = ""
    description: str = ""
    chemistry: Literal["li-ion", "lifepo4", "lead-acid"] = "li-ion"
    capacity_ah: Positive
    resistance_ohm: Positive | None = None
    mass_kg: Positive | None = None
    ocv: Ocv
    ratings: Ratings = Field(default_factory=Ratings)
    anchors: Anchors | None = None
    lead_acid: LeadAcid = Field(default_factory=LeadAcid)


def load_cell(name: str | Path, beside: Path | None = None) -> Cell:
    """Load a shipped cell by name, or a cell file by path."""
    path = shipped.find("cell", name, beside)
    cell = tomlfile.load(path, Cell)
    cell.name = cell.name or path.stem
    return cell
