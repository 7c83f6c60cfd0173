"""Two lines of text on an HD44780, behind a PCF8574."""

from packwarden.board.interfaces import Chip

COMPONENTS = {"lcd1602": Chip(serves="display")}
