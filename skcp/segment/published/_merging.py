"""Agglomerative clustering of neighbouring rows."""

from itertools import pairwise

import numpy as np
from scipy.special import gammaln

from ..._core._common import Floats, Ints
from ..._core._jit import kernel
from ..._core._scaling import segment_means
from ._laws import joint_p_value

# The closest pair is found in a tree of minima whose nodes fill a cache line. Its
# leaves are in row order, so the three that a merge changes lie close together.
_FAN = 8
_IN_CACHE = 2**16


def merge_neighbours(values: Floats) -> tuple[Ints, Floats]:
    """Merge the closest neighbouring clusters until one is left, in O(n log n).

    Returns the boundaries, the last removed first, and for each the squared distance
    |mean1 - mean2|^2 / (1/n1 + 1/n2), which is what its removal adds to the sum of
    squares. While more than 65,536 clusters are left, close ones merge within parts
    of the series that fit the processor's cache.
    """
    starts = np.arange(len(values), dtype=np.int64)
    sizes, means = np.ones(len(values)), values
    removed: list[tuple[Ints, Floats]] = []
    while len(starts) > _IN_CACHE:
        sample = np.arange(1, len(starts), 17)
        limit = np.quantile(_distances(sizes, means, sample - 1, sample), 0.9)
        cuts = range(_IN_CACHE // 4, len(starts), _IN_CACHE // 4)
        parts = zip(*(np.split(a, cuts) for a in (starts, sizes, means)), strict=True)
        merged = zip(*(_merge_part(a, b, c, limit) for a, b, c in parts), strict=True)
        boundaries, squares, starts, sizes, means = map(np.concatenate, merged)
        order = np.argsort(-squares)
        removed.append((boundaries[order], squares[order]))
    removed.append(_merge_part(starts, sizes, means, np.inf)[:2])
    boundaries, squares = map(np.concatenate, zip(*removed[::-1], strict=True))
    return boundaries, squares


def _distances(sizes: Floats, means: Floats, left: Ints, right: Ints) -> Floats:
    gaps = means[left] - means[right]
    return (gaps**2).sum(axis=1) / (1 / sizes[left] + 1 / sizes[right])


def _merge_part(
    starts: Ints, sizes: Floats, means: Floats, limit: float
) -> tuple[Ints, Floats, Ints, Floats, Floats]:
    """Merge up to a squared distance: what was removed, and the clusters that stay."""
    n, index = len(starts), np.arange(len(starts), dtype=np.int64)
    widths = [-(-n // _FAN) * _FAN]
    while widths[-1] > _FAN:
        widths.append(-(-widths[-1] // _FAN**2) * _FAN)
    offsets = np.cumsum([0, *widths], dtype=np.int64)
    tree = np.full(offsets[-1], np.inf)
    tree[1:n] = _distances(sizes, means, index[:-1], index[1:])
    for below, above in pairwise(offsets[:-1]):
        minima = tree[below:above].reshape(-1, _FAN).min(axis=1)
        tree[above : above + len(minima)] = minima

    clusters = np.ascontiguousarray(np.column_stack([sizes, means]))
    links = np.column_stack([index - 1, index + 1])
    gone, squares = _merge(clusters, links, tree, offsets[:-1], float(limit))
    stay = np.append(0, np.flatnonzero(tree[:n] < np.inf))
    return starts[gone], squares, starts[stay], clusters[stay, 0], clusters[stay, 1:]


def step_spread(values: Floats) -> Floats:
    """Each column's standard deviation from successive differences; never zero."""
    mean_step = np.abs(np.diff(values, axis=0)).mean(axis=0)
    return np.maximum(mean_step * np.sqrt(np.pi) / 2, 1e-12)


def step_residuals(column: Floats, positions: Ints) -> Floats:
    """The values less the mean of their segment."""
    return column - segment_means(column, np.r_[0, positions, len(column)])


def steps_p_value(values: Floats, positions: Ints, factors: Floats) -> float:
    """An F-test of freely chosen steps, by Bonferroni over every such choice.

    The columns are standardised. Clipping keeps outliers from counting as steps.
    """
    n, count = len(values), len(positions)
    if not 0 < count < n / 3:
        return 1.0
    clipped = np.clip(values, -2.0, 2.0)
    residuals = np.column_stack([step_residuals(each, positions) for each in clipped.T])
    choices = gammaln(n) - gammaln(count + 1) - gammaln(n - count)
    return joint_p_value(clipped, residuals, factors, count, choices)


@kernel
def _merge(
    clusters: Floats, links: Ints, tree: Floats, offsets: Ints, limit: float
) -> tuple[Ints, Floats]:
    """A row of `clusters` is a size and the means; of `links`, the two neighbours."""
    n, width = clusters.shape
    boundaries, squares = np.empty(n - 1, np.int64), np.empty(n - 1)
    for step in range(len(boundaries) - 1, -1, -1):
        right = 0
        for level in range(len(offsets) - 1, -1, -1):
            first = offsets[level] + right * _FAN
            child, smallest = 0, tree[first]
            for other in range(1, _FAN):
                value = tree[first + other]
                child = other if value < smallest else child
                smallest = min(smallest, value)
            right = right * _FAN + child
        if tree[right] > limit:
            return boundaries[step + 1 :], squares[step + 1 :]
        boundaries[step], squares[step] = right, tree[right]

        left, following = links[right, 0], links[right, 1]
        size = clusters[left, 0] + clusters[right, 0]
        for j in range(1, width):
            gap = clusters[right, j] - clusters[left, j]
            clusters[left, j] += gap * clusters[right, 0] / size
        clusters[left, 0], links[left, 1], tree[right] = size, following, np.inf
        if left > 0:
            tree[left] = _distance(clusters, links[left, 0], left)
        if following < n:
            links[following, 0] = left
            tree[following] = _distance(clusters, left, following)
        else:
            following = right
        for level in range(1, len(offsets)):
            left, right, following = left // _FAN, right // _FAN, following // _FAN
            below, here = offsets[level - 1], offsets[level]
            tree[here + right] = _least(tree, below + right * _FAN)
            if left != right:
                tree[here + left] = _least(tree, below + left * _FAN)
            if following != right:
                tree[here + following] = _least(tree, below + following * _FAN)
    return boundaries, squares


@kernel(inline="always")
def _distance(clusters: Floats, left: int, right: int) -> float:
    square = 0.0
    for j in range(1, clusters.shape[1]):
        square += (clusters[left, j] - clusters[right, j]) ** 2
    return square / (1 / clusters[left, 0] + 1 / clusters[right, 0])


@kernel(inline="always")
def _least(tree: Floats, first: int) -> float:
    smallest = tree[first]
    for other in range(1, _FAN):
        smallest = min(smallest, tree[first + other])
    return smallest
