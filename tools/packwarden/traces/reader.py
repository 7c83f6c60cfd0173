"""The one reader of traces and testers' exports.

It goes through the file twice. The first pass checks every row and settles the sign of the current, so a
fault is reported before any output is written. The second gives the rows, one at a time.
"""

import sys
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from packwarden.errors import BadInput
from packwarden.traces import values
from packwarden.traces.layout import PLAUSIBLE_C, Column, direction_of, find_layout
from packwarden.traces.options import Options
from packwarden.traces.row import ROOM_C, Row
from packwarden.traces.sign import SignEvidence

HIGHEST_V = 1500
HIGHEST_A = 1e5
LONGEST_S = 1e9
UNLABELLED_A = 150
UNLABELLED_STEP_S = 0.05
LOWEST_MEAN_V = 0.02
BLANKS = {"", "-", "--", "na", "n/a", "#n/a", "nan", "null", "none"}


@dataclass
class Survey:
    rows: int = 0
    first_s: float = 0.0
    last_s: float = 0.0
    total_v: float = 0.0
    highest_soc: float = 0.0
    lowest_soc: float = 100.0
    evidence: SignEvidence = field(default_factory=SignEvidence)
    notes: dict[str, None] = field(default_factory=dict)

    @property
    def duration_s(self) -> float:
        return self.last_s - self.first_s


class Trace:
    def __init__(self, path: Path, options: Options | None = None) -> None:
        options = options or Options()
        self.path = path
        self._layout = layout = find_layout(path, options)
        self.has_temperature = "temperature" in layout.columns
        self.has_soc_ref = "soc" in layout.columns
        self._survey = survey = self._survey_each_date_order()
        self.row_count, self.duration_s = survey.rows, survey.duration_s
        self.mean_v = survey.total_v / survey.rows
        self._check_units(options)
        own_name = layout.columns["current"].heading.lower() == "current_a"
        self._sign, self._sign_reason = survey.evidence.decide(
            str(path), options.positive, layout.tester, own_name
        )

    def rows(self) -> Iterator[Row]:
        # Elapsed times stay as they are, so that results line up with the file. Clock times start from 0.
        origin_s = self._survey.first_s if self._layout.columns["time"].unit in ("clock", "date") else 0.0
        for time_s, current_a, voltage_v, temperature_c, soc_ref, direction in self._read({}):
            current_a = current_a * (self._sign or direction or 0) + 0.0
            yield Row(time_s - origin_s, current_a, voltage_v, temperature_c, soc_ref)

    def taken(self) -> dict[str, Any]:
        """What was taken from the file, for --json."""
        layout = self._layout
        notes = [*layout.notes, *self._survey.notes]
        if not self.has_temperature:
            notes.append(f"with no temperature, estimates and fits take {ROOM_C:g} C")
        return {
            "file": str(self.path),
            "tester": layout.tester,
            "sheet": layout.table.sheet or None,
            "rows": self.row_count,
            "duration_s": round(self.duration_s, 6),
            "decimal": layout.decimal,
            "columns": {
                name: {"heading": column.heading, "unit": column.unit, "unit_assumed": column.unit_assumed}
                for name in ("time", "current", "voltage", "temperature", "soc")
                if (column := layout.columns.get(name))
            },
            "positive": {1: "discharge", -1: "charge", 0: "either"}[self._sign],
            "positive_reason": self._sign_reason,
            "notes": notes,
        }

    def describe(self) -> str:
        taken = self.taken()
        facts = [f"{self.row_count:,} rows over {self.duration_s:,.1f} s"]
        facts += [f"{taken['tester']} export"] if taken["tester"] else []
        facts += [f'sheet "{taken["sheet"]}"'] if taken["sheet"] else []
        facts += ["decimal commas"] if taken["decimal"] == "comma" else []
        columns = [
            f'{name} "{column["heading"]}" ({column["unit"]}{", assumed" if column["unit_assumed"] else ""})'
            for name, column in taken["columns"].items()
        ]
        sign = (
            f"positive current is {taken['positive']}" if self._sign else "the current has no sign; direction"
        )
        lines = [f"{self.path}: {', '.join(facts)}", ", ".join(columns), f"{sign}: {self._sign_reason}"]
        encoding = sys.stdout.encoding or "utf-8"  # a heading's degree sign must not stop an ASCII terminal
        return "\n  ".join([*lines, *taken["notes"]]).encode(encoding, "replace").decode(encoding)

    def _survey_each_date_order(self) -> Survey:
        time = self._layout.columns["time"]
        if time.unit != "date":
            return self._take_survey()
        surveys, errors = {}, []
        for order in self._layout.date_orders:
            time.read = partial(values.date_s, order=order)
            try:
                surveys[order] = self._take_survey()
            except BadInput as error:
                errors.append(error)
        if not surveys:
            raise errors[0]
        if len({round(survey.duration_s, 3) for survey in surveys.values()}) > 1:
            raise BadInput(
                f"{self.path}: the dates could be day first or month first; say --dates dmy or mdy"
            )
        order, survey = surveys.popitem()
        time.read = partial(values.date_s, order=order)
        return survey

    def _take_survey(self) -> Survey:
        survey = Survey()
        for time_s, current_a, voltage_v, _, soc_ref, direction in self._read(survey.notes):
            if not survey.rows:
                survey.first_s = time_s
            survey.rows += 1
            survey.last_s = time_s
            survey.total_v += voltage_v
            survey.evidence.add(current_a, voltage_v, direction)
            if soc_ref is not None:
                survey.lowest_soc = min(survey.lowest_soc, soc_ref)
                survey.highest_soc = max(survey.highest_soc, soc_ref)
        if not survey.rows:
            raise BadInput(f"{self.path}: there are no measurements under the headings")
        return survey

    def _check_units(self, options: Options) -> None:
        survey, columns = self._survey, self._layout.columns
        peak_a = max(survey.evidence.high_a, -survey.evidence.low_a)
        step_s = survey.duration_s / max(1, survey.rows - 1)
        # Read as seconds, a logger's milliseconds make sparse rows that go on for days.
        like_ms = step_s >= 500 or (step_s >= 90 and survey.duration_s > 2e5) or survey.duration_s > 3e6
        odd_step = step_s < UNLABELLED_STEP_S or like_ms or survey.first_s > 1e11
        doubts = {
            "current": peak_a > UNLABELLED_A and f"reaches {peak_a:g}, which could be A or mA",
            "time": survey.rows > 1 and odd_step and f"moves {step_s:.4g} a row",
        }
        for name, doubt in doubts.items():
            if doubt and columns[name].unit_assumed:
                raise BadInput(
                    f'{self.path}: "{columns[name].heading}" has no unit and {doubt}; say --{name}-unit'
                )
        if survey.duration_s > LONGEST_S:
            raise BadInput(f"{self.path}: the times span more than 30 years; check them, or say --time-unit")
        if survey.rows > 1 and not survey.duration_s:
            raise BadInput(f"{self.path}: the time never advances; take another column with --time-column")
        if self.mean_v <= 0:
            raise BadInput(
                f"{self.path}: the voltage is not above 0; take another column with --voltage-column"
            )
        if self.mean_v < LOWEST_MEAN_V:
            raise BadInput(
                f"{self.path}: {self.mean_v:.2g} V is no battery's voltage; say --voltage-unit, "
                "or --decimal comma if a point marks thousands"
            )
        if survey.lowest_soc + 0.05 < survey.highest_soc <= 1.01 and "soc" not in options.units:
            survey.notes["soc_ref stays below 1 %; if it is a fraction, say --soc-unit fraction"] = None

    def _read(self, notes: dict[str, None]) -> Iterator[tuple[float, float, float, Any, Any, int | None]]:
        layout, table = self._layout, self._layout.table
        time, current, voltage = (layout.columns[name] for name in ("time", "current", "voltage"))
        temperature, soc = layout.columns.get("temperature"), layout.columns.get("soc")
        width, state_at, date_at = len(table.header), layout.state_at, layout.date_at
        before_s, wrapped_s, held_c = float("-inf"), 0.0, None
        # A line that is no measurement is a footer if nothing follows it, and a fault otherwise.
        stray: BadInput | None = None
        with closing(table.lines()) as lines:
            for number, cells in lines:
                if number <= layout.data_after_line:
                    continue
                cut_short = len(cells) <= max(time.at, current.at, voltage.at)
                cells += [""] * (width - len(cells))
                if date_at is not None and cells[date_at][:1].isdigit():
                    cells[time.at] = f"{cells[date_at].removesuffix(' 00:00:00')} {cells[time.at].strip()}"
                try:
                    time_s = time.read(cells[time.at]) + wrapped_s
                    current_a, voltage_v = current.read(cells[current.at]), voltage.read(cells[voltage.at])
                except ValueError:
                    if self._is_filler(cells):
                        continue
                    fault = self._unreadable(number, cells)
                    if not cut_short and _reads(time, cells):
                        raise stray or fault from None
                    stray = stray or fault
                    notes[f"line {number} is no measurement, and is left out"] = None
                    if len(notes) > 20:
                        raise stray from None
                    continue
                if stray:
                    raise stray
                if len(cells) > width and table.delimiter and "".join(cells[width:]).strip():
                    raise self._fault(
                        number, f"{len(cells)} values under {width} headings (a decimal comma?)"
                    )
                if time_s < before_s:
                    if time.unit != "clock" or not 0.75 < (before_s - time_s) / values.DAY_S <= 1:
                        raise self._fault(
                            number,
                            f'the time goes back to "{cells[time.at].strip()}"; sort the rows oldest '
                            "first, or, if it restarts at each step, name the total time with --time-column",
                        )
                    wrapped_s += values.DAY_S
                    time_s += values.DAY_S
                    notes["the clock passes midnight"] = None
                before_s = time_s
                if abs(voltage_v) > HIGHEST_V or abs(current_a) > HIGHEST_A:
                    name, value = (
                        ("voltage", voltage_v) if abs(voltage_v) > HIGHEST_V else ("current", current_a)
                    )
                    raise self._fault(
                        number, f"{value:g} is no battery's {name}; check it, or say --{name}-unit"
                    )
                if temperature:
                    read_c = self._optional(number, temperature, cells)
                    if read_c is not None and PLAUSIBLE_C[0] < read_c < PLAUSIBLE_C[1]:
                        held_c = read_c
                    else:
                        notes["where the temperature is missing or impossible, the last good one is kept"] = (
                            None
                        )
                soc_ref = self._optional(number, soc, cells) if soc else None
                direction = None if state_at is None else direction_of(cells[state_at])
                yield time_s, current_a, voltage_v, held_c, soc_ref, direction

    def _is_filler(self, cells: list[str]) -> bool:
        """An empty row, a comment, a rule, or the headings again."""
        text = "".join(cells).strip()
        repeated = [cell.strip() for cell in cells] == self._layout.table.header
        return repeated or not text.strip("-=_ ") or (text.startswith("#") and not text.startswith("#N"))

    def _optional(self, number: int, column: Column, cells: list[str]) -> float | None:
        try:
            return column.read(cells[column.at])
        except ValueError:
            if cells[column.at].strip().lower() in BLANKS:
                return None
            raise self._not_a_value(number, column, cells) from None

    def _unreadable(self, number: int, cells: list[str]) -> BadInput:
        columns = (self._layout.columns[name] for name in ("time", "current", "voltage"))
        return self._not_a_value(
            number, next(column for column in columns if not _reads(column, cells)), cells
        )

    def _not_a_value(self, number: int, column: Column, cells: list[str]) -> BadInput:
        text = cells[column.at].strip()[:40]
        if not text:
            return self._fault(number, f'"{column.heading}" is empty; fill it in or remove the row')
        wanted = "a time" if column.unit in ("clock", "date") else f"a number in {column.unit}"
        hint = (
            f" with a decimal {self._layout.decimal} (see --decimal)"
            if ("," if self._layout.decimal == "point" else ".") in text
            else ""
        )
        return self._fault(number, f'"{column.heading}" is {text!r}, which is not {wanted}{hint}')

    def _fault(self, number: int, cause: str) -> BadInput:
        return BadInput(f"{self.path}: line {number}: {cause}")


def _reads(column: Column, cells: list[str]) -> bool:
    try:
        column.read(cells[column.at])
    except ValueError:
        return False
    return True
