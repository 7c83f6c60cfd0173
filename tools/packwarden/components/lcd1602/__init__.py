"""Two lines of text on an HD44780, behind a PCF8574."""

from packwarden.board.component import Component


class Display(Component):
    serves = "display"


COMPONENTS = {"lcd1602": Display()}
