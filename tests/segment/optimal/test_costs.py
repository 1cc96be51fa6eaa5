"""What is particular to "robust", "ar", "covariance", "binomial" and the counts."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from skcp import OptimalSegmenter
from skcp.segment.optimal.costs import COSTS
from tests.segment.optimal.reference import (
    autoregressive,
    correlated,
    gaussian,
    least_bounded_loss,
)
from tests.simulation import assert_rate_at_least, assert_rate_at_most

pytestmark = pytest.mark.filterwarnings("error")

STEP = np.repeat([0.0, 1.0], 150)


def spiked(rng):
    return rng.normal(size=300) + 10 * (rng.random(300) < 0.05)


def overdispersed(rng, step):
    trials = rng.integers(100, 300, 300)
    return np.column_stack([rng.binomial(trials, rng.beta(20 + 8 * step, 80)), trials])


MODELS = {
    "robust, t(3)": lambda rng, step: 1.5 * step + rng.standard_t(3, 300),
    "robust, spikes": lambda rng, step: step + spiked(rng),
    "ar": lambda rng, step: autoregressive(0.2 + 0.6 * step, rng),
    "covariance": lambda rng, step: correlated(0.5 - step, rng),
    "binomial": overdispersed,
}


@pytest.mark.parametrize("label", MODELS)
def test_false_changes_detection_and_coverage(label):
    rng, draw = np.random.default_rng(0), MODELS[label]
    segmenter = OptimalSegmenter(label.partition(",")[0])
    false = [segmenter.fit_predict(draw(rng, 0 * STEP)).any() for _ in range(60)]
    assert_rate_at_most(false, 0.05)
    tables = [segmenter.fit(draw(rng, STEP)).changes() for _ in range(30)]
    assert_rate_at_least([len(table) == 1 for table in tables], 0.95)
    found = pd.concat(tables)
    assert_rate_at_least((found["lower"] <= 150) & (found["upper"] >= 150), 0.95)


@given(st.lists(st.sampled_from([0, 0.5, 3, 5.9, 6, 7, -40]), min_size=1, max_size=70))
def test_the_bounded_loss_is_minimised_over_all_levels(values):
    x = np.array(values, dtype=float)
    cost = COSTS["robust"](x[:, None], None, np.ones(1))
    assert_allclose(cost.total(np.empty(0, int)), least_bounded_loss(x), atol=1e-9)


@pytest.mark.parametrize("wild", [50, 1e12, -1e30])
def test_robust_minds_neither_the_size_of_outliers_nor_a_short_burst(wild):
    X = pd.DataFrame(np.random.default_rng(1).normal(size=(300, 2)), columns=["a", "b"])
    X["b"] += 3 * STEP
    X.iloc[[0, 40, 41, 42, 200, 299]] = wild
    for data in (X["b"], X):
        fitted = OptimalSegmenter("robust").fit(data)
        assert_allclose(fitted.change_points_, [150], atol=1)
    assert_allclose(fitted.segments()["mean_b"], [0, 3], atol=0.25)
    assert_allclose(fitted.segments()["outliers_b"], [4, 2], atol=2)
    change = fitted.changes(details=True).iloc[0]
    assert (change["kind"], change["columns"]) == ("level", ("b",))


def test_robust_without_noise():
    x = np.repeat([0.0, 1.0, 0.0], 40)
    x[[10, 60]] = 50
    assert OptimalSegmenter("robust").fit(x).change_points_.tolist() == [40, 80]
    stuck = np.append(np.random.default_rng(0).normal(size=60), [1e30] * 30)
    assert OptimalSegmenter("robust").fit(stuck).change_points_.tolist() == [60]


def test_ar_finds_a_lag_whose_sign_flips():
    weights = np.column_stack([0 * STEP, 0 * STEP, 0.6 - 1.2 * STEP])
    x = autoregressive(weights, np.random.default_rng(2))
    fitted = OptimalSegmenter("ar").fit(x)
    assert fitted.order_ == 3
    lower, upper = fitted.changes(0.999)[["lower", "upper"]].to_numpy().ravel()
    assert lower <= 150 <= upper
    assert_allclose(fitted.segments()["ar3"], [0.6, -0.6], atol=0.2)
    assert fitted.changes(details=True)["kind"].tolist() == ["autocorrelation"]
    assert OptimalSegmenter("ar", min_size=6).fit(x).order_ <= 2


def test_ar_of_a_given_order_on_several_columns():
    X = np.random.default_rng(3).normal(size=(300, 2))
    X[1:, 1] += 0.9 * STEP[1:] * X[:-1, 0]
    frame = pd.DataFrame(X * [1, 100], columns=["a", "b"])
    fitted = OptimalSegmenter("ar", order=2, n_changes=1).fit(frame)
    (split,) = fitted.change_points_
    sides = (
        gaussian(frame.to_numpy(), *span, 2) for span in [(0, split), (split, 300)]
    )
    assert_allclose(fitted.cost_, sum(sides))
    assert_allclose(fitted.segments()["ar1_b_a"], [0, 90], atol=25)
    assert fitted.changes(details=True)["columns"].tolist() == [("b",)]


def test_ar_on_an_exactly_predictable_series():
    time = np.arange(400)
    assert not OptimalSegmenter("ar").fit_predict(np.sin(0.3 * time)).any()
    x = np.sin(np.cumsum(np.where(time < 200, 0.3, 0.8)))
    # The row whose lags span the change fits neither side, and may get a segment.
    found = OptimalSegmenter("ar", order=2).fit(x).change_points_
    assert len(found) <= 2
    assert np.abs(found - 200).min() <= 1


def test_covariance_says_what_changed_each_time():
    rng = np.random.default_rng(4)
    X = correlated(np.repeat([0.7, -0.7, -0.7, -0.7], 150), rng, n_columns=3)
    X[300:, 2] += 2
    X[450:, 2] = 2 + 3 * (X[450:, 2] - 2)
    assert OptimalSegmenter("meanvar").fit(X).change_points_.min() > 290
    frame = pd.DataFrame(X, columns=[*"abc"])
    fitted = OptimalSegmenter("covariance", n_changes=3).fit(frame)
    changes = fitted.changes(details=True)
    assert_allclose(changes["position"], [150, 300, 450], atol=10)
    assert changes["kind"].tolist() == ["correlation", "level", "spread"]
    assert changes["columns"].tolist() == [("a", "b"), ("c",), ("c",)]
    assert_allclose(changes["difference"][0], [-1.4, 0, 0], atol=0.35)
    assert_allclose(fitted.segments()["correlation_a_b"][:2], [0.7, -0.7], atol=0.15)


def test_a_total_of_the_other_columns_adds_nothing_to_covariance():
    X = correlated(0.6 - 1.2 * STEP, np.random.default_rng(5))
    plain = OptimalSegmenter("covariance").fit(X).change_points_
    wider = np.float32(np.column_stack([X, X.sum(axis=1)]))
    assert OptimalSegmenter("covariance").fit(wider).change_points_ == plain


def test_binomial_weighs_rows_by_their_trials():
    trials = np.tile([2000, 0, 3], 100)
    successes = np.random.default_rng(6).binomial(trials, 0.1 + 0.05 * STEP)
    fitted = OptimalSegmenter("binomial").fit(np.column_stack([successes, trials]))
    change = fitted.changes(details=True).iloc[0]
    assert change["lower"] <= 150 <= change["upper"]
    assert change["kind"] == "rate"
    assert_allclose([change["before"], change["after"]], [0.1, 0.15], atol=0.005)
    assert fitted.segments()["trials"].sum() == trials.sum()


def test_binomial_with_one_trial_a_row_is_bernoulli():
    x = np.random.default_rng(7).random(300) < 0.2 + 0.5 * STEP
    one = OptimalSegmenter("bernoulli", penalty=6).fit(x)
    other = OptimalSegmenter("binomial", penalty=6).fit(np.column_stack([x, x | True]))
    assert len(one.change_points_) == len(other.change_points_) > 0
    assert_allclose(one.cost_, other.cost_)


@pytest.mark.parametrize(
    ("cost", "X", "message"),
    [
        ("bernoulli", [0.1, 0.2, 0.1, 0.3], r"Proportions in data \(0.1\).*'binomial'"),
        ("bernoulli", [[1, 9], [2, 9]], "above 1.*'binomial'"),
        ("binomial", [0, 1, 1, 0], "two columns"),
        ("binomial", [[1, 9], [9, 2]], "More successes than trials.*row 1"),
        ("binomial", [[0.1, 90], [0.2, 90]], "Fractions.*Multiply"),
        ("binomial", [[np.nan, 9], [-1, 9], [1, 9]], "Negative"),
    ],
)
def test_values_that_a_cost_cannot_give_are_refused(cost, X, message):
    with pytest.raises(ValueError, match=message):
        OptimalSegmenter(cost).fit(X)


def test_rates_under_poisson_give_their_change():
    rng = np.random.default_rng(8)
    fitted = OptimalSegmenter("poisson").fit(rng.poisson(200 + 100 * STEP) / 2000)
    assert fitted.change_points_.tolist() == [150]
    draws = rng.poisson(200, (60, 300)) / 2000
    assert_rate_at_most([fitted.predict(x).any() for x in draws], 0.05)
