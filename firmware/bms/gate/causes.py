"""Why a gate has tripped. They are small integers, so that a hard interrupt can pass them on."""

ISOLATION, OVERCURRENT, OPERATOR, HEARTBEAT, ILLEGAL, LINK_VOLTAGE, VCU_EMERGENCY = range(1, 8)

# The fault that each one is reported as.
CAUSES = (
    "",
    "isolation",
    "overcurrent",
    "operator",
    "watchdog",
    "illegal_relays",
    "link_voltage",
    "vcu_emergency",
)
