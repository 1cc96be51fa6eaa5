"""Signals of three channels, for the tests and benchmarks of shapes and states."""

import numpy as np

from tests.signals import autoregression, cycles, sine

# For each activity: its period, and each channel's level, swing and phase.
_PERIODS = np.array([40, 24, 60])
_LEVELS = np.array([[0, 0, 0], [0.5, 0, -0.5], [0, 1.5, 0]])
_SWINGS = np.array([[1, 1, 0.5], [2, 1.5, 1], [0.3, 1, 2]])
_PHASES = np.array([[0, 0.5, 0.25], [0, 0.25, 0.5], [0, 0, 0]])


def activities(states, sizes, noise=0.15, seed=0):
    """A stay of `sizes` rows in each of the `states`, which are 0, 1 or 2."""
    rows = np.repeat(states, sizes)
    waves = sine(cycles(_PERIODS[rows])[:, None] + _PHASES[rows])
    shocks = np.random.default_rng(seed).normal(0, noise, waves.shape)
    return _LEVELS[rows] + _SWINGS[rows] * waves + shocks


def _waves(rng, after, swing=1.0, level=0.0, phase=0.0):
    turns = np.arange(len(after))[:, None] / rng.uniform(20, 60) + rng.random(3)
    first = np.outer(after, [1, 0, 0])
    waves = sine(turns + phase * first) * swing**first + level * first
    return waves + rng.normal(0, 0.2, waves.shape)


def _noise(rng, after, spread=1.0, level=0.0, correlation=0.0, ar=0.0):
    x = autoregression(rng.normal(size=(3, len(after))), ar).T * np.sqrt(1 - ar**2)
    mixed = correlation * x[after, 1] + np.sqrt(1 - correlation**2) * x[after, 0]
    x[after, 0] = level + spread * mixed
    return x


#: Each makes a signal whose first channel changes in the rows marked in `after`.
CHANNEL_CHANGES = {
    "swing, by half": lambda rng, after: _waves(rng, after, swing=1.5),
    "level, by half a swing": lambda rng, after: _waves(rng, after, level=0.5),
    "phase, by an eighth": lambda rng, after: _waves(rng, after, phase=0.125),
    "level in noise, 0.7 sd": lambda rng, after: _noise(rng, after, level=0.7),
    "spread of noise, by half": lambda rng, after: _noise(rng, after, spread=1.5),
    "correlation, 0 to 0.7": lambda rng, after: _noise(rng, after, correlation=0.7),
    "level in AR(1) 0.8, 3 sd": lambda rng, after: _noise(rng, after, level=3, ar=0.8),
}
