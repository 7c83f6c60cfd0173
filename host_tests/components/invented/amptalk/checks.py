def risks(board):
    if board.can.bit_rate > 500_000:
        yield f"can.bit_rate = {board.can.bit_rate} is more than an AmpTalk can speak"
