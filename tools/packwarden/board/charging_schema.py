"""The tables of a board file that put charge in: the charger, balancing, thermal control and cycling."""

from typing import Annotated, Literal

from packwarden.board.catalogue import CHARGERS
from packwarden.board.chosen_schema import Chosen
from packwarden.board.keys import Amount, Celsius, Net, Pairs, key, one_of
from packwarden.components.buck.schema import Buck
from packwarden.components.chopper.schema import Pulse
from packwarden.tomlfile import Table


class Charger(Chosen):
    by, among = "type", CHARGERS

    type: Annotated[str, one_of(CHARGERS)] = key(
        "elcon (on its own CAN bus), genesys (a TDK-Lambda supply on a serial port), buck (our own stage) "
        "or chopper (a FET that pulses a Genesys)"
    )
    current_a: Amount = key("the most current that is asked for")
    cell_v: Amount = key("the highest cell is held at this voltage, and the current tapers")
    end_a: Amount | None = key("the charge ends when it has tapered to this; by default C/20", None)
    stop_pct: float | None = key("the charge also ends at this state of charge", None, gt=0, le=100)
    curve: Pairs | None = key(
        "a lower current by state of charge, as [%, amps] pairs with straight lines between them",
        None,
        min_length=1,
    )
    plug: Net | None = key("a jumper to ground in the charge plug; plugging in starts a charge", None)
    cs: int | None = key("elcon: chip select of its MCP2515", None)
    clock_hz: int = key("elcon: that controller's crystal", 16_000_000, ge=1_000_000, le=40_000_000)
    bit_rate: Literal[250_000, 500_000] = key("elcon: 250,000, or 500,000 for the 6.6 kW model", 250_000)
    tx: int | None = key("genesys, chopper: UART pin towards the supply", None)
    rx: int | None = key("genesys, chopper: UART pin from the supply", None)
    baud: Literal[4800, 9600, 19_200] = key("genesys, chopper: as set on the supply", 9600)
    address: int = key("genesys, chopper: as set on the supply", 6, ge=0, le=30)
    pwm: int | None = key("buck, chopper: drives the FET, active high", None)
    buck: Buck | None = key("buck: the stage, from which the current loop's gains are worked out", None)
    pulse: Pulse | None = key("chopper: the supply's schedule and the two searches", None)


class HeatSink(Table):
    k_per_w: Amount = key("its thermal resistance to the air")
    j_per_k: Amount = key("its heat capacity")
    max_c: float = key("`duty_pct` must keep it below this, in air at the charging limit", 100, gt=0, le=500)


class Balancing(Table):
    during: Literal["idle", "charging", "always"] = key(
        "idle: after `balance_on`, until the pack is level. charging: by itself, in every charge. "
        "always: by itself, also at rest",
        "idle",
    )
    start_mv: int = key("a cell this far above the lowest is bled", 7, ge=3, le=500)
    stop_mv: int = key("until it is only this far above", 4, ge=2, le=500)
    floor_v: Amount | None = key(
        "nothing is bled while the lowest cell is below this; by default its voltage at 10 % SOC", None
    )
    board_w: Amount | None = key("the most heat on one monitor board; the highest cells go first", None)
    duty_pct: int = key("the share of every 10 s in which cells are bled", 100, ge=5, le=100)
    heat_sink: HeatSink | None = key("of each cell's bleed resistor", None)


class Thermal(Table):
    fan: Net | None = key("output: the fan", None)
    fan_c: Celsius = key("the fan runs while a cell is above this", 30)
    heater: Net | None = key("output: the heater", None)
    heater_w: Amount | None = key("its power, for the whole pack", None)
    heater_rise_c: float = key("how far above the cells the heater runs while it is on", 20, ge=0, le=500)
    heater_max_c: float = key("the most that the heater itself may reach", 80, gt=0, le=1000)
    cooler: Net | None = key("output: an active cooler", None)
    cooler_w: Amount | None = key("the heat that it takes from the whole pack", None)
    target_c: Celsius = key("heater and cooler hold the cells here during a charge or a cycle", 25)
    preheat_c: Celsius = key("a cold charge waits until the heater has brought every cell to this", 5)
    hysteresis_c: float = key("between switching on and off", 1, ge=0.5, le=10)


class Cycling(Table):
    pin: Net = key("output: switches the load on, on the charger's side of the relay")
    load_a: Amount = key("what that load draws")
    low_pct: float = key("a discharge ends at this state of charge", 10, ge=0, le=100)
    high_pct: float = key("and a charge at this", 90, ge=0, le=100)
    low_v: Amount | None = key(
        "a discharge also ends when a cell falls to this; by default where the low-voltage warning comes",
        None,
    )
