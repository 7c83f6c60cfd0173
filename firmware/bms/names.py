"""The words that leave the firmware. A word's position is its number on CAN and in logs: only append."""

STATES = (
    "reset",
    "idle",
    "precharge",
    "active",
    "regen",
    "discharge",
    "charging",
    "emergency",
    "storage",
)

FAULTS = (
    "none",
    "cell_overvoltage",
    "cell_undervoltage",
    "overtemperature",
    "undertemperature",
    "overcurrent",
    "link_voltage",
    "lv_undervoltage",
    "lv_overvoltage",
    "isolation",
    "cells_lost",
    "open_wire",
    "sensor",
    "vcu_lost",
    "vcu_state",
    "vcu_emergency",
    "operator",
    "shutdown_circuit",
    "precharge",
    "discharge",
    "relay_welded",
    "relay_stuck_open",
    "watchdog",
    "config",
    "illegal_relays",
    "power_loss",
    "storage",
)

WARNINGS = (
    "cell_high",
    "cell_low",
    "hot",
    "cold",
    "heating_fast",
    "current_high",
    "lv_low",
    "resistor_hot",
)

REQUESTS = (
    "none",
    "run",
    "regen",
    "active",
    "discharge",
    "charge",
    "stop",
    "balance_on",
    "balance_off",
    "emergency",
    "reset",
    "sleep",
    "wake",
)

VCU_STATES = ("reset", "idle", "start", "ready", "run", "braking", "stop", "emergency")
