"""The null law of a change's evidence, which turns that into a p-value.

The evidence is the logarithm of the mean likelihood ratio over all places and shapes.
Such a mean exceeds x with a chance of about c / x, however many candidates there are
and however alike (Siegmund and Yakir, "Tail Probabilities for the Null Distribution of
Scanning Statistics"). So one small table serves all lengths, and goes on at that slope.
"""

import math
from functools import lru_cache

import numpy as np

LEVELS = (0.3, 0.1, 0.03, 0.01, 0.003)
# Printed by `_simulation`: at each level, for a steady and for a drifting background.
_CRITICAL_VALUES = (
    (-0.98, 0.94, 2.31, 3.35, 4.51),
    (0.67, 1.26, 2.14, 3.03, 4.27),
)


def p_value_of(evidence: float, drifts: bool) -> float:
    critical = _CRITICAL_VALUES[drifts]
    nearest = min(max(evidence, critical[0]), critical[-1])
    log_p = np.interp(nearest, critical, np.log(LEVELS)) - (evidence - nearest)
    return math.exp(min(log_p, 0.0))


@lru_cache(maxsize=256)
def threshold(alpha: float, drifts: bool) -> float:
    """The evidence whose p-value is `alpha`."""
    nearest = min(max(alpha, LEVELS[-1]), LEVELS[0])
    critical = np.interp(-math.log(nearest), -np.log(LEVELS), _CRITICAL_VALUES[drifts])
    return float(critical) + math.log(nearest / alpha)
