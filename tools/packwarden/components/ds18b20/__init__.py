"""One DS18B20 temperature sensor on 1-Wire, through a UART."""

from packwarden.board.interfaces import Chip

COMPONENTS = {"ds18b20": Chip(serves="probes")}
