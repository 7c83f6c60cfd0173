"""Counts charge and energy in integers. A 32-bit float would lose one step's charge against a pack's."""


class Counter:
    def __init__(self) -> None:
        self.charge_as = 0  # net, out of the pack
        self.charge_uas = 0  # the carry, always 0 to 999,999
        self.energy_j = 0
        self.energy_uj = 0
        self._taken_as = self._taken_uas = 0

    def add(self, current_ma: int, dt_ms: int) -> None:
        total = self.charge_uas + current_ma * dt_ms
        self.charge_as += total // 1_000_000
        self.charge_uas = total % 1_000_000

    def take_uas(self, pack_mv: int) -> int:
        """The charge since the last call, which is added to the energy at this voltage."""
        moved = (self.charge_as - self._taken_as) * 1_000_000 + self.charge_uas - self._taken_uas
        self._taken_as, self._taken_uas = self.charge_as, self.charge_uas
        total = self.energy_uj + moved * pack_mv // 1000
        self.energy_j += total // 1_000_000
        self.energy_uj = total % 1_000_000
        return moved
