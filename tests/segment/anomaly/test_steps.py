import numpy as np
import pytest
from scipy import stats
from scipy.linalg import toeplitz

from skcp.segment.anomaly._noise import Noise, _whitened
from skcp.segment.anomaly._savings import penalties, running_sums, weigh
from skcp.segment.anomaly._search import search
from skcp.segment.anomaly._tails import tukey_scores
from tests.simulation import assert_rate_at_least, assert_rate_at_most


def sums_of(x, partial=()):
    weights, innovations = _whitened(x, np.array(partial, dtype=float))
    noise = Noise(x, weights, innovations, 0.0, 0.0)
    return running_sums([noise], np.ones(len(x), dtype=bool), independent=True)


@pytest.mark.parametrize("size", [1, 2, 7, 30])
def test_the_saving_of_a_level_is_that_of_generalised_least_squares(size):
    x = np.random.default_rng(0).normal(size=60)
    precision = np.linalg.inv(toeplitz(0.6 ** np.arange(60)) / (1 - 0.6**2))
    inside = 1.0 * ((np.arange(60) >= 10) & (np.arange(60) < 10 + size))
    expected = (inside @ precision @ x) ** 2 / (inside @ precision @ inside)
    stretch = np.array([[10, 10 + size]], dtype=np.int64)
    assert weigh(sums_of(x, [0.6]), stretch)[1][0, 0, 0] == pytest.approx(expected)


def test_the_sparse_search_nearly_always_finds_the_optimum():
    rng, n, same = np.random.default_rng(0), 200, []
    every = np.column_stack(np.triu_indices(n + 1, 1)).astype(np.int64)
    every = every[np.diff(every)[:, 0] <= n // 2]
    thresholds = penalties(n, 0.05)

    def gains(sums, found):
        return (
            weigh(sums, found)[0]
            - thresholds[np.log2(np.diff(found)[:, 0]).astype(int)]
        )

    for _ in range(60):
        x = rng.normal(size=n)
        for start in rng.integers(0, n, 3):
            x[start : start + rng.integers(1, 40)] += rng.normal(0, 2)
        sums, table, best = sums_of(x), np.zeros((n + 1, n + 1)), np.zeros(n + 1)
        table[every[:, 0], every[:, 1]] = np.maximum(gains(sums, every), 0)
        for stop in range(1, n + 1):
            best[stop] = (best[:stop] + table[:stop, stop]).max()
        same.append(gains(sums, search(sums, thresholds, 0)).sum() > best[-1] - 1)
    assert_rate_at_least(same, 0.95)


def test_the_penalties_keep_alpha_in_known_noise():
    thresholds = penalties(1000, 0.1)
    noises = np.random.default_rng(0).normal(size=(600, 1000))
    alarms = [len(search(sums_of(x), thresholds, 0)) > 0 for x in noises]
    assert_rate_at_most(alarms, 0.1)
    assert_rate_at_least(alarms, 0.05)


@pytest.mark.parametrize("law", [stats.norm(), stats.t(3), stats.lognorm(1)])
def test_scores_follow_the_far_tail_of_the_noise(law):
    sample = law.ppf((np.arange(20_000) + 0.5) / 20_000)
    score = tukey_scores(law.isf([stats.norm.sf(4)]), sample)[0]
    assert 3.3 < score < 4.3
