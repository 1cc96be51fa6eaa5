"""How much better a stretch is explained as an anomaly, from running sums.

A saving is twice a log-likelihood ratio, as in Fisch, Eckley and Fearnhead, "A linear
time method for the detection of collective and point anomalies".
"""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, chdtri

from ..._core._common import Bools, Floats, Ints
from ..._core._jit import kernel
from ..._core._robust import long_run_variance
from .._pieces import clear_correlations
from ._noise import CLIP, MAX_ORDER, Noise

# The shares of alpha. Changes of spread come out of that of the stretches.
_POINT_SHARE, _STRETCH_SHARE = 0.25, 0.5
# What a free variance and a shock cost, to raise half the false alarms of a level.
_SPREAD_PENALTY, _SHOCK_PENALTY = 4.0, 1.4
# Fewer blocks say too little of a long-run variance.
_FEWEST_BLOCKS = 16


class Sums(NamedTuple):
    """All that the search needs to know of a series."""

    #: By row and column, running sums of the evidence for a shift, of the scores and
    #: of their squares.
    running: Floats
    #: By column, the variance of that evidence for 0..MAX_ORDER rows, then per row.
    information: Floats
    #: By column and doubling of the length, how much too large the savings of a level
    #: and of a spread come out in the baseline.
    inflation: Floats
    least_variance: Floats
    #: The largest eigenvalue of the columns' correlations.
    overlap: float


def running_sums(columns: list[Noise], normal: Bools, independent: bool) -> Sums:
    """With `independent`, the long-run variance of the scores is taken to be 1."""
    n, width = len(normal), len(columns)
    running = np.zeros((n + 1, width, 3))
    information = np.zeros((width, MAX_ORDER + 2))
    inflation = np.ones((width, n.bit_length(), 2))
    for j, noise in enumerate(columns):
        weights, scores = noise.weights, noise.scores
        # A shift of some rows moves the innovations by its own filtered outline.
        shift = np.convolve(scores[::-1], weights)[:n][::-1]
        for k, each in enumerate((shift, scores, scores**2 + noise.tie_variance)):
            np.cumsum(each, out=running[1:, j, k])
        for size in range(1, MAX_ORDER + 1):
            information[j, size] = (np.convolve(np.ones(size), weights) ** 2).sum()
        information[j, -1] = weights.sum() ** 2
        if not independent:
            inflation[j] = _inflation(scores[normal], n.bit_length())
    least_variance = np.array([noise.least_variance for noise in columns])
    usual = np.clip([noise.scores[normal] for noise in columns], -CLIP, CLIP)
    overlap = float(np.linalg.eigvalsh(clear_correlations(usual.T))[-1])
    return Sums(running, information, inflation, least_variance, overlap)


def _inflation(scores: Floats, n_doublings: int) -> Floats:
    """The long-run variance of the scores and their squares, at 1, 2..3, 4..7 rows.

    A short autoregression misses slow swings, and calm and busy spells. Those show in
    the sums of blocks of half the length, which are 1 in variance for white noise.
    """
    scores = np.clip(scores, -CLIP, CLIP)
    sums = np.array([scores, scores**2 / np.sqrt(2)]).T
    sums -= sums.mean(axis=0)
    ratios = np.ones((n_doublings, 2))
    for doubling in range(1, n_doublings):
        if doubling > 1 and len(sums) >= 2 * _FEWEST_BLOCKS:
            sums = (sums[:-1:2] + sums[1::2]) / np.sqrt(2)
        variance, shorter = long_run_variance(sums, 1), ratios[doubling - 1]
        # An excess must pass two standard errors, unless shorter blocks have shown one.
        is_clear = (variance > 1 + 2 * np.sqrt(6 / len(sums))) | (shorter > 1)
        ratios[doubling] = np.where(is_clear, np.maximum(variance, shorter), 1.0)
    return ratios


def _n_tests(n_rows: int) -> Floats:
    """The independent chances of noise at 1, 2..3, 4..7 rows, over its share of alpha.

    Each doubling of the size gets an equal share. The count is that of Siegmund and
    Venkatraman, "Using the generalized likelihood ratio statistic for sequential
    detection of a change-point", at a typical threshold.
    """
    sizes = np.floor(1.5 * 2.0 ** np.arange(n_rows.bit_length()))
    saving = 2 * np.log(100 * n_rows / sizes) + 4
    steps = saving / sizes
    overshoot = 1 / (1 + 0.583 * np.sqrt(steps) + steps / 2)
    chances = n_rows * sizes * (steps * overshoot / 2) ** 2 * np.log(max(n_rows, 4) / 2)
    return np.where(sizes == 1, n_rows / _POINT_SHARE, chances / _STRETCH_SHARE)


def penalties(n_rows: int, alpha: float) -> Floats:
    """The evidence that an anomaly of 1, 2..3, 4..7... rows needs."""
    return chdtri(1, np.minimum(alpha / _n_tests(n_rows), 0.5))


def p_values(n_rows: int, sizes: Ints, evidence: Floats) -> Floats:
    """The least alpha at which each anomaly passes its penalty."""
    n_tests = _n_tests(n_rows)[np.log2(sizes).astype(np.int64)]
    return np.minimum(chdtrc(1, np.maximum(evidence, 0.0)) * n_tests, 1.0)


@kernel(inline="always")
def savings(
    sums: Sums, column: int, start: int, stop: int, doubling: int
) -> tuple[float, float]:
    """The savings of a level of its own, and of a level and a spread (penalised)."""
    size, running = stop - start, sums.running
    information = sums.information[column, min(size, MAX_ORDER)]
    information += sums.information[column, -1] * max(size - MAX_ORDER, 0)
    # Slow swings blur the level within a stretch, but not the jumps at its edges.
    excess = sums.inflation[column, doubling, 0] - 1
    information += excess * sums.information[column, -1] * size
    shift = running[stop, column, 0] - running[start, column, 0]
    level = shift * shift / information
    total = running[stop, column, 1] - running[start, column, 1]
    if size == 1:  # or else a shock, which the following rows carry on
        return level, total * total - _SHOCK_PENALTY
    each = 1 / size
    of_mean = total * total * each
    scatter = max(running[stop, column, 2] - running[start, column, 2] - of_mean, 0.0)
    # One made-up row of the baseline keeps a few equal rows from being certain.
    variance = max((scatter + 1) * each, sums.least_variance[column])
    # The logarithm is slow, and this bound spares most stretches it.
    if size * (variance - 1) ** 2 < _SPREAD_PENALTY * variance:
        return level, 0.0
    of_spread = scatter - scatter / variance - size * np.log(variance)
    both = of_mean / sums.inflation[column, doubling, 0]
    both += of_spread / sums.inflation[column, doubling, 1]
    return level, both - _SPREAD_PENALTY


@kernel(inline="always")
def evidence(sums: Sums, start: int, stop: int, doubling: int) -> float:
    """The savings of all columns, on the scale of one: the best of three tests.

    They suit an anomaly in one column, in a few, and faintly in all.
    """
    width = len(sums.least_variance)
    penalty = 2 * np.log(width) if width > 1 else 0.0
    one = few = every = 0.0
    for column in range(width):
        level, both = savings(sums, column, start, stop, doubling)
        one = max(one, level, both)
        few += max(max(level, both) - penalty, 0.0)
        every += level
    if width == 1:
        return one
    ratio = max(every / width, 1.0)
    every = width * (ratio - 1 - np.log(ratio))
    # The other two tests get a third as much of alpha as the first, and few columns
    # can add up in several ways.
    return max(one - penalty, (max(few - 2, every) - 2) / sums.overlap) - 1


@kernel
def weigh(sums: Sums, found: Ints) -> tuple[Floats, Floats]:
    """The evidence for each stretch, and its two savings in each column."""
    total = np.empty(len(found))
    each = np.empty((len(found), len(sums.least_variance), 2))
    for i in range(len(found)):
        start, stop = found[i, 0], found[i, 1]
        doubling = 0
        while (stop - start) >> (doubling + 1):
            doubling += 1
        total[i] = evidence(sums, start, stop, doubling)
        for j in range(len(sums.least_variance)):
            each[i, j, 0], each[i, j, 1] = savings(sums, j, start, stop, doubling)
    return total, each
