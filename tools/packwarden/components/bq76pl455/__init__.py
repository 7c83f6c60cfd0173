"""TI's bq76PL455A, in a daisy chain on a UART."""

from packwarden.board.interfaces import MonitorChip

COMPONENTS = {
    "bq76pl455": MonitorChip(
        "bq76pl455",
        "uart",
        ("tx", "rx", "wake"),
        range(6, 17),
        8,
        16,
        5.0,
        bridge=True,
        bleed_share=(0.5, 0.5),
    )
}
