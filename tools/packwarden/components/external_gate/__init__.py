"""The gate in an FPGA or in logic, between the MCU and the coil drivers."""

from packwarden.board.interfaces import Gate

COMPONENTS = {"external": Gate()}
