"""I2C in software, for a chip whose hardware driver can wait too long. It has the calls of `machine.I2C`."""

from machine import Pin, SoftI2C

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class CheckedI2C:
    """`SoftI2C` takes a data line that is stuck low for a chip that answers with zeros. Here that read fails."""

    def __init__(self, sda: int, scl: int, hz: int, timeout_us: int) -> None:
        self.sda = Pin(sda, Pin.OPEN_DRAIN, Pin.PULL_UP, value=1)
        clock = Pin(scl, Pin.OPEN_DRAIN, Pin.PULL_UP, value=1)
        self.bus: Any = SoftI2C(scl=clock, sda=self.sda, freq=hz, timeout=timeout_us)

    def __getattr__(self, name: str) -> "Any":
        """Every call that is not a read goes straight to the bus."""
        return getattr(self.bus, name)

    def readfrom(self, address: int, length: int, stop: bool = True) -> bytes:
        data = bytearray(length)
        self.readfrom_into(address, data, stop)
        return bytes(data)

    def readfrom_mem(self, address: int, register: int, length: int, addrsize: int = 8) -> bytes:
        data = bytearray(length)
        self.readfrom_mem_into(address, register, data, addrsize)
        return bytes(data)

    def readfrom_into(self, address: int, into: "Any", stop: bool = True) -> None:
        self.bus.readfrom_into(address, into, stop)
        self._check_data_line()

    def readfrom_mem_into(self, address: int, register: int, into: "Any", addrsize: int = 8) -> None:
        self.bus.readfrom_mem_into(address, register, into, addrsize=addrsize)
        self._check_data_line()

    def _check_data_line(self) -> None:
        if not self.sda.value():
            raise OSError("the I2C data line is stuck low")
