"""A board file together with its cell, and the facts that follow from both."""

import hashlib
import math
from functools import cached_property
from pathlib import Path

from pydantic import PrivateAttr

from packwarden.board.catalogue import CHARGERS, CURRENT_SENSORS, KINDS, MONITORS, OTHERS, Kind, MonitorChip
from packwarden.board.component import Component
from packwarden.board.interfaces import ChargerType, CurrentSensor
from packwarden.board.schema import BoardFile, Relay
from packwarden.cell import Cell
from packwarden.ports import MCUS, Mcu


def sha256_of(source: bytes) -> str:
    """What names a board file in a proof and in a running board's status. `sha256sum` gives the same."""
    return hashlib.sha256(source).hexdigest()


def mask_of(numbers: list[int]) -> int:
    return sum(1 << number - 1 for number in set(numbers))


def numbers_of(mask: int) -> list[int]:
    return [bit + 1 for bit in range(mask.bit_length()) if mask >> bit & 1]


# Components take their turns in this order of the tables that they serve, unless the caller names some to go first.
_TURNS = (
    *("monitor", "probes", "thermistors", "switches", "io", "current", "link", "imd", "lv", "can", "chips"),
    *("display", "log", "charger", "balancing", "thermal", "cycling"),
)


class Board(BoardFile):
    _cell: Cell = PrivateAttr()
    _path: Path = PrivateAttr()

    @property
    def cell(self) -> Cell:
        return self._cell

    @property
    def path(self) -> Path:
        return self._path

    @cached_property
    def source(self) -> bytes:
        """The file, byte for byte. A board that was made in memory may have none."""
        return self.path.read_bytes() if self.path.is_file() else b""

    @property
    def sha256(self) -> str:
        return sha256_of(self.source)

    @property
    def chip(self) -> Mcu:
        return MCUS[self.mcu]

    @property
    def kind(self) -> Kind:
        return KINDS[self.states]

    @property
    def monitor_chip(self) -> MonitorChip:
        return MONITORS[self.monitor.chip]

    @property
    def current_sensor(self) -> CurrentSensor | None:
        if self.current and self.current.type:
            return CURRENT_SENSORS[self.current.type]
        return next((sensor for sensor in CURRENT_SENSORS.values() if sensor.is_implied(self)), None)

    @property
    def charger_type(self) -> ChargerType | None:
        return CHARGERS[self.charger.type] if self.charger else None

    def components(self, *first: str) -> list[Component]:
        """All that this board has."""
        chosen = (self.monitor_chip, self.current_sensor, self.charger_type)
        found = [each for each in chosen if each] + [each for each in OTHERS if each.is_on(self)]
        turns = [*first, *_TURNS, *(each.serves for each in found)]
        return sorted(found, key=lambda each: turns.index(each.serves))

    @property
    def has_fast_path(self) -> bool:
        return bool(self.current_sensor and self.current_sensor.fast_path)

    @property
    def current_count_a(self) -> float:
        """The smallest step of the current reading."""
        return self.current_sensor.count_a(self) if self.current_sensor else 0.0

    @property
    def trip_pins(self) -> list[int]:
        return self.current_sensor.trip_pins(self) if self.current_sensor else []

    @property
    def trip_a(self) -> float | None:
        return self.current_sensor.trip_a(self) if self.current_sensor else None

    @cached_property
    def cells_per_board(self) -> list[int]:
        """With one number for all boards, the last takes what is left."""
        given = self.monitor.cells_per_board
        if isinstance(given, list):
            return given
        whole, rest = divmod(self.pack.series, max(given, 1))
        return [given] * whole + ([rest] if rest else [])

    @cached_property
    def thermistor_inputs(self) -> list[list[int]]:
        """For each board, the inputs in use, counted from 1."""
        boards = len(self.cells_per_board)
        if self.probes:
            return [list(range(1, len(self.probes.pins or [0]) + 1))] + [[]] * (boards - 1)
        if self.thermistors and self.thermistors.inputs is not None:
            inputs = [sorted(row) for row in self.thermistors.inputs]
            return inputs * boards if len(inputs) == 1 else inputs
        counts = self.thermistors.per_board if self.thermistors else 0
        counts = counts if isinstance(counts, list) else [counts or 0] * boards
        return [list(range(1, min(count, 99) + 1)) for count in counts]

    @property
    def sensors(self) -> int:
        return sum(map(len, self.thermistor_inputs))

    @property
    def relays(self) -> list[Relay]:
        return self.switches.relays if self.switches else []

    def stated(self, key: str) -> str:
        """A number from the file as messages quote it, such as "limits.flows_a = 2 (the default)"."""
        table_name, name = key.split(".")
        table = getattr(self, table_name)
        return f"{key} = {getattr(table, name):g}" + " (the default)" * (name not in table.model_fields_set)

    def mask(self, *roles: str) -> int:
        return mask_of([number for number, relay in enumerate(self.relays, 1) if relay.role in roles])

    @cached_property
    def modes(self) -> dict[str, int]:
        if self.switches and self.switches.modes is not None:
            return {"open": 0} | {name: mask_of(numbers) for name, numbers in self.switches.modes.items()}
        return {name: self.mask(*choices[0]) for name, choices in self.kind.modes.items()}

    @property
    def paths(self) -> list[int]:
        """The combinations that let current through the pack."""
        return sorted(
            {mask for name, mask in self.modes.items() if name not in ("open", "discharge") and mask}
        )

    @property
    def gate(self) -> str:
        return (self.switches.gate or self.chip.gate) if self.switches else "none"

    @property
    def full_v(self) -> float:
        return self.pack.series * self.limits.cell_max_v

    @property
    def capacity_ah(self) -> float:
        return self.cell.capacity_ah * self.pack.parallel

    @property
    def cell_latch_v(self) -> float:
        """The second over-voltage level. Only a board with FETs has a first one that does not latch."""
        first_v = self.limits.cell_max_v
        return self.limits.cell_latch_v or min(max(self.cell.safe_range_v[1], first_v + 0.05), first_v + 0.1)

    @property
    def cell_flat_v(self) -> float:
        """A cell that rests below this takes only a gentle charge, whatever the board's own limit is."""
        return min(self.cell.safe_range_v[0], self.limits.cell_min_v)

    @property
    def cell_dead_v(self) -> float:
        """A cell that rests below this is never charged. A precharge draws on the cells, so it allows less."""
        return self.cell_flat_v - 0.05 if self.link else 0.8 * self.cell_flat_v

    @property
    def recovery_a(self) -> float:
        return self.limits.recovery_a or self.capacity_ah / 10

    @property
    def charge_timeout_s(self) -> float:
        if self.limits.charge_timeout_s or not self.charger:
            return self.limits.charge_timeout_s or 86_400
        least_a = min([self.charger.current_a, *(amps for _, amps in self.charger.curve or ())])
        return min(3600 * (2 * self.capacity_ah / least_a + 2), 500_000)

    @property
    def current_error_a(self) -> float:
        """How far the current may read off after zeroing."""
        sensor = self.current_sensor
        return sensor.error_a(self) if sensor else self.limits.discharge_peak_a / 1000

    @property
    def trickle_a(self) -> float:
        """The least current that counts where even a small one does harm, as into a frozen cell."""
        return min(self.limits.flows_a, max(self.capacity_ah / 50, self.current_error_a))

    @property
    def link_max_v(self) -> float:
        return (self.link and self.link.max_v) or self.full_v * 820 / 816

    @property
    def link_regen_v(self) -> float:
        return (self.link and self.link.regen_max_v) or max(self.full_v * 1000 / 816, self.link_max_v)

    def link_fall_s(self, to_v: float) -> float:
        """How long the resistor takes to bring the link from its highest voltage down to `to_v`."""
        assert self.link
        return self.link.resistor_ohm * self.link.capacitance_f * math.log(max(self.link_regen_v / to_v, 1))

    @property
    def discharge_delay_s(self) -> float:
        """With no discharge relay, the vehicle's own path must sit out the dead time after precharge."""
        if not (self.link and self.switches) or self.mask("discharge"):
            return 0.0
        return (self.switches.dead_time_ms + self.switches.pull_in_ms + 200) / 1000

    @property
    def sample_hz(self) -> int:
        return self.current_sensor.sample_hz(self) if self.current_sensor else self.chip.sample_hz

    @property
    def can_probe(self) -> bool:
        """Whether a short discharge can show that both mains are welded."""
        return bool(self.link and self.link.pin is not None and self.mask("discharge"))

    @property
    def blind_welds(self) -> list[int]:
        """The relays whose weld, alone, nothing shows: they have no auxiliary contact."""
        return [number for number, relay in enumerate(self.relays, 1) if relay.aux is None]
