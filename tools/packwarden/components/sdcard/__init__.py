"""The log on an SD card."""

from packwarden.board.component import Component


class Card(Component):
    serves = "log"


COMPONENTS = {"sdcard": Card()}
