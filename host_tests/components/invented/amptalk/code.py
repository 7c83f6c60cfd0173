from packwarden.components.amptalk import STALE_MS

from packwarden.board.code import SYSTEM, Name, call


def parts(board, rates):
    driver = call("drivers.amptalk.Sensor", Name("can.bus"), board.current.can_id)
    return {
        "current": call("parts.current:Current", SYSTEM, driver, stale_ms=max(STALE_MS, 4 * rates.step_ms))
    }
