import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from joblib import parallel_config
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import norm

from skcp import OnlineCUSUM
from skcp.datasets import make_shifts
from skcp.stats import cusum_run_length
from tests.monitor import paper
from tests.monitor.rates import (
    assert_rate_over_references,
    assert_run_length,
    correlated,
)
from tests.simulation import STANDARD_ERRORS, assert_rate_near

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def known(**settings):
    return OnlineCUSUM(mean=0, std=1, **settings)


@pytest.mark.parametrize(
    "side, h", [("upper", 4.389), ("lower", 4.389), ("both", 5.071)]
)
def test_thresholds_agree_with_spc(side, h):
    assert round(known(side=side, arl0=500).fit([0.0]).threshold_, 3) == h


@given(
    delta=st.sampled_from([0.3, 1, 2]),
    q=st.sampled_from([0.5, 1, 1.7]),
    seed=st.integers(0, 99),
)
def test_the_statistic_is_the_best_likelihood_ratio(delta, q, seed):
    z = np.random.default_rng(seed).normal(size=30)
    best = 0.0
    for sign in (1, -1):
        ratios = norm.logpdf(z, sign * delta, 1 / q) - norm.logpdf(z)
        sums = [max(ratios[a : b + 1].sum() for a in range(b + 1)) for b in range(30)]
        best = np.maximum(best, sums)
    monitor = OnlineCUSUM(delta, q, threshold=99, mean=5, std=3)
    assert_allclose(monitor.decision_function(5 + 3 * z) + 99, best, atol=1e-9)


@pytest.mark.parametrize("side", ["both", "upper"])
@pytest.mark.parametrize("n_consecutive", [1, 3])
def test_the_short_cut_for_one_column_changes_nothing(side, n_consecutive, rng):
    x = np.where(rng.random(5000) < 0.1, np.nan, rng.normal(size=5000))
    X = np.column_stack([x, np.zeros(5000)])
    one, two = (
        known(side=side, threshold=2, n_consecutive=n_consecutive) for _ in "ab"
    )
    assert_array_equal(one.decision_function(x), two.decision_function(X))
    assert one.partial_fit(x).alarms().equals(two.partial_fit(X).alarms())


def test_the_stop_rule_wants_exceedances_in_a_row():
    # The statistic is 2, 0.5, 2, 2, 2, and then starts again.
    x = [2.5, -1, 2, 0.5, 0.5, 0.5]
    monitor = known(side="upper", threshold=2, n_consecutive=3).partial_fit(x)
    assert (list(monitor.alarms_), list(monitor.change_points_)) == ([4], [0])


def test_a_statistic_of_zero_is_no_exceedance():
    monitor = known(delta=5, side="upper", arl0=50, threshold="instantaneous")
    assert_array_equal(monitor.predict([0, 1, 3]), [0, 0, 1])
    assert monitor.fit([0]).threshold_curve_[0] == 0


@pytest.mark.parametrize("name", ["wald", "constant", "instantaneous", "dynamic"])
@pytest.mark.parametrize("n_consecutive", [1, 3])
def test_published_thresholds_alarm_where_the_paper_does(name, n_consecutive, rng):
    runs = rng.normal(0.1, size=(100, 100))
    monitor = known(side="upper", arl0=50, threshold=name, n_consecutive=n_consecutive)
    flags = np.column_stack([monitor.predict(run) for run in runs.T])
    expected = paper.first_alarms(paper.exceedances(runs, name, 1), n_consecutive)
    assert_array_equal(paper.first_alarms(flags), expected)


@pytest.mark.parametrize("name, delta", paper.PRINTED)
def test_the_papers_tables(name, delta, rng):
    between, *delays = paper.obtained(name, delta, rng.normal(size=(100, 30_000)))
    assert between == pytest.approx(paper.PRINTED[name, delta][0], rel=0.06)
    assert_allclose(delays, paper.PRINTED[name, delta][1:], atol=0.2)


@pytest.mark.parametrize(
    "name, expected", [("wald", 306.26), ("instantaneous", 156), ("dynamic", 64.6)]
)
def test_published_thresholds_miss_their_nominal_rate(name, expected, rng):
    flags = known(side="upper", arl0=50, threshold=name).predict(rng.normal(size=10**7))
    assert 1 / flags.mean() == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize(
    "n_columns, settings",
    [
        (1, {"arl0": 10}),
        (1, {"arl0": 1000}),
        (1, {"side": "lower", "delta": 0.1}),
        (1, {"delta": 3}),
        (1, {"n_consecutive": 4}),
        (1, {"n_consecutive": 2, "arl0": 10}),
        (1, {"delta": 0, "q": 0.5}),
        (1, {"delta": 0, "q": 1.2}),
        (1, {"delta": 0.5, "q": 0.6}),
        (1, {"delta": 1, "q": 2, "side": "upper"}),
        (6, {"arl0": 10}),
        (6, {"delta": 0.3}),
        (3, {"q": 0.7, "n_consecutive": 2}),
    ],
)
def test_exact_gives_the_run_length(n_columns, settings, rng):
    monitor = known(**{"arl0": 200, **settings})
    assert_run_length(monitor, rng.normal(size=(4000 * monitor.arl0, n_columns)), 0.03)


@pytest.mark.parametrize("rho", [0.5, 0.9, 1.0])
def test_exact_allows_for_correlated_columns(rho, rng):
    X = correlated(rng, 800_000, 4, rho) * [1, -1, 1, 1]
    assert_run_length(known(arl0=200).fit(X[:2000]), X, 0.05)


@pytest.mark.parametrize(
    "n_columns, settings",
    [
        (1, {}),
        (1, {"warmup": 25, "delta": 0.5}),
        (1, {"warmup": 30, "std": 1}),
        (1, {"warmup": 30, "mean": 0, "delta": 0, "q": 0.6}),
        (3, {}),
    ],
)
def test_a_learned_reference_keeps_the_rate(n_columns, settings, rng):
    streams = (rng.normal(size=(6000, n_columns)) for _ in range(400))
    assert_rate_over_references(OnlineCUSUM(arl0=200, **settings), streams, 0.03)


@pytest.mark.parametrize("n_columns", [1, 2])
def test_relearning_keeps_the_run_length(n_columns, rng):
    monitor = OnlineCUSUM(arl0=300, relearn=True)
    alarms = monitor.partial_fit(rng.normal(size=(10**6, n_columns))).alarms_
    watched = np.diff(alarms) - monitor.warmup
    error = STANDARD_ERRORS * watched.std() / np.sqrt(len(watched))
    assert watched.mean() == pytest.approx(300, abs=error)


@pytest.mark.parametrize("n_columns", [1, 3])
def test_guarantee_holds_for_that_share_of_references(n_columns, rng):
    monitor = OnlineCUSUM(arl0=50, warmup=50, guarantee=0.9)
    streams = (rng.normal(size=(15_000, n_columns)) for _ in range(400))
    assert_rate_near([monitor.predict(x)[50:].mean() <= 1 / 50 for x in streams], 0.9)


def test_the_threshold_falls_to_the_known_one_as_the_reference_grows(rng):
    x = rng.normal(size=100_000)
    found = [OnlineCUSUM().fit(x[:n]).threshold_ for n in (2, 10, 100, 1000, len(x))]
    assert found == sorted(found, reverse=True)
    assert cusum_run_length(found[-1]) == pytest.approx(1000, rel=0.01)


@pytest.mark.parametrize("law", [{"noise": "exponential"}, {"ar": 0.5}], ids=str)
def test_bootstrap_follows_skew_and_memory(law):
    warnings.filterwarnings("ignore", "OnlineCUSUM raises")  # of "exact", and rightly
    rates = {"exact": [], "bootstrap": []}
    for seed in range(12):
        x = make_shifts(205_000, [], random_state=seed, **law)[0]
        for name, found in rates.items():
            monitor = OnlineCUSUM(arl0=500, threshold=name).fit(x[:5000])
            found.append(500 * monitor.predict(x[5000:]).mean())
    assert np.mean(rates["exact"]) > 2
    assert np.mean(rates["bootstrap"]) == pytest.approx(1, abs=0.2)
    assert np.mean(np.abs(np.log(rates["bootstrap"])) < np.log(1.5)) >= 0.75


@pytest.mark.parametrize(
    "n_columns, settings",
    [(1, {"arl0": 10}), (1, {"arl0": 1e6}), (3, {"n_consecutive": 3, "side": "lower"})],
)
def test_bootstrap_agrees_with_exact_on_normal_rows(n_columns, settings, rng):
    X = correlated(rng, 20_000, n_columns, 0.8)
    found = OnlineCUSUM(threshold="bootstrap", **settings).fit(X).threshold_
    assert found == pytest.approx(OnlineCUSUM(**settings).fit(X).threshold_, rel=0.04)


def test_bootstrap_depends_on_the_seed_alone(rng):
    x = rng.exponential(size=300)

    def threshold(**settings):
        return OnlineCUSUM(threshold="bootstrap", **settings).fit(x).threshold_

    with parallel_config(backend="threading"):
        assert threshold() == threshold(n_jobs=2) != threshold(random_state=1)
    assert threshold(guarantee=0.95) > threshold()


def test_a_variance_alarm_names_the_way_of_the_spread(rng):
    x = np.concatenate([rng.normal(size=100), 0.1 * rng.normal(size=30)])
    first = known(delta=0, q=3).partial_fit(x).alarms().iloc[0]
    assert first["directions"] == ("down",)
    assert 95 <= first["change_point"] <= 101 < first["position"]


def test_relearn_replaces_a_given_mean_and_keeps_a_given_std(rng):
    monitor = known(relearn=True, warmup=20).partial_fit(9 + rng.normal(size=30))
    assert list(monitor.alarms_) == [0]
    assert (monitor.mean_[0], monitor.std_[0]) == (pytest.approx(9, abs=0.7), 1)


@pytest.mark.parametrize(
    "settings, message",
    [
        ({"delta": 0}, "describes no change"),
        ({"delta": -1}, "'delta' parameter"),
        ({"arl0": 1}, "'arl0' parameter"),
        ({"mean": [0, 1]}, "one for each column"),
        ({"std": [0]}, "positive and finite"),
        ({"threshold": "wald", "guarantee": 0.9}, "cannot widen"),
        ({"threshold": "constant", "horizon": 1000}, "horizon < arl0"),
    ],
)
def test_bad_parameters_are_refused_before_the_warm_up(settings, message):
    monitor = OnlineCUSUM(**settings)
    with pytest.raises(ValueError, match=message):
        monitor.update(0.0)
    assert not hasattr(monitor, "alarms_")


def test_bootstrap_refuses_a_short_reference():
    with pytest.raises(ValueError, match="at least 20 reference rows, got 3"):
        OnlineCUSUM(threshold="bootstrap").fit([1, 2, 4])
