"""What is on the box: the display and the SD card."""

from importlib import import_module
from itertools import count, takewhile
from typing import Any

from bms.logbook.blocks import FILE_NAME
from packwarden.components.sdcard import model as sdcard
from packwarden.sim.world import World

_LOG_BYTES = 128_000_000
_SLOW_WRITE_US = 500_000


def fit_display(world: World) -> None:
    if display := world.board.display:
        chip = import_module(f"packwarden.chips.{display.chip}").Model()
        world.chips["display"] = world.pcb.i2c_chips[display.i2c_address] = chip
        world.on_power_cut.append(chip.reset)
        world.switches.listeners.append(chip.upset)


class Slot:
    """A card that was prepared for logging."""

    def __init__(self, world: World, select_pin: int) -> None:
        blocks, self.first = sdcard.formatted(FILE_NAME, _LOG_BYTES)
        self.card = sdcard.Model(world.pcb, select_pin, blocks)
        self.usual_write_us = self.card.write_us

    def log(self) -> bytes:
        blocks = self.card.blocks
        return b"".join(blocks[at] for at in takewhile(blocks.__contains__, count(self.first)))

    def pull(self, _: None, value: Any) -> None:
        self.card.present = value is None
        self.card.reset()

    def slow_down(self, _: None, value: Any) -> None:
        self.card.write_us = self.usual_write_us if value is None else _SLOW_WRITE_US


def fit_sd_card(world: World) -> None:
    if world.board.log:
        world.chips["sd"] = slot = Slot(world, world.board.log.cs)
        world.on_power_cut.append(slot.card.reset)
        world.knobs |= {"sd_pulled": slot.pull, "sd_slow": slot.slow_down}
