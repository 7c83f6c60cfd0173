"""Fetches the tables that a board has learned, and puts them into units."""

import json

import numpy as np

from packwarden.errors import BadInput
from packwarden.health.figures import FINDINGS, KNOWN_CAPACITY, KNOWN_LEAK_C, Figures, leaks_a
from packwarden.logs.records import Ask

_FORMAT = 1
_SOC_UNITS = 1e8  # of `bms.differences`, in a full cell
_LEAK_UNIT_C = 3600 / _SOC_UNITS
_ASKING = "console.health(True) if hasattr(console, 'health') else print('too old')"
_TOO_OLD = (
    "the board has no such figures: its firmware is from before `bmsctl health`. "
    "Update it with `bmsctl flash`, or give its SD log instead"
)


class NoFigures(BadInput):
    """The board answers, but has none to give."""


def fetch(ask: Ask, source: str) -> Figures:
    lines = ask(_ASKING).strip().splitlines() or ["the board does not answer"]
    heads = [at for at, line in enumerate(lines) if line.startswith("{")]
    if not heads:
        raise NoFigures(f"{source}: {_TOO_OLD if lines[-1] == 'too old' else lines[-1]}")
    head = json.loads(lines[heads[-1]])
    if head["format"] != _FORMAT:
        raise BadInput(f"{source}: its firmware is newer than this bmsctl; update bmsctl")
    rows = [json.loads(line) for line in lines[heads[-1] :] if line.startswith("[")]
    if len(rows) != head["cells"]:
        raise NoFigures(f"{source}: the answer broke off after {len(rows)} cells: {lines[-1]}")
    socs, ohms, speeds, leaks = np.array(rows, float).T
    speed_sd, _, leak_sd = np.sqrt(np.abs(head["covariance"]))
    unknown, capacity_ah = np.full(len(rows), np.nan), head["capacity_ah"]
    return Figures(
        source=f"{head['board']}, {source}",
        soc_pct=100 * (head["soc"] + socs / _SOC_UNITS).clip(0, 1),
        resistance_ohm=head["ohm"] * (1 + ohms / 65_536) if (head["ohm"] or 0) > 0 else unknown,
        capacity_ah=capacity_ah / (1 + speeds / 1e4) if speed_sd / 1e4 < KNOWN_CAPACITY else unknown,
        leak_a=leaks_a(leaks * _LEAK_UNIT_C, capacity_ah)
        if leak_sd * _LEAK_UNIT_C < KNOWN_LEAK_C
        else unknown,
        mean_capacity_ah=capacity_ah,
        warnings=[{"code": code, "index": index} for code, index in head["warnings"] if code in FINDINGS],
    )
