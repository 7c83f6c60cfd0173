"""TI's ADS1015, an ADC with four inputs."""

from packwarden.board.interfaces import PinLender

COMPONENTS = {"ads1015": PinLender(addresses=range(0x48, 0x4C), analog=("0", "1", "2", "3", "0-1", "2-3"))}
