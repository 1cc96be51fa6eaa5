"""Put columns on a scale that does not depend on their unit or offset."""

import numpy as np

from ._common import Bools, Floats, Ints


def constant_columns(values: Floats) -> Bools:
    """Which columns hold one value throughout; all of them if there is no row."""
    return np.asarray((values == values[:1]).all(axis=0))


def varying_columns(values: Floats) -> Floats:
    """The columns that are not constant; `values` itself if none is."""
    varies = ~constant_columns(values)
    return values if varies.all() else np.ascontiguousarray(values[:, varies])


def standardize(values: Floats) -> Floats:
    """A copy with mean 0 and variance 1 in each column; constant columns become 0."""
    # Taking the first row off first is exact for a large offset; dividing by the
    # largest value keeps the squares from overflow and underflow.
    scaled = values - values[0]
    largest = np.maximum(scaled.max(axis=0), -scaled.min(axis=0))
    scaled /= np.where(largest > 0, largest, 1.0)
    scaled -= scaled.mean(axis=0)
    spread = np.sqrt(np.einsum("i...,i...->...", scaled, scaled) / len(scaled))
    scaled /= np.where(spread > 0, spread, 1.0)
    return scaled


def lag_one(residuals: Floats) -> Floats:
    """The lag-1 autocorrelation of each column about zero; 0 for a zero column."""
    total = np.einsum("i...,i...->...", residuals, residuals)
    cross = np.einsum("i...,i...->...", residuals[1:], residuals[:-1])
    return cross / np.where(total > 0, total, 1.0)


def segment_means(values: Floats, edges: Ints) -> Floats:
    """The mean of its segment, for each row of one column or of several."""
    sizes = np.diff(edges)
    divisors = sizes if values.ndim == 1 else sizes[:, None]
    return np.repeat(np.add.reduceat(values, edges[:-1]) / divisors, sizes, axis=0)
