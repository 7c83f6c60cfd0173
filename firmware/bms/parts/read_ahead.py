"""Reads a long chain of LTC681x monitors between two control steps, by DMA.

At 1 MHz, twelve boards take 5 ms for their cells and 3 ms for their thermistors. The processor need not wait for that.
The chain's driver still checks every byte, in the next step, and reads whatever was not read here.
"""

from time import sleep_us

from machine import Timer

from bms.drivers.dma_spi import Reader

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Generator  # noqa: UP035

    from bms.drivers.ltc681x import Chain
    from bms.readings import Readings
    from bms.system import System


class ReadAhead:
    def __init__(self, system: "System", chain: "Chain") -> None:
        """Make it last of all parts: it must give the SPI bus back before any of them runs."""
        self.chain = chain
        self.step_ms = system.config["step_ms"]
        self.may_start = self.has_bus = False
        self.work = self._work()
        next(self.work)
        self.reader = Reader(system.hardware, 8 * chain.boards, self.work.send)
        self.timer: Any = Timer(-1)
        self.start = self._start  # bound once, because binding allocates
        system.control.sources.insert(0, self.read)
        system.on_stop.insert(0, self.stop)

    def read(self, readings: "Readings", dt_ms: int) -> bool:
        if self.has_bus:
            self.stop()
        self._start_afterwards()
        return True

    def stop(self) -> None:
        """Give the bus back, after the group that is on the wire."""
        self.may_start = False
        if self.has_bus:
            self.has_bus = False
            self.reader.wait()
            next(self.work)

    def _start_afterwards(self) -> None:
        """The step and its chores are a soft callback too, so this one waits until they are over."""
        self.may_start = True
        self.timer.init(mode=Timer.ONE_SHOT, period=1, callback=self.start, hard=False)

    def _start(self, _timer: object) -> None:
        chain, may_start, self.may_start = self.chain, self.may_start, False
        # Beside a garbage collection, the next step is about to begin.
        if may_start and chain.is_steady() and not chain.cells.hurried:
            self.has_bus = True
            next(self.work)

    def _work(self) -> "Generator[None, Any, None]":
        """It waits for the bus, and then for each group. The reader's callback resumes it."""
        chain = self.chain
        select, write, kinds = chain.select, chain.spi.write, (chain.cell_groups, chain.aux_groups)
        while True:
            while not self.has_bus:
                yield
            sleep_us(chain.cell_groups.left_us())
            chain.take_bus()
            if chain.aux_is_due(self.step_ms):
                chain.aux_groups.convert()
            else:
                chain.wake(10)
            for registers in kinds:
                if registers.converting and not registers.left_us():
                    while self.has_bus and registers.fetched < registers.groups:
                        select(0)
                        write(registers.reads[registers.fetched])
                        self.reader.start(registers.parts[registers.fetched])
                        yield
                        select(1)
                        registers.fetched += 1
            self.has_bus = False
            chain.leave_bus()
