"""An OLED display of 128×32 dots."""

from packwarden.board.component import Component


class Display(Component):
    serves = "display"


COMPONENTS = {"ssd1306": Display()}
