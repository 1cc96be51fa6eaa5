"""The families of backgrounds, each with its prior and at most two parameters."""

import math
from functools import lru_cache
from typing import NamedTuple

from ._model import Background


class Family(NamedTuple):
    """`penalty` is -2 log of its prior odds against a flat level.

    `order` says what drifts: 0 nothing, 1 the level, and 2 its slope.
    """

    sloped: bool
    order: int
    penalty: float

    def at(self, persistence: float, memory: float) -> Background:
        """The background in which these are the logarithms of two numbers of steps.

        The first is how long the noise stays correlated, and the second over how many
        steps the drift comes to outweigh it. The two have about orthogonal effects.
        """
        phi = -math.expm1(-persistence)
        long_run = (1 + phi) / (1 - phi)
        drift = long_run * math.exp(-2 * self.order * memory) if self.order else 0.0
        # One step's innovations add up to 1, which keeps s2 near the signal's unit.
        total = 1 - phi * phi + drift
        walk, curve = (drift / total * (self.order == each) for each in (1, 2))
        return Background(phi, 1 / total, 0.0, walk, curve, float(self.sloped))


# A slope pays for itself in the marginal likelihood. The drifts' penalty was set by
# simulation, where a few faint steps and a faint walk are hardest to tell apart.
_DRIFT_PENALTY = 8.0
FLAT = Family(False, 0, 0.0)
LINE = Family(True, 0, 3.0)
WALK = Family(False, 1, _DRIFT_PENALTY)
SLOPING_WALK = Family(True, 1, _DRIFT_PENALTY)
CURVE = Family(True, 2, _DRIFT_PENALTY)
FAMILIES = (FLAT, LINE, WALK, SLOPING_WALK, CURVE)


class Point(NamedTuple):
    """A member of a family, by the arguments of `Family.at`."""

    family: Family
    persistence: float = 0.0
    memory: float = 0.0

    def penalty(self, n_rows: float) -> float:
        """An AR(1) near a unit root gets the random walk's penalty."""
        nearness = self.persistence - max(math.log(n_rows / 50), _ALWAYS_NOISE)
        if self.family.order or nearness <= 0:
            return self.family.penalty
        return self.family.penalty + _DRIFT_PENALTY * nearness / math.log(50 / 20)


#: The spacing of `coarse_grid`.
PERSISTENCE_STEP, MEMORY_STEP = 0.7, 1.1
_LEAST_MEMORY = -2.0  # by then the drift is all that there is


_ALWAYS_NOISE = -math.log(1 - 0.7)  # no series is too short for a phi of 0.7


def most_persistence(n_rows: float) -> float:
    """Noise must return to its mean about 20 times to be told from a random walk.

    That is the critical value of Dickey and Fuller's n (1 - phi), with a trend, at 5 %.
    """
    return max(math.log(n_rows / 20), _ALWAYS_NOISE)


@lru_cache(maxsize=64)
def coarse_grid(
    families: tuple[Family, ...], n_rows: int, span: float
) -> tuple[Point, ...]:
    """Where the search of each family may start."""
    points = []
    for family in families:
        if family.order == 0:
            count = int(most_persistence(n_rows) / PERSISTENCE_STEP) + 1
            points += [Point(family, k * PERSISTENCE_STEP) for k in range(count)]
            continue
        memory = math.log(span / 6)
        while memory > _LEAST_MEMORY:
            points += [Point(family, 0.0, memory), Point(family, 1.0, memory)]
            memory -= MEMORY_STEP
    return tuple(points)
