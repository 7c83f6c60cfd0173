"""Decides from the headings and the first rows which columns to take, and how to read each."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path

from packwarden.errors import BadInput
from packwarden.traces import headings, values
from packwarden.traces.options import QUANTITIES, UNITS, Options
from packwarden.traces.table import Table, open_table

SAMPLE_ROWS = 500
PLAUSIBLE_C = (-80, 200)
_CLOCK_UNITS = {"mm:ss": "min", "m:ss": "min", "min:s": "min", "hh:mm": "h", "h:mm": "h", "h:min": "h"}


@dataclass
class Column:
    at: int
    heading: str
    unit: str
    unit_assumed: bool
    read: Callable[[str], float]


@dataclass
class Layout:
    table: Table
    data_after_line: int
    columns: dict[str, Column]
    state_at: int | None
    # A date in a column of its own, beside the time of day.
    date_at: int | None
    date_orders: tuple[str, ...]
    tester: str | None
    decimal: str
    notes: list[str]


def find_layout(path: Path, options: Options) -> Layout:
    source = str(path)
    table = open_table(path, partial(headings.count_named, options), options.sheet)
    header, after = list(table.header), table.header_line
    with closing(table.lines()) as lines:
        below = ((number, cells) for number, cells in lines if number > after and "".join(cells).strip())
        first = list(islice(below, SAMPLE_ROWS))
    if first and _has_only_units(first[0][1]):
        after, units = first.pop(0)
        for at, unit in enumerate(units[: len(header)]):
            if headings.unit_in(unit) and not headings.parse(header[at]).unit:
                header[at] += f" [{unit.strip(' []()')}]"
    picks = {name: _pick(source, name, table, header, options) for name in (*QUANTITIES, "state")}
    if not first:
        raise BadInput(f"{source}: there are no rows under the headings on line {table.header_line}")

    def sample(at: int) -> list[str]:
        texts = (cells[at].strip() for _, cells in first if at < len(cells))
        return [text for text in texts if any(map(str.isdigit, text)) and text != table.header[at]]

    measured = [
        picks[name][0] for name in ("voltage", "current", "temperature", "soc", "time") if picks[name]
    ]
    decimal = options.decimal or _decimal(source, table, [text for at in measured for text in sample(at)])
    layout = Layout(table, after, {}, None, None, ("dmy",), headings.tester_of(header), decimal, [])
    for name in ("current", "voltage", "temperature", "soc"):
        for at in picks[name]:
            column = _number_column(source, name, at, header[at], sample(at), decimal, options)
            if name != "temperature" or _is_plugged_in(column, sample(at)):
                layout.columns[name] = column
                break
        else:
            if picks[name]:
                layout.notes.append(
                    "no temperature is taken: its columns are empty or read like unplugged sensors"
                )
    _add_time(source, layout, header, picks["time"], sample, options)
    for at in picks["state"]:
        if any(direction_of(cells[at]) is not None for _, cells in first if at < len(cells)):
            layout.state_at = at
            break
    return layout


def direction_of(state: str) -> int | None:
    """1 for a tester's word for discharge, -1 for charge, 0 for rest, and None for any other."""
    word = state.strip().lower()
    if word in ("d", "dch", "dis") or any(part in word for part in ("disch", "dchg", "dsg", "entlad")):
        return 1
    if word in ("c", "cha", "laden") or "charg" in word or "chg" in word:
        return -1
    return 0 if word in ("r", "rest", "pau", "pause", "idle", "ocv") else None


def _has_only_units(cells: list[str]) -> bool:
    return any(map(headings.unit_in, cells)) and not any(
        cell.strip().lstrip("+-")[:1].isdigit() for cell in cells
    )


def _pick(source: str, name: str, table: Table, header: list[str], options: Options) -> list[int]:
    # A flag gives the heading as the file has it, without the unit from the row below.
    return headings.pick(source, name, table.header if name in options.columns else header, options)


def _decimal(source: str, table: Table, texts: list[str]) -> str:
    mark = values.decimal_mark(texts)
    if mark == "either" and table.delimiter != ";":
        example = next(text for text in texts if "," in text)
        raise BadInput(f'{source}: the comma in "{example}" could mark decimals or thousands; say --decimal')
    return "comma" if mark in ("comma", "either") else "point"


def _number_column(
    source: str, name: str, at: int, text: str, sample: list[str], decimal: str, options: Options
) -> Column:
    heading = headings.parse(text)
    written = values.split_unit(sample[0])[1] if sample else None
    unit = options.units.get(name) or written or heading.unit
    if unit not in UNITS[name] and (unit or heading.strange_unit):
        raise BadInput(
            f'{source}: the unit of "{text}" is not one of {", ".join(UNITS[name])}; '
            f"say --{name}-unit, or take another column with --{name}-column"
        )
    assumed = unit is None and heading.name != "socref"
    unit = unit or next(iter(UNITS[name]))
    plain = values.number_reader(decimal, written or unit)
    factor, offset = UNITS[name][unit]
    read = plain if (factor, offset) == (1, 0) else lambda cell: plain(cell) * factor + offset
    return Column(at, text, unit, assumed, read)


def _is_plugged_in(column: Column, sample: list[str]) -> bool:
    for text in sample:
        try:
            if PLAUSIBLE_C[0] < column.read(text) < PLAUSIBLE_C[1]:
                return True
        except ValueError:
            continue
    return False


def _add_time(
    source: str,
    layout: Layout,
    header: list[str],
    picks: list[int],
    sample: Callable[[int], list[str]],
    options: Options,
) -> None:
    at = picks[0]
    example = next(iter(sample(at)), "")
    if values.is_clock(example):
        dates = [other for other in picks[1:] if sample(other) and not values.is_clock(sample(other)[0])]
        dates = [other for other in dates if headings.parse(header[other]).name in ("date", "datum")]
        if headings.parse(header[at]).name not in headings.NAMES["time"][0].split() and dates:
            if ":" in sample(dates[0])[0].removesuffix(" 00:00:00"):
                # A full date and time is safer than a "Time" that may restart at each step.
                at, example = dates[0], sample(dates[0])[0]
            else:
                layout.date_at = dates[0]
                example = f"{sample(dates[0])[0].removesuffix(' 00:00:00')} {example}"
    if values.is_clock(example):
        unit = options.units.get("time") or _CLOCK_UNITS.get(headings.parse(header[at]).strange_unit.lower())
        if values.is_short_clock(example) and unit not in ("h", "min"):
            raise BadInput(
                f'{source}: "{example}" could be h:mm or m:ss; say --time-unit h or --time-unit min'
            )
        read = partial(values.clock_s, short_is_hours=unit == "h")
        layout.columns["time"] = Column(at, header[at], "clock", False, read)
    elif ":" in example:
        layout.date_orders = (options.dates,) if options.dates else values.date_orders(example)
        layout.columns["time"] = Column(at, header[at], "date", False, partial(values.date_s, order="dmy"))
    else:
        layout.columns["time"] = _number_column(
            source, "time", at, header[at], sample(at), layout.decimal, options
        )
