"""Count the simulated paths that cross a level.

Each kernel takes paths as columns, so that its inner loops run over adjacent numbers.
"""

import numpy as np

from ..._core._common import Floats, Ints
from ..._core._jit import kernel

_NEGLIGIBLE = 1e-6  # of the noise's variance
# Rows that shared their paths would share their sampling error too, and bias every
# sum over rows. So each few rows take another window of a larger pool.
_ROWS_PER_WINDOW = 8
_STRIDE = 7919
_FEW_ROWS = 256  # for which comparing with every path costs less than sorting them


def count_pairs(errors: Floats, distance: Floats) -> Ints:
    """For each pair in `distance`, the paths whose errors stay within, then exceed."""
    if len(distance) <= _FEW_ROWS:
        crosses = (
            (errors[0] <= first) & (errors[1] > second) for first, second in distance
        )
        return np.array([np.count_nonzero(row) for row in crosses], dtype=np.int64)
    by_first, seconds = np.argsort(errors[0]), np.sort(errors[1])
    ranks = np.searchsorted(seconds, errors[1, by_first])
    n_below = np.searchsorted(errors[0, by_first], distance[:, 0], side="right")
    cuts = np.searchsorted(seconds, distance[:, 1], side="right")
    tree, counts = (np.zeros(n, dtype=np.int64) for n in (len(ranks) + 1, len(cuts)))
    _count_ranks(ranks, n_below, cuts, np.argsort(n_below), tree, counts)
    return counts


@kernel(_nrt=False)
def _count_ranks(
    ranks: Ints, n_below: Ints, cuts: Ints, order: Ints, tree: Ints, counts: Ints
) -> None:
    """Count how many of ``ranks[:n_below[i]]`` reach ``cuts[i]``, by a Fenwick tree."""
    added = 0
    for i in order:
        while added < n_below[i]:
            node = ranks[added] + 1
            while node < len(tree):
                tree[node] += 1
                node += node & -node
            added += 1
        counts[i], node = added, cuts[i]
        while node > 0:
            counts[i] -= tree[node]
            node -= node & -node


@kernel
def count_paths(
    rows: Ints, means: Floats, inexact: Ints, weighted: Floats, weights: Floats,
    spreads: Floats, levels: Floats, errors: Floats, normals: Floats, ar: Floats,
    split: float, delay: int, needed: Ints, horizon: int, n_paths: int, sign: float,
    earlier: int,
) -> Ints:  # fmt: skip
    """For each row, the paths that cross at the horizon, and those that do by then.

    A row's draws of `System.path` are its `means` plus its spread times `errors`, plus
    a normal error with covariance ``weighted @ weights.T`` if it is `inexact`. A `sign`
    of -1 counts falls. The stream had `earlier` rows before row 0.
    """
    counts = np.zeros((len(rows), 2), dtype=np.int64)
    size, switches = len(errors), len(ar) == 2
    now = size - 2 * horizon - 1 if switches else 0
    draws = np.empty((size, n_paths))
    crossed = np.empty(n_paths, dtype=np.int64)
    n_inexact = 0
    for i in range(len(rows)):
        start = (earlier + rows[i]) // _ROWS_PER_WINDOW * _STRIDE
        start %= errors.shape[1] - n_paths + 1
        for j in needed:
            mean, spread, window = means[i, j], spreads[i], errors[j, start:]
            for p in range(n_paths):
                draws[j, p] = mean + spread * window[p]
        if n_inexact < len(inexact) and inexact[n_inexact] == i:
            _add_normal(draws, needed, weighted[n_inexact], weights, normals, start)
            n_inexact += 1
        if switches:
            switch(draws, now, ar, split, delay)

        for p in range(n_paths):
            crossed[p] = 0
        for j in range(horizon):
            before, after = draws[now + j], draws[now + j + 1]
            old, new = sign * levels[rows[i] + j], sign * levels[rows[i] + j + 1]
            total = 0
            for p in range(n_paths):
                crosses = (sign * before[p] <= old) & (sign * after[p] > new)
                crossed[p] |= crosses
                total += crosses
            counts[i, 0] = total
        for p in range(n_paths):
            counts[i, 1] += crossed[p]
    return counts


def needed_draws(size: int, ar: Floats, delay: int, horizon: int) -> Ints:
    """The draws that `count_paths` reads; seasonal lags skip most of the history."""
    if len(ar) == 1:
        return np.arange(size, dtype=np.int64)
    depth = size - 2 * horizon
    lags = np.r_[np.flatnonzero(ar.any(axis=0)) + 1, delay]
    read = (depth + np.arange(horizon) - lags[:, None]).ravel()
    return np.union1d(read, np.arange(depth - 1, size)).astype(np.int64)


@kernel(_nrt=False)
def switch(draws: Floats, now: int, ar: Floats, split: float, delay: int) -> None:
    """Turn each pair of drives after row `now` into the next value, in place."""
    for step in range((len(draws) - now - 1) // 2):
        t = now + 1 + step
        low, high = draws[t + step], draws[t + step + 1]
        for lag in range(ar.shape[1]):
            past, ar_low, ar_high = draws[t - 1 - lag], ar[0, lag], ar[1, lag]
            if ar_low != 0 or ar_high != 0:
                for p in range(len(past)):
                    low[p] += ar_low * past[p]
                    high[p] += ar_high * past[p]
        selector = draws[t - delay]
        for p in range(len(low)):
            upper, lower = high[p], low[p]
            low[p] = upper if selector[p] >= split else lower
        if step:
            for p in range(len(low)):
                draws[t, p] = low[p]


@kernel
def _add_normal(
    draws: Floats, needed: Ints, weighted: Floats, weights: Floats, normals: Floats,
    start: int,
) -> None:  # fmt: skip
    """Add errors of covariance ``weighted @ weights.T``, by its Cholesky factor.

    Its rank is low, so only the entries that the factor needs are worked out.
    """
    root, rank = np.empty((len(draws), len(normals))), 0
    for position in range(len(needed)):
        j, pivot = needed[position], 1.0
        for i in needed[position:]:
            covariance = 0.0
            for k in range(weights.shape[1]):
                covariance += weighted[i, k] * weights[j, k]
            left = covariance
            for k in range(rank):
                left -= root[i, k] * root[j, k]
            if i == j:
                if left <= _NEGLIGIBLE * max(1.0, covariance) or rank == len(normals):
                    break
                pivot = np.sqrt(left)
            root[i, rank] = weight = left / pivot
            window = normals[rank, start:]
            for p in range(draws.shape[1]):
                draws[i, p] += weight * window[p]
        else:
            rank += 1
