import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from numpy.testing import assert_allclose

from skcp.segment.shape._cycle import cycle_length
from skcp.segment.shape._evidence import GraphTest
from skcp.segment.shape._neighbours import nearest, running_sums, shapes
from tests.signals import autoregression, heartbeat, tones
from tests.simulation import assert_rate_at_most


@pytest.mark.parametrize("window", [8, 32])
def test_neighbours_against_all_correlations(window):
    x = np.random.default_rng(0).normal(size=400).cumsum()
    at = np.arange(401 - window, dtype=np.int64)
    parts = sliding_window_view(x, window).reshape(len(at), min(window, 16), -1)
    correlations = np.corrcoef(parts.mean(axis=2))
    each = shapes(running_sums(x[:, None]), at, window, blur=False)[0]
    assert_allclose(each @ each.T, correlations, atol=0.005)

    found = nearest(each, at, each, at, window)
    assert (np.abs(found - at[:, None]) >= window).all()
    assert (np.diff(np.sort(found)) > window // 4).all()
    correlations[np.abs(at - at[:, None]) < window] = -1
    best = np.take_along_axis(correlations, found, axis=1).max(axis=1)
    assert_allclose(best, correlations.max(axis=1), atol=0.005)


def test_scores_of_noise_are_about_standard_normal():
    noises = np.random.default_rng(0).normal(size=(300, 400, 1))
    scores = np.array(
        [GraphTest(x, 8, 20)._scores(0, 400, 8)[0, [32, 64]] for x in noises]
    )
    assert_allclose(scores.mean(axis=0), 0, atol=0.25)
    assert_allclose(scores.std(axis=0), 1, atol=0.2)


@pytest.mark.parametrize("period", [3, 7.5, 31.4, 200])
def test_cycle_length(period):
    assert cycle_length(tones([period], 2000)) == pytest.approx(period, rel=0.02)


def test_a_cycle_is_not_one_of_its_parts():
    x = heartbeat(np.arange(3000) / 150) + np.arange(3000) / 1000
    assert cycle_length(x) == pytest.approx(150, rel=0.01)


@pytest.mark.parametrize("ar", [0.0, 0.9, 1.0])
def test_noise_seldom_has_a_cycle(ar):
    shocks = np.random.default_rng(0).normal(size=(100, 1000))
    lengths = [cycle_length(autoregression(each, ar)) for each in shocks]
    assert_rate_at_most(np.isfinite(lengths), 0.05)
