"""Joins a charging strategy to a charger, and gives the fault rules what they need to judge that charger.

A strategy has `start()`, `step(readings, state, soc_pct, most_ma, dt_ms)`, `status()` and `done`. It orders `mv`
and `ma`, and expects `mean_ma` to flow.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from bms.drivers.interfaces import ChargerDriver
    from bms.parts.gauge import GaugeFeed
    from bms.readings import Readings
    from bms.safety.machine import State
    from bms.system import System

_SAY_STOP_MS = 3000
_PLUGGED_MS = 1000


class Charging:
    def __init__(
        self,
        system: "System",
        feed: "GaugeFeed",
        charger: "ChargerDriver",
        strategy: "Any",
        plug: "int | str | None",
        stop_pct: float,
        curve: tuple,
        slack_ma: int,
        every_ms: int,
    ) -> None:
        """`curve` is the most current at each SOC. Currents below `slack_ma` are too small to judge.

        The charger is steered `every_ms`, or with 0 in every step.
        """
        self.system = system
        self.feed = feed
        self.curve = curve
        self.slack_ma = slack_ma
        self.every_ms = every_ms
        self.waited_ms = 0
        self.charger = charger
        self.strategy = strategy
        self.plug = None if plug is None else system.hardware.input(plug)
        self.plugged_ms = _PLUGGED_MS  # a plug that is in at boot starts nothing
        self.active = False
        # After a restart in a run or an emergency it may have, for all we know.
        self.has_run = system.readings.armed or bool(system.keeper.faults_saved)
        self.talk_ms = _SAY_STOP_MS  # a charger may still be running from before a restart
        self.stop_pct = stop_pct
        system.control.observers.append(self.observe)
        system.control.on_state.append(self.entered)

    def entered(self, state: "State") -> None:
        active, readings = "charge" in state.watches, self.system.readings
        if active and not self.active:
            self.strategy.start()
            self.charger.age_ms, self.charger.failed = 0, False
        elif self.active and not active:
            self.charger.drive(None, readings, 0)
            readings.charge_done = readings.charger_failed = False
            readings.charger_excess = readings.charger_starved = False
        self.active = active
        readings.link_fed = readings.link_fed and readings.link_held

    def observe(self, readings: "Readings", dt_ms: int) -> None:
        if self.plug:
            self._watch_plug(readings, dt_ms)
        if self.stop_pct:
            readings.charge_done = self.feed.gauge.soc_pct >= self.stop_pct
        if self.active:
            self.waited_ms += dt_ms
            if self.waited_ms >= self.every_ms:
                self._charge(readings, self.waited_ms)
                self.waited_ms = 0
        elif self.talk_ms > 0:
            self.talk_ms -= dt_ms
            self.charger.drive(None, readings, dt_ms)
            self._spare_the_resistor(readings)

    def status(self) -> dict:
        found = {"active": self.active, "plugged": self.system.readings.plugged if self.plug else None}
        return dict(found, **self.strategy.status()) if self.active else found

    def _charge(self, readings: "Readings", dt_ms: int) -> None:
        control, charger, order = self.system.control, self.charger, self.strategy
        contactors = control.contactors
        closed = contactors.driven not in contactors.safe and contactors.steady_ms >= contactors.moving_ms
        closed, soc_pct = closed and self.feed.started, self.feed.gauge.soc_pct
        most_ma = self._allowed_ma(soc_pct)
        if readings.recovering:
            most_ma = min(most_ma, control.limits["recovery_ma"])
        if closed and readings.cell_max_mv:
            order.step(readings, control.machine.state.name, soc_pct, most_ma, dt_ms)
        charger.drive(order if closed else None, readings, dt_ms)
        self.talk_ms, self.has_run = _SAY_STOP_MS, True

        # Once we ask for less than the most, a cell is near full: then the charger's own word is not enough.
        flowing_ma = max(charger.current_ma, -readings.current_ma if order.mean_ma < most_ma else 0)
        readings.charger_excess = flowing_ma > order.mean_ma * 6 // 5 + self.slack_ma
        readings.charger_starved = flowing_ma < order.mean_ma // 8 and order.mean_ma > self.slack_ma
        readings.charger_age_ms = charger.age_ms
        readings.charger_failed = charger.failed
        readings.charge_done = readings.charge_done or order.done

    def _spare_the_resistor(self, readings: "Readings") -> None:
        """A charger that does not stop would burn the discharge resistor, so that relay opens too."""
        control = self.system.control
        contactors, limits = control.contactors, control.limits
        if "connected" in control.machine.state.watches:
            self.has_run = False  # the next run has begun
        if not self.has_run or (readings.link_mv or 0) < 2 * limits["link_safe_mv"]:
            return
        self.talk_ms = _SAY_STOP_MS
        too_long = contactors.steady_ms > limits["blind_discharge_ms"]
        if contactors.driven and (readings.resistor_overheated or too_long):
            readings.link_held = readings.link_fed = True

    def _allowed_ma(self, soc_pct: float) -> int:
        curve = self.curve
        low_pct, low_ma = curve[0]
        for high_pct, high_ma in curve:
            if low_pct < soc_pct < high_pct:
                return int(low_ma + (high_ma - low_ma) * (soc_pct - low_pct) / (high_pct - low_pct))
            if high_pct <= soc_pct:
                low_pct, low_ma = high_pct, high_ma
        return low_ma

    def _watch_plug(self, readings: "Readings", dt_ms: int) -> None:
        """Putting the plug in starts one charge. After a stop or a fault, it must be pulled first."""
        machine = self.system.control.machine
        readings.plug_missing = bool(self.plug and self.plug.value())
        readings.plugged = not readings.plug_missing
        readings.plug_misfit = readings.plugged == (machine.goal == "run")
        if readings.plug_missing:
            self.plugged_ms = 0
        elif machine.state.latched or "connected" in machine.state.watches:
            self.plugged_ms = _PLUGGED_MS
        elif self.plugged_ms < _PLUGGED_MS and not machine.state.armed:
            self.plugged_ms += dt_ms
            if self.plugged_ms >= _PLUGGED_MS:
                self.system.control.requests.post("charge")
