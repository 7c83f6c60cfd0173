"""Works out the current that a load may take in the next second without tripping anything.

It only advises the load. The rules in `bms.safety` protect the pack whatever it says.
"""

from array import array

from bms.cells import TEMPERATURE_ZERO, extremes
from bms.safety.stillness import Stillness

TYPE_CHECKING = False
if TYPE_CHECKING:
    from bms.cells import Cells
    from bms.readings import Readings
    from bms.safety.overload import Overload

# Places in `bms.names.LIMIT_REASONS`.
_RATING, _OVERLOAD, _CELL_VOLTAGE, _CAUTIOUS, _HOT, _COLD = 4, 5, 6, 7, 8, 9

_CAUTION = 4  # until it is measured, the worst cell may have this many times the rated resistance
_DOUBLES_MC = 15_000  # cooling by this much may double a resistance
_FORGETS = 4096  # comparisons, which take half an hour, after which most of the caution is back
_COMPARE_MS, _WAIT_MS = 450, 1450
_SAGS_ON = 1.12  # a real cell sags this much further within the second after a step
_COOLING_S = 900


class Recent:
    """The current and the extreme cells in the last four steps.

    The cells and the current are not measured at the same moment. But some pair of these values belongs together.
    """

    def __init__(self) -> None:
        self.ma, self.low_mv, self.high_mv = [0] * 4, [0] * 4, [0] * 4
        self.at = 0

    def note(self, readings: "Readings") -> None:
        self.at = at = self.at + 1 & 3
        self.ma[at] = readings.current_ma
        self.low_mv[at] = readings.cell_min_mv or 0
        self.high_mv[at] = readings.cell_max_mv or 0


class WorstCell:
    """Finds the highest resistance among the cells, from how far each moves when the current grows."""

    def __init__(self, cells: "Cells", rated_uohm: int, noise_mv: int, step_ma: int, j_per_k: float) -> None:
        self.cells = cells
        self.recent = Recent()
        self.moves = Stillness(cells.mv, 0, once=True)
        self.noise_mv = noise_mv
        self.step_ma = step_ma  # a smaller step drowns in the noise
        self.j_per_k = j_per_k
        self.uohm = self.cautious_uohm = _CAUTION * rated_uohm
        self.least_uohm = rated_uohm // 2  # no cell has less
        self.learned_uohm, self.learned_mc = float(self.uohm), 25_000
        self.known = False
        self.excess_ohm = self.rise_k = 0.0  # beyond a usual cell's, and how much hotter that has made it
        self.low_ma = self.high_ma = self.pack_mv = self.under_mv = self.over_mv = 0  # at the last comparison
        self.waited_ms = _WAIT_MS
        self.out = array("i", bytes(24))

    def observe(self, readings: "Readings", dt_ms: int) -> None:
        """It waits a little for the current to be steady."""
        self.waited_ms += dt_ms
        if self.waited_ms >= _COMPARE_MS:
            low_ma, high_ma = min(self.recent.ma), max(self.recent.ma)
            if high_ma - low_ma < self.step_ma or self.waited_ms >= _WAIT_MS:
                self._compare(readings, low_ma, high_ma)

    def hottest_mc(self, hottest_mc: int) -> int:
        """The worst cell may have no sensor. If it has, that is the hottest, so its rise is added to the next."""
        if self.rise_k < 1:
            return hottest_mc
        sensors = self.cells.temperatures
        extremes(sensors, len(sensors), hottest_mc // 100 + TEMPERATURE_ZERO, self.out)
        next_mc = (self.out[2] - TEMPERATURE_ZERO) * 100 if self.out[2] else hottest_mc
        return max(hottest_mc, next_mc + int(1000 * self.rise_k))

    def _compare(self, readings: "Readings", low_ma: int, high_ma: int) -> None:
        now_ma, lows = max(high_ma, -low_ma), self.recent.low_mv
        # The scan that belongs to these currents may have been this much lower or higher than the present one.
        under_mv, over_mv = lows[self.recent.at] - min(lows), max(lows) - lows[self.recent.at]
        now_mc = self.learned_mc if readings.coldest_mc is None else readings.coldest_mc
        self.learned_uohm += max(self.cautious_uohm - self.learned_uohm, 0) / _FORGETS
        self.uohm = int(self.learned_uohm * (1 + max(self.learned_mc - now_mc, 0) / _DOUBLES_MC))
        # Only a growing current counts: after a falling one, the charge that still flows hides part of the move.
        least_ma = max(low_ma - self.high_ma, self.low_ma - high_ma)
        grew = now_ma > max(self.high_ma, -self.low_ma) and least_ma >= max(self.step_ma, now_ma // 3)
        if grew and self.pack_mv:
            most_ma = max(high_ma - self.low_ma, self.high_ma - low_ma)
            falls, rises = under_mv + self.over_mv, over_mv + self.under_mv
            more_mv, less_mv = (falls, rises) if low_ma > self.high_ma else (rises, falls)
            self._learn(least_ma, most_ma, abs(readings.pack_mv - self.pack_mv), more_mv, less_mv)
            self.learned_uohm, self.learned_mc, self.known = self.uohm, now_mc, True
        if self.excess_ohm or self.rise_k > 0.1:
            warming_k_per_s = self.excess_ohm * (now_ma / 1000) ** 2 / self.j_per_k
            self.rise_k += (warming_k_per_s - self.rise_k / _COOLING_S) * self.waited_ms / 1000
        self.moves.restart()
        self.low_ma, self.high_ma, self.pack_mv = low_ma, high_ma, readings.pack_mv
        self.under_mv, self.over_mv, self.waited_ms = under_mv, over_mv, 0

    def _learn(self, least_ma: int, most_ma: int, moved_mv: int, more_mv: int, less_mv: int) -> None:
        """The step's least and most size give bounds, and the resistance is moved inside them."""
        self.moves.look()
        worst_mv, mean_mv = self.moves.widest, moved_mv / len(self.cells.mv)
        uohm = min(self.uohm, _SAGS_ON * 1e6 * (worst_mv + more_mv + self.noise_mv) / least_ma)
        self.uohm = int(
            max(
                uohm, _SAGS_ON * 1e6 * (worst_mv - less_mv - self.noise_mv) / most_ma, self.cautious_uohm >> 4
            )
        )
        self.least_uohm = int(min(0.9e6 * mean_mv / most_ma, 0.8 * self.uohm)) + 1
        stands_out = worst_mv - self.noise_mv > 1.15 * mean_mv
        self.excess_ohm = self.uohm / (_SAGS_ON * 1e6) * (1 - mean_mv / worst_mv) if stands_out else 0.0


class Direction:
    """The limit for discharge or for charge. Currents in this direction are positive here.

    `drift_uohm` is how fast a second of current wears the rest voltage down, as a resistance. It has an entry
    for each 128 mV that the rest voltage is away from `edge_mv`.
    A row of `overloads` has the number of a limit in `bms.safety.overload`, that limit, the current to allow while
    its overload is spent, and the time and the heat at which it is.
    """

    def __init__(
        self,
        states: tuple,
        rating_ma: int,
        edge_mv: int,
        drift_uohm: tuple,
        range_mc: tuple,
        overloads: tuple,
        memory: int,
    ) -> None:
        self.states = states  # in which it is not blocked
        self.rating_ma = rating_ma
        self.edge_mv = edge_mv
        self.drift_uohm = drift_uohm
        self.range_mc = range_mc  # where it is 0 in the cold and in the heat, and the width of each slope
        self.overloads = overloads
        self.used_ms = [0] * len(overloads)
        self.spent = [False] * len(overloads)
        self.bounds = [0] * memory
        self.turn = self.ma = self.reason = 0

    def start(self, overload: "Overload", most_ma: int, dt_ms: int) -> None:
        """Begin a new limit with what the ratings allow, after this much current."""
        self.ma, self.reason = self.rating_ma, _RATING
        if overload.warm or any(self.used_ms):
            self._heed_overloads(overload.heat, most_ma, dt_ms)

    def cap(self, ma: int, reason: int) -> None:
        if ma < self.ma:
            self.ma, self.reason = max(ma, 0), reason

    def heed_voltage(self, room_mv: int, least_ma: int, worst: WorstCell) -> None:
        """The extreme cell had this much room, under at least this current."""
        # A cell that is held at a steady voltage would look like a stuck reading, so the margin varies slowly.
        self.turn = (self.turn + 1) % 1920
        room_mv -= 5 * worst.noise_mv if self.turn & 32 else 0
        bound = least_ma + room_mv * 100_000 // (worst.uohm if room_mv > 0 else worst.least_uohm) * 10
        bound -= self._drift(room_mv, least_ma, worst) * (bound >> 8)
        # While the current changes, a bound is too low. The ones just before it still hold.
        self.bounds[self.turn % len(self.bounds)] = bound
        self.cap(max(self.bounds) if room_mv > 0 else bound, _CELL_VOLTAGE if worst.known else _CAUTIOUS)

    def heed_temperature(self, coldest_mc: int, hottest_mc: int) -> None:
        low_mc, high_mc, slope_mc = self.range_mc
        if coldest_mc < low_mc + slope_mc:
            self.cap((coldest_mc - low_mc) * 256 // slope_mc * (self.rating_ma >> 8), _COLD)
        if hottest_mc > high_mc - slope_mc:
            self.cap((high_mc - hottest_mc) * 256 // slope_mc * (self.rating_ma >> 8), _HOT)

    def _heed_overloads(self, heats: list, most_ma: int, dt_ms: int) -> None:
        """Once one is spent, half of it must come back. Otherwise the limit would jump to and fro."""
        for at, (number, limit_ma, then_ma, spent_ms, spent_heat) in enumerate(self.overloads):
            self.used_ms[at] = max(self.used_ms[at] + (dt_ms if most_ma > limit_ma else -dt_ms), 0)
            halved = self.spent[at]
            self.spent[at] = self.used_ms[at] > spent_ms >> halved or heats[number] > spent_heat >> halved
            if self.spent[at]:
                self.cap(then_ma, _OVERLOAD)

    def _drift(self, room_mv: int, least_ma: int, worst: WorstCell) -> int:
        """The share of a bound, in 256ths, that the next second's drift takes."""
        band = room_mv + least_ma // 100 * worst.least_uohm // 10_000 >> 7  # of the voltage at rest
        uohm = self.drift_uohm[0 if band < 0 else band if band < len(self.drift_uohm) else -1]
        return 256 * uohm // (worst.uohm + uohm) + 1
