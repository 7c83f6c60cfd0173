"""An OLED display of 128×32 dots."""

from packwarden.board.interfaces import Chip

COMPONENTS = {"ssd1306": Chip(serves="display")}
