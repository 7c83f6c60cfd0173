"""The gate in a PIO state machine, which goes on when Python stops."""

from packwarden.board.interfaces import Gate

COMPONENTS = {"pio": Gate()}
