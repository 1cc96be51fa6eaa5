"""The threshold of the likelihood-ratio monitor."""

from functools import lru_cache

import numpy as np
from scipy.special import expit, logit
from scipy.stats import poisson

from ..._core._common import Floats, Ints
from .._loop import SIGNS
from .._simulated import Records, least_threshold, run_length_curve
from ._loop import FAMILIES, glr_state, raise_glr_paths

# The threshold for each run length of one two-sided normal column: simulated up to
# 300, and beyond from the formula of Siegmund and Venkatraman ("Using the generalized
# likelihood ratio statistic for sequential detection of a change-point", 1995), scaled
# by the 2 to 5 % that it falls short of simulation.
_LENGTHS, _THRESHOLDS = np.array(
    [
        *[(1, 1e-6), (2, 0.253), (3, 0.533), (5, 0.983), (10, 1.676), (20, 2.432)],
        *[(30, 2.894), (50, 3.479), (100, 4.282), (300, 5.525), (1e3, 6.896)],
        *[(1e4, 9.418), (1e5, 11.869), (1e6, 14.288), (1e8, 19.059), (1e11, 26.143)],
        *[(1e15, 35.519), (1e20, 47.183)],
    ]
).T
# The events that a simulation may spend on a run length; longer ones are extrapolated.
_MOST_EVENTS = 1000
_BATCH_EVENTS = 250_000
_N_BATCHES = 10
# Poisson counts with a larger mean are as good as normal.
_NORMAL_COUNT = 200


def normal_threshold(arl0: float, side: str, n_columns: float) -> float:
    """The threshold for independent normal columns with known parameters."""
    threshold = 0.0
    for _ in range(5):
        # Alarms are rare in a run's first rows, however many columns there are.
        quiet = min(1 + 0.08 * threshold * np.log(arl0) ** 2, arl0)
        column = (quiet + n_columns * (arl0 - quiet)) * len(SIGNS[side]) / 2
        threshold = float(np.interp(np.log(column), np.log(_LENGTHS), _THRESHOLDS))
    return threshold


def check_means(family: str, means: Floats) -> None:
    if family == "bernoulli" and not ((means > 0) & (means < 1)).all():
        raise ValueError("family='bernoulli' needs a mean between 0 and 1, exclusive.")
    if family != "gaussian" and not (means > 0).all():
        raise ValueError(f"family={family!r} needs a positive mean.")


def family_threshold(
    family: str,
    arl0: float,
    side: str,
    means: Floats,
    n_reference: float,
    n_columns: float,
) -> float:
    """The threshold for in-control `means` worth `n_columns` independent columns.

    They were learned from `n_reference` rows, which is infinite if they are known.
    """
    if family == "gaussian" or (family == "poisson" and means.min() > _NORMAL_COUNT):
        # Every run shares the reference's error, which adds false alarms when runs
        # are short. The size of that effect is fitted to simulations.
        arl0 *= 1 + min(9 / arl0**0.8, 1) / (1 + 1.3 * n_reference / arl0)
        return normal_threshold(arl0, side, n_columns)
    arl0 = max(arl0 * n_columns / len(means), min(arl0, 2))
    if n_reference < np.inf:
        # A reference without an event, or without a miss, stands for half of one.
        least = 0.5 / n_reference
        means = np.clip(means, least, 1 - least if family == "bernoulli" else None)
        n_reference = round(2 ** np.round(np.log2(n_reference)))
    typical = sorted(_typical_mean(family, mean, n_reference) for mean in means)
    return _simulated_threshold(family, arl0, side, tuple(typical), n_reference)


def _typical_mean(family: str, mean: float, n_reference: float) -> float:
    """A mean with the same threshold, so that relearning can reuse a simulation."""
    if family == "exponential":
        return 1.0
    if family == "poisson" and mean > 30:
        return float(2 ** np.round(np.log2(min(mean, _NORMAL_COUNT))))
    if n_reference == np.inf:
        return float(mean)
    # Round to about the estimate's own error.
    variance = mean if family == "poisson" else mean * (1 - mean)
    step = min(2 ** np.round(-np.log2(n_reference * variance) / 2), 0.5)
    scale, back = (np.log, np.exp) if family == "poisson" else (logit, expit)
    return float(back(np.round(scale(mean) / step) * step))


def _simulated_threshold(
    family: str, arl0: float, side: str, means: tuple[float, ...], n_reference: float
) -> float:
    events_per_row = sum(_event_chance(family, mean) for mean in means)
    # A few lengths serve every arl0, so that a grid search simulates once or twice.
    reach = min(max(_MOST_EVENTS / events_per_row, 30), 10 ** np.ceil(np.log10(arl0)))
    curve = _curve(family, side, means, n_reference, int(np.ceil(reach)))
    if arl0 <= 1.5 * reach:
        return least_threshold(curve, arl0)
    # The mean over several lengths smooths the steps in a count's thresholds.
    offsets = [
        least_threshold(curve, length) - normal_threshold(length, side, len(means))
        for length in np.geomspace(reach / 2, 1.5 * reach, 20)
    ]
    extrapolated = normal_threshold(arl0, side, len(means)) + float(np.mean(offsets))
    return max(extrapolated, least_threshold(curve, 1.5 * reach))


def _event_chance(family: str, mean: float) -> float:
    if family == "bernoulli":
        return min(mean, 1 - mean)
    return 1.0 if family == "exponential" else float(-np.expm1(-mean))


@lru_cache(maxsize=64)
def _curve(
    family: str, side: str, means: tuple[float, ...], n_reference: float, reach: int
) -> tuple[Floats, Floats]:
    width = 1 if reach <= 100 else reach // 50
    n_steps = max(2 * reach // width, 40)
    events = [n_steps * width * _event_chance(family, mean) for mean in means]
    work = sum(events) + (n_steps * len(means) if width > 1 else 0)
    n_runs = int(np.clip(_BATCH_EVENTS / work, 30, 1000))
    rng, one, batches = np.random.default_rng(0), np.ones(1), []
    for _ in range(_N_BATCHES):
        paths = np.zeros((n_runs, n_steps))
        for mean, n_events in zip(means, events, strict=True):
            signs = SIGNS[side]
            if family == "bernoulli" and mean > 0.5:
                mean, signs = 1 - mean, tuple(-sign for sign in signs)
            state = glr_state(family, signs, one, one, one, n_reference, np.inf)
            centres = _reference_means(rng, family, mean, n_reference, n_runs)
            column = _events(rng, family, mean, int(1.05 * n_runs * n_events) + 100)
            number = FAMILIES.index(family)
            raise_glr_paths(paths, width, state, number, centres, *column)
        batches.append(Records.of_paths(paths, width))
    return run_length_curve(batches)


def _reference_means(
    rng: np.random.Generator, family: str, mean: float, n_rows: float, size: int
) -> Floats:
    if n_rows == np.inf:
        return np.full(size, mean)
    if family == "exponential":
        return rng.gamma(n_rows, size=size) / n_rows
    if family == "poisson":
        return rng.poisson(n_rows * mean, size) / n_rows
    return rng.binomial(int(n_rows), mean, size) / n_rows


def _events(
    rng: np.random.Generator, family: str, mean: float, size: int
) -> tuple[Floats, Ints]:
    """Values other than 0, and the number of zeros before each."""
    if family == "exponential":
        return rng.standard_exponential(size), np.zeros(size, dtype=np.int64)
    zeros = rng.geometric(_event_chance(family, mean), size) - 1
    if family == "bernoulli":
        return np.ones(size), zeros
    counts = np.arange(1.0, 12 + mean + 8 * np.sqrt(mean))
    chances = poisson.pmf(counts, mean)
    return rng.choice(counts, size, p=chances / chances.sum()), zeros
