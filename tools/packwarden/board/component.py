"""What every component is: one folder under `packwarden/components`, and the questions that it is asked.

The folder's `__init__.py` declares `COMPONENTS`, a dict by the names that a board file uses. It is read at every
start, so it imports little. The other files are optional, and each is imported only when it is asked something:

    schema.py   the component's keys in a board file
    checks.py   problems, range_problems, risks, notes
    wiring.py   uses, i2c_addresses, parts_list, barriers
    code.py     parts: the calls in the board's generated module
    model.py    fit, and the chip's model
    faults.py   injections

Each method below calls the function of the same name in its file, with the same arguments.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from packwarden.board.code import Call
    from packwarden.board.model import Board
    from packwarden.board.rates import Rates
    from packwarden.components.injection import Injection
    from packwarden.sim.world import World
    from packwarden.tomlfile import Table

Row = tuple[object, str, str]  # of the parts list: how many, what, and notes


@dataclass(frozen=True)
class Use:
    """One pin, and the key that gives it."""

    key: str
    pin: int | str
    kind: str  # input, pulled (an input that needs our pull-up), output, coil or adc
    purpose: str


@dataclass(frozen=True, kw_only=True)
class Component:
    serves: str  # the table of a board file that asks for it

    # Its own faults for scenarios, as name: (what its index counts, what it does). `fit` adds a knob for each.
    faults: Mapping[str, tuple[str, str]] = field(default_factory=dict, compare=False)
    # The scan fills these in.
    name: str = ""
    folder: str = ""

    def is_on(self, board: Board) -> bool:
        return bool(getattr(board, self.serves))

    def own_table(self) -> type[Table] | None:
        """`Keys` in schema.py: the table of a monitor, current sensor or charger that has keys of its own."""
        return getattr(self.file("schema"), "Keys", None)

    def problems(self, board: Board) -> Iterable[str]:
        """Why the board file is bad input. Each begins with the key at fault."""
        return self.ask("checks", "problems", board) or ()

    def range_problems(self, board: Board) -> Iterable[str]:
        """More of those, which can only be judged once every pin is known to exist."""
        return self.ask("checks", "range_problems", board) or ()

    def risks(self, board: Board) -> Iterable[str]:
        """Why a valid board is dangerous, or can never work."""
        return self.ask("checks", "risks", board) or ()

    def notes(self, board: Board) -> Iterable[str]:
        """What a valid board cannot do."""
        return self.ask("checks", "notes", board) or ()

    def uses(self, board: Board) -> Iterable[Use]:
        """The pins that it takes. A key that ends in ".cs" is a chip select on the SPI bus."""
        return self.ask("wiring", "uses", board) or ()

    def i2c_addresses(self, board: Board) -> Iterable[tuple[str, int]]:
        """Each with the key that gives it."""
        return self.ask("wiring", "i2c_addresses", board) or ()

    def parts_list(self, board: Board) -> Iterable[Row]:
        return self.ask("wiring", "parts_list", board) or ()

    def barriers(self, board: Board) -> Iterable[tuple[str, str]]:
        """Where it crosses from the pack to the low-voltage side, and what isolates it there."""
        return self.ask("wiring", "barriers", board) or ()

    def parts(self, board: Board, rates: Rates) -> Mapping[str, Call | None]:
        """The calls that make its parts in the firmware, by the names in `board.parts.ORDER`."""
        return self.ask("code", "parts", board, rates) or {}

    def fit(self, world: World) -> None:
        """Put its model into a simulated world, with a knob for each way in which it fails."""
        self.ask("model", "fit", world)

    def injections(self, board: Board) -> Iterable[Injection]:
        """The faults that `prove` injects in every state, beyond those of every component of its kind."""
        return self.ask("faults", "injections", board) or ()

    def file(self, name: str) -> ModuleType | None:
        return _module(f"{self.folder}.{name}") if self.folder else None

    def ask(self, file: str, function: str, *arguments: Any) -> Any:
        """None if the folder has no such file, or the file no such function."""
        answer = getattr(self.file(file), function, None)
        return answer(*arguments) if answer else None


@cache
def _module(name: str) -> ModuleType | None:
    return import_module(name) if find_spec(name) else None


def wired(board: Board, table: str, **keys: tuple[str, str]) -> Iterable[Use]:
    """The pins that these keys of a table give, each as (its kind, its purpose)."""
    for name, (kind, purpose) in keys.items():
        if (pin := getattr(getattr(board, table), name, None)) is not None:
            yield Use(f"{table}.{name}", pin, kind, purpose)
