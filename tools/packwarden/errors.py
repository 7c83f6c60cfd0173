"""The one error that bmsctl shows to its user without a traceback."""


class BadInput(Exception):
    """Something the user can mend. The message names file, place and cause; bmsctl exits 2."""
