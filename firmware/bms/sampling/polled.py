"""The portable sampler: a timer reads the ADC, one conversion at a time."""

from array import array

TYPE_CHECKING = False
if TYPE_CHECKING:
    from bms.hardware import Hardware
    from bms.sampling.fastpath import FastPath

_RING = 64


class Sampler:
    """`settings` has `hz`, `current_pin`, `link_pin` (or None) and `slow_pins`."""

    def __init__(self, settings: dict, hardware: "Hardware", fast: "FastPath") -> None:
        self.fast = fast
        self.read_current = hardware.adc(settings["current_pin"])
        self.read_link = (lambda: 0) if settings["link_pin"] is None else hardware.adc(settings["link_pin"])
        self.read_slow = {pin: hardware.adc(pin) for pin in settings["slow_pins"]}
        self.ring = array("H", bytes(2 * _RING))
        self.head = 0
        # The pass costs more than a sample, so it runs about once a millisecond.
        self.batch_mask = 7 if settings["hz"] >= 4000 else 3 if settings["hz"] >= 2000 else 1
        fast.use_ring(self.ring, 2, 0, 1)
        hardware.timer(settings["hz"], self.sample, hard=True)

    def sample(self, _timer: object) -> None:
        head = self.head
        self.ring[head] = self.read_current()
        self.ring[head + 1] = self.read_link()
        self.head = head = (head + 2) % _RING
        if not head & self.batch_mask:
            self.fast.run(head)

    def slow(self, pin: int) -> int:
        """The latest count on one of the slow pins."""
        return self.read_slow[pin]()
