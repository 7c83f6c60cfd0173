"""Every key of a board file. docs/board-file.md is written from these descriptions."""

from typing import Annotated, Literal

from pydantic import SerializeAsAny

from packwarden.board.catalogue import KINDS, PIN_CHIPS
from packwarden.board.charging_schema import Balancing, Charger, Cycling, Thermal
from packwarden.board.chosen_schema import CurrentKeys, Monitor, chosen
from packwarden.board.keys import Amount, Celsius, Counts, Net, key, one_of
from packwarden.components.adc_current.schema import Keys
from packwarden.gauge_settings import ESTIMATORS
from packwarden.ports import MCUS
from packwarden.tomlfile import Table

MOST_CELLS = 256
Current = Keys  # the table of a sensor with an analog output


class Pack(Table):
    cell: str = key("a shipped cell, or the path of a cell file")
    series: int = key("cells in series", ge=1, le=MOST_CELLS)
    parallel: int = key("cells in parallel", 1, ge=1, le=1000)
    cells_per_crate: int | None = key(
        "how displays group the cells; by default, by monitor board", None, ge=1
    )
    estimator: Annotated[str, one_of(ESTIMATORS)] = key(f"one of {', '.join(ESTIMATORS)}", "model")


class Timed(Table):
    current_a: float = key("positive for discharge, negative for charge", ge=-100_000, le=100_000)
    for_s: float = key("how long more than that may flow", gt=0, le=3600)


class Limits(Table):
    cell_min_v: Amount = key("lowest cell voltage")
    cell_max_v: Amount = key("highest cell voltage")
    cell_latch_v: Amount | None = key(
        "with FETs: a second level, which latches; by default the cell's rating, kept 0.05 to 0.1 V above `cell_max_v`",
        None,
    )
    min_temperature_c: Celsius = key("lowest cell temperature", -20)
    max_temperature_c: Celsius = key("highest cell temperature", 60)
    charge_min_temperature_c: Celsius = key("no charging current below this", 0)
    charge_max_temperature_c: Celsius = key("no charging current above this", 45)
    discharge_peak_a: Amount = key("discharge current that trips at once")
    discharge_a: Amount | None = key(
        "discharge current that trips after `continuous_s`; by default the peak", None
    )
    continuous_s: float = key("how long more than `discharge_a` may flow", 10, gt=0, le=3600)
    charge_peak_a: Amount = key("charging current that trips at once")
    charge_a: Amount = key("charging current that trips when it outlasts a spike")
    spike_ms: int = key("the longest spike", 100, ge=20, le=5000)
    timed: list[Timed] = key("further currents that may flow only for so long", [], max_length=8)
    charging_a: Amount | None = key(
        "current that trips at once in the charging state; by default `charge_a`", None
    )
    recovery_a: Amount | None = key(
        "the gentle current for a flat cell; twice as much trips. By default C/10", None
    )
    charge_timeout_s: float | None = key(
        "the longest charge; by default twice the charger's time for a whole charge and 2 h, or a day without one",
        None,
        gt=0,
        le=500_000,
    )
    flows_a: Amount = key("with the relays open, more than this is a fault", 2)
    break_a: Amount = key("a normal stop waits until the current is below this", 100)
    resume_charge_v: float = key("with FETs: charging returns this far below `cell_max_v`", 0.1, gt=0, le=2)
    resume_discharge_v: float = key("and discharge this far above `cell_min_v`", 0.3, gt=0, le=2)
    warn_high_v: float = key("a warning comes this far below `cell_max_v`", 0.04, ge=0, le=2)
    warn_low_v: float = key("and this far above `cell_min_v`", 0.2, ge=0, le=2)
    warn_temperature_c: float = key("and this far inside the temperature limits", 5, ge=0, le=50)
    warn_heating_c_per_s: float = key("a warning comes when a cell heats faster", 1, gt=0, le=100)


class Thermistors(Table):
    per_board: Counts | None = key("how many of each board's inputs are used, from the first", None)
    inputs: list[list[int]] | None = key("or the inputs in use on each board, counted from 1", None)
    r25_ohm: float = key("resistance at 25 °C", 10_000, gt=0, le=1e7)
    beta_k: float = key("the NTC's beta", 3435, ge=1000, le=10_000)
    curve: list[list[float]] | None = key("or the maker's table, as [°C, ohms] pairs", None, min_length=2)
    pullup_ohm: float = key("from the chip's reference to the input", 10_000, gt=0, le=1e7)


class Probes(Table):
    chip: Literal["tmp36", "ds18b20"] = key("tmp36 (analog) or one ds18b20 (1-Wire, through a UART)")
    pins: list[Net] | None = key(
        "tmp36: an ADC input for each, with a pull-down", None, min_length=1, max_length=8
    )
    tx: int | None = key("ds18b20: UART pin that pulls the wire low, through a diode", None)
    rx: int | None = key("ds18b20: UART pin on the wire", None)


class Relay(Table):
    role: str = key("its job in the state table")
    pin: int = key("drives the coil, active high")
    aux: Net | None = key("auxiliary contact, closing to ground", None)


class Switches(Table):
    gate: Literal["pio", "software", "external"] | None = key(
        "by default pio on an RP2040, else software", None
    )
    relays: list[Relay] = key("relays or FETs; the first is number 1", min_length=1, max_length=4)
    modes: dict[str, list[int]] | None = key(
        "the legal combinations, by name; by default from the roles", None
    )
    dead_time_ms: int = key("all open, between any two combinations", 60, ge=0, le=500)
    heartbeat_ms: int = key("the gate trips if no control step completes for this long", 100, ge=50, le=500)
    pull_in_ms: int = key("from coil on to contact closed", 20, ge=0, le=200)
    release_ms: int = key("from coil off to contact parted", 15, ge=0, le=200)
    diode_a: Amount = key("with FETs: the current that a body diode can carry without a break", 2)
    fet_a: Amount | None = key("with FETs: the current that one can carry while it is on", None)
    second_line: int | None = key(
        "output to a fuse's heater or a shunt trip; goes high when open switches do not stop the current",
        None,
    )
    second_line_ms: int = key("how long that current must flow first", 500, ge=100, le=10_000)
    enable_pin: int | None = key("external gate: enable", None)
    reset_pin: int | None = key("external gate: reset", None)


class Link(Table):
    capacitance_f: float = key("of the DC link", gt=0, le=10)
    resistor_ohm: Amount = key("the precharge and discharge resistor")
    bleed_ohm: float = key("the passive bleed across the link", 27_000, gt=0, le=1e9)
    pin: int | None = key("ADC input of the link voltage; leave it out for none", None)
    divider: float = key("link voltage over pin voltage", 1, gt=0, le=10_000)
    zero_v: float = key("the pin's voltage with an empty link", 0, ge=0, le=3.3)
    max_v: Amount | None = key("over-voltage; by default 820/816 of series × `cell_max_v`", None)
    regen_max_v: Amount | None = key("over-voltage in regen and discharge; by default 1000/816 of it", None)
    safe_v: Amount = key(
        "below this the link counts as discharged; the default is at most a quarter of the empty pack", 35
    )
    precharge_pct: int = key("of the cell sum, before the last contactor closes", 95, ge=1, le=99)
    precharge_hold_s: float = key("the least time in precharge", 5, ge=0, le=600)
    precharge_timeout_s: float = key("the most time in precharge", 7, gt=0, le=600)
    discharge_timeout_s: float = key("the most time in discharge", 3, gt=0, le=600)
    precharge_a: Amount = key("current that trips in precharge", 10)
    discharge_a: Amount = key("current that trips in discharge", 20)
    settled_a: Amount = key("precharge and discharge end only below this", 5)
    mismatch_pct: float = key("allowed between link and cell sum, with the mains closed", 7, gt=0, le=100)
    resistor_j_per_k: Amount = key("the resistor's heat capacity", 100)
    resistor_k_per_w: Amount = key("its thermal resistance to the air", 1.5)
    resistor_max_c: float = key("a start is refused if it would take the resistor past this", 150, le=1000)
    ambient_c: Celsius = key("the air around the resistor, at its warmest", 40)


class Tap(Table):
    pin: Net = key("ADC input")
    divider: float = key("tap voltage over pin voltage", gt=0, le=100)


class Lv(Table):
    pin: Net = key("ADC input of the whole LV battery")
    divider: float = key("its voltage over the pin's", gt=0, le=100)
    min_v: Amount = key("lowest voltage")
    max_v: Amount = key("highest voltage")
    idle_max_v: Amount | None = key("highest voltage in idle, as on a charger; by default `max_v`", None)
    taps: list[Tap] = key("the taps between its cells, from the lowest", [], max_length=7)
    cell_min_v: Amount = key("lowest voltage of one of its cells", 3.0)
    cut_pin: Net | None = key("goes high to cut our own power, as a last resort", None)
    cut_v: Amount = key("after 5 s with a cell (or, without taps, the battery) below this", 2.8)


class Imd(Table):
    name: str = key("for the parts list", "isolation monitor")
    pin: int = key("high while the isolation is good")
    startup_s: float = key("how long after power-on it takes to say so", 0, ge=0, le=30)


class Can(Table):
    chip: Literal["mcp2518fd", "mcp2515"] = key("mcp2518fd or mcp2515")
    cs: int = key("chip select")
    clock_hz: int | None = key("its crystal; by default 40 MHz or 16 MHz", None, ge=1_000_000, le=40_000_000)
    bit_rate: int = key("bits a second", 500_000, ge=50_000, le=1_000_000)
    data_bit_rate: int = key("of CAN FD's data phase; 0 for classic CAN", 0, ge=0, le=8_000_000)
    base_id: int = key("our messages take the 160 identifiers from here; even", 0x300, ge=0)
    extended: bool = key("29-bit identifiers", False)
    period_ms: int = key(
        "every message is sent once in this time, and BmsLimits every 100 ms", 200, ge=100, le=200
    )

    @property
    def crystal_hz(self) -> int:
        return self.clock_hz or (40_000_000 if self.chip == "mcp2518fd" else 16_000_000)


class Vcu(Table):
    timeout_ms: int = key("silence for longer, once it has been heard, is an emergency", 500, ge=60, le=5000)


class Io(Table):
    emergency: int | None = key("emergency button, closing to ground", None)
    start: Net | None = key("button to ground: starts a run, and ends it", None)
    stop: Net | None = key("button to ground: ends a run, or pauses a charge", None)
    reset: Net | None = key("button to ground: leaves emergency", None)
    shutdown: Net | None = key("low while the vehicle's shutdown circuit is closed", None)
    bms_ok: int | None = key("output, high while protection runs and finds no fault", None)
    watchdog: int | None = key("output, toggled by every control step", None)
    watchdog_ms: int = key(
        "the external watchdog cuts the main coils after this long without", 120, ge=1, le=5000
    )
    hv_lamp: Net | None = key("output: the link is live", None)
    imd_lamp: Net | None = key("output: isolation fault", None)
    beeper: Net | None = key("output: isolation fault or low LV battery", None)
    state_lamp: list[Net] | None = key(
        "a charger's lamp: the outputs for red, green and blue", None, min_length=3, max_length=3
    )


class Display(Table):
    chip: Literal["lcd1602", "ssd1306"] = key("lcd1602 (HD44780 behind a PCF8574) or ssd1306 (128×32)")
    address: int | None = key("on I2C; by default 0x27 or 0x3C", None, ge=0x08, le=0x77)

    @property
    def i2c_address(self) -> int:
        return self.address or (0x27 if self.chip == "lcd1602" else 0x3C)


class Log(Table):
    cs: int = key("the SD card's chip select")
    cells_every_ms: int = key("how often every cell and temperature is logged", 500, ge=100, le=60_000)


class Spi(Table):
    sck: int = key("clock")
    mosi: int = key("data out")
    miso: int = key("data in")
    hz: int = key("clock rate", 10_000_000, ge=100_000, le=10_000_000)


class I2c(Table):
    sda: int = key("data")
    scl: int = key("clock")
    hz: int = key("clock rate", 400_000, ge=100_000, le=400_000)


class PinChip(Table):
    chip: Annotated[str, one_of(PIN_CHIPS)] = key("mcp23017 (pins A0 to B7) or ads1015 (0 to 3, 0-1, 2-3)")
    address: int = key("on I2C")
    range_mv: Literal[6144, 4096, 2048, 1024, 512, 256] = key("an ADC's full scale", 4096)


class BoardFile(Table):
    format: Literal[1] = key("the version of this format", 1)
    name: str = key("by default the file's name", "", max_length=80)
    description: str = key("one line", "", max_length=300)
    mcu: Annotated[str, one_of(MCUS)] = key(f"the microcontroller: one of {', '.join(MCUS)}")
    states: Annotated[str, one_of(KINDS)] = key(f"the state table: one of {', '.join(KINDS)}")
    pack: Pack = key("the cells")
    limits: Limits = key("what trips; currents are the whole pack's")
    monitor: Annotated[SerializeAsAny[Monitor], chosen(Monitor)] = key("the chips that measure the cells")
    thermistors: Thermistors | None = key("NTCs on the monitor boards", None)
    probes: Probes | None = key("temperature sensors, where the monitor has no thermistor inputs", None)
    switches: Switches | None = key("relays or FETs, and their gate", None)
    current: Annotated[SerializeAsAny[CurrentKeys], chosen(CurrentKeys)] | None = key(
        "the current sensor", None
    )
    link: Link | None = key("the DC link, its resistor and its voltage", None)
    lv: Lv | None = key("the low-voltage supply", None)
    imd: Imd | None = key("the isolation monitor", None)
    can: Can | None = key("the vehicle's CAN bus", None)
    vcu: Vcu | None = key("a vehicle control unit on that bus starts and ends runs", None)
    charger: Annotated[SerializeAsAny[Charger], chosen(Charger)] | None = key(
        "the charger, and how the pack is charged", None
    )
    balancing: Balancing | None = key("passive balancing, through the monitor's bleed resistors", None)
    thermal: Thermal | None = key("a fan, a heater and a cooler for the cells", None)
    cycling: Cycling | None = key('a load, so that `request("cycle")` charges and discharges in turn', None)
    io: Io = key("buttons, lamps and lifelines; each is optional", Io())
    display: Display | None = key("two lines of text on the box", None)
    log: Log | None = key("an SD card on SPI", None)
    spi: Spi | None = key("the SPI bus", None)
    i2c: I2c | None = key("the I2C bus", None)
    chips: dict[str, PinChip] = key('I2C chips whose pins are then written "NAME.pin"', {}, max_length=8)
