"""Boards with changes, and short runs of the firmware on them."""

import copy
from functools import cache

from packwarden import shipped, tomlfile
from packwarden.board.loading import board_from
from packwarden.sim.report import report
from packwarden.sim.scenario import At, Scenario, Start
from packwarden.sim.simulation import Simulation


@cache
def _shipped(name):
    return tomlfile.read(shipped.find("board", name))


def board_data(name="hyperloop-192s", /, **changes):
    """A shipped board's file, with `table__key=value`; None takes the key out."""
    data = copy.deepcopy(_shipped(name))
    for place, value in changes.items():
        *tables, key = place.split("__")
        table = data
        for step in tables:
            table = table[int(step)] if isinstance(table, list) else table.setdefault(step, {})
        if value is None:
            table.pop(key, None)
        else:
            table[key] = value
    return data


def board(name="hyperloop-192s", **changes):
    return board_from(board_data(name, **changes), shipped.find("board", name))


def quick(name="hyperloop-192s", **changes):
    """With a short hold in precharge: started at 0.5 s, the mains are closed by 2 s."""
    return board(name, **{"link__precharge_hold_s": 1.2} | changes)


_ON_SPI = {"monitor__tx": None, "monitor__rx": None, "monitor__wake": None, "monitor__cs": 11}
MONITORS = {
    "ltc6811": _ON_SPI | {"monitor__cells_per_board": 12, "thermistors__per_board": 5},
    "ltc6813": _ON_SPI | {"monitor__cells_per_board": 18},
    "bq79616": {"monitor__wake": None},
}


def with_monitor(chip, **changes):
    return quick(monitor__chip=chip, **MONITORS[chip] | changes)


def at(t_s, **fields):
    return At(t_s=t_s, **fields)


READY = at(0.5, vcu="ready")
RUN = (READY, at(2, vcu="run"))


def simulate(duration_s, *events, on=None, files=None, runtime="cpython", rates=None, **start):
    scenario = Scenario(duration_s=duration_s, at=list(events), start=Start(**start), rates=rates)
    return Simulation(on or quick(), scenario, runtime, files)


def run(duration_s, *events, **options):
    """The report of a whole run, in which the plant saw nothing unsafe."""
    with simulate(duration_s, *events, **options) as simulation:
        found = report(simulation.run())
    assert found["failures"] == []
    return found


def states(found):
    return [state for _, state in found["states"]]


def codes(found):
    return [fault["code"] for fault in found["faults"]]


def first(found):
    return found["faults"][0]["code"], found["faults"][0]["index"]


def entered(found, state):
    return next(t_s for t_s, name in found["states"] if name == state)


def coils_after(found, t_s):
    return [coils for when_s, coils in found["coils"] if when_s >= t_s]


def reaction_ms(found, t_s):
    return 1000 * (next(when_s for when_s, coils in found["coils"] if when_s >= t_s and not coils) - t_s)
