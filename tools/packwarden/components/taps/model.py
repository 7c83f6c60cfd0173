"""An ADS1015 whose inputs see the top of each cell through a divider."""

from functools import partial

from packwarden.board.model import Board
from packwarden.components.ads1015 import model as ads1015
from packwarden.plant import noise
from packwarden.plant.harness import Harness
from packwarden.plant.pcb import Pcb

_NAME = "cell taps"
_NOISE_V = 0.0003


class Model(ads1015.Model):
    def __init__(self, pcb: Pcb, board: Board, harness: Harness) -> None:
        super().__init__(pcb, _NAME)
        assert board.monitor.address
        self.harness = harness
        self.hiss = noise.stream(harness.rng, _NOISE_V)
        pcb.i2c_chips[board.monitor.address] = self
        for cell, divider in enumerate(board.monitor.dividers or ()):
            pcb.analog_sources[f"{_NAME}.{cell}"] = partial(self._tap_v, cell, divider)

    def restart(self, board: int) -> None:
        self.reset()

    def write(self, data: bytes) -> bool:
        # I2C has no checksum. The only disturbance that shows is a lost acknowledge, so that is what is simulated.
        harness = self.harness
        disturbed = harness.corrupt_share and harness.rng.random() < harness.corrupt_share
        return not harness.cut_before and not disturbed and super().write(data)

    def _tap_v(self, cell: int, divider: float) -> float:
        if cell in self.harness.open_wires:
            return 0.0  # the divider's lower resistor pulls it down
        return sum(self.harness.cell_volts(0).tolist()[: cell + 1]) / divider + self.hiss()
