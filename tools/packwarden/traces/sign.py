"""Works out what a positive current means in a file."""

from packwarden.errors import BadInput

CLEAR = 0.6


class SignEvidence:
    """Collects it row by row. Every verdict is 1 where positive means discharge, and -1 for charge."""

    def __init__(self) -> None:
        self.low_a = self.high_a = 0.0
        self._before: tuple[float, float] | None = None
        self._steps = self._step_weight = self._largest_step = 0.0
        self._drift = self._drift_weight = self._travel_v = 0.0
        self._stated = self._stated_weight = 0.0
        self._directions: set[int] = set()
        self._undirected = False

    def add(self, current_a: float, voltage_v: float, direction: int | None) -> None:
        self.low_a, self.high_a = min(self.low_a, current_a), max(self.high_a, current_a)
        if direction and current_a:
            self._directions.add(direction)
            self._stated += direction * current_a
            self._stated_weight += abs(current_a)
        elif current_a and direction is None:
            self._undirected = True
        if self._before:
            step_a, rise_v = current_a - self._before[0], voltage_v - self._before[1]
            # More discharge pulls the voltage down at once, and steady discharge lets it sink.
            weight = step_a * step_a
            self._steps -= weight * _sign(step_a * rise_v)
            self._step_weight += weight
            self._largest_step = max(self._largest_step, weight)
            if abs(step_a) < 0.1 * abs(current_a):
                self._drift -= current_a * rise_v
                self._drift_weight += abs(current_a * rise_v)
                self._travel_v += rise_v
        self._before = current_a, voltage_v

    def decide(self, source: str, flag: str | None, tester: str | None, own_name: bool) -> tuple[int, str]:
        """The factor that makes discharge positive (0: take each row's from its state), and the reason."""
        if flag:
            return (1 if flag == "discharge" else -1), "as --positive says"
        if self.low_a == self.high_a == 0:
            return 1, "no current flows"
        if self.low_a == 0 and len(self._directions) == 2:
            if self._undirected:
                raise BadInput(f"{source}: the current has no sign, and some rows' state gives no direction")
            return 0, "from the state column"
        if self._stated_weight and abs(self._stated) > CLEAR * self._stated_weight:
            return _sign(self._stated), "from the state column"
        stepped = self._largest_step > (0.2 * max(self.high_a, -self.low_a)) ** 2
        steps = _verdict(self._steps, self._step_weight) if stepped else 0
        drift = _verdict(self._drift, self._drift_weight) if abs(self._travel_v) > 0.005 else 0
        if own_name or tester:
            usual = 1 if own_name else -1
            if steps == -usual and (drift == steps or self._step_weight > 4 * self._largest_step):
                return steps, "from how the voltage answers it, AGAINST this format's rule (see --positive)"
            doubt = (
                "; but the voltage suggests otherwise (see --positive)" if (steps or drift) == -usual else ""
            )
            return usual, ("as in a trace" if own_name else f"as {tester} writes it") + doubt
        if verdict := steps if stepped else drift:
            return verdict, "from how the voltage answers it"
        raise BadInput(
            f"{source}: the voltage does not show whether a positive current is discharge or charge; say "
            "--positive discharge or --positive charge (a current with no sign needs a State column)"
        )


def _sign(value: float) -> int:
    return (value > 0) - (value < 0)


def _verdict(votes: float, weight: float) -> int:
    return _sign(votes) if abs(votes) > CLEAR * weight else 0
