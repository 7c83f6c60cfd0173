"""Adaptive pulse charging: the frequency that passes the most current, and the largest duty that the curve allows.

Each state of `tables.pulse` is a generator here, and each `yield` is a control step.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Iterator  # noqa: UP035

    from bms.readings import Readings

_SUPPLY_FOLLOWS_MS = 1500
_DUTY_MEAN_MS = 400
_AIM = 0.985  # of the allowed current, to leave room for noise
_HEADROOM = 1.15
_FIRST_DUTY = 0.1
_LEAST_DRIVE_MV = 400
_FULL_MS = 3000


class Strategy:
    def __init__(self, settings: dict) -> None:
        self.settings = settings
        # The supply's own limit on the mean current backs up the duty. For a fixed pulse it is all there is.
        self.headroom = 1 if settings["least_duty"] == settings["most_duty"] else _HEADROOM
        self.readings: Any = None
        self.start()

    def start(self) -> None:
        self.state = ""
        self.hz = self.settings["frequencies_hz"][0]
        self.duty = 0.0
        self.mv = self.ma = self.mean_ma = self.full_ms = 0
        self.done = False
        if self.readings:
            self.readings.search_done = False

    def step(self, readings: "Readings", state: str, soc_pct: float, most_ma: int, dt_ms: int) -> None:
        self.readings, self.soc_pct, self.most_ma, self.dt_ms = readings, soc_pct, most_ma, dt_ms
        if state != self.state:
            self.state = state
            self.steps = getattr(self, "_" + state)()
            readings.search_done = readings.frequency_due = readings.duty_due = False
        if not readings.search_done:
            next(self.steps)
        self.mean_ma, self.ma = most_ma, int(self.headroom * most_ma)
        self.full_ms = self.full_ms + dt_ms if (readings.cell_max_mv or 0) >= self.settings["cell_mv"] else 0
        self.done = self.done or self.full_ms >= _FULL_MS

    def status(self) -> dict:
        return {
            "asked_v": self.mv / 1000,
            "asked_a": self.mean_ma / 1000,
            "frequency_hz": self.hz,
            "duty_pct": round(100 * self.duty, 1),
        }

    def _frequency_search(self) -> "Iterator[None]":
        self.searched_pct = self.soc_pct
        if not self.mv:
            yield from self._set_supply()
            self.duty = _FIRST_DUTY
            self._scale_duty(1)
            yield from self._find_duty()
        scores: list = []
        frequencies = self.settings["frequencies_hz"]
        while len(scores) < len(frequencies):
            self.hz = frequencies[len(scores)]
            yield from self._measure(self.settings["mean_ms"])
            if self.measured_ma > self.most_ma and self.duty > self.settings["least_duty"]:
                # Only currents at one duty compare, so the sweep starts again.
                self._scale_duty(0.95 * self.most_ma / self.measured_ma)
                scores = []
            else:
                # For each volt of drive: the cells' own voltage rises during the sweep.
                scores.append((self.measured_ma / max(self.mv - self.measured_mv, 1), self.hz))
        self.hz = max(scores)[1]
        self.readings.search_done = True
        yield

    def _duty_search(self) -> "Iterator[None]":
        yield from self._set_supply()
        yield from self._find_duty()
        self.readings.search_done = True
        yield

    def _find_duty(self) -> "Iterator[None]":
        for _ in range(12):
            yield from self._measure(_DUTY_MEAN_MS)
            before, ratio = self.duty, _AIM * self.most_ma / max(self.measured_ma, 1)
            # The current rises faster than the duty, because short pulses lose more to the inductance.
            self._scale_duty(min(ratio**0.9 if ratio > 1 else ratio, 1.5))
            if abs(self.duty - before) < 0.01 * before:
                break

    def _charge(self) -> "Iterator[None]":
        readings, settings, from_pct = self.readings, self.settings, self.soc_pct
        while True:
            yield from self._measure(_DUTY_MEAN_MS)
            too_much = self.measured_ma > self.most_ma and self.duty > settings["least_duty"]
            too_little = self.measured_ma < self.most_ma / 2 and self.duty < settings["most_duty"]
            readings.duty_due = (
                too_much or too_little or self.soc_pct - from_pct >= settings["duty_every_pct"]
            )
            readings.frequency_due = self.soc_pct - self.searched_pct >= settings["frequency_every_pct"]

    def _set_supply(self) -> "Iterator[None]":
        readings, settings = self.readings, self.settings
        pack_mv, wanted_mv = readings.pack_mv, 0
        for from_pct, mv in settings["supply_mv"]:
            if self.soc_pct >= from_pct or wanted_mv < pack_mv + _LEAST_DRIVE_MV:
                wanted_mv = mv
        # During a pulse the cells share the supply's voltage, and the highest must stay within its limit.
        most_mv = pack_mv + settings["series"] * (settings["cell_mv"] - readings.cell_max_mv)
        self.done = most_mv < pack_mv + _LEAST_DRIVE_MV // 2
        wanted_mv = min(wanted_mv, most_mv)
        if abs(wanted_mv - self.mv) > 30:
            if self.duty and wanted_mv > self.mv:
                self._scale_duty(max(self.mv - pack_mv, 0) / (wanted_mv - pack_mv))
            self.mv, waited_ms = wanted_mv, 0
            while waited_ms < _SUPPLY_FOLLOWS_MS:
                yield
                waited_ms += self.dt_ms

    def _scale_duty(self, factor: float) -> None:
        self.duty = max(self.settings["least_duty"], min(self.duty * factor, self.settings["most_duty"]))

    def _measure(self, for_ms: int) -> "Iterator[None]":
        """The mean current and voltage. It ends early once the current is plainly too high."""
        yield  # the step in which the pulses changed
        steps = current_ma = pack_mv = waited_ms = 0
        while waited_ms < for_ms and (waited_ms < _DUTY_MEAN_MS or current_ma <= 1.01 * steps * self.most_ma):
            yield
            steps += 1
            current_ma -= self.readings.current_ma
            pack_mv += self.readings.pack_mv
            waited_ms += self.dt_ms
        self.measured_ma, self.measured_mv = current_ma / steps, pack_mv / steps
