"""The mean, variance and coverage of the resampled estimators, for continuous data."""

import math
from typing import Any

import numpy as np
from scipy.special import betainc, gammaln, ndtr
from scipy.stats import binom, hypergeom

from ..._core._bivariate import bivariate_cdf
from ..._core._common import Floats
from ..._core._parameters import validated
from ..._core._sklearn import FINITE, POSITIVE, PROBABILITY
from ._resampling_tests import interval_ranks

_CHANGE = {"shift": [FINITE], "mean_ratio": [POSITIVE, None]}


@validated(**_CHANGE)
def resampled_cusum_moments(
    n_before: int,
    n_after: int,
    n_resamples: int = 999,
    *,
    shift: float = 0.0,
    mean_ratio: float | None = None,
) -> tuple[float, float]:
    """The mean and variance of ``resampled_cusum(...).share_below``.

    Parameters
    ----------
    n_before, n_after : int
        The rows on each side of the tested position, where the change lies.
    n_resamples : int, default=999
    shift : float, default=0.0
        For normal data, the rise of the mean in standard deviations.
    mean_ratio : float, optional
        For exponential data, the mean after the change over the mean before it.

    Returns
    -------
    mean, variance : float
        The variance is NaN for a change in exponential data, which has no formula.

    Examples
    --------
    >>> from skcp.stats import resampled_cusum_moments
    >>> mean, variance = resampled_cusum_moments(10, 10, 100, shift=1)
    >>> round(mean, 4), round(variance**0.5, 4)
    (0.0614, 0.1092)
    """
    n = n_before + n_after
    if _unchanged(shift, mean_ratio):
        log_choices = math.lgamma(n + 1) - math.lgamma(n_before + 1)
        same = math.exp(math.lgamma(n_after + 1) - log_choices)
        return (1 - same) / 2, (1 - same**2) * (n_resamples + 2) / (12 * n_resamples)
    # A draw swaps some early values for as many late ones.
    swaps = np.arange(1, min(n_before, n_after) + 1)
    chances = hypergeom.pmf(swaps, n, n_after, n_before)
    swaps, chances = swaps[chances > 1e-12], chances[chances > 1e-12]
    if mean_ratio is not None:
        return float(chances @ betainc(swaps, swaps, 1 / (1 + mean_ratio))), math.nan
    bounds = -shift * np.sqrt(swaps / 2)
    both = 0.0
    for a, b in zip(*np.triu_indices(len(swaps)), strict=True):
        i, j = swaps[a], swaps[b]
        shared = np.convolve(_overlap(n_before, i, j), _overlap(n_after, i, j))
        correlation = np.arange(len(shared)) / (2 * math.sqrt(i * j))
        joint = shared @ bivariate_cdf(bounds[a], bounds[b], correlation)
        both += (1 if a == b else 2) * chances[a] * chances[b] * joint
    mean = float(chances @ ndtr(bounds))
    return mean, _with_resampling(mean, both - mean**2, n_resamples)


@validated(**_CHANGE)
def resampled_pairwise_moments(
    n_before: int,
    n_after: int,
    n_pairs: int | None = 100,
    *,
    shift: float = 0.0,
    mean_ratio: float | None = None,
) -> tuple[float, float]:
    """The mean and variance of one resampled share of rising pairs.

    Parameters
    ----------
    n_before, n_after : int
        The rows on each side of the tested position, where the change lies.
    n_pairs : int or None, default=100
        The pairs in the estimate; None for the exact share among all pairs.
    shift, mean_ratio : float
        As for `resampled_cusum_moments`.

    Returns
    -------
    mean, variance : float

    Examples
    --------
    >>> from skcp.stats import resampled_pairwise_moments
    >>> mean, variance = resampled_pairwise_moments(10, 10, 100)
    >>> mean, round(variance**0.5, 4)
    (0.5, 0.1408)
    """
    if _unchanged(shift, mean_ratio):
        theta, one_early, one_late = 0.5, 1 / 3, 1 / 3
    elif mean_ratio is None:
        bound = shift / math.sqrt(2)
        theta = float(ndtr(bound))
        one_early = one_late = float(bivariate_cdf(bound, bound, 0.5))
    else:
        theta, one_early = mean_ratio / (mean_ratio + 1), mean_ratio / (mean_ratio + 2)
        one_late = 1 - 2 / (mean_ratio + 1) + 1 / (2 * mean_ratio + 1)
    variance = theta * (1 - theta) + (n_after - 1) * (one_early - theta**2)
    variance += (n_before - 1) * (one_late - theta**2)
    return theta, _with_resampling(theta, variance / (n_before * n_after), n_pairs)


@validated(theta=[PROBABILITY], shares=["array-like", None])
def pairwise_interval_coverage(
    n_before: int,
    n_after: int,
    n_pairs: int = 100,
    *,
    n_estimates: int = 1000,
    level: float = 0.95,
    theta: float = 0.5,
    shares: Any = None,
    as_printed: bool = False,
) -> float:
    """The chance that the interval of `resampled_pairwise` holds the true value.

    Parameters
    ----------
    n_before, n_after : int
        The rows on each side of the tested position.
    n_pairs, n_estimates, level
        As for `resampled_pairwise`.
    theta : float, default=0.5
        The true chance that a pair rises. Any other than 0.5 needs `shares`.
    shares : array-like, optional
        A sample of the exact share of rising pairs, over series like yours. By
        default its law without a change is used.
    as_printed : bool, default=False
        End the interval at the share ``level / 2`` of the estimates, as the paper
        misprints, and not at ``(1 + level) / 2``.

    Returns
    -------
    float

    Examples
    --------
    >>> from skcp.stats import pairwise_interval_coverage
    >>> round(pairwise_interval_coverage(10, 10, 100), 3)
    0.549
    """
    if shares is not None:
        shares = np.ravel(np.asarray(shares, dtype=np.float64))
        if not len(shares) or not ((shares >= 0) & (shares <= 1)).all():
            raise ValueError("shares must be one or more numbers from 0 to 1.")
        chances = np.full(len(shares), 1 / len(shares))
    elif theta == 0.5:
        shares, chances = _mann_whitney_law(*sorted([n_before, n_after]))
    else:
        raise ValueError(f"theta={theta} means a change: pass simulated shares too.")
    top = level / 2 if as_printed else (1 + level) / 2
    low, high = interval_ranks(n_estimates, (1 - level) / 2, top)
    count = round(theta * n_pairs, 8)
    at_most = binom.cdf(math.floor(count), n_pairs, shares)
    below = binom.cdf(math.ceil(count) - 1, n_pairs, shares)
    missed = binom.cdf(low - 1, n_estimates, at_most)
    missed += binom.sf(high - 1, n_estimates, below)
    return float(chances @ np.maximum(1 - missed, 0.0))


def _unchanged(shift: float, mean_ratio: float | None) -> bool:
    if shift and mean_ratio is not None:
        raise ValueError(
            "Pass shift (normal data) or mean_ratio (exponential), not both."
        )
    return abs(shift) < 1e-100 and mean_ratio in (None, 1)


def _with_resampling(mean: float, variance: float, n_draws: int | None) -> float:
    share = 0.0 if n_draws is None else 1 / n_draws
    return float(share * mean * (1 - mean) + (1 - share) * max(variance, 0.0))


def _overlap(n: int, i: int, j: int) -> Floats:
    """The law of the overlap of random subsets of i <= j out of n items."""
    # scipy's hypergeom is a hundred times slower, and this is called in a loop.
    shared = np.arange(i + 1.0)
    cells = shared, i - shared, j - shared, np.maximum(n - i - j + shared, -1)
    logs = -np.sum(gammaln(np.array(cells) + 1), axis=0)
    chances = np.exp(logs - logs.max())
    return np.asarray(chances / chances.sum())


def _mann_whitney_law(fewer: int, more: int) -> tuple[Floats, Floats]:
    """The values and chances of the share of rising pairs when nothing changes."""
    n_pairs = fewer * more
    if fewer > 60:
        scores = np.linspace(-7, 7, 4001)
        chances = np.exp(-(scores**2) / 2)
        spread = math.sqrt((fewer + more + 1) / (12 * n_pairs))
        return np.clip(0.5 + spread * scores, 0, 1), chances / chances.sum()
    # Invert the generating function, at points that miss the zeros of its divisors.
    size = 2 ** n_pairs.bit_length()
    angles = np.pi * (np.arange(size) + 0.5) / size
    generating = np.exp(1j * n_pairs * angles)
    for i in range(1, fewer + 1):
        generating *= (
            np.sin((more + i) * angles) * i / (np.sin(i * angles) * (more + i))
        )
    counts = np.arange(n_pairs + 1)
    shifted = np.fft.fft(generating)[counts] / size
    return counts / n_pairs, (shifted * np.exp(-1j * np.pi * counts / size)).real
