"""How close to a limit a board's sensors can be asked to judge, and how fast it must react."""

from packwarden import reaction_limits
from packwarden.board.analog_checks import count_a, count_v
from packwarden.board.model import Board

DEGREES_C = 1.0


def cell_v(board: Board) -> float:
    """A tap's cell is the difference of two coarse readings."""
    return 0.01 + 0.002 * max(board.monitor.dividers or [0])


def current_a(board: Board, level_a: float) -> float:
    return max(0.02 * abs(level_a), 7 * count_a(board) if board.current else 0.05)


def mean_a(board: Board, level_a: float) -> float:
    """For a limit on the mean of many samples, which is far steadier than each of them."""
    return max(0.02 * abs(level_a), 2 * count_a(board), 0.05)


def link_v(board: Board) -> float:
    assert board.link
    assert board.link.pin is not None
    return 8 * board.link.divider * count_v(board, board.link.pin)


def sampled_ms(board: Board) -> float:
    """For a current or a link voltage: ten samples, or a scan of the chip that measures it."""
    if board.current and isinstance(board.current.pin, int):
        return 10_000 / board.sample_hz
    return board.kind.reaction_ms.get("over-current", 250)


def temperature_ms(board: Board) -> float:
    """A DS18B20 takes 0.75 s for each reading. That will do for a gauge, but not to switch a pack."""
    slow = board.probes and board.probes.chip == "ds18b20" and not board.switches
    return 2000 if slow else reaction_limits.TEMPERATURE_MS
