"""Fetches black-box records through the REPL, and puts them into volts, amps and degrees."""

import base64
import json
from collections.abc import Callable
from typing import Any

import numpy as np

from bms import stored
from bms.reasons import explain
from packwarden.errors import BadInput

# Evaluates an expression on `console`, the module `bms.console`, and gives what it printed.
Ask = Callable[[str], str]


def listed(ask: Ask) -> list[dict[str, Any]]:
    found = json.loads(ask("console.report('records')").splitlines()[-1])
    return [_explained(header) for header in found.get("records", [])]


def fetch(ask: Ask, number: int) -> dict[str, Any]:
    lines = ask(f"console.export({number})").split()
    if not lines:
        raise BadInput(f"there is no record {number}; the board keeps the last eight")
    try:
        header, data = stored.decode(b"".join(map(base64.b64decode, lines)))
    except (stored.Damaged, ValueError) as error:
        raise BadInput(f"record {number} is damaged: {error}") from None
    words, cells, sensors = np.frombuffer(data, "<u2").astype(float), header["cells"], header["sensors"]
    pairs = words[cells + sensors :].reshape(-1, 2)
    sampling = header.pop("samples", {"hz": 1, "before": 0, "scale": (0, 0, 0, 0)})
    zero, amps, link_zero, volts = sampling["scale"]
    return _explained(header) | {
        "cells_v": (words[:cells] / 1000).tolist(),
        "temperatures_c": [
            (word - 1000) / 10 if word else None for word in words[cells : cells + sensors].tolist()
        ],
        "time_s": ((np.arange(len(pairs)) - sampling["before"]) / sampling["hz"]).tolist(),
        "current_a": ((pairs[:, 0] - zero) * amps).round(3).tolist(),
        "link_v": ((pairs[:, 1] - link_zero) * volts).round(3).tolist(),
    }


def _explained(header: dict[str, Any]) -> dict[str, Any]:
    fault = header["fault"]
    return header | {
        "reason": explain(fault["code"], fault["index"], round(fault["value"], 3), header["detail"])
    }
