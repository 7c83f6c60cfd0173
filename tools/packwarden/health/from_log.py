"""Every cell's figures from an SD-card log. The whole run is at hand, so each is one least-squares fit."""

from dataclasses import replace

import numpy as np

from packwarden.health import fit_charge, fit_resistance
from packwarden.health.curve import Curve
from packwarden.health.figures import FINDINGS, Figures
from packwarden.health.fit_charge import KnownCell
from packwarden.logs.reader import Run, Scans

_UNSOUND = ("open_wire", "sensor", "cells_lost")
_SPARSE_S = 2.0
_MOST_SCANS = 4000  # for the fit of SOC, capacity and leak


def logged_cell(run: Run) -> KnownCell | None:
    if not (said := run.curve):
        return None
    return KnownCell(Curve(said.soc, said.voltage_v), said.capacity_ah, (said.time_s, said.bled))


def figures(run: Run, cell: KnownCell | None, source: str) -> Figures | None:
    """None if the run has no sound scan of the cells."""
    scans = _rows(run.scans, _sound(run))
    if not len(scans.time_s):
        return None
    load = fit_resistance.Load(run, scans)
    rested_v = fit_charge.counted_v(cell, scans, load.drawn_as) if cell else None
    ohms, load_a = fit_resistance.fit(scans, load, rested_v)
    if run.curve and run.curve.resistance_ohm and np.diff(scans.time_s).min(initial=np.inf) > _SPARSE_S:
        # So few scans show how the cells differ, but the board has seen far more of their mean.
        ohms = ohms * run.curve.resistance_ohm / ohms.mean()
    unknown = np.full(len(ohms), np.nan)
    found = Figures(source, unknown, ohms, unknown, unknown)
    said = dict.fromkeys((e["name"], e["index"]) for e in run.events if e["name"] in FINDINGS)
    found.warnings = [{"code": code, "index": index} for code, index in said]
    if cell:
        some = np.unique(np.linspace(0, len(load_a) - 1, _MOST_SCANS).astype(int))
        fit_charge.fit(found, cell, _rows(replace(scans, current_a=load_a), some), load.drawn_as[some])
    return found


def _rows(scans: Scans, chosen: np.ndarray) -> Scans:
    return Scans(*(column[chosen] for column in vars(scans).values()))


def _sound(run: Run) -> np.ndarray:
    """Not the scans from just before a fault of the readings until it is reset."""
    time_s = run.scans.time_s
    sound = run.scans.cells_v.min(axis=1, initial=np.inf) > 0.5
    for event in run.events:
        if event["kind"] == "fault" and event["name"] in _UNSOUND:
            sound[time_s > event["t_s"] - 1.5] = False
        elif event["kind"] == "state" and event["name"] not in ("emergency", "error"):
            sound[time_s > event["t_s"]] = True
    return sound
