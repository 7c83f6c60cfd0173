"""A TDK-Lambda Genesys supply on a serial port."""

from packwarden.board.interfaces import ChargerType

COMPONENTS = {"genesys": ChargerType(("tx", "rx"), "cccv", 1500, 2000, 5000, suits=("traction", "charger"))}
