"""The firmware's gauge and health parts on the plant's cells, without chips: a day takes seconds."""

from array import array
from types import SimpleNamespace

import numpy as np

from bms import names
from bms.readings import Readings
from packwarden.board.code import Call, Defined, Name
from packwarden.board.compiler import compile_board
from packwarden.plant.battery import Battery
from packwarden.runtimes.loader import Loader

CODES = names.WARNINGS[8:12]


class Pack:
    """`odd` is {cell: the keys of [[start.cells]]}. Every `sensed_every`-th cell has a thermistor, from the first."""

    def __init__(self, on, odd=None, soc_pct=80, temperature_c=25, noise_mv=0.5, seed=0, sensed_every=2):
        self.rng = np.random.default_rng(seed)
        self.on, self.noise_v, self.sensed_every = on, noise_mv / 1000, sensed_every
        self.battery = battery = Battery(on, float(np.mean(soc_pct)), temperature_c, self.rng)
        for cell, keys in (odd or {}).items():
            shares = (keys.get(name, 100) / 100 for name in ("resistance_pct", "capacity_pct"))
            battery.make_odd(cell - 1, *shares, keys.get("leak_a", 0), keys.get("warmer_c", 0))
        if np.ndim(soc_pct):
            battery.set_soc_pct(np.array(soc_pct, float))
        self.offset_v = self.rng.normal(0, 0.0003, on.pack.series)
        self.capacity_ah = on.cell.capacity_ah * on.pack.parallel
        self.now_s, self.warnings = 0.0, []
        self.bleed_share = 0  # set it to balance the pack
        self._boot()

    def _boot(self):
        on, config, loader = self.on, compile_board(self.on), Loader()
        firsts = np.cumsum([0, *on.cells_per_board])
        sensed = np.arange(0, on.pack.series, self.sensed_every)
        self.cells = SimpleNamespace(
            per_board=on.cells_per_board,
            thermistors=np.split(sensed, np.searchsorted(sensed, firsts[1:-1])),
            mv=array("H", [0] * on.pack.series),
            temperatures=array("H", [0] * len(sensed)),
            bleed=[0] * len(on.cells_per_board),
            ages_ms=[0],
        )
        saved = {"gauge": {"soc_pct": float(self.battery.soc_pct.mean())}}
        self.system = SimpleNamespace(
            config=config,
            cells=self.cells,
            readings=Readings(),
            control=SimpleNamespace(limits=config["limits"], on_state=[], observers=[]),
            keeper=SimpleNamespace(saved=saved, providers={}, due=False, while_connected=False),
            journal=SimpleNamespace(words=loader.load("bms.journal").Journal().words, add=self._note),
            add_chore=loader.load("bms.chores").Chore,
            outputs=[],
            uptime_s=0,
            step_ms=25,
        )
        self.system.readings.ready, self.system.readings.parted = True, False
        made = {"system": self.system, "WARNINGS": ()}

        def make(value):
            if isinstance(value, Call):
                keywords = {key: make(item) for key, item in value.keywords.items()}
                return make(value.target)(*map(make, value.arguments), **keywords)
            if isinstance(value, Defined):
                return getattr(loader.load(value.module), value.name)
            return made[value.text] if isinstance(value, Name) else value

        for name in ("gauge", "warnings", "health"):
            made[name] = make(config["parts"][name])
        self.feed, self.health, self.active = made["gauge"], made["health"], made["warnings"].active

    def _note(self, kind, number, index, value):
        self.warnings.append((self.now_s, names.WARNINGS[number], index))

    def named(self, *codes):
        """Every warning so far, as (code, cell)."""
        return {(code, cell) for _, code, cell in self.warnings if code in (codes or CODES)}

    def when(self, code):
        return next(t_s for t_s, name, _ in self.warnings if name == code)

    def run(self, duration_s, load_c=0.0, call_s=0.125, until=lambda: False):
        """`load_c` is a rate or a function of time. A board calls every 0.125 s; a longer `call_s` saves time."""
        for _ in range(round(duration_s / call_s)):
            if until():
                break
            amps = self.capacity_ah * (load_c(self.now_s) if callable(load_c) else load_c)
            self.battery.drain_as += self._bled_a() * call_s
            self.battery.advance(call_s, amps * call_s, amps * amps * call_s)
            self.now_s += call_s
            self._read(amps)
            self.system.dt_ms, self.system.uptime_s = round(1000 * call_s), int(self.now_s)
            self.feed.count(self.system.readings)
            self.feed.update(self.system.dt_ms)
            self.health.run(self.system.dt_ms)
        return self

    def run_to_the_end(self, load_c, call_s=0.125):
        """Until the first cell is empty, or in a charge full."""
        battery, charges = self.battery, not callable(load_c) and load_c < 0
        over = (lambda: battery.soc_pct.max() > 99.5) if charges else (lambda: battery.soc_pct.min() < 1)
        return self.run(1e6, load_c, call_s, over)

    def _bled_a(self):
        if not self.bleed_share:
            return 0
        mv = np.array(self.cells.mv)
        high = mv > mv.min() + 6
        boards = np.split(high, np.cumsum(self.cells.per_board)[:-1])
        self.cells.bleed[:] = [int(cells @ (1 << np.arange(len(cells)))) for cells in boards]
        return high * self.bleed_share * self.battery.source_v / self.on.monitor.bleed_ohm

    def _read(self, amps):
        battery, readings = self.battery, self.system.readings
        volts = (
            battery.terminal_v(amps) + self.offset_v + self.rng.normal(0, self.noise_v, len(self.offset_v))
        )
        self.cells.mv[:] = mv = array("H", (1000 * volts + 0.5).astype("u2").tobytes())
        tenths = 10 * battery.temperature_c[:: self.sensed_every] + 1000.5
        self.cells.temperatures[:] = sensed = array("H", tenths.astype("u2").tobytes())
        readings.cell_min_mv, readings.cell_max_mv, readings.pack_mv = min(mv), max(mv), sum(mv)
        readings.coldest_mc, readings.hottest_mc = (100 * (end(sensed) - 1000) for end in (min, max))
        readings.current_ma = round(1000 * amps)


def laps(peak_c):
    """Twelve seconds of throttle, coasting and braking."""
    shape = (1, 1, 0.8, 0.5, 0, -0.3, -0.2, 0.4, 0.9, 0.6, 0.1, 0)
    return lambda now_s: peak_c * shape[int(now_s) % len(shape)]
