def parts_list(board):
    yield 1, "AmpTalk", f"on the CAN bus, at {board.current.can_id:#x}"


def barriers(board):
    yield "pack current", "inside the AmpTalk"
