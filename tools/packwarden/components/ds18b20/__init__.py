"""One DS18B20 temperature sensor on 1-Wire, through a UART."""

from packwarden.board.component import Component


class Probe(Component):
    serves = "probes"


COMPONENTS = {"ds18b20": Probe()}
