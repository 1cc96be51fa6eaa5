"""The clustering rule of Shams, Ajorlou and Yang, as published."""

from itertools import islice
from numbers import Integral
from typing import Any, Literal

import numpy as np

from ..._core._common import Floats, Ints, generator
from ..._core._parameters import validated
from ..._core._sklearn import POSITIVE, Interval
from ._cluster import ClusterSegmenter
from ._driver import best_first
from ._interface import numbers, one_column
from ._merging import merge_neighbours, step_spread
from ._profiles import step_shares
from ._scans import Split

_LEVELS = (0.03, 0.02, 0.02, 0.01, 0.01, 0.01, 0.01)
_PRINTED = (0.7686, 0.9435, 0.7571, 0.8119, 0.7343, 0.7369, 0.6911)
_Strategy = Literal["agglomerative", "divisive"]
_POWER, _N_ROWS = [POSITIVE, None], [Interval(Integral, 2, None, closed="left")]


@validated(ClusterSegmenter, power=_POWER)
def cluster_boundaries(
    x: Any,
    count: int = 7,
    *,
    strategy: _Strategy = "agglomerative",
    power: float | None = 0.24,
    scaled: bool = False,
) -> tuple[Ints, Floats]:
    """The top of the hierarchy of clusters of neighbouring rows.

    Parameters
    ----------
    x : array-like of shape (n_rows,)
    count : int, default=7
        How many boundaries to return.
    strategy, power
    scaled : bool, default=False
        Divide the distances by the spread of successive values, which frees them of
        the unit. The paper does not.

    Returns
    -------
    positions : ndarray of int64
        The last boundary to be merged, or the first to be split, comes first.
    distances : ndarray
        ``|mean1 - mean2| / sqrt(1/n1 + 1/n2)`` of the clusters that met at each.

    Examples
    --------
    >>> from skcp.stats import cluster_boundaries
    >>> cluster_boundaries([0, 0, 5, 5], 1, power=None)
    (array([2]), array([5.]))
    """
    values = one_column(x, gaps=power is not None)
    return _hierarchy(values, count, strategy, power, scaled)


@validated(cluster_boundaries, power=_POWER, thresholds=["array-like"])
def cluster_changes(
    x: Any,
    thresholds: Any = _PRINTED,
    *,
    strategy: _Strategy = "agglomerative",
    power: float | None = 0.24,
    scaled: bool = False,
) -> Ints:
    """The published rule: all boundaries up to the last that passes its threshold.

    It finds too many changes once there is one; `ClusterSegmenter` does not.

    Parameters
    ----------
    x : array-like of shape (n_rows,)
    thresholds : sequence of float
        One for each distance of `cluster_boundaries`. The default is the paper's,
        which holds only for 200 exponential values of mean 1. See
        `cluster_thresholds`.
    strategy, power, scaled

    Returns
    -------
    ndarray of int64
        The sorted change points.

    Examples
    --------
    >>> from skcp.stats import cluster_changes
    >>> cluster_changes([1.0] * 100 + [6.0] * 100)
    array([100])
    """
    values = one_column(x, gaps=power is not None)
    limits = numbers(thresholds, "thresholds")
    positions, distances = _hierarchy(values, len(limits), strategy, power, scaled)
    passed = np.flatnonzero(distances > limits[: len(distances)])
    return np.sort(positions[: passed.max(initial=-1) + 1])


@validated(cluster_boundaries, n_rows=_N_ROWS, levels=["array-like"], power=_POWER)
def cluster_thresholds(
    n_rows: int,
    levels: Any = _LEVELS,
    *,
    strategy: _Strategy = "agglomerative",
    power: float | None = 0.24,
    scaled: bool = False,
    n_simulations: int = 10_000,
    random_state: Any = None,
) -> Floats:
    """Simulate the thresholds of `cluster_changes` on exponential values of mean 1.

    Parameters
    ----------
    n_rows : int
    levels : sequence of float
        The chance that each distance passes its threshold; by default the paper's.
    strategy, power, scaled
    n_simulations : int, default=10000
    random_state

    Returns
    -------
    ndarray

    Examples
    --------
    >>> from skcp.stats import cluster_thresholds
    >>> cluster_thresholds(200, [0.03], n_simulations=1000, random_state=0).round(1)
    array([0.8])
    """
    levels, rng = numbers(levels, "levels"), generator(random_state)
    if len(levels) >= n_rows or not ((levels > 0) & (levels < 1)).all():
        raise ValueError(f"Pass at most {n_rows - 1} levels, each between 0 and 1.")
    distances = np.empty((n_simulations, len(levels)))
    for row in distances:
        gaps = rng.exponential(size=(n_rows, 1))
        row[:] = _hierarchy(gaps, len(levels), strategy, power, scaled)[1]
    return np.quantile(distances, 1 - levels, axis=0).diagonal().copy()


def _hierarchy(
    values: Floats, count: int, strategy: str, power: float | None, scaled: bool
) -> tuple[Ints, Floats]:
    values = values if power is None else values**power
    unit = np.ptp(values) or 1.0
    values = (values - values[0]) / unit

    def widest(start: int, stop: int) -> Split:
        window = values[start:stop]
        squares = step_shares(window)[0] * window.var() * len(window)
        return Split(start + 1 + int(squares.argmax()), float(squares.max()))

    if strategy == "agglomerative":
        positions, squares = merge_neighbours(values)
    else:
        splits = islice(best_first(widest, len(values), lambda *_: True), count)
        positions, squares = map(np.array, zip(*splits, strict=True))
        positions = positions.astype(np.int64)
    distances = np.sqrt(squares[:count])
    distances = distances / step_spread(values) if scaled else distances * unit
    return positions[:count], distances
