"""The RP2350 on its Arm cores: a Pico 2 or Pico 2 W. The addresses are from the Pico SDK's register headers."""

from bms.ports.rp2 import Rp2Port


class Port(Rp2Port):
    OUTPUT_CLEAR = 0xD000_0020  # the RP2040's address would set the outputs here
    PIN_CONTROL = 0x4002_8004
    WATCHDOG = 0x400D_8000
    # For the sampler, UART and SPI on DMA. A DREQ is the number by which a peripheral asks for a transfer.
    ADC, ADC_DREQ = 0x400A_0000, 48
    UARTS, UART_RX_DREQS = (0x4007_0000, 0x4007_8000), (29, 31)
    SPIS, SPI_TX_DREQS = (0x4008_0000, 0x4008_8000), (24, 26)  # the receiver's is the next
