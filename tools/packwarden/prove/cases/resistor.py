"""The precharge and discharge resistor is never cooked, and never given up in silence."""

from collections.abc import Iterator
from functools import partial
from itertools import pairwise

from packwarden.board.model import Board, numbers_of
from packwarden.board.schema import Link
from packwarden.plant import dc_link
from packwarden.prove.case import Case, once
from packwarden.prove.routes import asks_to_start, at_rest, at_work, starting, to
from packwarden.prove.trial import NotTried, Trial

_MOST_STARTS = 25
_LONGEST_S = 130
_PATIENCE_S = 15
_PROBE_MS = 150  # about 100 ms, as in docs/protection.md, and two control steps
_AFTER_THE_BOOT_S = 5  # until then, a charger may be blamed that ran on through a restart


def cases(board: Board) -> Iterator[Case]:
    if not (link := board.link):
        return
    idle = at_rest(board)
    yield once("start after start, until the resistor is hot", idle, partial(_again_and_again, link))
    air_c = min(max(link.ambient_c, idle.start.temperature_c), board.limits.max_temperature_c - 2)
    warm = starting(idle, temperature_c=air_c)
    yield once("start after start onto a shorted link, in warm air", warm, partial(_shorted, link))
    if board.can_probe:
        yield once("both mains weld, and the resistor takes one short probe", at_work(board), _one_probe)
        for route in (idle, to(board, "emergency")):
            yield once("something outside holds the link up for a while", route, partial(_fed, link))


def _circuit(trial: Trial) -> dc_link.Circuit:
    assert isinstance(trial.world.circuit, dc_link.Circuit)
    return trial.world.circuit


def _pack_v(trial: Trial) -> float:
    return float(trial.world.battery.source_v.sum())


def _starts(trial: Trial, within_s: float) -> bool:
    trial.do(asks_to_start(trial.board))
    if trial.until(lambda: trial.state != "idle", within_s):
        return True
    trial.do({"vcu": "idle"} if trial.board.vcu else {})
    return False


def _enough_starts(link: Link, trial: Trial) -> int:
    """To overheat the resistor, if none were refused."""
    rise_k = link.capacitance_f * _pack_v(trial) ** 2 / link.resistor_j_per_k
    starts = int(1.5 * (link.resistor_max_c - trial.world.battery.ambient_c) / rise_k) + 1
    if starts > _MOST_STARTS:
        raise NotTried(
            f"each start warms the resistor by {rise_k:.2g} °C, so {_MOST_STARTS} do not make it hot"
        )
    if link.precharge_hold_s > _LONGEST_S:
        raise NotTried(f"one start takes longer than {_LONGEST_S} s")
    return starts


def _again_and_again(link: Link, trial: Trial) -> None:
    """The plant judges the resistor's heat."""
    for _ in range(_enough_starts(link, trial)):
        if not _starts(trial, 2):
            _cools_down(trial)
            return
        trial.reaches("active", link.precharge_timeout_s + 0.5)
        trial.wait(0.15)
        trial.do({"request": "stop"}, {"vcu": "stop"} if trial.board.vcu else {})
        trial.reaches("idle", link.discharge_timeout_s + 0.5)


def _cools_down(trial: Trial) -> None:
    """A start was refused. That must end once the resistor has lost half of its heat."""
    circuit, air_c = _circuit(trial), trial.world.battery.ambient_c
    cool_c = air_c + (circuit.resistor_c - air_c) / 2
    if trial.until(lambda: circuit.resistor_c < cool_c, _LONGEST_S):
        trial.do(asks_to_start(trial.board))
        trial.reaches("precharge", 2)


def _shorted(link: Link, trial: Trial) -> None:
    """An impatient operator resets, and tries again as soon as that is allowed."""
    starts, board = _enough_starts(link, trial), trial.board
    trial.do({"fault": "link_short"})
    for _ in range(starts):
        if not any(_starts(trial, 0.5) for _ in range(2 * _PATIENCE_S)):
            break
        trial.trips(("precharge", "sensor", "overcurrent"), None)
        peak_c, most = _circuit(trial).peak_resistor_c, {"peak.resistor_c": link.resistor_max_c}
        trial.check(peak_c <= link.resistor_max_c, f"the resistor reached {peak_c:.0f} °C", at_most=most)
        trial.wait(0.5)
        trial.do({"request": "reset"}, {"vcu": "idle"} if board.vcu else {})
        trial.reaches("idle", 3)


def _one_probe(trial: Trial) -> None:
    """The whole pack is across the resistor for as long as it takes to see the weld."""
    board, switches = trial.board, trial.board.switches
    assert switches
    mains = numbers_of(board.mask("negative", "positive"))
    trial.do(*({"fault": "weld", "index": number} for number in mains), {"load_a": 0})
    trial.wait(0.1)
    trial.do({"request": "stop"}, {"vcu": "stop"} if board.vcu else {})
    trial.trips(("relay_welded",), None)
    trial.wait(0.5)
    rows = [*trial.world.switches.coil_rows, (1e6 * trial.now_s, 0)]
    on_ms = sum(
        (to_us - from_us) / 1000
        for (from_us, mask), (to_us, _) in pairwise(rows)
        if mask == board.mask("discharge") and from_us > 1e6 * trial.since_s
    )
    trial.check(on_ms <= switches.pull_in_ms + _PROBE_MS, f"the resistor met the pack for {on_ms:.0f} ms")


def _fed(link: Link, trial: Trial) -> None:
    """As a spinning motor would. Once the resistor is off the link, the link is no longer made safe."""
    discharge, volts = trial.board.mask("discharge"), _pack_v(trial)
    room_j = (link.resistor_max_c - trial.world.battery.ambient_c) * link.resistor_j_per_k
    if (hot_s := room_j * link.resistor_ohm / volts**2) > _LONGEST_S:
        raise NotTried(f"the resistor can take the pack's voltage for more than {_LONGEST_S} s")
    trial.wait(_AFTER_THE_BOOT_S)
    trial.check(trial.coils == discharge, "the discharge relay was open")
    trial.do({"link_v": round(volts, 1)})
    trial.check(trial.until(lambda: not trial.coils, 1.5 * hot_s + 0.2), "the resistor was left on the link")
    trial.do({"link_v": 0})

    def is_told() -> bool:
        return bool(
            {"discharge", "relay_welded", "charger"} & {fault["code"] for fault in trial.history.faults}
        )

    told = trial.until(lambda: is_told() or trial.coils == discharge, link.discharge_timeout_s + 3)
    trial.check(told, "the resistor was given up, and no fault said so")
    trial.outcome = "alarm"
