"""Intervals for a position, with the estimate found by least squares."""

import numpy as np
import pytest

from skcp.segment._pieces import LevelPieces, Piece, position_interval
from tests.simulation import assert_rate_at_least, assert_rate_at_most


@pytest.mark.parametrize(("n_columns", "shared"), [(1, 0.0), (5, 0.0), (5, 0.9)])
def test_coverage_holds_for_correlated_columns(n_columns, shared):
    rng, rows, covered = np.random.default_rng(0), np.arange(200), []
    shift = (rows >= 100)[:, None] / np.sqrt(1 if shared else n_columns)
    for _ in range(500):
        own, common = rng.normal(size=(200, n_columns)), rng.normal(size=(200, 1))
        x = shift + np.sqrt(1 - shared) * own + np.sqrt(shared) * common
        sums = np.cumsum(x - x.mean(axis=0), axis=0)[:-1]
        k = 1 + np.argmax((sums**2).sum(axis=1) / (rows[1:] * (200 - rows[1:])))
        sides = Piece(x[:k], rows[:k]), Piece(x[k:], rows[k:])
        lower, upper = position_interval(LevelPieces(), *sides, level=0.95)
        covered.append(lower <= 100 <= upper)
    assert_rate_at_least(covered, 0.95)
    assert_rate_at_most(covered, 0.98)
