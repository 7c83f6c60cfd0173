"""The model for driver.py, written to the same page. Never update it."""

import struct


class Model:
    def __init__(self, pcb, board, harness):
        self.pcb, self.harness, self.tx = pcb, harness, board.monitor.tx
        self.awake = False
        pcb.uart_chips[self.tx] = self

    def restart(self, board):
        self.harness.set_bleed(board, 0)

    def line_break(self, duration_us):
        self.awake = False

    def receive(self, data, baud):
        harness = self.harness
        self.awake = data != b"\xff"
        for board in range(len(harness.per_board)):
            harness.set_bleed(board, 0)
        volts, shares = harness.cell_volts(0.001), harness.thermistor_shares()
        for board in range(harness.reachable() if self.awake else 0):
            cells = volts[harness.first_cell[board] : harness.first_cell[board + 1]]
            sensors = 5 * shares[harness.first_sensor[board] : harness.first_sensor[board + 1]]
            frame = b"".join(
                struct.pack(f">{len(values)}H", *(round(1000 * v) for v in values)).ljust(size, b"\0")
                for values, size in ((cells, 24), (sensors, 12))
            )
            frame = harness.corrupt(frame + bytes([sum(frame) & 255]))
            self.pcb.uart_reply(self.tx, self.pcb.now_us + 1000 + 2000 * board, baud, frame)
            harness.set_bleed(board, int.from_bytes(data[2 * board : 2 * board + 2], "big"))
