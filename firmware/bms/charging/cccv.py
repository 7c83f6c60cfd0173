"""Constant current, then constant voltage on the highest cell: the voltage loop sets the current's target."""

from bms.charging.pi import Pi

TYPE_CHECKING = False
if TYPE_CHECKING:
    from bms.readings import Readings

_FILTER_MS = 300
_INTEGRAL_MS = 40_000
_UNWIND_PER_MV = 15  # above the target voltage, the integral falls this much faster than it rose
_MOST_UNWIND = 200
_RAMP_MS = 2000
_DONE_MS = 3000


class Strategy:
    def __init__(self, settings: dict) -> None:
        self.settings = settings
        self.loop = Pi(settings["ma_per_mv"], settings["ma_per_mv"] / _INTEGRAL_MS)
        self.mv = settings["pack_mv"]
        self.start()

    def start(self) -> None:
        self.loop.integral = self.highest_mv = 0.0
        self.ma = self.mean_ma = self.tapered_ms = 0
        self.done = False

    def step(self, readings: "Readings", state: str, soc_pct: float, most_ma: int, dt_ms: int) -> None:
        settings, now_mv = self.settings, readings.cell_max_mv or 0
        self.highest_mv += (now_mv - self.highest_mv) * (
            dt_ms / (dt_ms + _FILTER_MS) if self.highest_mv else 1
        )
        room_mv = settings["cell_mv"] - self.highest_mv
        haste = min(1 + _UNWIND_PER_MV * max(-room_mv, 0), _MOST_UNWIND)
        target_ma = int(self.loop.step(room_mv, most_ma, haste * dt_ms))
        self.ma = self.mean_ma = min(target_ma, self.ma + 1 + most_ma * dt_ms // _RAMP_MS)
        tapered = target_ma <= settings["end_ma"] < most_ma
        self.tapered_ms = max(self.tapered_ms + (dt_ms if tapered else -dt_ms), 0)
        self.done = self.tapered_ms >= _DONE_MS

    def status(self) -> dict:
        return {"asked_v": self.mv / 1000, "asked_a": self.ma / 1000}
