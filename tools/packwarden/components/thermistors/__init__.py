"""NTC thermistors on the monitor's inputs."""

from packwarden.board.component import Component

COMPONENTS = {"thermistors": Component(serves="thermistors")}
