"""Tells from a heading what a column holds, and in which unit."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from packwarden.errors import BadInput
from packwarden.traces.options import UNITS, Options

# Whole names without spaces or unit. A name on an earlier line wins; two on one line are ambiguous.
NAMES = {
    "time": (
        "testtime cumulativetime totaltime progtime programtime elapsedtime elapsed runtime test",
        "time t zeit temps tiempo",
        "timestamp datetime dateandtime dpttime absolutetime realtime clock clocktime uhrzeit",
        "date datum",
    ),
    "current": ("current i strom courant corriente amperage curr cur",),
    "voltage": ("voltage ecell u spannung tension voltaje vol", "ewe e"),
    "temperature": ("temperature temp temperatur temperatura t",),
    "soc": ("socref refsoc referencesoc truesoc soctrue",),
    "state": ("state status md mode steptype stepname command direction",),
}
# Failing those, a heading that has one of these words.
WORDS = {
    "time": {"time", "timestamp"},
    "current": {"current", "curr", "ibat", "ibatt"},
    "voltage": {"voltage", "vbat", "vbatt", "vcell"},
    "temperature": {"temperature", "temp", "temperatur"},
}
NOT_MEASURED = {"step", "set", "setpoint", "limit", "range", "max", "min", "nominal", "control", "dt", "end"}
SURROUNDINGS = {"ambient", "chamber", "room", "env"}
SPELLINGS = {
    "s": "s sec secs second seconds",
    "ms": "ms msec millis milliseconds",
    "us": "us μs micros",
    "min": "min mins minute minutes",
    "h": "h hr hrs hour hours",
    "d": "d day days",
    "A": "a amp amps ampere amperes",
    "mA": "ma milliamps",
    "uA": "ua μa",
    "V": "v volt volts",
    "mV": "mv millivolts",
    "C": "c degc oc celsius",
    "K": "k kelvin",
    "F": "f degf fahrenheit",
    "pct": "% pct percent",
}
UNIT_OF = {spelling: unit for unit, spellings in SPELLINGS.items() for spelling in spellings.split()}
TESTERS = {
    "Arbin": {"datapoint", "testtime", "stepindex"},
    "Maccor": {"rec", "cyc"},
    "Neware": {"datapoint", "steptype"},
    "BioLogic": {"nschanges"},
    "Digatron": {"progtime", "status"},
    "Basytec": {"dataset", "command"},
}


@dataclass(frozen=True)
class Heading:
    words: tuple[str, ...]
    unit: str | None
    # What stood in brackets or after a slash, where that is no unit that we know.
    strange_unit: str = ""

    @property
    def name(self) -> str:
        return "".join(self.words)


def _words(text: str) -> list[str]:
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])|(?<=[Tt]emp)(?=[CFK]$)", " ", text)
    text = unicodedata.normalize("NFKD", text).lower()
    return re.findall(r"[a-zμ%]+|\d+", re.sub("[\u0300-\u036f]", "", text))


def unit_in(text: str) -> str | None:
    """The unit that `text` spells, whatever became of its degree sign."""
    words = _words(text)
    if len(words) == 2 and words[0] in ("deg", "degrees", "a", "in"):
        del words[0]
    return UNIT_OF.get(words[0]) if len(words) == 1 else None


@lru_cache(maxsize=4096)
def parse(text: str) -> Heading:
    if split := re.fullmatch(r"(.*?\S)\s*(?:[(\[]([^()\[\]]*)[)\]]|/([^/]*))\s*", text[:200]):
        note = split[2] or split[3] or ""
        if unit := unit_in(note):
            return Heading(tuple(_words(split[1])), unit)
        if parse(split[1]).unit:
            return parse(split[1])
        return Heading(tuple(_words(split[1] if split[2] is not None else text)), None, note)
    words = _words(text[:200])
    if words and words[-1] in UNIT_OF and (len(words) > 1 or words[0] not in ("c", "d", "f", "k")):
        return Heading(tuple(word for word in words[:-1] if word not in ("in", "deg")), UNIT_OF[words[-1]])
    return Heading(tuple(words), None)


def ranked(quantity: str, header: list[str]) -> list[list[int]]:
    """The columns that may hold `quantity`, in groups from the most to the least likely."""
    names = NAMES[quantity]
    groups: list[list[int]] = [[] for _ in range(len(names) + 3)]
    for at, text in enumerate(header):
        heading = parse(text)
        if heading.unit and heading.unit not in UNITS.get(quantity, ()):
            continue
        if heading.name == "t" and not heading.unit and text.strip().isupper() != (quantity == "temperature"):
            continue
        rank = next((rank for rank, line in enumerate(names) if heading.name in line.split()), None)
        words = set(heading.words)
        if rank is None and not words & NOT_MEASURED and not heading.strange_unit:
            if words & WORDS.get(quantity, set()):
                rank = len(names) + (2 if words & SURROUNDINGS else 0)
            elif heading.unit and quantity != "soc" and (quantity != "time" or not words):
                rank = len(names) + 1
        if rank is not None:
            groups[rank].append(at)
    return [group for group in groups if group]


def chosen(flag: str, header: list[str]) -> int | None:
    """The column that a flag names, by heading or by number."""
    folded = [text.strip().casefold() for text in header]
    if flag.strip().casefold() in folded:
        return folded.index(flag.strip().casefold())
    return int(flag) - 1 if flag.isdecimal() and 0 < int(flag) <= len(header) else None


def is_units_row(cells: list[str]) -> bool:
    """Whether this row holds units such as "[V]" or "mA", as some files have under their headings."""
    units = [cell for cell in cells if unit_in(cell)]
    spelt_out = any(cell.strip().lower() in ("amps", "volts", "seconds") for cell in units)
    named = any(
        ranked(quantity, [cell]) and parse(cell).words for cell in cells for quantity in ("time", "current")
    )
    return len(units) >= 2 and not named and not spelt_out


def count_named(options: Options, header: list[str]) -> int:
    """How many of time, current and voltage this row has a heading for."""
    if len(header) < 2 or is_units_row(header):
        return 0
    lettered = sum(cell.strip()[:1].isalpha() for cell in header)
    found = set()
    for quantity in ("time", "current", "voltage"):
        if flag := options.columns.get(quantity):
            found.add(chosen(flag, header) if not flag.isdecimal() or lettered >= 3 else None)
        elif any(cell.strip()[:1] not in "0123456789-+." for cell in header):
            found.add(next((group[0] for group in ranked(quantity, header)), None))
    return len(found - {None})


def pick(source: str, quantity: str, header: list[str], options: Options) -> list[int]:
    """The candidates for `quantity`, best first. For current and voltage there must be a clear best."""
    listed = ", ".join(f'"{text[:30]}"' for text in header[:30] if text.isprintable() and text)
    if flag := options.columns.get(quantity):
        if flag == "none" and quantity in ("temperature", "soc"):
            return []
        if (at := chosen(flag, header)) is None:
            raise BadInput(f'{source}: --{quantity}-column "{flag}" is not among the headings: {listed}')
        return [at]
    groups = ranked(quantity, header)
    if quantity in ("time", "current", "voltage"):
        if not groups:
            raise BadInput(
                f"{source}: found no {quantity} column among the headings ({listed}); "
                f"name it with --{quantity}-column, or add a row of headings"
            )
        if len(groups[0]) > 1:
            rivals = " or ".join(f'"{header[at]}" (column {at + 1})' for at in groups[0][:6])
            raise BadInput(f"{source}: the {quantity} could be {rivals}; choose with --{quantity}-column")
    return [at for group in groups for at in group]


def tester_of(header: list[str]) -> str | None:
    names = {parse(text).name for text in header}
    return next((tester for tester, marks in TESTERS.items() if marks <= names), None)
