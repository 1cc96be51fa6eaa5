"""Simulated series for `AutoSegmenter`, shared by its tests and its benchmark."""

import numpy as np

from skcp.datasets import make_shifts, make_trend_changes


def _autoregression(rho):
    return lambda rng, n: make_shifts(n, [], ar=rho, random_state=rng)[0]


def _with_outliers(rng, n):
    wild = rng.choice([-1, 1], n) * rng.uniform(8, 30, n)
    return rng.normal(size=n) + np.where(rng.random(n) < 0.01, wild, 0)


def _line(rng, n, rise):
    return rng.normal(size=n) + np.linspace(0, rise, n)


def faint_line(rng, n):
    """A slope of five standard errors, the one most like a step."""
    return _line(rng, n, 5 * np.sqrt(12 / n))


INDEPENDENT = {
    "normal": lambda rng, n: rng.normal(size=n),
    "Student t(3)": lambda rng, n: rng.standard_t(3, n),
    "exponential": lambda rng, n: rng.exponential(size=n),
    "Poisson(2)": lambda rng, n: rng.poisson(2, n),
    "1 % wild outliers": _with_outliers,
    "steep line": lambda rng, n: _line(rng, n, 10),
}
DEPENDENT = {
    "AR(1) 0.3": _autoregression(0.3),
    "AR(1) 0.5": _autoregression(0.5),
    "AR(1) 0.7": _autoregression(0.7),
    "MA(1) 0.7": lambda rng, n: np.convolve(rng.normal(size=n + 1), [1, 0.7], "valid"),
}
# Each has the least share of series in which the count must be right.
CHANGING = {
    "shift of 1 sd": (lambda rng: make_shifts(means=[0, 1], random_state=rng), 0.88),
    "spread tripled": (
        lambda rng: make_shifts(means=0, stds=[1, 3], random_state=rng),
        0.88,
    ),
    "V-shaped trend": (lambda rng: make_trend_changes(random_state=rng), 0.88),
    "3 sd every 30 rows": (
        lambda rng: make_shifts(
            300, np.arange(30, 300, 30), means=[0, 3], random_state=rng
        ),
        0.90,
    ),
}
