"""Signals and noises for the tests and benchmarks of shapes and anomalies.

Each entry of a table makes `n` rows from a generator.
"""

import numpy as np
from scipy.signal import lfilter


def autoregression(shocks, *ar):
    return lfilter([1.0], [1.0, *(-each for each in ar)], shocks)


def cycles(periods):
    """The cycles gone by at each row, so that a change of period has no jump."""
    return np.cumsum(1 / np.asarray(periods, dtype=float))


def sine(turns):
    return np.sin(2 * np.pi * turns)


def heartbeat(turns):
    phase = turns % 1
    return np.exp(-((phase / 0.02 - 15) ** 2)) + 0.3 * np.exp(
        -((phase / 0.07 - 9) ** 2)
    )


def tones(periods, sizes, noise=0.2, seed=0):
    """A sine whose period changes, with `sizes` rows at each of the `periods`."""
    x = sine(cycles(np.repeat(periods, sizes)))
    return x + noise * np.random.default_rng(seed).normal(size=len(x))


def _steady(wave, noise, shortest=10, longest=80):
    def make(rng, n):
        turns = np.arange(n) / rng.uniform(shortest, longest)
        return wave(turns) + noise * rng.normal(size=n)

    return make


def _uneven_beats(rng, n):
    pace = 1 + 0.01 * autoregression(rng.normal(size=n), 0.99)
    return heartbeat(np.cumsum(pace) / rng.uniform(40, 120)) + rng.normal(0, 0.03, n)


def _noise(*ar):
    return lambda rng, n: autoregression(rng.normal(size=n), *ar)


STEADY = {
    "sine, noise 0.3": _steady(sine, 0.3),
    "sine, no noise": _steady(sine, 0.0),
    "sine of just over 20 rows": _steady(sine, 0.03, 20.0, 20.05),
    "sawtooth": _steady(lambda turns: turns % 1, 0.03),
    "square wave": _steady(lambda turns: np.sign(sine(turns)), 0.1),
    "uneven heartbeat": _uneven_beats,
    "white noise": _noise(),
    "AR(1) 0.9": _noise(0.9),
    "resonant AR(2)": _noise(1.8, -0.95),
    "random walk": _noise(1.0),
}

NOISES = {
    "normal": _noise(),
    "AR(1) 0.6": _noise(0.6),
    "t(3)": lambda rng, n: rng.standard_t(3, n),
    "AR(1) 0.6 of t(3)": lambda rng, n: autoregression(rng.standard_t(3, n), 0.6),
    "lognormal": lambda rng, n: rng.lognormal(size=n),
    "Poisson 0.3": lambda rng, n: rng.poisson(0.3, n).astype(float),
    "season of 24, AR(1) 0.6": lambda rng, n: (
        5 * sine(np.arange(n) / 24) + _noise(0.6)(rng, n)
    ),
    "5 correlated columns": lambda rng, n: (
        rng.normal(size=(n, 5)) + rng.normal(size=(n, 1))
    ),
}
