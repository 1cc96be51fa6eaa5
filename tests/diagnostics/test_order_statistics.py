import numpy as np
import pytest
from scipy.stats import betabinom

from skcp.stats import (
    interval_count_test,
    order_prediction_interval,
    three_sigma_interval,
)
from tests.simulation import assert_rate_at_most, assert_rate_near

pytestmark = pytest.mark.filterwarnings("error")


def with_count(n, width, count):
    """The test of n against n values, `count` of which fall in the interval."""
    new = [-1.0] * count + [n + 1.0] * (n - count)
    return interval_count_test(np.arange(n), new, (0, width))


@pytest.mark.parametrize(
    ("n", "levels"),
    [
        (10, {1: 0.0433, 2: 0.0286, 3: 0.0349, 5: 0.0449, 6: 0.0449, 7: 0.0349}),
        (20, {6: 0.0369, 7: 0.0322, 8: 0.0379}),
        (30, {1: 0.0562, 7: 0.0322, 8: 0.0426, 9: 0.0381, 12: 0.0545, 15: 0.0309}),
    ],
)
def test_the_levels_of_the_published_rule(n, levels):
    for width, level in levels.items():
        rejects = [abs(with_count(n, width, t).zscore) > 2 for t in range(n + 1)]
        chances = betabinom.pmf(range(n + 1), n, width, n + 1 - width)
        assert chances[rejects].sum() == pytest.approx(level, abs=1e-4)


@pytest.mark.parametrize(("count", "pvalue"), [(5, 0.012699), (7, 0.059602)])
def test_exact_p_values(count, pvalue):
    result = with_count(30, 15, count)
    assert result[:2] == (count, pytest.approx(pvalue, abs=1e-6))


@pytest.mark.parametrize(
    ("shift", "spread", "rate"), [(0, 1, 0.032), (1, 1, 0.2), (0, 3, 0.716)]
)
def test_rejection_rates(shift, spread, rate):
    runs = np.random.default_rng(0).normal(size=(600, 2, 30))
    results = [interval_count_test(x, shift + spread * y) for x, y in runs]
    assert_rate_near([result.pvalue <= 0.05 for result in results], rate)


def test_ties_keep_the_level():
    runs = np.random.default_rng(0).poisson(0.7, size=(400, 2, 40))
    results = [interval_count_test(*run, random_state=i) for i, run in enumerate(runs)]
    assert_rate_at_most([result.pvalue <= 0.05 for result in results], 0.05)


def test_the_interval_covers_as_it_says_for_any_law():
    runs = np.random.default_rng(0).standard_cauchy((1500, 26))
    intervals = np.array([order_prediction_interval(x[1:], 0.8) for x in runs])
    assert intervals[0, 2] == 22 / 26
    inside = (intervals[:, 0] <= runs[:, 0]) & (runs[:, 0] <= intervals[:, 1])
    assert_rate_near(inside, 22 / 26)


def test_finite_limits_need_enough_values():
    assert order_prediction_interval(range(38)) == (-np.inf, np.inf, 1)
    assert order_prediction_interval(range(39)) == (0, 38, 0.95)


@pytest.mark.parametrize(
    ("terms", "min_max", "three_sigma"),
    [(5, 0.871, 0.975), (10, 0.788, 0.935), (100, 0.560, 0.776)],
)
def test_coverage_of_moving_sums(terms, min_max, three_sigma):
    sums = np.random.default_rng(0).random((500, 60 + terms)).cumsum(axis=1)
    runs = sums[:, terms:] - sums[:, :-terms]
    rules = (lambda x: order_prediction_interval(x, 29 / 31), three_sigma_interval)
    for rule, expected in zip(rules, (min_max, three_sigma), strict=True):
        lower, upper, _ = np.array([rule(x[:30]) for x in runs]).T[:, :, None]
        shares = ((lower <= runs[:, 30:]) & (runs[:, 30:] <= upper)).mean(axis=1)
        assert abs(shares.mean() - expected) < 3 * shares.std() / np.sqrt(len(runs))


def test_three_sigma_coverage_for_normal_values():
    runs = np.random.default_rng(0).normal(size=(1500, 5))
    lower, upper, coverage = np.array([three_sigma_interval(x[1:]) for x in runs]).T
    assert_rate_near((lower <= runs[:, 0]) & (runs[:, 0] <= upper), coverage[0])


@pytest.mark.parametrize("ranks", [(3, 3), (-1, 2), (0, 6), (1, 7), (1.5, 3), (1,)])
def test_impossible_ranks_are_refused(ranks):
    with pytest.raises(ValueError, match="ranks must be"):
        interval_count_test(range(5), range(5), ranks)
