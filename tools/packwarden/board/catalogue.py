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


MONITORS = {
    "bq76pl455": MonitorChip("bq76pl455", "uart", ("tx", "rx", "wake"), range(6, 17), 8, 16, 5.0),
}

# Chips on I2C that lend their pins: (addresses, digital pins, analog inputs).
PIN_CHIPS: dict[str, tuple[range, tuple[str, ...], tuple[str, ...]]] = {
    "mcp23017": (range(0x20, 0x28), tuple(f"{port}{bit}" for port in "AB" for bit in range(8)), ()),
    "ads1015": (range(0x48, 0x4C), (), ("0", "1", "2", "3", "0-1", "2-3")),
}
