"""The thresholds of Sahki, Gégout-Petit and Wantz-Mézières, without simulation."""

from functools import lru_cache

import numpy as np

from ..._core._common import Floats
from ._chain import Chain, reach_chances, transitions
from ._design import solve_rising
from ._score import Score

PUBLISHED = ("wald", "constant", "instantaneous", "dynamic")
_LONGEST_CURVE = 10_000


def published_thresholds(
    name: str, score: Score, arl0: float, horizon: int | None
) -> Floats:
    """One threshold, or one for each row since the start, at alpha = 1 / `arl0`."""
    if name == "wald":
        return np.log([float(arl0)])
    if name == "constant":
        return np.array([_constant(score, arl0, horizon or max(int(arl0 / 2), 1))])
    return _instantaneous(score, arl0, horizon).copy()


@lru_cache(maxsize=64)
def _constant(score: Score, arl0: float, horizon: int) -> float:
    """The quantile of order 1 - horizon alpha of the largest of the first values."""
    if horizon >= arl0:
        raise ValueError(
            f"threshold='constant' needs horizon < arl0, got horizon={horizon} and "
            f"arl0={arl0:g}. Lower horizon, or leave it at None for arl0 / 2."
        )

    def gap(threshold: float) -> float:
        quiet = np.linalg.matrix_power(Chain(score, threshold, 1, 3).step, horizon)[0]
        return float(quiet.sum() - (1 - horizon / arl0))

    return solve_rising(gap, min(np.log(arl0), score.std * np.sqrt(arl0)))


@lru_cache(maxsize=64)
def _instantaneous(score: Score, arl0: float, horizon: int | None) -> Floats:
    """The quantile of order 1 - alpha of the unstopped statistic at each row."""
    # The statistic passes x with a chance below exp(-x), and steps near 0 are finest.
    edges = (np.log(arl0) + 8) * np.linspace(0, 1, 501) ** 1.5
    reach = reach_chances(score, edges)
    step = transitions(reach)
    step[:, -1] += reach[:, -1]
    mass = np.eye(len(step))[0]
    curve: list[float] = []
    while len(curve) < (horizon or _LONGEST_CURVE):
        surprise = -np.log(np.maximum(mass @ reach, 1e-300))
        curve.append(float(np.interp(np.log(arl0), surprise, edges)))
        if len(curve) > 10 and curve[-1] - curve[-11] <= 1e-5 * curve[-1]:
            break
        mass = mass @ step
    return np.pad(curve, (0, horizon - len(curve) if horizon else 0), mode="edge")
