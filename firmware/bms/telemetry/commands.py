"""Takes commands off the bus. A corrupt one is ignored. So is a repeated one, unless it is an emergency."""

from bms import names
from bms.drivers.crc import forward8
from bms.telemetry.messages import CHECKSUM_POLYNOMIAL, OPERATOR_COMMAND, VCU_COMMAND

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from bms.readings import Readings
    from bms.requests import Requests

_MOST_IN_A_STEP = 16
_EMERGENCY_REQUEST = names.REQUESTS.index("emergency")
_EMERGENCY_STATE = names.VCU_STATES.index("emergency")


class Commands:
    def __init__(self, controller: "Any", settings: dict, requests: "Requests") -> None:
        self.controller = controller
        self.base = settings["base_id"]
        self.has_vcu = settings["vcu"]
        self.requests = requests
        self.counters = [-1, -1]
        self.ignored = 0
        self.online = False  # the controller is on the bus

    def read(self, readings: "Readings", dt_ms: int) -> bool:
        if readings.vcu_age_ms is not None:
            readings.vcu_age_ms = min(readings.vcu_age_ms + dt_ms, 1 << 29)
        # An emergency counts even if a later frame of the same step takes it back.
        readings.vcu_emergency = readings.vcu == "emergency"
        for _ in range(_MOST_IN_A_STEP if self.online else 0):
            identifier = self.controller.receive()
            if identifier < 0:
                break
            if not self.accept(
                identifier - self.base, self.controller.data, self.controller.length, readings
            ):
                self.ignored += 1
        return True

    def accept(self, offset: int, data: "Any", length: int, readings: "Readings") -> bool:
        from_vcu = offset == VCU_COMMAND and self.has_vcu
        if length != 8 or not (from_vcu or offset == OPERATOR_COMMAND):
            return False
        if forward8(data, 7, CHECKSUM_POLYNOMIAL, 0xFF) ^ 0xFF != data[7]:
            return False
        repeated = data[6] == self.counters[offset]
        if repeated or data[0] >= len(names.VCU_STATES) or data[1] >= len(names.REQUESTS):
            # It is no sign of life, but stopping is always safe.
            if data[1] == _EMERGENCY_REQUEST or (from_vcu and data[0] == _EMERGENCY_STATE):
                self.requests.post("emergency", "vcu_emergency" if from_vcu else "operator")
            return False
        self.counters[offset] = data[6]
        if from_vcu:
            readings.vcu = names.VCU_STATES[data[0]]
            readings.vcu_age_ms = 0
            readings.vcu_emergency = readings.vcu_emergency or readings.vcu == "emergency"
        request = names.REQUESTS[data[1]]
        # Only a person resets a fault.
        if data[1] and not (from_vcu and request == "reset"):
            self.requests.post(request, "vcu_emergency" if from_vcu else "operator")
        return True
