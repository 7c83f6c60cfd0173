from packwarden.components.injection import Injection


def injections(board):
    yield Injection("current sensor flagged", ({"fault": "current_sensor_flagged"},), ("sensor",), 80)
