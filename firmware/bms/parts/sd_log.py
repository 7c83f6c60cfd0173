"""Logs to an SD card, a block or two in each step. A slow, full or missing card costs log lines only."""

from time import sleep_us

from bms.drivers.sdcard import Card
from bms.logbook import blocks, place
from bms.logbook.source import Source

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Iterator  # noqa: UP035

    from bms.system import System

_RETRY_MS = 1000
_LONGEST_BUSY_MS = 2000


class SdLog:
    def __init__(self, system: "System", cs: int, shares_bus: bool, cells_every_ms: int) -> None:
        hardware = system.hardware
        select = hardware.output(cs, 1)
        self.card = Card(hardware.spi(), select, system.config["spi"]["hz"], shares_bus)
        self.source = Source(system, cells_every_ms)
        self.status = "starting"
        self.written = self.retry_ms = 0
        self.work = self._work()
        system.add_chore("SD card", 0, self.run)

    def run(self, dt_ms: int) -> None:
        self.source.keep_up()
        if self.retry_ms > 0:
            self.retry_ms -= dt_ms
            return
        try:
            next(self.work)
        except Exception as error:
            self.status, self.retry_ms, self.work = str(error), _RETRY_MS, self._work()
            if not isinstance(error, OSError):
                raise

    def _work(self) -> "Iterator[None]":
        card, source = self.card, self.source
        yield from card.start()
        block, end = yield from place.find(card, source.block)
        source.begin()
        if not self.written:
            source.lost = 0  # what came before the log was not lost from it
        free_at_ms = source.time_ms
        while block < end:
            self.status = "logging"
            yield
            for turn in range(3):
                if card.busy():
                    if source.time_ms - free_at_ms > _LONGEST_BUSY_MS:
                        raise OSError("the card stays busy")
                    break
                free_at_ms = source.time_ms
                if block == end or not source.fill():
                    break
                try:
                    card.write(block, source.block)
                except OSError:
                    source.take_back()
                    raise
                block += 1
                self.written += 1
                # Only a backlog is worth a short wait for the card.
                if turn == 2 or source.waiting < 2 * blocks.PAIRS:
                    break
                sleep_us(700)
                source.keep_up()
        self.status = "the card is full"
        while True:
            yield
            if not card.busy():
                yield from card.reading(0, source.block)  # fails once the card is taken out
            self.retry_ms = _RETRY_MS
