"""Each cost from its definition, and dynamic programming with no pruning."""

import numpy as np
from numba import njit
from scipy import stats
from scipy.spatial.distance import cdist

from skcp.segment.optimal._interface import advance, segment_cost

NAMES = [
    "mean",
    "variance",
    "meanvar",
    "linear",
    "exponential",
    "poisson",
    "bernoulli",
    "rank",
    "regression",
    "kernel",
    "robust",
    "ar",
    "covariance",
    "binomial",
]


def draw(name, levels, rng, n_columns=1):
    """A series for the cost `name`, whose changing parameter follows `levels`."""
    levels = np.tile(np.asarray(levels, dtype=float)[:, None], n_columns)
    noise = rng.normal(size=levels.shape)
    if name == "exponential":
        return rng.exponential(np.exp(levels))
    if name == "poisson":
        return rng.poisson(np.exp(levels)).astype(float)
    if name == "bernoulli":
        return (noise < levels).astype(float)
    if name == "binomial":
        trials = rng.integers(0, 20 * n_columns**3, len(levels))
        successes = rng.binomial(trials, stats.norm.cdf(levels[:, 0] / 2))
        return np.column_stack([successes, trials]).astype(float)
    if name == "robust":
        wild = rng.random(levels.shape) < 0.03
        return levels + noise + wild * rng.normal(0, 30, levels.shape)
    if name == "ar":
        return np.column_stack(
            [autoregressive(0.98 * np.tanh(2 * x), rng) for x in levels.T]
        )
    if name == "covariance" and n_columns > 1:
        noise[:, 1:] += levels[:, 1:] * noise[:, :1]
        return noise
    if name == "regression":
        inputs = rng.normal(size=levels.shape)
        return np.column_stack([(levels * inputs).sum(axis=1) + noise[:, 0], inputs])
    if name == "linear":
        return np.cumsum(levels, axis=0) / 5 + noise
    spread = np.exp(levels) if name in ("variance", "meanvar", "covariance") else 1.0
    return noise * spread + (0.0 if name == "variance" else levels)


def autoregressive(weights, rng):
    """A series with these weights, in each row, on the last row and those before."""
    weights = np.reshape(weights, (len(weights), -1))[:, ::-1]
    order = weights.shape[1]
    x = rng.normal(size=order + len(weights))
    for row, each in enumerate(weights):
        x[row + order] += each @ x[row : row + order]
    return x[order:]


def correlated(correlations, rng, n_columns=2):
    """Standard normal columns, of which the first two have these correlations."""
    X = rng.normal(size=(len(correlations), n_columns))
    X[:, 1] = correlations * X[:, 0] + np.sqrt(1 - correlations**2) * X[:, 1]
    return X


def by_definition(name, X, start, stop):
    """The cost of X[start:stop] at scale 1, from scipy's densities or least squares."""
    part = X[start:stop]
    mean = part.mean(axis=0)
    if name == "rank":
        return by_definition(
            "mean", stats.zscore(stats.rankdata(X, axis=0)), start, stop
        )
    if name == "kernel":
        gram = np.exp(-cdist(part, part, "sqeuclidean") / 2)
        return len(part) - gram.sum() / len(part)
    if name in ("mean", "linear", "regression"):
        inputs = {"linear": [np.arange(len(part))], "regression": part.T[1:]}
        design = np.column_stack([np.ones(len(part)), *inputs.get(name, [])])
        response = part[:, :1] if name == "regression" else part
        fit = design @ np.linalg.lstsq(design, response, rcond=None)[0]
        return ((response - fit) ** 2).sum()
    if name == "robust":
        return sum(map(least_bounded_loss, part.T))
    if name in ("ar", "covariance"):
        return gaussian(X, start, stop, order=int(name == "ar"))
    if name == "binomial":
        rate = part[:, 0].sum() / max(part[:, 1].sum(), 1)
        return -2 * stats.binom.logpmf(*part.T, rate).sum()
    if name == "exponential":
        return -2 * stats.expon.logpdf(part, scale=mean).sum()
    if name in ("poisson", "bernoulli"):
        return -2 * getattr(stats, name).logpmf(part, mean).sum()
    center = X.mean(axis=0) if name == "variance" else mean
    std = np.sqrt(((part - center) ** 2).mean(axis=0))
    return -2 * stats.norm.logpdf(part, center, std).sum()


def least_bounded_loss(x):
    """The best level is the mean of its inliers, which are neighbours once sorted."""
    sums = np.append(0, np.cumsum(np.sort(x)))
    low, high = np.triu_indices(len(sums), 1)
    levels = (sums[high] - sums[low]) / (high - low)
    return np.minimum((x - levels[:, None]) ** 2, 9).sum(axis=1).min()


def gaussian(X, start, stop, order):
    rows = np.arange(max(start, order), stop)
    lags = (X[rows - lag] for lag in range(1, order + 1))
    design = np.column_stack([np.ones(len(rows)), *lags])
    errors = X[rows] - design @ np.linalg.lstsq(design, X[rows], rcond=None)[0]
    law = stats.multivariate_normal(cov=errors.T @ errors / len(rows))
    return -2 * law.logpdf(errors).sum()


def cost_table(cost):
    """The cost of every segment by a model that `by_definition` vouches for."""
    size = cost.n_rows + 1
    table = np.full((size, size), np.inf)
    _fill(cost.new_pass(), table)
    return table


@njit
def _fill(model, table):
    for stop in range(1, len(table)):
        advance(model, 0, stop, stop)
        for start in range(stop):
            table[start, stop] = segment_cost(model, start, stop)


def least_costs(table, min_size=1, n_counts=None):
    """The least cost with 0, 1, 2, ... changes, as far as `min_size` allows."""
    n_rows = len(table) - 1
    long_enough = np.triu(np.ones(table.shape, dtype=bool), min_size)
    table = np.where(long_enough, table, np.inf)
    best, costs = table[0], []
    for _ in range(n_counts or n_rows // min_size):
        costs.append(best[-1])
        best = (best[:, None] + table).min(axis=0)
    return np.array(costs)


def table_total(table, change_points):
    edges = np.array([0, *change_points, len(table) - 1])
    return table[edges[:-1], edges[1:]].sum()


class SquaredError:
    """A cost as a user would write it, which refuses segments below its `min_size`."""

    def __init__(self, min_size=1):
        self.min_size = min_size

    def fit(self, values):
        self.values = values

    def error(self, start, stop):
        assert stop - start >= self.min_size
        part = self.values[start:stop]
        return ((part - part.mean(axis=0)) ** 2).sum()
