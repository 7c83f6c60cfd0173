"""TMP36 sensors: 500 mV at 0 °C, and 10 mV a degree. A pull-down takes an open one out of range."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from bms.hardware import Hardware


class Probes:
    def __init__(self, hardware: "Hardware", settings: dict) -> None:
        self.inputs = [hardware.analog(pin) for pin in settings["pins"]]
        self.tenths: list = [None] * len(self.inputs)  # of a degree; None for a broken sensor

    def poll(self, dt_ms: int) -> bool:
        """True once each has been read."""
        for at in range(len(self.inputs)):
            microvolts = self.inputs[at]()
            if microvolts is None:
                return False
            # In half degrees: the sensor is good to about one, and anything finer is the ADC's noise.
            sound = 50_000 < microvolts < 2_050_000
            self.tenths[at] = (microvolts + 2500) // 5000 * 5 - 500 if sound else None
        return True
