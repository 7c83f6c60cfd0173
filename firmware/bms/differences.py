"""Learns how each cell differs from the mean cell: in resistance, state of charge, capacity and leak.

The tables hold whole numbers, and docs/health.md explains the method. Voltages are in sixteenths of a millivolt.
`bp` is basis points of SOC: 10,000 is a full cell.

Each cell's SOC is forecast from its capacity and leak, and then corrected by its voltage. Those corrections are its
surprises. They are summed over a stretch of many rounds, and at its end they improve the capacity and the leak.
"""

from array import array

import micropython
from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any as ptr16
    from typing import Any as ptr32

_FINE = const(10_000)  # of `socs`, in one bp
_SURE_STEPS = const(64)  # the resistances count as known after steps that add up to this many times the noise
SPOILT_BP = const(1_000_000)  # a stretch that began with this much doubt teaches nothing
_KNEE_BP = const(1500)  # below this SOC the curve bends too sharply to be read under load
_LEAST_DOUBT_BP = const(16)
_JUMP_BP = const(800)
_CAPACITY_VARIANCE = const(2_250_000)  # before anything is learned: 15 %, squared
_LEAK_VARIANCE = const(2500)  # C/550, squared


@micropython.viper
def _follow(mv: ptr16, levels: ptr32, shares: ptr32, count: int, swing: int, weight: int):  # type: ignore[no-untyped-def]  # noqa: ANN202
    """Smooth each cell's voltage. With a `weight`, also learn its share of the mean cell's `swing`.

    Nothing in these tables may be negative: on a 64-bit computer, viper would read it as a huge number.
    """
    for at in range(count):
        own = (mv[at] << 4) - (levels[at] >> 4)
        levels[at] += own
        if weight:
            share = shares[at]
            share += (own - (swing * (share >> 4) >> 12) << 14) // weight
            shares[at] = share if share > 0 else 0


def _along(xs: tuple, ys: tuple, x: int) -> int:
    """A piecewise-linear table, which goes on straight beyond its ends."""
    at, high = 0, len(xs) - 1
    while high - at > 1:
        middle = at + high >> 1
        if x < xs[middle]:
            high = middle
        else:
            at = middle
    return ys[at] + (x - xs[at]) * (ys[high] - ys[at]) // (xs[high] - xs[at])


class Differences:
    """`follow` takes each scan. A round is `begin`, and then `visit` for every cell."""

    def __init__(self, mv: "array", cell: dict, learned: "list | None", raw: bytes) -> None:
        """`learned` and `raw` are from `save`, or None and empty."""
        self.mv = mv
        self.curve_bp, self.curve, self.noise = cell["curve_bp"], cell["curve"], cell["noise"]
        self.ma_per_mv, self.slack, self.load_share = cell["ma_per_mv"], cell["slack"], cell["load_share"]
        count = len(mv)
        if not learned or len(raw) != 12 * count:
            learned = [0, 0, 0, _CAPACITY_VARIANCE, 0, _LEAK_VARIANCE]
            raw = (65_536).to_bytes(4, "little") * count + bytes(8 * count)
        self.shares = array("i", raw[: 4 * count])  # its resistance, where the mean cell's is 65,536
        self.socs = array("i", raw[4 * count : 8 * count])
        # Less capacity makes a cell's SOC move faster than the mean cell's, by this many bp in 10,000.
        self.speeds = array("h", raw[8 * count : 10 * count])
        self.leaks = array("h", raw[10 * count :])  # what its entry in `socs` loses in a second
        self.levels = array("i", bytes(4 * count))  # its smoothed voltage, in 1/256 mV
        self.surprises = array("h", bytes(2 * count))  # the bp by which it left its forecast, in this stretch
        # `seen` sums the mean voltage's steps. `fell` / `rated` is the mean resistance over the rated one.
        self.seen, self.fell, self.rated = learned[:3]
        self.covariance = array("f", learned[3:])  # of a cell's speed and leak, the same for all
        self.known = False
        self.rested_bp = self.level = self.load = self.drop = self.moved_bp = self.seconds = 0
        self.doubt_bp = SPOILT_BP

    def save(self) -> tuple:
        tables = self.shares, self.socs, self.speeds, self.leaks
        return [self.seen, self.fell, self.rated] + list(self.covariance), tables

    def follow(self, pack_mv: int, current_ma: int) -> bool:
        """Take one scan, about eight times a second. True if the load has just changed enough to learn from."""
        swing = (pack_mv << 4) // len(self.mv) - (self.level >> 4)
        if not self.level:
            self._start(swing)
            swing = 0
        step = (current_ma << 4) // self.ma_per_mv - (self.load >> 4)
        self.level += swing
        self.load += step
        self._note_drop()
        return self._follow_cells(swing, step)

    def _start(self, mean: int) -> None:
        self.level = mean << 4
        for at in range(len(self.mv)):
            self.levels[at] = self.mv[at] << 8

    def _follow_cells(self, swing: int, step: int) -> bool:
        weight = self._weigh(swing, step)
        _follow(self.mv, self.levels, self.shares, len(self.mv), swing, weight)
        return weight != 0

    def _note_drop(self) -> None:
        # The most that the load can be taking from the mean cell. It fades as the cells recover.
        drop = abs(self.load) >> 3
        self.known = known = self.seen > _SURE_STEPS * self.noise  # the resistances
        if known and self.fell > self.rated:
            drop = drop * (self.fell // (self.rated + 16 >> 4)) >> 4
        self.drop = drop = max(drop, self.drop * 255 >> 8)
        # How far a cell's rested voltage may be from the one that we work out.
        share = self.load_share if known and self.rested_bp > _KNEE_BP else 128
        self.band = self.slack + (drop * share >> 8)

    def _weigh(self, swing: int, step: int) -> int:
        """The more that has been seen, the less one scan counts. Old steps are forgotten as new ones come."""
        if abs(step) < self.noise + (self.drop >> 5):
            return 0
        self.fell -= (step * swing >> 6) + (self.fell >> 8)
        self.rated += (step * step >> 6) - (self.rated >> 8)
        if abs(swing) < self.noise or (swing > 0) == (step > 0):
            return 0
        self.seen += abs(swing) - (self.seen >> 8)
        return self.seen >> 2 if swing > 0 else -self.seen >> 2

    def begin(self, mean_bp: int, moved_bp: int, seconds: int) -> tuple:
        """The gauge's SOC, and the charge put in and the time since the last round. Gives `visit` its `plan`."""
        level, drop = self.level >> 4, self.drop
        rested = _along(self.curve_bp, self.curve, mean_bp)
        self.rested = rested = min(max(rested, level - drop), level + drop)
        self.rested_bp = _along(self.curve, self.curve_bp, rested)
        doubt_bp = _along(self.curve, self.curve_bp, rested + self.band)
        doubt_bp = doubt_bp - _along(self.curve, self.curve_bp, rested - self.band) >> 1
        # At the ends of a flat curve, a cell's own slope may be far less than the mean cell's.
        doubt_bp += _LEAST_DOUBT_BP + self.load_share
        self.moved_bp += moved_bp
        self.seconds += seconds
        # A stretch ends when it is long enough for the doubt at its ends, or when a far better one can begin.
        both_bp = self.doubt_bp + doubt_bp
        gains = None
        if abs(self.moved_bp) + self.seconds // 12 > 10 * both_bp or 2 * doubt_bp < self.doubt_bp:
            gains = self._gains(self.moved_bp / _FINE, -self.seconds / _FINE, both_bp / 3)
            # After a boot or a jump, the smoothed voltages need a few rounds to settle.
            self.doubt_bp = max(doubt_bp, self.doubt_bp >> 5)
            self.moved_bp = self.seconds = 0
        return moved_bp, seconds, gains

    def _gains(self, moved: float, waited: float, error_bp: float) -> tuple:
        """One step of a Kalman filter. It splits a surprise between speed and leak, in 256ths."""
        speed, both, leak = self.covariance
        by_speed, by_leak = speed * moved + both * waited, both * moved + leak * waited
        total = by_speed * moved + by_leak * waited + error_bp * error_bp + 1
        self.covariance[0] = min(
            speed - by_speed * by_speed / total + 40_000 * abs(moved), _CAPACITY_VARIANCE
        )
        self.covariance[1] = both - by_speed * by_leak / total
        self.covariance[2] = min(leak - by_leak * by_leak / total - 150 * waited, _LEAK_VARIANCE)
        return int(256 * by_speed / total), int(256 * by_leak / total)

    def visit(self, at: int, plan: tuple, bled: int) -> int:
        """Bring one cell up to date, and give its SOC against the mean cell's, in bp.

        `bled` is what balancing takes from it in a second, beyond the mean cell's loss.
        """
        if plan[2]:
            self.speeds[at] = _learn(self.speeds[at], plan[2][0] * self.surprises[at])
            self.leaks[at] = _learn(self.leaks[at], plan[2][1] * self.surprises[at])
            self.surprises[at] = 0
        self.socs[at] += self.speeds[at] * plan[0]
        self.socs[at] -= (self.leaks[at] + bled) * plan[1]
        surprise_bp = self._surprise_bp(at)
        if surprise_bp:
            self.socs[at] += surprise_bp * _FINE
            self.surprises[at] = _learn(self.surprises[at], surprise_bp << 8)
            if abs(surprise_bp) > _JUMP_BP:
                # No cell does that: it has been swapped for another.
                self.speeds[at] = self.leaks[at] = self.surprises[at] = 0
                self.doubt_bp = SPOILT_BP
        return self.socs[at] // _FINE

    def _surprise_bp(self, at: int) -> int:
        """The least change of a cell's SOC that explains its voltage. A flat curve seldom calls for any."""
        rested = (self.rested - (self.level >> 4)) * (self.shares[at] >> 6) >> 10
        rested += self.levels[at] >> 4
        soc_bp = self.rested_bp + self.socs[at] // _FINE
        # A cell of odd resistance also heats at its own pace, and shows any error in `rested`: its band is wider.
        band = (abs(self.shares[at] - 65_536 >> 6) * self.drop >> 12) + self.band
        error = rested - _along(self.curve_bp, self.curve, soc_bp)
        if -band <= error <= band:
            return 0
        return _along(self.curve, self.curve_bp, rested - band if error > 0 else rested + band) - soc_bp


def _learn(value: int, change: int) -> int:
    """Add a change that is in 256ths, as far as the tables have room."""
    return min(max(value + (change + 128 >> 8), -9000), 32_000)
