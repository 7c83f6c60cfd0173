"""The tables in which one key chooses a component. A component with keys of its own extends its table."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal

from pydantic import BeforeValidator

from packwarden.board.catalogue import CURRENT_SENSORS, MONITORS
from packwarden.board.component import Component
from packwarden.board.keys import Amount, Counts, key, one_of
from packwarden.tomlfile import Table


class Chosen(Table):
    by: ClassVar[str]  # the key that chooses
    among: ClassVar[Mapping[str, Component]]
    usual: ClassVar[str] = ""  # whose keys the table has without that key

    @classmethod
    def chosen_by(cls, data: Any) -> type[Table]:
        name = data.get(cls.by) if isinstance(data, dict) else None
        component = cls.among.get(name if isinstance(name, str) and name in cls.among else cls.usual)
        return (component and component.own_table()) or cls

    @classmethod
    def variants(cls) -> dict[str, type[Table]]:
        tables = {f'{cls.by} = "{name}"': cls.chosen_by({cls.by: name}) for name in cls.among}
        return {line: table for line, table in tables.items() if table not in (cls, cls.chosen_by({}))}


def chosen(table: type[Chosen]) -> BeforeValidator:
    def read(data: Any) -> Any:
        return table.chosen_by(data).model_validate(data) if isinstance(data, dict) else data

    return BeforeValidator(read)


class Monitor(Chosen):
    by, among = "chip", MONITORS

    chip: Annotated[str, one_of(MONITORS)] = key(f"one of {', '.join(MONITORS)}")
    cells_per_board: Counts = key("one number for all boards, or a list, from the pack's negative end")
    bridge: bool = key("the chain starts with a chip that has no cells", False)
    baud: Literal[125_000, 250_000, 500_000, 1_000_000] = key("of a chain on a UART", 1_000_000)
    tx: int | None = key("UART pin towards the chain", None)
    rx: int | None = key("UART pin from the chain", None)
    wake: int | None = key("wake line, active high", None)
    cs: int | None = key("chip select, for a chip on SPI", None)
    address: int | None = key("of an ads1015, on I2C", None, ge=0x48, le=0x4B)
    dividers: list[Amount] | None = key(
        "of an ads1015: for each input, the voltage at the top of that cell over the input's",
        None,
        min_length=1,
    )
    bleed_ohm: Amount = key("each cell's balancing resistor", 75)
    filter_ms: float = key("the time constant of the RC filter on each cell input", 0.1, ge=0.001, le=1)
    shunt_mohm: float | None = key("the shunt of a bq76952", None, ge=0.1, le=100)


class CurrentKeys(Chosen):
    """The keys that every current sensor has."""

    by, among, usual = "type", CURRENT_SENSORS, "adc"

    sensor: str = key("its name, for the parts list", "current sensor")
    type: Annotated[str, one_of(CURRENT_SENSORS)] | None = key(
        f"one of {', '.join(CURRENT_SENSORS)}; by default adc or i2c_adc, as `pin` says", None
    )
