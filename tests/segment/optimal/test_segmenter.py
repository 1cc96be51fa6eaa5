import pickle

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal

from skcp import OptimalSegmenter
from skcp.datasets import load_nile, make_shifts
from skcp.plot import PenaltyPathDisplay, SegmentationDisplay
from skcp.segment.optimal import _strategy
from skcp.segment.optimal.costs import COSTS
from tests.segment.optimal.reference import (
    NAMES,
    SquaredError,
    by_definition,
    cost_table,
    draw,
    least_costs,
)
from tests.simulation import assert_rate_at_least, assert_rate_at_most

pytestmark = pytest.mark.filterwarnings("error")


def series(name, n_columns=1, seed=0):
    levels = np.repeat([-1.0, 1.5, -1.0], 100)
    return draw(name, levels, np.random.default_rng(seed), n_columns)


def found(X, **settings):
    return OptimalSegmenter(**settings).fit(X).change_points_.tolist()


@pytest.mark.parametrize("n_columns", [1, 2])
@pytest.mark.parametrize("name", NAMES)
def test_defaults_find_and_describe_the_changes(name, n_columns):
    fitted = OptimalSegmenter(name).fit(series(name, n_columns))
    assert_allclose(fitted.change_points_, [100, 200], atol=6)
    assert fitted.exact_
    assert fitted.search_ in ("dust", "pelt", "fpop")
    changes = fitted.changes(0.999)
    assert (changes["lower"] <= [100, 200]).all()
    assert (changes["upper"] >= [100, 200]).all()
    assert (changes["upper"] - changes["lower"]).max() < 40
    assert fitted.segments().notna().all(axis=None)
    saved = pickle.dumps(fitted)
    assert b"skcp." not in saved
    pd.testing.assert_frame_equal(pickle.loads(saved).changes(0.999), changes)


@pytest.mark.parametrize("name", NAMES)
def test_cost_is_twice_the_negative_log_likelihood(name):
    X = series(name)
    fitted = OptimalSegmenter(name, scale=1.0, order=1).fit(X)
    spans = fitted.segments()[["start", "stop"]].to_numpy()
    assert_allclose(fitted.cost_, sum(by_definition(name, X, *span) for span in spans))


@pytest.mark.parametrize("name", NAMES)
def test_unit_offset_and_constant_columns_do_not_matter(name):
    X = series(name)
    variants = [np.column_stack([X, np.ones(len(X))])] * (name != "binomial")
    if name not in ("poisson", "bernoulli", "binomial"):
        variants += [X * 1e-9, X * 1e9] + [X + 1e9] * (name != "exponential")
    for variant in variants:
        assert found(variant, cost=name) == found(X, cost=name)


@pytest.mark.parametrize("name", NAMES)
def test_few_false_changes(name):
    rng = np.random.default_rng(0)
    for n_rows, runs in [(15, 100), (100, 100), (1000, 25)]:
        draws = (draw(name, np.zeros(n_rows), rng) for _ in range(runs))
        assert_rate_at_most([bool(found(X, cost=name)) for X in draws], 0.05)


@pytest.mark.parametrize("name", ["mean", "linear", "rank", "meanvar"])
def test_autocorrelation_is_not_taken_for_changes(name):
    draws = (make_shifts(1000, [], ar=0.7, random_state=i)[0] for i in range(40))
    assert_rate_at_most([bool(found(x, cost=name)) for x in draws], 0.05)


def test_overdispersed_counts_are_not_cut_up():
    draws = np.random.default_rng(0).negative_binomial(5, 0.2, (40, 500))
    assert_rate_at_most([bool(found(x, cost="poisson")) for x in draws], 0.1)


def test_frequent_shifts_are_not_taken_for_autocorrelation():
    truth = np.arange(30, 300, 30)
    draws = (
        make_shifts(300, truth, means=[0, 3], random_state=i)[0] for i in range(60)
    )
    assert_rate_at_least([len(found(x)) == 9 for x in draws], 0.9)


@pytest.mark.parametrize("name", ["mean", "linear", "regression"])
def test_scale_is_the_deviation_of_the_noise(name):
    X = 5 * draw(name, np.repeat([0, 2, -1], 10_000), np.random.default_rng(0))
    assert OptimalSegmenter(name).fit(X).scale_ == pytest.approx(5, rel=0.04)


def test_mostly_tied_and_noise_free_data():
    rng = np.random.default_rng(0)
    assert found(rng.random(2000) < 0.02) == []
    rounded = np.round(rng.normal(np.repeat([0, 1], 300), 0.3))
    assert_allclose(found(rounded), [300], atol=2)
    assert found(np.repeat([0, 1000, 1001], 40)) == [40, 80]
    assert found(np.repeat([0.0, 1.0], [30_500, 20_000])) == [30_500]
    assert found(0.1 * np.arange(200), cost="linear") == []
    assert found(0.1 * np.abs(np.arange(200) - 79.5), cost="linear") == [80]
    inputs = rng.normal(size=100)
    exact = np.column_stack([inputs * np.repeat([2, -1], 50), inputs])
    assert found(exact, cost="regression") == [50]


@pytest.mark.parametrize("name", ["variance", "meanvar", "exponential"])
def test_rounding_makes_no_changes(name):
    rng = np.random.default_rng(0)
    draws = (np.round(2 * draw(name, np.zeros(400), rng)) for _ in range(40))
    assert_rate_at_most([bool(found(x, cost=name)) for x in draws], 0.05)


def test_a_skipped_row_makes_no_jump_in_a_line():
    x = np.arange(200) + np.random.default_rng(0).normal(0, 0.1, 200)
    x[[*range(50, 70), 150]] = np.nan
    fitted = OptimalSegmenter("linear").fit(x)
    assert_allclose(fitted.segments()["slope"], [1], atol=1e-3)


def test_regression_reports_coefficients():
    X = pd.DataFrame(series("regression"), columns=["y", "x"])
    fitted = OptimalSegmenter("regression").fit(X)
    assert_allclose(fitted.segments()["coef_x"], [-1, 1.5, -1], atol=0.3)
    assert_allclose(fitted.changes()["after"][0], (0, 1.5), atol=0.3)


def test_each_column_may_have_its_scale():
    X = series("mean", 2) * [1, 100]
    given = OptimalSegmenter(scale=[1, 100]).fit(X)
    assert_allclose(given.cost_, OptimalSegmenter(scale=1).fit(X / [1, 100]).cost_)
    assert_allclose(OptimalSegmenter().fit(X).scale_, [1, 100], rtol=0.2)


def test_a_count_that_no_penalty_gives():
    """A bump is worth two changes or none, so one change is off the path."""
    x = make_shifts(20_000, [9000, 9100], means=[0, 3], random_state=0)[0]
    assert 1 not in OptimalSegmenter().penalty_path(x)["n_changes"].tolist()
    left = np.arange(1, len(x))
    gains = np.cumsum(x - x.mean())[:-1] ** 2 / (left * (len(x) - left))
    assert found(x, n_changes=1, min_size=1) == [gains.argmax() + 1]


def test_more_changes_than_a_noise_free_series_has():
    fitted = OptimalSegmenter(n_changes=30, scale=1).fit(np.repeat([0, 1, 0], 5000))
    assert len(fitted.change_points_) == 30
    assert {5000, 10_000} <= set(fitted.change_points_)
    assert np.isnan(fitted.penalty_)


def test_penalty_path_holds_every_optimum():
    x = load_nile().to_numpy() / 100
    segmenter = OptimalSegmenter(scale=1.0, min_size=1)
    path = segmenter.penalty_path(x, 2.0, 200.0)
    assert not hasattr(segmenter, "change_points_")
    least = least_costs(cost_table(COSTS["mean"](x[:, None], None, np.ones(1))))
    assert_allclose(path["cost"], least[path["n_changes"]])
    assert_array_equal(path["min_penalty"][:-1], path["max_penalty"][1:])
    for penalty in np.geomspace(2.001, 199, 200):
        row = path[(path["min_penalty"] < penalty) & (penalty < path["max_penalty"])]
        assert row["n_changes"].item() == (least + penalty * np.arange(100)).argmin()


def test_penalty_path_counts_the_callers_rows_and_takes_any_series():
    x = np.insert(load_nile().to_numpy(dtype=float), 3, np.nan)
    path = OptimalSegmenter().penalty_path(x)
    assert [each.tolist() for each in path["change_points"][:2]] == [[], [29]]
    assert OptimalSegmenter().penalty_path(np.ones(9))["n_changes"].tolist() == [0]
    with pytest.raises(ValueError, match="min_penalty <= max_penalty"):
        OptimalSegmenter().penalty_path(x, 5, 1)


@pytest.mark.parametrize(
    "name", ["mean", "meanvar", "regression", "kernel", "robust", "ar"]
)
@pytest.mark.parametrize("settings", [{}, {"n_changes": 2}, {"max_changes": 2}])
def test_seeded_search_says_that_it_is_approximate(name, settings):
    fitted = OptimalSegmenter(name, search="seeded", **settings).fit(series(name))
    assert (fitted.search_, fitted.exact_) == ("seeded", False)
    assert_allclose(fitted.change_points_, [100, 200], atol=3)
    exact = OptimalSegmenter(name, **settings).fit(series(name))
    assert fitted.cost_ == pytest.approx(exact.cost_, rel=0.05)


def test_auto_turns_to_the_seeded_search_when_the_budget_is_spent(monkeypatch):
    monkeypatch.setattr(_strategy, "_LEAST_BUDGET", 0)
    x = make_shifts(7000, [6500], random_state=0)[0]
    fitted = OptimalSegmenter("kernel").fit(x)
    assert fitted.search_ == "seeded"
    assert_allclose(fitted.change_points_, [6500], atol=3)


def test_a_cost_of_the_users_own():
    x, cost = series("mean"), SquaredError(min_size=4)
    own = OptimalSegmenter(cost).fit(x)
    built_in = OptimalSegmenter(scale=1.0, min_size=4).fit(x)
    assert_array_equal(own.change_points_, built_in.change_points_)
    assert_allclose([own.cost_, own.penalty_], [built_in.cost_, built_in.penalty_])
    assert (own.changes()["upper"] - own.changes()["lower"]).max() < 10
    assert not hasattr(cost, "values")


class Endless(SquaredError):
    def error(self, start, stop):
        return -np.inf


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"cost": "exponential"}, r"Negative values in data \(-1\) in column 0, row 2"),
        ({"cost": "bernoulli"}, "Negative values"),
        ({"cost": "l2"}, "'cost' parameter"),
        ({"cost": Endless()}, "must be finite"),
        ({"cost": SquaredError(3), "min_size": 2}, "Raise it to 3"),
        ({"cost": "ar", "order": 2, "min_size": 3}, "Raise it to 6"),
        ({"cost": "ar", "order": 0}, "'order' parameter"),
        ({"n_changes": 3}, "needs 8 observed rows"),
        ({"n_changes": 2, "max_changes": 1}, "above max_changes"),
        ({"scale": [1, 2]}, "scale must be"),
        ({"scale": 1e-200}, "overflow"),
    ],
)
def test_bad_settings(settings, message):
    with pytest.raises(ValueError, match=message):
        OptimalSegmenter(**settings).fit([0, 1, -1, 3, 2, 5])


def test_bernoulli_refuses_values_above_one():
    with pytest.raises(ValueError, match="above 1"):
        OptimalSegmenter("bernoulli").fit([0, 1, 2, 1])


@pytest.mark.parametrize("name", NAMES)
def test_short_and_tied_series_raise_nothing(name):
    rng = np.random.default_rng(0)
    for n_rows in [1, 2, 3, 4, 5, 7, 10, 12, 30]:
        for n_columns, min_size in [(1, None), (1, 1), (3, None), (3, 1)]:
            X = rng.random((n_rows, n_columns)) < 0.3
            if name == "binomial":
                X = np.column_stack([X[:, 0], X.sum(axis=1)])
            min_size = min_size and COSTS[name].least_min_size(X.shape[1])
            fitted = OptimalSegmenter(name, min_size=min_size).fit(X)
            assert fitted.segments()["n"].sum() == n_rows
            changes = fitted.changes(details=True)
            assert changes["position"].between(changes["lower"], changes["upper"]).all()


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_a_count_is_exact_whatever_the_unit_of_the_cost(unit):
    x = make_shifts(400, [190, 200], means=[0, 4], random_state=1)[0]
    least = least_costs(cost_table(COSTS["mean"](x[:, None], None, np.ones(1))), 2)
    for count in range(1, 12):
        fitted = OptimalSegmenter(n_changes=count, scale=1.0).fit(x * unit)
        assert_allclose(fitted.cost_, least[count] * unit**2)


@pytest.mark.parametrize("name", NAMES)
def test_n_changes_is_met_or_refused(name):
    X = series(name)[90:]
    for n_rows in (1, 2, 3, 8, 11, 18, 40):
        for count in (1, 3):
            try:
                outcome = len(found(X[:n_rows], cost=name, n_changes=count))
            except ValueError as error:
                outcome = count if n_rows < 40 and "n_changes=" in str(error) else error
            assert outcome == count
    with pytest.raises(ValueError, match="constant"):
        found(np.ones((60, X.shape[1])), cost=name, n_changes=1)
    assert found(X[:1], cost=name, n_changes=0) == []


@pytest.mark.parametrize("name", NAMES)
def test_the_fewest_rows_that_min_size_allows(name):
    for n_columns in (1, 2, 3):
        X = series(name, n_columns)[98:]
        size = COSTS[name].least_min_size(X.shape[1])
        segmenter = OptimalSegmenter(name, min_size=size)
        for n_rows in (2 * size, 2 * size + 1):
            assert segmenter.fit(X[:n_rows]).segments()["n"].min() >= size
            assert len(segmenter.changes(details=True)) <= 2
            assert segmenter.penalty_path(X[:n_rows])["n_changes"][0] == 0


@pytest.mark.parametrize("name", ["robust", "ar", "covariance", "binomial"])
def test_path_and_plots_with_skipped_rows(name):
    X = series(name, 2)
    X[[0, 99, 100, 250]] = np.nan
    fitted = OptimalSegmenter(name).fit(X)
    assert_allclose(fitted.change_points_, [100, 200], atol=6)
    assert (
        len(SegmentationDisplay.from_estimator(fitted, Figure().subplots()).axes_) == 2
    )
    path = PenaltyPathDisplay.from_estimator(fitted, X, Figure().subplots()).path
    row = path[path["min_penalty"] <= fitted.penalty_].iloc[0]
    assert_array_equal(row["change_points"], fitted.change_points_)
    assert_allclose(row["cost"], fitted.cost_)


@pytest.mark.filterwarnings("error")
def test_a_target_that_the_regression_does_not_use_is_named():
    X = np.random.default_rng(0).normal(size=(200, 2))
    segmenter = OptimalSegmenter("regression")
    for y in (X @ [1, 2], X[:, 1] > 0, np.where(X[:, 1] > 0, "yes", "no")):
        with pytest.warns(UserWarning, match="ModelSegmenter"):
            segmenter.fit_predict(X, y)
    for y in (None, X[:, 0], np.repeat(["a", "b"], 100)):
        segmenter.fit(X, y)
