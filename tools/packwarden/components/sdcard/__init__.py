"""The log on an SD card."""

from packwarden.board.component import Component

COMPONENTS = {"sdcard": Component(serves="log")}
