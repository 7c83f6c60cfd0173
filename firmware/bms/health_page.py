"""What `health()` prints. Loaded only when someone asks. A line at a time, so that it needs little heap."""

import json

TYPE_CHECKING = False
if TYPE_CHECKING:
    from bms.system import System

_NONE = "the board has no such figures: it has one cell or no current sensor, or its file has health.enabled = false"


def show(system: "System", raw: bool) -> None:
    health = system.parts.get("health")
    if not health or not health.rounds:
        print("the cells have not been read yet" if health else _NONE)
        return
    found = health.found
    if raw:
        head = {"format": 1, "board": system.config["name"], "cells": len(found.mv)}
        head["covariance"] = list(found.covariance)
        head["soc"], head["capacity_ah"] = health.feed.gauge.cell.soc, health.feed.gauge.capacity_ah
        head["ohm"] = found.fell / found.rated / found.ma_per_mv if found.known else None
        head["warnings"] = [(code, entry[0].index) for code, entry in list(health.warnings.active.items())]
        print(json.dumps(head))
    else:
        print("Each cell against the mean. 0 may also mean that it is not known yet: see `bmsctl health`.")
        print("cell  SOC, points  resistance, %  faster to empty, %  leak, % a day")
    for at in range(len(found.mv)):
        soc, ohms, speed, leak = (
            found.socs[at] - 10_000 * health.centre_bp,
            found.shares[at] - 65_536,
            found.speeds[at],
            found.leaks[at],
        )
        if raw:
            print([soc, ohms, speed, leak])
        else:
            print(
                "%4d %+12.1f %+14.0f %+19.1f %+14.1f"
                % (at + 1, soc / 1e6, found.known * ohms / 655.36, speed / 100, leak * 0.0864)
            )
