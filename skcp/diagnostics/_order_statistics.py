"""Prediction intervals and a two-sample test, after Bairamov, Kljushin and Petunin."""

from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtr
from scipy.stats import betabinom

from .._core._common import generator, public
from .._core._parameters import validated
from ._arguments import read_sample


@public("skcp.stats")
class PredictionInterval(NamedTuple):
    """An interval for a new value: ``lower``, ``upper`` and its ``coverage``."""

    lower: float
    upper: float
    coverage: float


@public("skcp.stats")
class IntervalCountResult(NamedTuple):
    """The result of `interval_count_test`.

    ``statistic`` is the count and ``pvalue`` is exact. ``expected`` is the count's
    mean for equal laws, and ``zscore`` its distance from that in standard deviations.
    """

    statistic: int
    pvalue: float
    expected: float
    zscore: float


@validated()
def order_prediction_interval(
    reference: Any, level: float = 0.95
) -> PredictionInterval:
    """Two of the sorted reference values, between which a new value will lie.

    It holds for independent values of any law.

    Parameters
    ----------
    reference : array-like of shape (n,)
    level : float, default=0.95
        The least chance of holding a new value. With fewer than
        ``2 / (1 - level) - 1`` values only infinite limits reach it.

    Returns
    -------
    PredictionInterval
        The limits are inclusive. The coverage is exact without ties, and a lower
        bound with them.

    Examples
    --------
    >>> from skcp.stats import order_prediction_interval
    >>> order_prediction_interval(range(1, 100), level=0.9)
    PredictionInterval(lower=5.0, upper=95.0, coverage=0.9)
    """
    ordered = np.sort(read_sample(reference, "reference"))
    slots = len(ordered) + 1
    rank = min(int((1 - level) * slots / 2 + 1e-9), (slots - 1) // 2)
    lower, upper = np.r_[-np.inf, ordered, np.inf][[rank, slots - rank]].tolist()
    return PredictionInterval(lower, upper, (slots - 2 * rank) / slots)


def three_sigma_interval(reference: Any) -> PredictionInterval:
    """The mean, less and plus three standard deviations (with divisor n).

    Parameters
    ----------
    reference : array-like of shape (n,)

    Returns
    -------
    PredictionInterval
        The coverage is that for independent normal values. A short, autocorrelated
        reference gives far less.

    Examples
    --------
    >>> from skcp.stats import three_sigma_interval
    >>> interval = three_sigma_interval([9, 11] * 15)
    >>> interval.lower, interval.upper, round(interval.coverage, 3)
    (7.0, 13.0, 0.993)
    """
    values = read_sample(reference, "reference", least=2)
    n, mean, reach = len(values), float(values.mean()), 3 * float(values.std())
    tail = stdtr(n - 1, -3 * np.sqrt((n - 1) / (n + 1)))
    return PredictionInterval(mean - reach, mean + reach, float(1 - 2 * tail))


@validated(ranks=[tuple, list, None])
def interval_count_test(
    reference: Any,
    new: Any,
    ranks: tuple[int, int] | None = None,
    *,
    random_state: Any = 0,
) -> IntervalCountResult:
    """Test two samples for one law, by the new values between two reference values.

    With a central interval it compares spreads, and is weak against a shift. It needs
    independent values, and a split into samples that was not searched for.

    Parameters
    ----------
    reference, new : array-like
    ranks : (int, int), optional
        The 1-based ranks of the interval's ends, with 0 and n + 1 for infinity. By
        default the quartiles.
    random_state : int, Generator or RandomState, default=0
        Ties are broken at random, which keeps the test exact.

    Returns
    -------
    IntervalCountResult
        The published rule rejects where ``abs(zscore) > 2``; its level can exceed 5 %.

    Examples
    --------
    >>> import numpy as np
    >>> from skcp.stats import interval_count_test
    >>> result = interval_count_test(np.linspace(-1, 1, 30), np.linspace(-3, 3, 30))
    >>> result.statistic, round(result.pvalue, 4)
    (6, 0.0292)
    """
    old, fresh = read_sample(reference, "reference", least=2), read_sample(new, "new")
    n, m = len(old), len(fresh)
    quartile = (n + 2) // 4
    low, high = _checked_ranks(ranks or (quartile, n + 1 - quartile), n)
    pooled = np.concatenate([old, fresh])
    order = np.lexsort((generator(random_state).random(n + m), pooled))
    below = np.cumsum(order < n)[order >= n]
    count = int(((below >= low) & (below < high)).sum())

    shape = m, high - low, n + 1 - high + low
    # Each tail is summed by itself, because one minus the other loses small values.
    chances = betabinom.pmf(np.arange(m + 1), *shape)
    tail = min(chances[: count + 1].sum(), chances[count:].sum())
    share = (high - low) / (n + 1)
    variance = m * share * (1 - share) * (m + n + 1) / (n + 2)
    zscore = float((count - m * share) / np.sqrt(variance))
    return IntervalCountResult(count, min(2 * float(tail), 1.0), m * share, zscore)


def _checked_ranks(ranks: Any, n: int) -> tuple[int, int]:
    whole = len(ranks) == 2 and all(isinstance(rank, Integral) for rank in ranks)
    if not (whole and 0 <= ranks[0] < ranks[1] <= min(n + 1, ranks[0] + n)):
        raise ValueError(
            f"ranks must be two rising integers from 0 to {n + 1}, not both of them "
            f"infinite ends, got {ranks!r}."
        )
    return int(ranks[0]), int(ranks[1])
