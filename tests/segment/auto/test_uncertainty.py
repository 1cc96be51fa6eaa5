"""Intervals of size cover at their level, and probabilities are calibrated."""

import numpy as np
import pytest
from scipy.signal import lfilter

from skcp import AutoSegmenter
from tests.simulation import assert_rate_at_least

N = 200
ROWS = np.arange(N)


def ar(rng, phi):
    return lfilter([(1 - phi**2) ** 0.5], [1, -phi], rng.normal(size=N + 100))[100:]


def step(at, width=1):
    return np.clip((ROWS - at + 1) / width, 0, 1)


# For each kind of series, a draw with a change at a row, and that change's true size.
SIZES = {
    "a step": (lambda rng, at: rng.normal(size=N) + 2 * step(at), 2),
    "over 8 rows": (lambda rng, at: rng.normal(size=N) + 5 * step(at, 8), 5),
    "AR(1) 0.5": (lambda rng, at: ar(rng, 0.5) + 4 * step(at), 4),
    "on a line": (lambda rng, at: rng.normal(ROWS / 10) + 5 * step(at), 5),
    "in a walk": (lambda rng, at: rng.normal(size=N).cumsum() + 12 * step(at), 12),
    "counts": (lambda rng, at: rng.poisson(3 + 6 * step(at)), 6),
    "a bend": (lambda rng, at: rng.normal(np.maximum(ROWS - at + 1, 0) / 5), 0.2),
    "spread": (lambda rng, at: rng.normal(size=N) * (1 + 3 * step(at)), 3),
}


def size_coverage(kind, runs):
    """Whether just the change was found; and where it was, whether it was covered."""
    (draw, size), rng, found, covered = SIZES[kind], np.random.default_rng(0), [], []
    for at in rng.integers(60, 140, runs):
        changes = AutoSegmenter().fit(draw(rng, at)).changes(details=True).dropna()
        found.append(len(changes) == 1 and abs(changes["position"].iloc[0] - at) <= 10)
        if found[-1]:
            [change] = changes.itertuples()
            covered.append(change.difference_lower <= size <= change.difference_upper)
    return found, covered


def calibration(runs, edges=(0.0, 0.1, 0.4, 0.8, 1.0)):
    """For each bin of probability: its mean, the share of true changes, and its count.

    Half of the series have a step of a standard normal size, and each stretch of ten
    rows is judged.
    """
    rng, said, true = np.random.default_rng(0), [], []
    for at in rng.integers(10, N - 10, runs):
        size = rng.normal() * (rng.random() < 0.5)
        fit = AutoSegmenter().fit(rng.normal(size=N) + size * step(at))
        said += [*fit.change_probability_.reshape(-1, 10).sum(axis=1).clip(max=1)]
        true += [*((np.arange(N // 10) == at // 10) & (size != 0))]
    said, true, bins = np.array(said), np.array(true), np.digitize(said, edges[1:-1])
    inside = [bins == k for k in range(len(edges) - 1)]
    return [(said[each].mean(), true[each].mean(), each.sum()) for each in inside]


@pytest.mark.parametrize("kind", SIZES)
def test_intervals_of_size_cover(kind):
    found, covered = size_coverage(kind, 80)
    assert_rate_at_least(found, 0.9)
    assert_rate_at_least(covered, 0.95)


def test_probabilities_are_calibrated():
    for said, true, count in calibration(500):
        error = (said * (1 - said) / count) ** 0.5
        assert count >= 20
        assert abs(true - said) <= max(0.1, 3 * error)
