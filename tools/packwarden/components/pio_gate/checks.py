"""What the state machine needs of the MCU and the coils' pins."""

from collections.abc import Iterator

from packwarden.board.model import Board


def problems(board: Board) -> Iterator[str]:
    switches = board.switches
    assert switches
    coils = [relay.pin for relay in switches.relays]
    if board.chip.gate != "pio":
        yield 'switches.gate = "pio" needs an RP2040 or an RP2350'
    elif coils != list(range(coils[0], coils[0] + len(coils))):
        yield f'switches.relays has the pins {coils}; the pio gate needs them in a row, or set gate = "software"'
    if not switches.dead_time_ms:
        yield 'switches.dead_time_ms = 0 needs gate = "software"'
