from packwarden.board.chosen_schema import CurrentKeys
from packwarden.board.keys import key


class Keys(CurrentKeys):
    can_id: int = key("the identifier of its frames", 0x521, ge=0, le=0x7FF)
