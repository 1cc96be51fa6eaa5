"""Turn noise into independent normal scores, whatever its memory and tails."""

from typing import NamedTuple

import numpy as np

from ..._core._autoregression import best_order, partial_autocorrelations, predictors
from ..._core._common import Bools, Floats
from ..._core._robust import clip_outliers, robust_scale
from ._tails import ROUNDING, tukey_scores

#: The highest order of the autoregression, and so the least gap between anomalies.
MAX_ORDER = 4
# In standard deviations: clipping here keeps spikes from hiding the memory.
CLIP = 3.0
# Means of this many rows are nearly symmetric, and fit into most anomalies.
_BLOCK = 8
# Larger scores decide nothing more, and their squares would swamp the running sums.
_LARGEST = 1e3


class Noise(NamedTuple):
    """One column, as the search sees it."""

    #: Each row's departure from the baseline, in standard deviations.
    departures: Floats
    #: The filter that makes innovations, starting with 1, and their normal scores.
    weights: Floats
    scores: Floats
    #: The variance that the scores lack because of ties, and the least that they show.
    tie_variance: float
    least_variance: float


def initial_noise(x: Floats, spread: Floats) -> Noise:
    """The noise of rows that still hold their anomalies, which may be nearly half.

    They would pass for memory and heavy tails, and so hide themselves. The moves from
    row to row hardly see them.
    """
    rest = (x - _shorth_midpoint(x)) / spread
    one, two = (
        _clipped(rest[lag:] - rest[:-lag]).var() for lag in (1, min(2, len(x) - 1))
    )
    # The moves' estimate is rough, so it counts with a standard error added.
    by_moves = two / (one + ROUNDING**2) - 1 + 2 / np.sqrt(len(x))
    clipped = _clipped(rest)
    partial = partial_autocorrelations(clipped - clipped.mean(), 1)
    partial = best_order(np.minimum(partial, max(by_moves, 0.0)), len(x))
    weights, innovations = _whitened(rest, partial)
    deviation = max(np.sqrt(one * (1 + partial.sum()) / 2), ROUNDING)
    scores = np.clip(innovations / deviation, -CLIP, CLIP)
    return Noise(
        rest / max(robust_scale(rest), ROUNDING),
        weights,
        scores,
        0.0,
        _least_variance(x),
    )


def fit_noise(x: Floats, spread: Floats, normal: Bools) -> Noise:
    """Learn the noise of `x`, which has no season, from its `normal` rows."""
    rest = (x - np.median(x[normal])) / spread
    clipped = _clipped(rest[normal])
    centre, deviation = clipped.mean(), max(clipped.std(), ROUNDING)
    partial = partial_autocorrelations((clipped - centre) / deviation, MAX_ORDER)
    rest -= centre
    weights, innovations = _whitened(rest, best_order(partial, len(clipped)))
    # The rows after an anomaly are forecast from it.
    clean = np.convolve(~normal, np.ones(len(weights)))[: len(x)] == 0
    clean = clean if clean.any() else normal

    scores = tukey_scores(innovations, np.sort(innovations[clean]))
    usual = np.clip(scores[clean], -CLIP - 1, CLIP + 1)
    scores = (scores - usual.mean()) / max(usual.std(), 1.0)
    return Noise(
        rest / deviation,
        weights,
        np.clip(scores, -_LARGEST, _LARGEST),
        max(1 - usual.var(), 0.0),
        _least_variance(x[normal]),
    )


def _shorth_midpoint(x: Floats) -> float:
    """The middle of the narrowest half of the means of short blocks.

    Anomalies on one side pull even a median. The blocks take the skew out of noise.
    """
    size = min(_BLOCK, max(len(x) // _BLOCK**2, 1))
    means = np.sort(x[: len(x) // size * size].reshape(-1, size).mean(axis=1))
    half = len(means) // 2
    first = int((means[half:] - means[: len(means) - half]).argmin())
    return float(means[first + half // 2])


def _clipped(x: Floats) -> Floats:
    return clip_outliers(x, CLIP, centre=0.0)


def _whitened(x: Floats, partial: Floats) -> tuple[Floats, Floats]:
    """The filter of an autoregression, and the innovations of `x`."""
    orders = predictors(partial)
    weights = np.append(1.0, -orders[-1])
    innovations = np.convolve(x, weights)[: len(x)]
    for row, ar in enumerate(orders[:-1][: len(x)]):  # these have a shorter past
        shrink = np.sqrt(np.prod(1 - partial[row:] ** 2))
        innovations[row] = (x[row] - ar @ x[:row][::-1]) * shrink
    return weights, innovations


def _least_variance(x: Floats) -> float:
    """The variance whose likelihood is that of a run of the commonest value.

    That value's share is at most the root of the share of repeats.
    """
    return float(np.sqrt(np.count_nonzero(x[1:] == x[:-1]) / len(x)))
