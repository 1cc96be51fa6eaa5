import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn import config_context
from sklearn.base import clone, is_classifier, is_regressor
from sklearn.compose import TransformedTargetRegressor, make_column_transformer
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LinearRegression, LogisticRegression, Ridge
from sklearn.model_selection import (
    GridSearchCV,
    ShuffleSplit,
    TimeSeriesSplit,
    train_test_split,
)
from sklearn.naive_bayes import GaussianNB
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import (
    FunctionTransformer,
    OneHotEncoder,
    OrdinalEncoder,
    StandardScaler,
)
from sklearn.svm import LinearSVC

from skcp import AutoSegmenter, ModelSegmenter, SinceLastChange, report
from tests.simulation import assert_rate_at_least, assert_rate_at_most

# The default detector, with fewer false alarms.
STRICT = ModelSegmenter(alpha=0.001)
OF_SERIES = AutoSegmenter(alpha=0.001, change="level")


def turning(n_rows=600, at=300, seed=0):
    """The slopes change sign, so that y keeps its whole distribution."""
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n_rows, 2))
    sign = np.where(np.arange(n_rows) < at, 1, -1)
    return X, sign * (X @ [3.0, 1.0]) + 0.5 * rng.normal(size=n_rows)


@pytest.mark.parametrize("at", [100, 300, 520])
@pytest.mark.parametrize("estimator", [LinearRegression(), KNeighborsRegressor(1)])
def test_sees_a_change_that_leaves_y_alone(estimator, at):
    X, y = turning(at=at)
    model = SinceLastChange(estimator, STRICT).fit(X, y)
    assert abs(model.change_points_[-1] - at) <= 20
    assert model.start_ == model.change_points_[-1]
    direct = clone(estimator).fit(X[model.start_ :], y[model.start_ :])
    assert_array_equal(model.predict(X), direct.predict(X))
    of_y = SinceLastChange(estimator, OF_SERIES, watch="y").fit(X, y)
    assert len(of_y.change_points_) == 0


@pytest.mark.parametrize("estimator", [LogisticRegression(), LinearSVC(random_state=0)])
@pytest.mark.parametrize("edges", [[0], [-1.5, 1.5]])
def test_follows_a_classifier_whose_rule_changes(estimator, edges):
    X, y = turning(900)
    labels = np.array(["low", "mid", "top"])[np.digitize(y, edges)]
    model = SinceLastChange(estimator, STRICT).fit(X[:600], labels[:600])
    assert abs(model.start_ - 300) <= 20
    assert model.score(X[600:], labels[600:]) > 0.8
    assert is_classifier(model)
    assert hasattr(model, "predict_proba") == hasattr(estimator, "predict_proba")


@pytest.mark.parametrize("estimator", [LinearRegression(), KNeighborsRegressor(1)])
def test_with_no_change_it_is_the_plain_estimator(estimator):
    alarmed, shortened = [], []
    for seed in range(50):
        X, y = turning(200, at=0, seed=seed)
        model = SinceLastChange(estimator).fit(X, y)
        alarmed.append(len(model.change_points_) > 0)
        shortened.append(model.start_ > 0)
        if not shortened[-1] and seed < 5:
            plain = clone(estimator).fit(X, y)
            assert_array_equal(model.predict(X + 0.1), plain.predict(X + 0.1))
    assert_rate_at_most(alarmed, 0.05)
    assert_rate_at_most(shortened, 0.05)


def test_beats_all_the_rows_and_every_fixed_window():
    windows = [30, 60, 120, 250, 800]
    errors = np.zeros(1 + len(windows))
    rng = np.random.default_rng(0)
    for age in [60, 120, 250, 500, 800] * 4:
        X, (old, new) = rng.normal(size=(800, 5)), rng.normal(size=(2, 5))
        y = np.where(np.arange(800) < 800 - age, X @ old, X @ new)
        y += rng.normal(size=800)
        fits = [SinceLastChange(LinearRegression()).fit(X, y).estimator_]
        fits += [LinearRegression().fit(X[-size:], y[-size:]) for size in windows]
        errors += [((fit.coef_ - new) ** 2).sum() + fit.intercept_**2 for fit in fits]
    assert errors.argmin() == 0, errors


def test_finds_a_young_regime_after_a_long_history():
    rng, found = np.random.default_rng(0), []
    for _ in range(10):
        X, y = rng.normal(size=(4000, 5)), rng.normal(size=4000)
        y[-100:] += 0.7 * X[-100:].sum(axis=1)
        found.append(abs(SinceLastChange(Ridge()).fit(X, y).start_ - 3900) <= 30)
    assert_rate_at_least(found, 0.95)


def test_finds_a_small_change_after_a_large_one():
    X, y = turning(1200, at=500)
    y[900:] += 0.8
    y[:500] *= 20
    assert abs(SinceLastChange(Ridge(), STRICT).fit(X, y).start_ - 900) <= 20


def test_watches_x_or_y_when_asked():
    X, y = turning(at=0)
    X[200:, 1] += 10
    y[400:] += 40
    for watch, start in [("X", 200), ("y", 400)]:
        detector = make_pipeline(StandardScaler(), OF_SERIES)
        model = SinceLastChange(Ridge(), detector, watch=watch).fit(X, y)
        assert list(model.change_points_) == [start]


def test_a_young_regime_is_topped_up_to_min_samples():
    X, y = turning(at=0)
    y[590:] += 40
    model = SinceLastChange(Ridge(), OF_SERIES, 50, watch="y").fit(X, y)
    assert (list(model.change_points_), model.start_) == ([590], 550)


@pytest.mark.parametrize("watch", ["errors", "y"])
def test_a_class_that_has_died_out_keeps_its_column(watch):
    X, y = turning(at=0)
    labels = np.where(np.arange(600) < 300, 2, y > 0)
    labels[1] = 3
    model = SinceLastChange(LogisticRegression(), watch=watch).fit(X, labels)
    assert abs(model.start_ - 300) <= 20
    assert list(model.classes_) == [0, 1, 2, 3]
    assert model.predict_proba(X)[:, 2].mean() < 0.05


def test_two_interleaved_sources_are_both_watched():
    X, y = turning(at=0)
    for parity in (0, 1):
        shifted = y.copy()
        shifted[300 + parity :: 2] += 10
        model = SinceLastChange(KNeighborsRegressor(), STRICT, select="last")
        assert abs(model.fit(X, shifted).start_ - 300) <= 20


@pytest.mark.parametrize(
    "convert", [pd.DataFrame, pl.DataFrame, sparse.coo_array, np.ndarray.tolist]
)
def test_any_container_gives_the_same_changes(convert):
    X, y = turning()
    model = SinceLastChange(LinearRegression(), STRICT)
    expected = model.fit(X, y).change_points_
    assert_array_equal(model.fit(convert(X), list(y)).change_points_, expected)


def test_text_columns_and_several_outputs_reach_the_estimator():
    X, y = turning()
    frame = pd.DataFrame({"x": X[:, 0], "side": np.where(X[:, 1] > 0, "up", "down")})
    encode = make_column_transformer(
        (OneHotEncoder(), ["side"]), remainder="passthrough"
    )
    model = SinceLastChange(make_pipeline(encode, Ridge()), STRICT)
    model.fit(frame, np.column_stack([y, X[:, 1]]))
    assert abs(model.start_ - 300) <= 20
    assert list(model.feature_names_in_) == ["x", "side"]
    assert model.predict(frame).shape == (600, 2)


@pytest.mark.parametrize("routing", [False, True])
def test_weights_are_cut_with_their_rows(routing):
    X, y = turning()
    weights = np.linspace(1, 9, 600)
    with config_context(enable_metadata_routing=routing):
        inner = Ridge().set_fit_request(sample_weight=True) if routing else Ridge()
        model = SinceLastChange(inner, STRICT).fit(X, y, sample_weight=weights)
    rows = slice(model.start_, None)
    assert model.start_ > 0
    direct = Ridge().fit(X[rows], y[rows], weights[rows])
    assert_allclose(model.estimator_.coef_, direct.coef_)


def test_is_tuned_and_saved_like_any_regressor():
    X, y = turning(at=150)
    grid = {"min_samples": [400, 30], "estimator__alpha": [1e4, 1]}
    search = GridSearchCV(SinceLastChange(Ridge()), grid, cv=TimeSeriesSplit(2)).fit(
        X, y
    )
    assert search.best_params_ == {"min_samples": 30, "estimator__alpha": 1}
    assert is_regressor(search)
    saved = pickle.dumps(search.best_estimator_)
    assert b"skcp.compose._" not in saved
    assert_array_equal(pickle.loads(saved).predict(X), search.predict(X))


def test_a_failed_fit_changes_nothing():
    X, y = turning()
    model = SinceLastChange(Ridge()).fit(X, y)
    before = model.predict(X)
    backwards = pd.DataFrame(X, pd.date_range("2020", periods=600)[::-1])
    with pytest.raises(ValueError, match="out of order"):
        model.fit(backwards, y)
    with pytest.raises(ValueError, match="y contains NaN"):
        model.fit(X, np.where(np.arange(600) == 1, np.nan, y))
    with pytest.raises(TypeError, match="segmenter"):
        model.set_params(detector=GaussianNB()).fit(X, y)
    assert_array_equal(model.predict(X), before)


def by_month(n_rows=900, seed=0):
    rng, days = np.random.default_rng(seed), pd.date_range("2020", periods=n_rows)
    X = pd.DataFrame({"x": rng.normal(size=n_rows), "month": days.month_name()}, days)
    return X, 2 * X["x"] + rng.normal(size=n_rows)


def encoded(encoder):
    columns = make_column_transformer((encoder, ["month"]), remainder="passthrough")
    return make_pipeline(columns, Ridge())


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "plain",
    [
        encoded(OneHotEncoder()),
        encoded(make_pipeline(OneHotEncoder(drop="first"))),
        encoded(OrdinalEncoder()),
        TransformedTargetRegressor(encoded(OneHotEncoder())),
        GridSearchCV(encoded(OneHotEncoder()), {}, cv=ShuffleSplit(1, random_state=0)),
    ],
)
def test_categories_that_some_rows_lack_are_still_known(plain):
    X, y = by_month()
    X.iloc[1, 1] = "of one held-out row" if hasattr(plain, "steps") else "May"
    model = SinceLastChange(plain, STRICT).fit(X, y)
    assert_array_equal(model.predict(X), clone(plain).fit(X, y).predict(X))
    # The last regime holds four months, and must predict all twelve.
    y.iloc[800:] += 10
    model.set_params(detector=OF_SERIES, watch="y", select="last")
    assert abs(model.fit(X, y).start_ - 800) <= 2
    assert abs((model.predict(X) - 2 * X["x"]).mean() - 10) < 0.5
    with pytest.raises(ValueError, match="unknown categories"):
        model.predict(X.assign(month="Smarch"))


def test_a_shift_that_the_months_take_up_is_one_change():
    found = []
    for seed in range(8):
        X, y = by_month(seed=seed)
        y.iloc[800:] += 10
        model = SinceLastChange(encoded(OneHotEncoder()), STRICT).fit(X, y)
        found.append(list(model.change_points_) == [800])
    assert_rate_at_least(found, 0.9)


def test_a_model_that_needs_many_rows_gets_them():
    X, y = turning(at=0)
    plain = KNeighborsRegressor(100)
    model = SinceLastChange(plain, STRICT)
    assert_array_equal(model.fit(X, y).predict(X), plain.fit(X, y).predict(X))
    y[540:] += 40
    model.set_params(detector=OF_SERIES, select="last")
    with pytest.warns(UserWarning, match="from row 480 on.* from 540 alone.*n_neigh"):
        assert model.set_params(watch="y").fit(X, y).start_ == 480
    with pytest.warns(UserWarning, match="could not look for changes.*n_neighbors"):
        assert SinceLastChange(KNeighborsRegressor(400)).fit(X, y).start_ == 0


def test_a_date_column_reaches_only_an_estimator_that_reads_it():
    X, y = by_month()
    X = X.rename_axis("day").reset_index()
    weekday = FunctionTransformer(lambda day: day.dt.day_of_week.to_frame())
    reads = make_pipeline(make_column_transformer((weekday, "day")), Ridge())
    for plain, seen in ((reads, X), (encoded(OneHotEncoder()), X[["x", "month"]])):
        model = SinceLastChange(plain, STRICT).fit(X, y)
        assert_array_equal(model.predict(X), plain.fit(seen, y).predict(seen))
    with pytest.raises(ValueError, match=r"out of order.*column 'day'"):
        model.fit(X[::-1], y[::-1])


def test_shuffled_rows_get_a_warning():
    X, y = turning()
    X, _, y, _ = train_test_split(pd.DataFrame(X), y, random_state=0)
    with pytest.warns(UserWarning, match="shuffled"):
        SinceLastChange(Ridge()).fit(X, y)


def test_the_default_detector_can_be_searched():
    X, y = turning(at=150)
    grid = {"detector__alpha": [0.05, 0.001]}
    search = GridSearchCV(SinceLastChange(Ridge()), grid, cv=TimeSeriesSplit(2))
    best = search.fit(X, y).best_estimator_
    assert best.detector_.alpha == search.best_params_["detector__alpha"]
    assert isinstance(best.detector_, ModelSegmenter)
    other = SinceLastChange(Ridge()).set_params(detector__period=None).fit(X, y)
    assert isinstance(other.detector_, AutoSegmenter)
    assert abs(other.change_points_[0] - 150) <= 5


def test_several_regimes_do_not_pass_for_a_drift_of_the_errors():
    rng, found = np.random.default_rng(0), []
    regime = np.searchsorted([700, 2200, 2700], np.arange(3200), side="right")
    for _ in range(15):
        X, slopes = rng.normal(size=(3200, 8)), rng.normal(scale=0.5, size=(4, 8))
        y = (X * slopes[regime]).sum(axis=1) + rng.normal(size=3200)
        found.append(SinceLastChange(LinearRegression()).fit(X, y).start_ > 2500)
    assert_rate_at_least(found, 0.98)


def test_the_errors_in_the_selection_are_those_of_a_forward_check():
    X, y = turning(1000, at=600)
    model = SinceLastChange(Ridge()).fit(X, y)
    table = model.selection_.set_index("start")

    def error(start, window=None):
        fits = {
            at: Ridge().fit(X[rows], y[rows])
            for at in range(800, 1000, 50)
            for rows in [slice(at - window if window else start, at)]
        }
        ahead = np.concatenate(
            [fit.predict(X[at : at + 50]) for at, fit in fits.items()]
        )
        return np.abs(y[800:] - ahead).mean()

    assert list(table.index) == [0, 500, 600, 750, 875, 938]
    assert_allclose(
        table["error"][[0, 600, 750]], [error(0), error(600), error(0, 250)]
    )
    assert table["chosen"].idxmax() == model.start_ == 600
    ratio = f"starting there had {error(600) / error(0):.2g} times the error"
    assert ratio in report(model).sentences[-1]


def test_a_change_too_small_to_pay_for_the_lost_rows_is_passed_over():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(1000, 40))
    y = X.sum(axis=1) + rng.normal(size=1000) + 0.8 * (np.arange(1000) >= 940)
    model = SinceLastChange(LinearRegression()).fit(X, y)
    assert abs(model.change_points_[-1] - 940) <= 15
    assert model.start_ <= 750
    assert model.set_params(select="last").fit(X, y).start_ == model.change_points_[-1]
    assert model.selection_.empty


def test_a_slow_drift_gets_a_window():
    rng = np.random.default_rng(0)
    X, slope = rng.normal(size=(3000, 1)), 0.05 * rng.normal(size=3000).cumsum()
    y = slope * X[:, 0] + 0.5 * rng.normal(size=3000)
    model = SinceLastChange(Ridge(), ModelSegmenter(max_changes=0)).fit(X, y)
    assert model.selection_.query("chosen")["candidate"].item() == "window"
    misses = [
        abs(m.coef_[0] - slope[-1]) for m in (model.estimator_, Ridge().fit(X, y))
    ]
    assert misses[0] < misses[1] / 2


def test_a_frozen_step_is_left_as_it_is():
    X, y = by_month()
    y.iloc[500:] -= 4 * X["x"]
    frozen = FrozenEstimator(OneHotEncoder().fit(X[["month"]]))
    assert abs(SinceLastChange(encoded(frozen)).fit(X, y).start_ - 500) <= 5


@pytest.mark.filterwarnings("error")
def test_a_search_scores_with_its_weights():
    (X, y), weights = turning(at=0), np.linspace(1, 9, 600) ** 4
    scores = [
        GridSearchCV(model, {}, cv=TimeSeriesSplit(2))
        .fit(X, y, sample_weight=weights)
        .best_score_
        for model in (SinceLastChange(Ridge(), select="last"), Ridge())
    ]
    assert scores[0] == pytest.approx(scores[1])


def test_a_fit_saved_before_there_was_a_selection_keeps_its_results():
    X, y = turning()
    model = SinceLastChange(Ridge(), OF_SERIES, select="last").fit(X, y)
    state = model.__getstate__() | {"_skcp_format": 2}
    del state["select"], state["selection_"]
    opened = SinceLastChange.__new__(SinceLastChange)
    opened.__setstate__(state)
    assert_array_equal(opened.predict(X), model.predict(X))
    assert report(opened).sentences == report(model).sentences
