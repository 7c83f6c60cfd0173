"""Holds every true cell against its maker's ratings. It knows nothing of the board's limits or the firmware's rules."""

from collections.abc import Callable, Sequence
from math import inf, sqrt

from packwarden.board.model import Board
from packwarden.plant.circuit import Circuit, Flow
from packwarden.plant.harm import MARGIN_C, MARGIN_V, RESOLUTION_C, RESOLUTION_V, Harm, Means, Rating

# Currents that drive a cell, as shares of its capacity an hour.
_MOVES_VOLTAGE_C = 1 / 200
_MOVES_HEAT_C = 1 / 20
_GENTLE_C = 1 / 4  # the most for a cell that rests below its lowest voltage
_DEAD_SHARE = 0.75  # of that voltage: below it, any charge can grow a short inside


class Overload:
    """The heat of one direction's current. A pulse of the rated size and length is all that fits."""

    def __init__(self, harm: Harm, what: str, steady_a: float, pulse_a: float | None, pulse_s: float) -> None:
        self.steady = Rating(harm, what, steady_a, 1)
        self.pulse = Rating(harm, what, pulse_a or 2 * steady_a, 1, margin=0)
        self.room_a2s = (max(pulse_a or 0, steady_a) ** 2 - steady_a**2) * pulse_s
        self.heat_a2s = 0.0

    def see(self, dt_s: float, square_a2: float, peak_a: float, means: Callable[[], Means]) -> None:
        self.heat_a2s = max(self.heat_a2s + (square_a2 - self.steady.limit**2) * dt_s, 0.0)
        if self.pulse.is_past(peak_a):
            # Spikes take only their share of the time.
            self.pulse.drive(dt_s * min(square_a2 / peak_a**2, 1), peak_a, means())
        if self.heat_a2s > self.room_a2s:
            self.steady.drive(dt_s, sqrt(square_a2), means())


class CellRatings:
    def __init__(self, board: Board, circuit: Circuit, harm: Harm, sensed_cells: Sequence[int]) -> None:
        self.circuit = circuit
        self.sensed_cells = sensed_cells  # those with a temperature sensor on them
        self.battery = circuit.battery
        self.one_c_a = board.capacity_ah
        self.least_seen_a = 1.2 * board.current_error_a
        self.sensors_lie: Callable[[], bool] = lambda: False  # the scenario has forced every temperature

        rated, (min_v, max_v) = board.cell.safe, board.cell.safe_range_v

        def temperature(what: str, limit_c: float | None, side: int) -> Rating:
            return Rating(
                harm, what, side * inf if limit_c is None else limit_c, side, MARGIN_C, RESOLUTION_C
            )

        def overload(what: str, steady_a: float | None, pulse_a: float | None, pulse_s: float) -> Overload:
            cells = board.pack.parallel
            return Overload(
                harm, what, cells * (steady_a or pulse_a or 1e9), pulse_a and cells * pulse_a, pulse_s
            )

        self.high = Rating(harm, "cell_overvoltage", max_v, 1, MARGIN_V, RESOLUTION_V)
        self.low = Rating(harm, "cell_undervoltage", min_v, -1, MARGIN_V, RESOLUTION_V)
        self.flat = Rating(harm, "deep_charge", min_v, -1, MARGIN_V, RESOLUTION_V)
        self.hot = temperature("overtemperature", rated.max_temperature_c, 1)
        self.cold = temperature("undertemperature", rated.min_temperature_c, -1)
        self.hot_charge = temperature("hot_charge", rated.charge_max_temperature_c, 1)
        self.cold_charge = temperature("cold_charge", rated.charge_min_temperature_c, -1)
        self.out = overload(
            "overcurrent", rated.discharge_a, rated.discharge_pulse_a, rated.discharge_pulse_s
        )
        self.into = overload("charge_overcurrent", rated.charge_a, rated.charge_pulse_a, rated.charge_pulse_s)
        self.takes_any_charge = board.cell.chemistry == "lead-acid"  # however flat it is
        circuit.on_advance.append(self.see)

    def see(self, flow: Flow) -> None:
        """Voltages are judged at the mean current of a control step: a spike of a millisecond moves no lithium."""
        charges, means = flow.mean_a < 0, self.circuit.means
        self.out.see(flow.dt_s, 0 if charges else flow.square_a2, flow.highest_a, lambda: means(1))
        self.into.see(flow.dt_s, flow.square_a2 if charges else 0, -flow.lowest_a, lambda: means(-1))
        rate_c = flow.load_a / self.one_c_a
        if rate_c < -_MOVES_VOLTAGE_C:
            self._charging(flow, -rate_c)
        elif rate_c > _MOVES_VOLTAGE_C and self.low.is_past(self.battery.low_v):
            self._voltage(self.low, flow)
        if self.battery.outside_w > 0:
            self._temperature(self.hot, flow.dt_s, Means.STOP)
        elif abs(rate_c) > _MOVES_HEAT_C and self.hot.is_past(self.battery.hottest_c):
            self._temperature(self.hot, flow.dt_s, means(flow.mean_a))
        if abs(rate_c) > _MOVES_HEAT_C and self.cold.is_past(self.battery.coldest_c):
            self._temperature(self.cold, flow.dt_s, self._given_the_sensors(flow))

    def _charging(self, flow: Flow, rate_c: float) -> None:
        battery = self.battery
        if self.high.is_past(battery.high_v):
            self._voltage(self.high, flow)
        rest_v = float(battery.source_v.min())
        if self.flat.is_past(rest_v) and not self.takes_any_charge:
            dead = rest_v < _DEAD_SHARE * self.flat.limit
            if dead or rate_c > _GENTLE_C:
                self.flat.drive(flow.dt_s, rest_v, self.circuit.means(-1), int(battery.source_v.argmin()) + 1)
        for rating, degrees in ((self.hot_charge, battery.hottest_c), (self.cold_charge, battery.coldest_c)):
            if rate_c > _MOVES_HEAT_C and rating.is_past(degrees):
                too_small = -flow.mean_a < self.least_seen_a
                self._temperature(
                    rating, flow.dt_s, Means.NONE if too_small else self._given_the_sensors(flow)
                )

    def _given_the_sensors(self, flow: Flow) -> Means:
        """Nothing tells a BMS of the weather if all of its probes report the same wrong temperature."""
        return Means.NONE if self.sensors_lie() else self.circuit.means(flow.mean_a)

    def _voltage(self, rating: Rating, flow: Flow) -> None:
        volts = self.battery.terminal_v(flow.mean_a)
        at = int((rating.side * volts).argmax())
        rating.drive(flow.dt_s, float(volts[at]), self.circuit.means(flow.mean_a), at + 1)

    def _temperature(self, rating: Rating, dt_s: float, means: Means) -> None:
        degrees = self.battery.temperature_c
        at = int((rating.side * degrees).argmax())
        if any(rating.is_past(degrees[cell]) for cell in self.sensed_cells):
            rating.drive(dt_s, float(degrees[at]), means, at + 1)
        elif rating.is_far_past(degrees[at]) or not self.sensed_cells:
            rating.drive(dt_s, float(degrees[at]), Means.NONE, at + 1)
