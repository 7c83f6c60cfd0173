"""What the traces did not test. A close fit says nothing about that, so the model's stated error must."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from packwarden.fitting.windows import Windows

STEP_C = 0.1
# Each of these leaves half of the doubt.
HALF_STEPS = 30  # a set of steady discharges has two steps each, and a drive cycle has hundreds
HALF_SPREAD_C = 0.15
HALF_CHARGED = 0.5


@dataclass
class Unseen:
    """Each figure runs from 0, for well tested, to 1, for not at all."""

    changes: float  # how the voltage follows a changing load
    resistance: np.ndarray  # at each knot: it takes different currents at the same SOC
    charge: float  # the other branch of the hysteresis

    @classmethod
    def in_data(cls, data: Windows, hats: np.ndarray) -> Self:
        """`hats` says how much each window counts at each knot."""
        rate_c = data.loads[:, 0]
        steps = np.count_nonzero(np.abs(np.diff(rate_c)) > STEP_C)
        spread_c = np.array([np.ptp(rate_c[near > 0]) if near.any() else 0.0 for near in hats.T])
        # Braking is too brief to reach the charging branch.
        charged = data.moved[(rate_c < 0) & (data.branch < 0)].sum()
        return cls(
            _doubt(steps / HALF_STEPS), _doubt(spread_c / HALF_SPREAD_C), _doubt(charged / HALF_CHARGED)
        )


def _doubt(evidence: Any) -> Any:
    return 1 / (1 + evidence**4)
