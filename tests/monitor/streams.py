"""Streams that never change, each drawn as ``draw(rng, n_rows)``."""

import numpy as np
from scipy.signal import lfilter

from tests.monitor.rates import correlated


def normal(rng, n):
    return rng.standard_normal(n)


def autoregressive(weight):
    return lambda rng, n: lfilter([1], [1, -weight], normal(rng, n + 200))[200:]


def cycle(period):
    def draw(rng, n):
        turns = np.arange(n) / period + rng.random()
        return 3 * np.sin(2 * np.pi * turns) + normal(rng, n)

    return draw


def outliers(rng, n):
    return normal(rng, n) + (rng.random(n) < 0.01) * 10 * normal(rng, n)


def garch(rng, n):
    values, variance = normal(rng, n).tolist(), 1.0
    for row, shock in enumerate(values):
        values[row] = value = shock * variance**0.5
        variance = 0.05 + 0.1 * value * value + 0.85 * variance
    return np.array(values)


STEADY = {
    "normal": normal,
    "t(3)": lambda rng, n: rng.standard_t(3, n),
    "lognormal": lambda rng, n: rng.lognormal(size=n),
    "Poisson(0.5)": lambda rng, n: rng.poisson(0.5, n).astype(float),
    "AR(1) 0.5": autoregressive(0.5),
    "AR(1) 0.9": autoregressive(0.9),
    "1 % outliers": outliers,
    "cycle of 24": cycle(24),
    "cycle of 288": cycle(288),
}
HARDER = {
    "GARCH": garch,
    "ten columns, correlation 0.8": lambda rng, n: correlated(rng, n, 10, 0.8),
    "random walk": lambda rng, n: normal(rng, n).cumsum(),
    "trend": lambda rng, n: normal(rng, n) + 0.003 * np.arange(n),
    "rain": lambda rng, n: (rng.random(n) < 0.3) * rng.gamma(0.7, 5, n),
    "rounded AR(1) 0.95": lambda rng, n: np.round(autoregressive(0.95)(rng, n) / 4),
    "on and off each 288": lambda rng, n: (
        normal(rng, n) + 5 * (np.arange(n) % 288 < 99)
    ),
}


def false_alarms(monitor, draw, references, n_rows):
    """The alarms in `n_rows` rows after a reference of each of these lengths."""
    counts = []
    for seed, size in enumerate(references):
        x = draw(np.random.default_rng([seed, size]), size + n_rows)
        counts.append(monitor.fit(x[:size]).predict(x[size:]).sum())
    return np.array(counts)


def delays(monitor, change, n_runs, n_reference=1000, before=50, after=200):
    """Changed rows up to the first alarm, in the runs with no earlier one."""
    rng, found = np.random.default_rng(0), []
    for run in range(n_runs):
        reference, x = normal(rng, n_reference), normal(rng, before + after)
        if run % 4 == 0:
            monitor.fit(reference)
        x[before:] = change(x[before:])
        found.append(np.append(monitor.predict(x), 1).argmax() + 1 - before)
    return np.array([delay for delay in found if delay > 0])
