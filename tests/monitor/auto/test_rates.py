"""The rate and the delays that AutoMonitor promises."""

import numpy as np
import pytest
from scipy import stats

from skcp import AutoMonitor, OnlineCUSUM
from skcp.monitor.auto._innovations import normal_score
from skcp.monitor.auto._noise import learn_law, predictor, spike_limit
from skcp.monitor.auto._state import COLUMN
from tests.monitor.streams import (
    HARDER,
    STEADY,
    autoregressive,
    delays,
    false_alarms,
    normal,
)
from tests.simulation import STANDARD_ERRORS

pytestmark = pytest.mark.filterwarnings("error")


def assert_rate_within(counts, due, low, high):
    """The alarms are `low` to `high` times those `due` in each run, up to chance."""
    due *= len(counts)
    assert low * due - STANDARD_ERRORS * np.sqrt(low * due) <= counts.sum()
    assert counts.sum() <= high * due + STANDARD_ERRORS * np.sqrt(high * due)


@pytest.mark.parametrize("name", STEADY)
def test_the_rate_holds_on_steady_streams(name):
    counts = false_alarms(AutoMonitor(), STEADY[name], [200, 1000, 5000], 30_000)
    assert_rate_within(counts, 30, 0.8, 1.25)
    assert 15 <= counts.min() <= counts.max() <= 60


@pytest.mark.parametrize("name", HARDER)
def test_the_rate_is_within_a_factor_two_on_harder_ones(name):
    counts = false_alarms(AutoMonitor(), HARDER[name], [1000], 40_000)
    assert_rate_within(counts, 40, 0.5, 2)


@pytest.mark.parametrize(
    "arl0, side", [(100, "both"), (10_000, "both"), (500, "upper")]
)
def test_the_rate_follows_arl0_and_the_side(arl0, side):
    counts = false_alarms(AutoMonitor(arl0, side=side), normal, [1000], 150 * arl0)
    assert_rate_within(counts, 150, 0.85, 1.15)


@pytest.mark.parametrize(
    "change, design, most",
    [
        (lambda x: x + 1, {}, 1.3),
        (lambda x: x - 3, {}, 1.0),
        (lambda x: 2 * x, {"delta": 0, "q": 0.5}, 1.5),
    ],
    ids=["1 sd", "3 sd", "doubled"],
)
def test_it_is_nearly_as_quick_as_a_cusum_told_the_truth(change, design, most):
    ours = delays(AutoMonitor(), change, 80, n_reference=500)
    oracle = OnlineCUSUM(mean=0, std=1, **design)
    error = STANDARD_ERRORS * ours.std() / np.sqrt(len(ours))
    assert ours.mean() <= most * delays(oracle, change, 80).mean() + error


@pytest.mark.parametrize(
    "law", [stats.norm(), stats.t(2), stats.expon()], ids=lambda law: law.dist.name
)
def test_scores_are_the_normal_quantiles_of_the_true_law(law):
    column = np.zeros(1, COLUMN)[0]
    learn_law(column, law.rvs(20_000, random_state=0), 20_000, 1e-5)
    for z in (-2.5, -1.0, 0.0, 0.5, 2.5):
        error = law.ppf(stats.norm.cdf(z)) - column["centre"]
        assert normal_score(column["knots"], error) == pytest.approx(z, abs=0.08)


@pytest.mark.parametrize("n", [200, 5000])
@pytest.mark.parametrize(
    "law", [stats.norm(), stats.t(3), stats.laplace()], ids=lambda law: law.dist.name
)
def test_the_spike_limit_is_passed_about_as_often_as_asked(law, n):
    limits = [spike_limit(x, 1e-4) for x in law.rvs((200, n), random_state=0)]
    assert 0.2e-4 < law.sf(limits).mean() < 6e-4


def test_outliers_do_not_hide_the_memory_and_a_walk_is_differenced():
    rng = np.random.default_rng(0)
    x = autoregressive(0.8)(rng, 5000) + 15 * (rng.random(5000) < 0.01)
    assert predictor(x)[0].sum() == pytest.approx(0.8, abs=0.03)
    weights, drift = predictor((normal(rng, 2000) + 0.5).cumsum())
    assert (list(weights), drift) == ([1.0], pytest.approx(0.5, abs=0.07))
