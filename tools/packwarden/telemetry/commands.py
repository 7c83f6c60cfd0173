"""Builds the commands that a VCU or an operator sends to the BMS."""

from bms import names
from bms.telemetry import messages


def checksum(data: bytes) -> int:
    """CRC-8/SAE-J1850."""
    crc = 0xFF
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = (crc << 1 ^ (messages.CHECKSUM_POLYNOMIAL if crc & 0x80 else 0)) & 0xFF
    return crc ^ 0xFF


def command_frame(request: str, counter: int, vcu_state: str | None = None) -> tuple[int, bytes]:
    """The identifier's offset from the board's base, and the data. Without a state, it is the operator's."""
    state = names.VCU_STATES.index(vcu_state) if vcu_state else 0
    data = bytes([state, names.REQUESTS.index(request), 0, 0, 0, 0, counter & 0xFF])
    return messages.VCU_COMMAND if vcu_state else messages.OPERATOR_COMMAND, data + bytes([checksum(data)])
