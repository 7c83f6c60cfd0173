"""A driver for an invented chain of monitors, written to release 0.1.0's docs/adding-a-chip.md. Never update it.

A request is each board's bleed mask. The reply has, for each board, 12 cells and 6 thermistors in mV, and a sum.
"""

from bms.drivers.replies import Values

_BOARD_B = 2 * 18 + 1


class Chain:
    def __init__(self, uart, cells):
        self.uart, self.cells = uart, cells
        boards = range(len(cells.per_board))
        self.reply = bytearray(_BOARD_B * len(boards))
        volts = [[_BOARD_B * b + 2 * n for n in range(cells.per_board[b])] for b in boards]
        heat = [[_BOARD_B * b + 24 + 2 * n for n in cells.thermistors[b]] for b in boards]
        self.volts = Values(cells.mv, volts, True, 1000, 0xFFFF)
        self.heat = Values(cells.thermistor_mv, heat, True, 1000, 0xFFFF)
        self.bad_frames = 0

    def poll(self, dt_ms):
        length, sound = self.uart.any(), 0
        if length:
            self.uart.readinto(self.reply, length)
        for board in range(length // _BOARD_B):
            frame = self.reply[_BOARD_B * board : _BOARD_B * (board + 1)]
            if sum(frame[:-1]) & 255 == frame[-1]:
                sound |= 1 << board
            else:
                self.bad_frames += 1
        self.heat.take(self.reply, sound)
        self.cells.delivered(self.volts.take(self.reply, sound))
        self.cells.lost_board = length // _BOARD_B + 1 if length < len(self.reply) else 0
        self.cells.frozen_board = self.volts.frozen_board()
        self.uart.write(b"".join([mask.to_bytes(2, "big") for mask in self.cells.bleed]))

    def sleep(self):
        self.uart.write(b"\xff")


def build(hardware, settings, cells):
    return Chain(hardware.uart(settings["uart"], settings["baud"], _BOARD_B * len(cells.per_board)), cells)
