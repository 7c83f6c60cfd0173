"""Every class of input that the real state machine can tell apart.

A reading is only chosen when a guard asks for it. Each run of the machine is thus one leaf of a decision tree,
and walking all leaves covers all combinations without listing those that make no difference.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

from bms import names

T = TypeVar("T")


def limits_named_in(table: Any) -> set[str]:
    """Every string in the code of a table's functions: a guard cannot look up a limit without naming it."""
    code = [value.__code__ for value in vars(table).values() if hasattr(value, "__code__")]
    code += [guard.__code__ for row in table.TRANSITIONS for guard in row.when]
    found = set()
    while code:
        for constant in code.pop().co_consts:
            code += [constant] if hasattr(constant, "co_consts") else []
            found |= {
                word for word in (constant if type(constant) is tuple else [constant]) if type(word) is str
            }
    return found


class Classes:
    """For each reading, values on both sides of every limit that it could be compared with."""

    def __init__(
        self, limits: dict[str, Any], asked: set[str], blank: Any, pack_mv: int, has_link: bool
    ) -> None:
        self.limits = limits
        self.asked = asked  # the limits that the table's guards name
        self.blank = blank
        self.known: dict[str, Sequence[Any]] = {
            "pack_mv": [pack_mv],
            "vcu": [None, *names.VCU_STATES] if "vcu_stale_ms" in limits else [None],
            "link_mv": [None],
            "age_ms": sorted({0, limits.get("precharge_hold_ms", 0), 1 << 28}),
        }
        if "hottest_mc" not in limits:
            self.known |= {"coldest_mc": [None], "hottest_mc": [None]}
        if has_link:
            shares = (0, 89, limits["precharge_pct"] - 1, limits["precharge_pct"] + 1, 100)
            near_safe = (limits["link_safe_mv"] - 1, limits["link_safe_mv"] + 1)
            self.known["link_mv"] = sorted({*(pack_mv * share // 100 for share in shares), *near_safe})

    def of(self, name: str) -> Sequence[Any]:
        if name not in self.known:
            self.known[name] = self._derive(name)
        return self.known[name]

    def _derive(self, name: str) -> Sequence[Any]:
        default = getattr(self.blank, name)
        if isinstance(default, bool):
            return (False, True)
        unit = "_" + name.rpartition("_")[2]
        edges = {
            v for key, v in self.limits.items() if key.endswith(unit) and type(v) is int and key in self.asked
        }
        edges |= {-edge for edge in edges} if unit == "_ma" else set()
        values = sorted({0, 1} | {edge + side for edge in edges for side in (-1, 0, 1)})
        return [*values, None] if default is None else values


class Choices:
    """Stands in for `Readings`. It also makes the search's other choices, through `pick`."""

    def __init__(self, classes: Classes, path: list[list[int]]) -> None:
        self.picked: dict[str, Any] = {}
        self._classes = classes
        self._path = path

    def pick(self, name: str, options: Sequence[T]) -> T:
        if name not in self.picked:
            depth = len(self.picked)
            if depth == len(self._path):
                self._path.append([0, len(options)])
            self.picked[name] = options[self._path[depth][0]]
        return self.picked[name]

    def __getattr__(self, name: str) -> Any:
        return self.pick(name, self._classes.of(name))


def every_leaf(classes: Classes, run: Callable[[Choices], T]) -> Iterator[tuple[dict[str, Any], T]]:
    path: list[list[int]] = []
    while True:
        choices = Choices(classes, path)
        yield choices.picked, run(choices)
        while path and path[-1][0] == path[-1][1] - 1:
            path.pop()
        if not path:
            return
        path[-1][0] += 1
