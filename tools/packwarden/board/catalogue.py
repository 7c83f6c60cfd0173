"""The kinds of system and the chips that a board file can name. A new one is a line here."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Kind:
    """A state table in `bms.tables`, and the switches that it needs."""

    roles: tuple[str, ...]
    optional_roles: tuple[str, ...]
    # Each mode's roles. Where there are several choices, the first is the default.
    modes: dict[str, tuple[tuple[str, ...], ...]]
    circuit: str  # its plant, in `packwarden.plant`
    # Where `prove` holds this kind to other reaction times than the usual ones, by the name of the fault.
    reaction_ms: dict[str, float] = field(default_factory=dict)
    latched: str = "emergency"  # the state that every fault leads to
    chargers: tuple[str, ...] = ()  # the types that it can work
    balances: dict[str, tuple[str, ...]] = field(default_factory=dict)  # the states, by `balancing.during`


KINDS = {
    "traction": Kind(
        roles=("negative", "precharge", "positive"),
        optional_roles=("discharge",),
        modes={
            "open": ((),),
            "discharge": (("discharge",),),
            "precharge": (("precharge", "positive"), ("precharge", "negative")),
            "active": (("negative", "positive"),),
        },
        circuit="dc_link",
        chargers=("elcon", "genesys"),
        balances={"idle": ("idle",), "charging": ("charging",), "always": ("idle", "charging")},
    ),
    "charger": Kind(
        roles=("main",),
        optional_roles=(),
        modes={"open": ((),), "closed": (("main",),)},
        circuit="circuit",
        latched="error",
        chargers=("buck", "genesys", "elcon"),
        balances={
            "idle": ("ready", "paused", "charged"),
            "charging": ("charging",),
            "always": ("ready", "paused", "charged", "charging"),
        },
    ),
    "pulse": Kind(
        roles=("main",),
        optional_roles=(),
        modes={"open": ((),), "closed": (("main",),)},
        circuit="circuit",
        chargers=("chopper",),
        balances={"idle": ("start", "complete")},
    ),
    "gauge": Kind(roles=(), optional_roles=(), modes={"open": ((),)}, circuit="circuit"),
    "fets": Kind(
        roles=("charge", "discharge"),
        optional_roles=(),
        modes={
            "open": ((),),
            "both": (("charge", "discharge"),),
            "charge_only": (("charge",),),
            "discharge_only": (("discharge",),),
        },
        circuit="fets",
        balances={"idle": ("idle", "active", "full"), "always": ("active", "full")},
        # The chip scans every 32 ms, and an ESP32 notices a hang only through its watchdog.
        reaction_ms={"over-current": 40, "charge over-current": 40, "control loop hangs": 1100},
    ),
}


@dataclass(frozen=True)
class MonitorChip:
    """`module` is its driver in `bms.drivers` and its model in `packwarden.chips`."""

    module: str
    bus: str
    pins: tuple[str, ...]  # the keys of [monitor] that it needs
    cells: range
    thermistors: int
    most_boards: int
    reference_v: float  # of the thermistors' pull-ups
    most_v: float = 5.0
    bleeds: bool = True  # it has a switch for each cell's bleed resistor
    bridge: bool = False  # whether its driver allows a first chip with no cells
    reference_ua: float | None = None  # the most that its reference supplies, where that is very little


MONITORS = {
    "bq76pl455": MonitorChip(
        "bq76pl455", "uart", ("tx", "rx", "wake"), range(6, 17), 8, 16, 5.0, bridge=True
    ),
    "bq79616": MonitorChip("bq79616", "uart", ("tx", "rx"), range(6, 17), 8, 24, 5.0),
    "ads1015": MonitorChip("taps", "i2c", ("address", "dividers"), range(1, 5), 0, 1, 0.0, 60, bleeds=False),
    "ltc6802": MonitorChip("ltc6802", "spi", ("cs",), range(4, 13), 2, 16, 3.075, reference_ua=60),
    "ltc6811": MonitorChip("ltc681x", "spi", ("cs",), range(4, 13), 5, 22, 3.0),
    "ltc6813": MonitorChip("ltc681x", "spi", ("cs",), range(6, 19), 9, 16, 3.0),
    # It works out the temperatures itself, so it has no reference for us to know.
    "bq76952": MonitorChip("bq76952", "i2c", (), range(4, 17), 5, 1, 0.0),
}


@dataclass(frozen=True)
class ChargerType:
    """Its name is its driver in `bms.drivers`. `strategy` is a module of `bms.charging`."""

    needs: tuple[str, ...]  # keys of [charger]
    strategy: str
    stale_ms: int  # silence for longer is a fault
    settle_ms: int  # and so is too much current
    start_ms: int  # and none at all


CHARGERS = {
    "elcon": ChargerType(("cs",), "cccv", 2500, 3000, 15_000),
    "genesys": ChargerType(("tx", "rx"), "cccv", 1500, 2000, 5000),
    "buck": ChargerType(("pwm", "buck"), "cccv", 0, 500, 5000),
    "chopper": ChargerType(("tx", "rx", "pwm", "pulse"), "pulse", 1500, 2000, 10_000),
}

# Chips on I2C that lend their pins: (addresses, digital pins, analog inputs).
PIN_CHIPS: dict[str, tuple[range, tuple[str, ...], tuple[str, ...]]] = {
    "mcp23017": (range(0x20, 0x28), tuple(f"{port}{bit}" for port in "AB" for bit in range(8)), ()),
    "ads1015": (range(0x48, 0x4C), (), ("0", "1", "2", "3", "0-1", "2-3")),
}
