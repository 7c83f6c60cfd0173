"""Stands in for `bms.drivers.dma_uart` where there is no DMA."""

import machine


class Uart:
    def __init__(self, port: dict, rx_bytes: int) -> None:
        self.port = port
        self.rx_bytes = rx_bytes

    def open(self, baud: int) -> "machine.UART":
        tx, rx = machine.Pin(self.port["tx"]), machine.Pin(self.port["rx"])
        return machine.UART(self.port["id"], baud, tx=tx, rx=rx, rxbuf=self.rx_bytes)
