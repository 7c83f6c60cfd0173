"""Why a start has failed, in plain words. It is loaded only then."""

from bms import stored


def cause(error: BaseException, config_is_sound: bool, part: str) -> str:
    place = 'the part "%s"' % part if part else "the firmware"
    what = str(error) or repr(error)
    if isinstance(error, KeyboardInterrupt):
        return "Ctrl-C interrupted the start. Reset the board"
    if isinstance(error, MemoryError):
        return "%s ran out of memory: %s. This board file needs a chip with more" % (place, what)
    if isinstance(error, ImportError):
        return "%s lacks a file: %s. Flash the board again" % (place, what)
    if not config_is_sound and isinstance(error, (stored.Damaged, KeyError)):
        return "config.json cannot be used: %s. Flash the board again" % what
    return "%s cannot start: %s: %s" % (place, type(error).__name__, what)
