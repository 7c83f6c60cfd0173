"""Bit-time registers of the two CAN controllers. The host checks a board file with the same sums."""


def mcp2518fd_timing(clock_hz: int, bit_rate: int, most_quanta: int) -> int:
    """A bit-time register that samples at 80 %."""
    prescaler = 1
    while clock_hz // (prescaler * bit_rate) > most_quanta or clock_hz % (prescaler * bit_rate):
        prescaler += 1
        if prescaler > 256:
            raise ValueError("no prescaler gives this bit rate")
    quanta = clock_hz // (prescaler * bit_rate)
    after = max(quanta // 5, 1)
    return (prescaler - 1) << 24 | (quanta - after - 2) << 16 | (after - 1) << 8 | (after - 1)


def mcp2515_timing(clock_hz: int, bit_rate: int) -> bytes:
    """CNF3, CNF2 and CNF1, sampling at about 75 %."""
    for quanta in (16, 20, 12, 10, 8):
        prescaler, rest = divmod(clock_hz, 2 * quanta * bit_rate)
        if not rest and 1 <= prescaler <= 64:
            after = quanta // 4
            before = (quanta - 1 - after) // 2
            propagation = quanta - 1 - after - before
            return bytes((after - 1, 0x80 | before - 1 << 3 | propagation - 1, prescaler - 1))
    raise ValueError("no prescaler gives this bit rate")
