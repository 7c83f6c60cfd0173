"""The low-voltage battery that supplies the BMS."""

from packwarden.board.component import Component

COMPONENTS = {"lv": Component(serves="lv")}
