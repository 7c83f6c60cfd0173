"""Logs to an SD card, a block or two in each step. A slow, full or missing card costs log lines only."""

from time import sleep_us

from micropython import const

from bms.drivers.sdcard import Card
from bms.logbook import blocks, place
from bms.logbook.source import Source

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Iterator  # noqa: UP035

    from bms.system import System

_RETRY_MS = const(1000)
_LONGEST_BUSY_MS = const(2000)
_MOST_IN_A_STEP = const(3)


class SdLog:
    def __init__(
        self, system: "System", cs: int, shares_bus: bool, cells_every_ms: int, data_hz: int
    ) -> None:
        hardware = system.hardware
        select = hardware.output(cs, 1)
        self.card = Card(hardware.spi(), select, system.config["spi"]["hz"], shares_bus, data_hz)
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
        except Exception:
            self.status = "failed"
            self.retry_ms = _RETRY_MS
            self.work = self._work()
            raise

    def _work(self) -> "Iterator[None]":
        """Each `yield` waits for the next step."""
        while True:
            try:
                yield from self._log()
            except OSError as error:
                self.status, self.retry_ms = str(error), _RETRY_MS
            yield

    def _log(self) -> "Iterator[None]":
        card, source = self.card, self.source
        yield from card.start()
        block, end = yield from place.find(card, source.block)
        filled = source.begin()
        if not self.written:
            source.lost = 0  # what came before the log was not lost from it
        self.status = "logging"
        burst = 0  # the blocks written in this step
        while block < end:
            # Only a backlog is worth a short wait for the card.
            if 0 < burst < _MOST_IN_A_STEP and source.waiting >= 2 * blocks.PAIRS:
                sleep_us(700)
                source.keep_up()
            else:
                burst = 0
                yield
            if not next(filled):
                burst = 0
                continue
            filled_ms = source.time_ms
            try:
                while not card.write(block, source.block):
                    if source.time_ms - filled_ms > _LONGEST_BUSY_MS:
                        raise OSError("the card stays busy")
                    burst = 0
                    yield
            except OSError:
                source.take_back()
                raise
            block += 1
            burst += 1
            self.written += 1
        self.status = "the card is full"
        while True:
            yield
            if not card.busy():
                yield from card.reading(0, source.block)  # fails once the card is taken out
            self.retry_ms = _RETRY_MS
