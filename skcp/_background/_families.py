"""The families of backgrounds, each with its prior and at most two parameters."""

import math
from functools import lru_cache
from typing import NamedTuple

from ._model import Background

# In deviance, for a drift that is faint beside the noise. Set by simulation, where a
# few small steps and a faint walk are hardest to tell apart.
_DRIFT_PENALTY, _SHORT = 10.0, 200
_ALWAYS_NOISE = -math.log(1 - 0.7)  # no series is too short for a phi of 0.7

# The spacing of `coarse_grid`.
_PERSISTENCE_STEP, _MEMORY_STEP = 0.7, 1.1
_LEAST_MEMORY = -2.0  # by then the drift is all that there is


class Family(NamedTuple):
    """Whether there is a slope, and whether the level and the slope drift.

    `penalty` is -2 log of its prior odds against a flat level, the drift apart.
    """

    sloped: bool
    walks: bool
    curves: bool
    penalty: float

    @property
    def drifts(self) -> bool:
        return self.walks or self.curves

    def at(self, persistence: float, memory: float) -> Background:
        """The background in which these are the logarithms of two numbers of steps.

        The first is how long the noise stays correlated, and the second over how many
        steps the drift comes to outweigh it. The two have about orthogonal effects.
        """
        phi, ar, white = -math.expm1(-persistence), 1.0, 0.0
        long_run = (1 + phi) / (1 - phi)
        walk = self.walks * long_run * math.exp(-2 * memory)
        curve = self.curves * long_run * math.exp(-4 * memory)
        if self.walks and self.curves:
            # The walk takes the autoregression's place, and the slope outweighs both.
            phi, ar, white = 0.0, 0.0, math.exp(-3 * persistence)
            walk = (1 - white) ** 2
            curve = walk * math.exp(-2 * memory) + white * math.exp(-4 * memory)
        # One step's innovations add up to 1, which keeps s2 near the signal's unit.
        total = ar * (1 - phi * phi) + white + walk + curve
        variances = ar / total, white / total, walk / total, curve / total
        return Background(phi, *variances, float(self.sloped))


# A slope pays for itself in the marginal likelihood. A line pays a little more, since
# a step and a faint line look alike, and users come looking for steps.
FLAT = Family(False, False, False, 0.0)
LINE = Family(True, False, False, 2.0)
WALK = Family(False, True, False, 0.0)
SLOPING_WALK = Family(True, True, False, 0.0)
CURVE = Family(True, False, True, 1.0)
LOCAL_LINEAR_TREND = Family(True, True, True, 1.5)
FAMILIES = (FLAT, LINE, WALK, SLOPING_WALK, CURVE, LOCAL_LINEAR_TREND)


class Point(NamedTuple):
    """A member of a family, by the arguments of `Family.at`."""

    family: Family
    persistence: float = 0.0
    memory: float = 0.0

    def background(self) -> Background:
        return self.family.at(self.persistence, self.memory)

    def penalty(self, n_rows: float, changes: bool) -> float:
        """Drift pays as far as it is faint. An AR(1) pays near a unit root.

        In a short series that is any AR(1) with `changes`, which together trace a walk.
        """
        if self.family.drifts:
            background = self.background()
            noise = 1 - background.walk - background.curve
            # The longer a real series is, the likelier it drifts.
            faint = _DRIFT_PENALTY * min(max(_SHORT / n_rows, 0.1), 1.0) ** 0.5
            return self.family.penalty + faint * max(noise, 0.0) ** 0.5
        free = max(math.log(n_rows / 50), 0.0 if changes else _ALWAYS_NOISE)
        nearness = max(self.persistence - free, 0.0)
        # The shorter a series, the more a step in it looks like a line.
        short = self.family.sloped * min(max(math.log(100 / n_rows), 0.0) * 1.6, 2.0)
        return self.family.penalty + short + _DRIFT_PENALTY * 0.6 * nearness


def _most_persistence(n_rows: float) -> float:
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
        if not family.drifts:
            count = int(_most_persistence(n_rows) / _PERSISTENCE_STEP) + 1
            points += [Point(family, k * _PERSISTENCE_STEP) for k in range(count)]
            continue
        memory = math.log(span / 6)
        while memory > _LEAST_MEMORY:
            # Without its walk, the local linear trend is the curve.
            first = 0.3 * (family == LOCAL_LINEAR_TREND)
            points += [Point(family, first, memory), Point(family, 1.0, memory)]
            memory -= _MEMORY_STEP
    return tuple(points)


@lru_cache(maxsize=4096)
def neighbours(
    point: Point, step: float, n_rows: float, span: float
) -> tuple[Point, ...]:
    """The points a `step` of the grid below and above, in each parameter."""
    family, persistence, memory = point
    most, points = _most_persistence(n_rows), []
    for move in (-step, step):
        moved = persistence + move * _PERSISTENCE_STEP
        points.append(Point(family, min(max(moved, 0.0), most), memory))
    for move in (-step, step) if family.drifts else ():
        moved = min(
            max(memory + move * _MEMORY_STEP, _LEAST_MEMORY), math.log(span / 6)
        )
        points.append(Point(family, persistence, moved))
    return tuple(points)
