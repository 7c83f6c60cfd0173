"""TI's BQ79616, in a daisy chain on a UART."""

from packwarden.board.interfaces import MonitorChip

# It bleeds in every other step, and neighbours take turns.
COMPONENTS = {
    "bq79616": MonitorChip("bq79616", "uart", ("tx", "rx"), range(6, 17), 8, 24, 5.0, bleed_share=(0.25, 0.5))
}
