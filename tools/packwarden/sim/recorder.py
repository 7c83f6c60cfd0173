"""Samples the plant's true values during a run, for plots."""

import numpy as np

from packwarden.sim.simulation import Simulation

_MOST_ROWS = 20_000
COLUMNS = (
    "time_s",
    "current_a",
    "link_v",
    "pack_v",
    "low_v",
    "high_v",
    "hottest_c",
    "true_soc_pct",
    "soc_pct",
)


class Recorder:
    def __init__(self, simulation: Simulation) -> None:
        self.simulation = simulation
        self.rows: list[tuple[float, ...]] = []
        self._every = 1
        self._ticks = 0
        simulation.world.on_tick.append(self._sample)

    def columns(self) -> dict[str, np.ndarray]:
        return dict(zip(COLUMNS, np.array(self.rows).reshape(-1, len(COLUMNS)).T, strict=True))

    def _sample(self) -> None:
        self._ticks += 1
        if self._ticks % self._every:
            return
        world, soc_pct = self.simulation.world, self.simulation.history.soc_pct
        current_a = world.circuit.filtered_a(
            1000 * world.rates.step_ms
        )  # single values would alias the spikes
        volts, battery = world.battery.terminal_v(current_a), world.battery
        electrical = (
            current_a,
            volts.sum() if world.circuit.connected else world.circuit.link_v(),
            volts.sum(),
            volts.min(),
            volts.max(),
        )
        slow = (battery.temperature_c.max(), battery.soc_pct.mean(), np.nan if soc_pct is None else soc_pct)
        self.rows.append((self.simulation.now_s, *electrical, *slow))
        if len(self.rows) == _MOST_ROWS:
            self.rows, self._every = self.rows[1::2], 2 * self._every
