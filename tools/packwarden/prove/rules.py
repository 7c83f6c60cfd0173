"""A board against the accumulator rules of Formula Student and FSAE. Rule books change: check this year's text."""

from collections.abc import Iterator

from packwarden.board.model import Board
from packwarden.prove.case import Result
from packwarden.prove.subject import Verdict

BOOKS = {"fs": "Formula Student", "fsae": "FSAE"}
_PERSISTENCE = (
    ("voltage", 500, ("cell over-voltage", "cell under-voltage")),
    ("current", 500, ("over-current", "charge over-current")),
    ("temperature", 1000, ("over-temperature", "under-temperature")),
    (
        "lost or corrupt measurement",
        1000,
        ("chain cut", "chain corrupt", "open sense wire", "open thermistor"),
    ),
)
_KIN = {
    "voltage": ("-voltage at each", "limits.cell_"),
    "current": ("limits.discharge_", "limits.charge_a", "limits.charge_peak_a", "limits.timed"),
    "temperature": ("temperature",),
}


def check(board: Board, book: str, matrix: list[Result], properties: list[Verdict]) -> Iterator[Verdict]:
    def verdict(name: str, claim: str, holds: bool, detail: str) -> Verdict:
        return Verdict(f"{book}_{name}", f"{BOOKS[book]}: {claim}", "holds" if holds else "fails", detail)

    def failure(*words: str) -> str:
        """The first failed case with one of these words in its name. A figure in the file cannot outweigh it."""
        failed = (r for r in matrix if r.status == "failed" and any(word in r.fault for word in words))
        return next((f"{r.fault} in {r.state}: {r.detail}" for r in failed), "")

    searched = {verdict.name: verdict for verdict in properties}
    release_ms = board.switches.release_ms if board.switches else 0
    for what, most_ms, faults in _PERSISTENCE:
        results = [result for result in matrix if result.fault in faults and result.reaction_ms is not None]
        worst_ms = max((result.reaction_ms or 0 for result in results), default=0) + release_ms
        covered = {result.fault for result in results} == set(faults)
        detail = f"the circuit opens after {worst_ms:g} ms at worst"
        if not covered:
            detail = "not detected on this board" if board.switches else "the board has no switches"
        # The limits' other cases count too: a slow crossing, pulses, an overload, each cell and sensor.
        if wrong := failure(*faults, *_KIN.get(what, ())):
            covered, detail = False, wrong
        claim = f"a {'critical ' * (' ' not in what)}{what} opens the circuit within {most_ms} ms"
        yield verdict(what.split()[0], claim, covered and worst_ms <= most_ms, detail)

    hottest_c, link = board.limits.max_temperature_c, board.link
    detail = f"limits.max_temperature_c = {hottest_c:g}" if board.sensors else "there are no thermistors"
    wrong = failure("over-temperature", "limits.max_temperature_c", "heats the cells")
    holds = bool(board.sensors and board.switches) and hottest_c <= 60 and not wrong
    detail = detail if board.switches else "the board has no switches"
    yield verdict("hottest", "cells stay under 60 °C", holds, wrong or detail)
    measured = link.precharge_pct if link and link.pin is not None else 0
    detail = f"link.precharge_pct = {measured}" if measured else "the link voltage is not measured"
    wrong = (
        searched["precharge"].detail
        if searched["precharge"].status == "fails"
        else failure("stalls the precharge")
    )
    claim = "the link is measured at 95 % before the last contactor closes"
    yield verdict("precharge", claim, measured >= 95 and not wrong, wrong or detail)
    if link and board.switches:
        falls_s = board.link_fall_s(60)
        falls_s += board.discharge_delay_s or (board.switches.dead_time_ms + board.switches.pull_in_ms) / 1000
        detail = (
            f"calculated as {falls_s:.2f} s from {board.link_regen_v:.0f} V; "
            "a dead BMS needs a normally-closed discharge path"
        )
        wrong = failure("a healthy start and stop")
        yield verdict(
            "discharge", "the link falls below 60 V within 5 s", falls_s <= 5 and not wrong, wrong or detail
        )
    wrong = (
        searched["latch"].detail
        if searched["latch"].status == "fails"
        else failure("ends an emergency", "outlasts a power cut")
    )
    yield verdict("latch", "a fault latches until a person resets it", not wrong, wrong or "by the search")
    ok = board.io.bms_ok is not None
    detail = (
        "io.bms_ok fell on its pin at every fault that tripped"
        if ok
        else "there is no io.bms_ok: the BMS opens its own relays only"
    )
    if ok and (high := next((r for r in matrix if r.status == "failed" and "BMS-OK" in r.detail), None)):
        ok, detail = False, f"{high.fault} in {high.state}: {high.detail}"
    yield verdict("shutdown", "a fault opens the vehicle's shutdown circuit", ok, detail)
    if book == "fsae":
        yield verdict(
            "pack", "the pack stays at or under 600 V", board.full_v <= 600, f"it reaches {board.full_v:g} V"
        )
        balances = getattr(board, "balancing", None) is not None
        sensed = board.io.shutdown is not None
        detail = (
            "it does not balance"
            if not balances
            else "the board file has io.shutdown, which pauses it"
            if sensed
            else "no io.shutdown"
        )
        yield verdict(
            "balancing", "no balancing while the shutdown circuit is open", sensed or not balances, detail
        )
