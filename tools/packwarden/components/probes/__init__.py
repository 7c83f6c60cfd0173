"""Temperature sensors for a monitor that has no thermistor inputs: TMP36s, or a DS18B20."""

from packwarden.board.component import Component

COMPONENTS = {"probes": Component(serves="probes")}
