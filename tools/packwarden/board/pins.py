"""Which pin does what on a board, and whether it can."""

from collections.abc import Iterator

from packwarden.board.catalogue import PIN_CHIPS
from packwarden.board.component import Use, wired
from packwarden.board.model import Board
from packwarden.tomlfile import suggest

# The keys that all monitors, all chargers, and the buses share.
_SHARED = {
    "monitor": {
        "tx": ("output", "cell chain, transmit"),
        "rx": ("input", "cell chain, receive"),
        "wake": ("output", "cell chain, wake"),
        "cs": ("output", "cell monitor, chip select"),
    },
    "charger": {
        "plug": ("pulled", "jumper to ground in the charge plug"),
        "cs": ("output", "charger's CAN controller, chip select"),
        "tx": ("output", "supply's serial port, transmit"),
        "rx": ("input", "supply's serial port, receive"),
        "pwm": ("coil", "charging FET"),
    },
    "spi": {"sck": ("output", "SPI clock"), "mosi": ("output", "SPI out"), "miso": ("input", "SPI in")},
    "i2c": {"sda": ("output", "I2C data"), "scl": ("output", "I2C clock")},
}


# Where two keys give the same pin, the later one is blamed.
_FIRST = ("switches", "monitor", "current", "link", "lv", "imd", "can", "charger", "thermal", "probes")


def uses(board: Board) -> Iterator[Use]:
    for component in board.components(*_FIRST):
        yield from wired(board, component.serves, **_SHARED.get(component.serves, {}))
        yield from component.uses(board)
    for bus in ("spi", "i2c"):
        yield from wired(board, bus, **_SHARED[bus])


def buses(board: Board) -> Iterator[tuple[str, str, dict[str, int]]]:
    """Each bus as (its table, its kind, its pins)."""
    for table in ("monitor", "charger", "probes"):
        port = {name: getattr(getattr(board, table, None), name, None) for name in ("tx", "rx")}
        if given := {
            name: pin for name, pin in port.items() if pin is not None and None not in port.values()
        }:
            yield table, "uart", given
    if board.spi:
        yield "spi", "spi", board.spi.model_dump(exclude={"hz"})
    if board.i2c:
        yield "i2c", "i2c", board.i2c.model_dump(exclude={"hz"})


def bus_settings(board: Board, table: str) -> dict[str, int]:
    """A bus's pins, and its number on the MCU."""
    kind, bus = next((kind, bus) for name, kind, bus in buses(board) if name == table)
    earlier = [name for name, other, _ in buses(board) if other == kind].index(table)
    return {"id": board.chip.bus_id(kind, bus, earlier), **bus}


def i2c_addresses(board: Board) -> Iterator[tuple[str, int]]:
    for component in board.components():
        yield from component.i2c_addresses(board)
    if board.monitor.address:
        yield "monitor.address", board.monitor.address


def problems(board: Board) -> Iterator[str]:
    taken: dict[int | str, str] = {}
    for use in uses(board):
        stated = f"{use.key} = {use.pin}" if isinstance(use.pin, int) else f'{use.key} = "{use.pin}"'
        if use.pin in taken:
            yield f"{stated} is already used by {taken[use.pin]}"
        elif cause := (_gpio(board, use.pin, use.kind) if isinstance(use.pin, int) else _lent(board, use)):
            yield f"{stated}: {cause}"
        taken.setdefault(use.pin, use.key)
    ports: dict[tuple[str, int], str] = {}
    for table, kind, pins in buses(board):
        try:
            number = board.chip.bus_id(kind, pins)
            if board.chip.bus_pins and ports.setdefault((kind, number), table) != table:
                yield f"{table}.tx is on {kind.upper()}{number}, which {ports[kind, number]} already uses"
        except ValueError as error:
            yield f"{table}.{error}"
    for name, chip in board.chips.items():
        allowed = PIN_CHIPS[chip.chip][0]
        if chip.address not in allowed:
            yield f"chips.{name}.address = {chip.address:#x}: an {chip.chip} has {allowed[0]:#x} to {allowed[-1]:#x}"
    addresses: dict[int, str] = {}
    for key, address in i2c_addresses(board):
        if addresses.setdefault(address, key) != key:
            yield f"{key} = {address:#x} is already used by {addresses[address]}"
    if addresses and not board.i2c:
        yield f"i2c is missing, and {next(iter(addresses.values()))} needs it"
    selects = [use.key for use in uses(board) if use.key.endswith(".cs")]
    if selects and not board.spi:
        yield f"spi is missing, and {selects[0]} needs it"


def _gpio(board: Board, pin: int, kind: str) -> str:
    mcu = board.chip
    if pin not in mcu.gpio:
        owner = f"; it belongs to {mcu.reserved[pin]}" if pin in mcu.reserved else ""
        return f"the {mcu.title} has no such free GPIO{owner}"
    if kind == "adc" and pin not in mcu.adc:
        return f"that pin has no ADC; use one of {sorted(mcu.adc)}"
    if kind in ("output", "coil") and pin in mcu.input_only:
        return "that pin is an input only"
    if kind == "pulled" and pin in mcu.input_only:
        return "that pin has no pull-up"
    if kind == "coil" and pin in mcu.no_coil:
        return "that pin can go high during boot, so it must not switch anything"
    return ""


def _lent(board: Board, use: Use) -> str:
    name, pin = str(use.pin).split(".")
    if name not in board.chips:
        return f"there is no [chips.{name}]" + (f"; {suggest(name, board.chips)}" if board.chips else "")
    chip = board.chips[name].chip
    _, digital, analog = PIN_CHIPS[chip]
    usable = analog if use.kind == "adc" else digital
    if not usable:
        return f"an {chip} has no {'analog inputs' if use.kind == 'adc' else 'digital pins'}"
    if pin not in usable:
        return f"an {chip} has the pins {', '.join(usable)}"
    if pin in ("A7", "B7") and use.kind == "pulled":
        return "the MCP23017's datasheet allows that pin as an output only"
    return ""
