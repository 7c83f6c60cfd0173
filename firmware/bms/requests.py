"""Where the REPL, the buttons and CAN leave their wishes for the control step."""

from bms.names import REQUESTS

_MOST_WAITING = 4


class Requests:
    def __init__(self) -> None:
        self.emergency = ""  # the fault code of an emergency that was asked for; it never waits in line
        self.handlers: dict = {}  # requests that a part serves by itself, without the state machine
        self._waiting: list = []

    def post(self, name: str, emergency_code: str = "operator") -> None:
        if name not in REQUESTS[1:]:
            raise ValueError("unknown request %r; choose from %s" % (name, ", ".join(REQUESTS[1:])))
        if name == "emergency":
            self.emergency = emergency_code
            self._waiting.clear()
        elif name in self.handlers:
            self.handlers[name]()
        else:
            self.queue(name)

    def queue(self, name: str) -> None:
        # A flood loses its oldest requests, but never its only "stop".
        waiting = self._waiting
        if len(waiting) >= _MOST_WAITING:
            waiting.pop(1 if waiting[0] == "stop" and waiting.count("stop") == 1 else 0)
        self._waiting.append(name)

    def take(self) -> str:
        return self._waiting.pop(0) if self._waiting else ""
