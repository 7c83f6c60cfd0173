"""Makes sure that a board has the chip and the MicroPython that an image was compiled for."""

from mpremote.transport_serial import SerialTransport

from bms.ports import chip_name
from packwarden.errors import BadInput
from packwarden.ports import MCUS

_OLDEST = (1, 28)
# mpy-cross's architectures, in the order in which `sys.implementation._mpy` numbers them from 1.
_ARCHITECTURES = "x86 x64 armv6 armv6m armv7m armv7em armv7emsp armv7emdp xtensa xtensawin rv32imc rv64imc"
_QUESTION = "(sys.platform, sys.implementation.version[:2], sys.implementation._mpy, os.uname().machine)"


def check(board: SerialTransport, mcu: str, mpy_version: int) -> None:
    board.exec("import os, sys")
    platform, version, mpy, description = board.eval(_QUESTION)
    if chip_name(description) != mcu:
        raise BadInput(
            f'{board.device_name}: the board file says mcu = "{mcu}", but this is another chip ({platform}): '
            f"{description}"
        )
    if version < _OLDEST or mpy & 255 != mpy_version:
        raise BadInput(
            f"{board.device_name}: this is MicroPython {version[0]}.{version[1]}; "
            "install 1.28 or 1.29 from https://micropython.org/download"
        )
    wanted = MCUS[mcu].architecture
    if mpy >> 10 & 15 != _ARCHITECTURES.split().index(wanted) + 1:
        raise BadInput(
            f"{board.device_name}: this MicroPython ({description}) does not run {wanted} code; "
            "install the board's standard build from https://micropython.org/download"
        )
