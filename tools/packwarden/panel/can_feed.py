"""The feed that listens to the BMS on a python-can bus, and sends it the operator's commands."""

import time
from typing import Any

from bms import names
from bms.reasons import explain
from packwarden.board.model import Board
from packwarden.chips.can_bus import Frame
from packwarden.panel.feed import Feed, Snapshot
from packwarden.sim import live_can
from packwarden.telemetry import dbc
from packwarden.telemetry.commands import command_frame

_PUBLISH_S = 0.1
_REPEATS, _REPEAT_S = 4, 0.015
_AS_THEY_ARE = (
    "state pack_v link_v current_a soc_pct soh_pct energy_wh discharge_limit_a charge_limit_a lv_v cells_age_s "
    "time_to_empty_s time_to_full_s cell_min_v cell_min_index cell_max_v cell_max_index hottest_index "
    "discharge_limit_reason charge_limit_reason"
)


def _is_whole(frame: Any, message: Any) -> bool:
    """An error frame, or another node's frame of the other identifier length, may carry the same number."""
    same_kind = frame.is_extended_id == message.is_extended_frame
    return same_kind and not frame.is_error_frame and len(frame.data) == message.length


class CanFeed(Feed):
    def __init__(self, name: str, board: Board) -> None:
        super().__init__()
        self.source = f"CAN bus {name}"
        self.name = name
        self.board = board
        self.sent = {m.frame_id: m for m in dbc.database(board).messages if m.senders == ["BMS"]}
        self.bus: Any = live_can.open_bus(name, board)
        self.counter = 0

    def follow(self) -> None:
        self.bus = self.bus or live_can.open_bus(self.name, self.board)
        signals: Snapshot = {}
        heard_at: dict[int, float] = {}
        try:
            while not self.stopping.is_set():
                due_s = time.monotonic() + _PUBLISH_S
                while (left_s := due_s - time.monotonic()) > 0:
                    frame = self.bus.recv(left_s)
                    message = self.sent.get(frame.arbitration_id) if frame else None
                    if message and _is_whole(frame, message):
                        signals |= message.decode_simple(bytes(frame.data))
                        heard_at[frame.arbitration_id] = time.monotonic()
                # The picture is as old as its oldest message.
                if len(heard_at) == len(self.sent):
                    self.publish(self._snapshot(signals), min(heard_at.values()))
                self.do_jobs()
        finally:
            self.bus.shutdown()
            self.bus = None

    def request(self, name: str) -> None:
        can = self.board.can
        assert can
        # The first frames only set the counter: we cannot know which one the BMS saw last. Each frame is
        # repeated, because a busy MCP2515 drops some; the BMS acts on one copy only.
        for request in (name if name == "emergency" else "none", name):
            self.counter += 1
            offset, data = command_frame(request, self.counter)
            for _ in range(_REPEATS):
                self.bus.send(live_can.message_of(Frame(can.base_id + offset, data, can.extended)))
                time.sleep(_REPEAT_S)

    def _snapshot(self, raw: Snapshot) -> Snapshot:
        board, count = self.board, self.board.pack.series
        signals: Snapshot = {name: getattr(value, "name", value) for name, value in raw.items()}
        signals = {
            name: None if value in ("unknown", "no_reading") else value for name, value in signals.items()
        }
        first = signals["fault"]
        faults = (
            [] if first == "none" else [(first, signals["fault_index"], round(signals["fault_value"], 3))]
        )
        faults += [(code, 0, 0) for code in names.FAULTS[1:] if signals[f"fault_{code}"] and code != first]
        warnings = [(code, 0, 0) for code in names.WARNINGS if signals[f"warning_{code}"]]
        return {name: signals[name] for name in _AS_THEY_ARE.split()} | {
            "board": board.name,
            "cells_per_board": board.cells_per_board,
            "sensors_per_board": list(map(len, board.thermistor_inputs)),
            "cells_per_crate": board.pack.cells_per_crate,
            "roles": [relay.role for relay in board.relays],
            "cell_range_v": [board.limits.cell_min_v, board.limits.cell_max_v],
            "balances": getattr(board, "balancing", None) is not None,
            "balancing": bool(signals["balancing"]),
            "faults": [{"code": str(row[0]), "reason": explain(str(row[0]), *row[1:])} for row in faults],
            "warnings": [{"code": row[0], "reason": explain(*row)} for row in warnings],
            "relays": [number for number in range(1, 5) if signals[f"relay_{number}"]],
            "cells_mv": [round(1000 * signals[f"cell_{n}_v"]) for n in range(1, count + 1)],
            "temperatures_c": [signals[f"temperature_{n}_c"] for n in range(1, board.sensors + 1)],
            "bleeding": [n for n in range(1, count + 1) if signals[f"cell_{n}_bleeds"]],
        }
