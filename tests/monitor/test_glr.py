import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.special import xlogy

from skcp import OnlineCUSUM, OnlineGLR
from tests.monitor.rates import (
    assert_rate_over_references,
    assert_run_length,
    correlated,
)

pytestmark = pytest.mark.filterwarnings("error")

DRAW = {
    "gaussian": lambda rng, mean, size: rng.normal(mean, size=size),
    "exponential": lambda rng, mean, size: rng.exponential(mean, size),
    "poisson": lambda rng, mean, size: rng.poisson(mean, size),
    "bernoulli": lambda rng, mean, size: rng.binomial(1, mean, size),
}
LOG_DENSITY = {
    "gaussian": lambda x, mean: -((x - mean) ** 2) / 2,
    "exponential": lambda x, mean: -np.log(mean) - x / mean,
    "poisson": lambda x, mean: xlogy(x, mean) - mean,
    "bernoulli": lambda x, mean: xlogy(x, mean) + xlogy(1 - x, 1 - mean),
}


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def build(family, **settings):
    return OnlineGLR(family, std=1 if family == "gaussian" else None, **settings)


def ratios(family, reference, x, mean, side):
    """The log-likelihood ratio of a change at each row of `x`, by brute force."""

    def fit(rows, mean=None):
        return LOG_DENSITY[family](rows, rows.mean() if mean is None else mean).sum()

    found = []
    for split in range(len(x)):
        before, after = np.concatenate([reference, x[:split]]), x[split:]
        rise = after.mean() - (before.mean() if mean is None else mean)
        ratio = fit(before, mean) + fit(after) - fit(np.append(before, after), mean)
        found.append(ratio * {"both": 1, "upper": rise > 0, "lower": rise < 0}[side])
    return np.array(found)


@pytest.mark.parametrize("family", DRAW)
@given(
    seed=st.integers(0, 999),
    mean=st.sampled_from([None, 0.4]),
    side=st.sampled_from(["both", "upper", "lower"]),
)
def test_pruning_loses_nothing(family, seed, mean, side):
    rng = np.random.default_rng(seed)
    reference = DRAW[family](rng, 0.4, 40)
    x = DRAW[family](rng, np.repeat([0.4, rng.uniform(0.05, 0.95)], 15), 30)
    monitor = build(family, mean=mean, side=side, threshold=500).fit(reference)
    best = [ratios(family, reference, x[:n], mean, side).max() for n in range(1, 31)]
    assert_allclose(monitor.decision_function(x) + 500, best, rtol=2e-7, atol=1e-9)

    if max(best) > 0.1:
        monitor.set_params(threshold=0.999 * max(best)).fit(reference).partial_fit(x)
        last = ratios(family, reference, x[: monitor.alarms_[0] + 1], mean, side)
        assert last[monitor.change_points_[0]] == pytest.approx(last.max())


def test_a_learned_variance_gives_the_best_t_test(rng):
    reference, x = rng.normal(5, 3, 20), rng.normal(7, 3, 25)
    splits = [(np.append(reference, x[:k]), x[k:]) for k in range(25)]
    t = max(abs(stats.ttest_ind(*sides).statistic) for sides in splits)
    found = OnlineGLR(threshold=500).fit(reference).decision_function(x)[-1] + 500
    assert found == pytest.approx(42.5 / 2 * np.log1p(t**2 / 43))


def test_a_smooth_curve_overflows_the_corners_harmlessly():
    x = np.linspace(0, 0.1, 2000)
    found = build("gaussian", mean=0, threshold=500).decision_function(x)[-1] + 500
    best = ratios("gaussian", [], x, 0.0, "both").max()
    assert best * 0.999 < found <= best + 1e-9


@pytest.mark.parametrize(
    "family, mean, arl0, settings",
    [
        ("gaussian", 0, 10, {}),
        ("gaussian", 0, 1000, {}),
        ("gaussian", 0, 70, {"side": "lower"}),
        ("gaussian", [0] * 5, 50, {}),
        ("exponential", 3, 100, {}),
        ("poisson", 2, 100, {"side": "upper"}),
        ("poisson", [0.1, 8], 80, {}),
        ("poisson", 1e6, 100, {}),
        ("bernoulli", 0.5, 100, {}),
        ("bernoulli", 0.9, 100, {"side": "lower"}),
        ("bernoulli", 0.01, 500, {}),
    ],
)
def test_known_parameters_give_the_run_length(family, mean, arl0, settings, rng):
    X = DRAW[family](rng, mean, (2500 * arl0, np.size(mean)))
    assert_run_length(build(family, mean=mean, arl0=arl0, **settings), X, 0.04)


def test_correlated_columns_give_the_run_length(rng):
    X = correlated(rng, 250_000, 4, 0.9)
    assert_run_length(OnlineGLR(arl0=100, mean=0, std=1).fit(X[:2000]), X, 0.04)


@pytest.mark.parametrize(
    "family, warmup", [("gaussian", 100), ("gaussian", 15), ("exponential", 100)]
)
def test_a_learned_reference_keeps_the_rate(family, warmup, rng):
    streams = (DRAW[family](rng, 2, 1500) for _ in range(400))
    assert_rate_over_references(OnlineGLR(family, 100, warmup=warmup), streams, 0.05)


@pytest.mark.parametrize("shift", [0.25, 4])
def test_it_beats_a_cusum_designed_for_another_size(shift, rng):
    x = rng.normal(shift, size=100_000)
    monitors = OnlineGLR(mean=0, std=1), OnlineCUSUM(mean=0, std=1)
    glr, cusum = (monitor.predict(x).sum() for monitor in monitors)
    assert glr > 1.1 * cusum


def test_a_gap_of_zero_is_no_proof_of_a_change(rng):
    gaps = np.round(rng.exponential(20, 20_000))
    assert (gaps == 0).sum() > 300
    assert OnlineGLR("exponential", 100).fit(gaps[:128]).predict(gaps).sum() < 300
    assert_array_equal(OnlineGLR("exponential", 100, mean=5).predict([0, 0]), [0, 1])


@pytest.mark.parametrize(
    "family, value", [("exponential", -1), ("poisson", 1.5), ("bernoulli", 2)]
)
def test_a_value_outside_the_family_is_refused(family, value):
    monitor = OnlineGLR(family, mean=0.5, threshold=3).partial_fit([1, np.nan])
    assert not monitor.update(1)
    with pytest.raises(ValueError, match=r"takes only .* column 0, row 1"):
        monitor.partial_fit([1, value])
    with pytest.raises(ValueError, match="takes only"):
        monitor.update(value)
    expected = np.flatnonzero(monitor.predict([1, np.nan] + [1] * 31))
    assert_array_equal(monitor.partial_fit([1] * 30).alarms_, expected)


@pytest.mark.parametrize(
    "monitor, message",
    [
        (OnlineGLR("bernoulli", mean=1), "between 0 and 1"),
        (OnlineGLR("poisson", mean=0), "positive mean"),
        (OnlineGLR("poisson", std=2), "takes no std"),
        (OnlineGLR("exponential"), "constant in column 0"),
    ],
)
def test_an_impossible_model_is_refused(monitor, message):
    with pytest.raises(ValueError, match=message):
        monitor.fit(np.zeros(50))
