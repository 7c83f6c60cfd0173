"""The RP2040: a Raspberry Pi Pico or Pico W. The addresses are from the Pico SDK's register headers."""

from bms.ports.rp2 import Rp2Port


class Port(Rp2Port):
    OUTPUT_CLEAR = 0xD000_0018
    PIN_CONTROL = 0x4001_4004
    WATCHDOG = 0x4005_8000
    # For the sampler, UART and SPI on DMA. A DREQ is the number by which a peripheral asks for a transfer.
    ADC, ADC_DREQ = 0x4004_C000, 36
    UARTS, UART_RX_DREQS = (0x4003_4000, 0x4003_8000), (21, 23)
    SPIS, SPI_TX_DREQS = (0x4003_C000, 0x4004_0000), (16, 18)  # the receiver's is the next
