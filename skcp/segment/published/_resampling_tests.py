"""The tests of Fiosins, Fiosina and Müller, and the permutation test of a scan."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..._core._batches import batch_sizes, in_memory
from ..._core._common import Floats, generator, public
from ..._core._parameters import validated
from ..._core._robust import midranks
from ..._core._scaling import standardize
from ._interface import ScanResult, one_column, scan_result
from ._permutation import PermutationScan, Resampling, rising_shares


@public("skcp.stats")
class ResampledCUSUM(NamedTuple):
    """The outcome of `resampled_cusum`.

    Attributes
    ----------
    statistic : float
        The sum of the centred values before the position. A rise makes it negative.
    share_below : float
        The share of resampled sums below it: near 0 for a rise, near 1 for a fall.
    p_value : float
        Two-sided, for a position that was chosen without a look at the data.

    Examples
    --------
    >>> from skcp.stats import resampled_cusum
    >>> resampled_cusum([1, 2, 8, 9], 2).share_below
    0.0
    """

    statistic: float
    share_below: float
    p_value: float


@public("skcp.stats")
class ResampledPairwise(NamedTuple):
    """The outcome of `resampled_pairwise`.

    Attributes
    ----------
    estimate : float
        The mean of the resampled shares of rising pairs.
    lower, upper : float
        The interval of those shares.
    exact : float
        The share among all pairs, which `estimate` approaches.

    Examples
    --------
    >>> from skcp.stats import resampled_pairwise
    >>> resampled_pairwise([1, 2, 8, 9], 2)
    ResampledPairwise(estimate=1.0, lower=1.0, upper=1.0, exact=1.0)
    """

    estimate: float
    lower: float
    upper: float
    exact: float


@validated()
def permutation_scan_test(
    x: Any,
    *,
    ranks: bool = False,
    weighted: bool = True,
    n_resamples: int = 999,
    block_size: int = 1,
    min_size: int = 1,
    n_jobs: int | None = None,
    random_state: Any = None,
) -> ScanResult:
    """Test for one change in level by shuffling the largest cumulative sum.

    Parameters
    ----------
    x : array-like of shape (n_rows,)
    ranks : bool, default=False
        Sum the ranks, as `PairwiseResampling` does, and not the values.
    weighted, n_resamples, block_size, min_size, n_jobs, random_state
        As for `BootstrapCUSUM`.

    Returns
    -------
    ScanResult
        The p-value is the plain count, so it is at least 1 / (n_resamples + 1).

    Examples
    --------
    >>> from skcp.datasets import load_nile
    >>> from skcp.stats import permutation_scan_test
    >>> result = permutation_scan_test(load_nile(), random_state=0)
    >>> result.position, result.p_value
    (28, 0.001)
    """
    values = one_column(x, 2 * min_size)
    seed = int(generator(random_state).integers(2**31 - 1))
    resampling = Resampling(n_resamples, seed, block_size, n_jobs)
    scan = PermutationScan(values, min_size, resampling, ranks=ranks, weighted=weighted)
    return scan_result(scan, scan.permutation_p_value(0, len(values)))


@validated()
def resampled_cusum(
    x: Any, position: int, n_resamples: int = 999, *, random_state: Any = None
) -> ResampledCUSUM:
    """The published CUSUM test for a change at a given position.

    The sum of the first `position` centred values is compared with sums of as many
    values drawn without replacement. To search over positions, use
    `permutation_scan_test`: the smallest of these p-values is not a p-value.

    Parameters
    ----------
    x : array-like of shape (n_rows,)
    position : int
        The first row after the supposed change.
    n_resamples : int, default=999
    random_state

    Returns
    -------
    ResampledCUSUM

    Examples
    --------
    >>> from skcp.stats import resampled_cusum
    >>> result = resampled_cusum([1, 3, 2, 4, 3, 5, 8, 7, 10, 12], 6, random_state=0)
    >>> result.statistic, result.p_value < 0.05
    (-15.0, True)
    """
    values, rng = _around(x, position)[:, 0], generator(random_state)
    scaled = standardize(values)
    observed, slack = scaled[:position].sum(), 1e-10 * len(values)
    below = above = 0
    for size in batch_sizes(n_resamples, in_memory(len(values))):
        shuffles = rng.permuted(np.tile(scaled, (size, 1)), axis=1)
        sums = shuffles[:, :position].sum(axis=1)
        below += int((sums < observed - slack).sum())
        above += int((sums > observed + slack).sum())
    p_value = min(2 * (1 + n_resamples - max(below, above)) / (n_resamples + 1), 1.0)
    statistic = float((values[:position] - values.mean()).sum())
    return ResampledCUSUM(statistic, below / n_resamples, p_value)


@validated()
def resampled_pairwise(
    x: Any,
    position: int,
    n_pairs: int = 100,
    *,
    n_estimates: int = 1000,
    level: float = 0.95,
    random_state: Any = None,
) -> ResampledPairwise:
    """The published estimate of the chance that a later value exceeds an earlier one.

    Its interval shows the noise of resampling alone. The paper declares a change
    when 1/2 lies outside it; `pairwise_interval_coverage` tells how often that
    happens without one.

    Parameters
    ----------
    x : array-like of shape (n_rows,)
    position : int
        The first row after the supposed change.
    n_pairs : int, default=100
        The pairs, drawn with replacement, in one estimate. A tie counts a half.
    n_estimates : int, default=1000
    level : float, default=0.95
        The share of the estimates that the interval holds.
    random_state

    Returns
    -------
    ResampledPairwise

    Examples
    --------
    >>> from skcp.stats import resampled_pairwise
    >>> result = resampled_pairwise([1, 3, 2, 4, 3, 5, 8, 7, 10, 12], 2, random_state=0)
    >>> result.exact, result.lower < result.exact < result.upper
    (0.90625, True)
    """
    values = _around(x, position)
    exact = float(rising_shares(midranks(values))[position - 1, 0])
    before, after = np.sort(values[:position, 0]), values[position:, 0]
    n_ties = np.searchsorted(before, after, "right") - np.searchsorted(before, after)
    tied = n_ties.sum() / (len(before) * len(after))
    # A pair rises, ties or falls, so its draws need not be made one by one.
    chances = np.clip([exact - tied / 2, tied, 1 - exact - tied / 2], 0.0, 1.0)
    counts = generator(random_state).multinomial(n_pairs, chances, n_estimates)
    shares = np.sort((counts[:, 0] + counts[:, 1] / 2) / n_pairs)
    low, high = interval_ranks(n_estimates, (1 - level) / 2, (1 + level) / 2)
    lower, upper = float(shares[low - 1]), float(shares[high - 1])
    return ResampledPairwise(float(shares.mean()), lower, upper, exact)


def interval_ranks(n_estimates: int, *shares: float) -> list[int]:
    """The order statistics, counted from 1, below which these shares lie."""
    return [max(math.floor(round(n_estimates * share, 8)), 1) for share in shares]


def _around(x: Any, position: int) -> Floats:
    values = one_column(x)
    if position >= len(values):
        raise ValueError(
            f"position={position} leaves no row of x after the change. Choose one "
            f"from 1 to {len(values) - 1}."
        )
    return values
