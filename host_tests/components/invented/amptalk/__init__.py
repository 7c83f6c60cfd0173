"""The AmpTalk, an invented current sensor on CAN."""

from packwarden.board.interfaces import CanProtocol, CurrentSensor

PERIOD_MS, STALE_MS = 20, 100


class AmpTalk(CurrentSensor, CanProtocol):
    def range_a(self, board):
        return 500

    def count_a(self, board):
        return 0.1

    def reaction_ms(self, board):
        return PERIOD_MS + 60

    def identifiers(self, board):
        return [(board.current.can_id, False)]

    def frames_per_s(self, board):
        return 1000 / PERIOD_MS


COMPONENTS = {
    "amptalk": AmpTalk(faults={"current_sensor_flagged": ("", "the sensor reports its own failure")})
}
