"""Another name for `packwarden.plant.pcb`, which released programs import."""

from packwarden.plant.pcb import *  # noqa: F403
