"""The keys under [io]."""

from packwarden.board.keys import Net, key
from packwarden.tomlfile import Table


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
