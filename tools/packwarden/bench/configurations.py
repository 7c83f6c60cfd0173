"""The same pack with other chips, or at other work."""

from typing import Any

from packwarden.bench.rig import QUICK_START, Rig

_MEASURE_S = 8
_NO_UART = {"tx": None, "rx": None, "wake": None}
CHANGES: dict[str, dict[str, dict[str, Any]]] = {
    "classic_can": {"can": {"chip": "mcp2515", "bit_rate": 500_000, "data_bit_rate": None}},
    "on_the_charger": {},
    "ltc6813": {"monitor": {"chip": "ltc6813", "cs": 11, **_NO_UART}, "spi": {"hz": 1_000_000}},
}


def measure(name: str) -> dict[str, Any]:
    with Rig(**QUICK_START, **CHANGES[name]) as rig:
        state = "charging" if name == "on_the_charger" else "active"
        if state == "charging":
            rig.reach("idle")
            rig.now(request="charge")
            rig.reach(state)
        else:
            rig.start_run()
        rig.wait(1)
        figures = {"cpu_pct": round(rig.load_pct(_MEASURE_S)[0], 2), "heap_free_b": rig.free_heap_b()}
        rig.check_state(state)
        return figures
