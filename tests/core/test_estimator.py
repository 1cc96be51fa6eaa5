"""What every estimator does with dated frames, labels, routing and saving."""

import copy
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
import sklearn
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone, is_classifier
from sklearn.exceptions import UnsetMetadataPassedError
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.utils.fixes import parse_version

import skcp
from skcp.base import BaseMonitor, BaseSegmenter
from skcp.datasets import make_shifts
from tests.estimators import ESTIMATORS, fresh

# From this version on, scikit-learn's own models take the weights of a score.
WEIGHTS_PASS_UNASKED = parse_version(sklearn.__version__).release >= (1, 10)

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

DAYS = pd.date_range("2021-01-01", periods=160, tz="Europe/Oslo", name="day")
FLOW = make_shifts(160, [110], means=[6, 10], random_state=0)[0]
DATED = pd.DataFrame({"flow": FLOW}, DAYS)
every_estimator = pytest.mark.parametrize("prototype", ESTIMATORS, ids=repr)


def target(estimator):
    if not isinstance(estimator, skcp.SinceLastChange | skcp.ModelSegmenter):
        return None
    y = FLOW + np.random.default_rng(1).normal(size=len(FLOW))
    return y > 7 if is_classifier(estimator) else y


def fitted(prototype, X):
    estimator = fresh(prototype)
    if isinstance(estimator, skcp.PiecewisePoissonProcess):
        estimator.set_params(input="gaps")
    if isinstance(estimator, BaseMonitor):
        return estimator.fit(X[:100]).partial_fit(X[100:])
    return estimator.fit(X, target(estimator))


def answers(estimator, X):
    """Numbers that rest on the fitted state, and the times that are reported."""
    if isinstance(estimator, BaseSegmenter):
        return estimator.predict(X), list(estimator.changes()["time"])
    if isinstance(estimator, BaseMonitor):
        return estimator.decision_function(X), list(estimator.alarms()["time"])
    for name in ("transform", "predict_proba", "predict", "score"):
        if hasattr(estimator, name):
            return np.asarray(getattr(estimator, name)(X), dtype=float), []


def assert_same(got, expected):
    assert_allclose(got[0], expected[0])
    assert got[1] == expected[1]


@every_estimator
def test_a_date_column_or_a_time_level_is_as_good_as_a_time_index(prototype):
    expected = answers(fitted(prototype, DATED), DATED)
    for X in (
        DATED.reset_index(),
        pl.DataFrame({"flow": FLOW, "day": DAYS}),
        pd.concat({"site": DATED}),
    ):
        estimator = fitted(prototype, X)
        assert_same(answers(estimator, X), expected)
        assert_same(answers(estimator, DATED), expected)


@every_estimator
def test_skops_saves_a_fit_on_pandas_input(prototype):
    io = pytest.importorskip("skops.io")
    estimator = fitted(prototype, DATED)
    saved = io.dumps(estimator)
    unknown = io.get_untrusted_types(data=saved)
    assert [name for name in unknown if not name.startswith("skcp.")] == []
    back = io.loads(saved, trusted=unknown)
    assert_same(answers(back, DATED), answers(estimator, DATED))


def test_a_copy_shares_its_parameters_and_a_pickle_keeps_them():
    level = pd.Series(9.0, DAYS, name="limit")
    alarm = skcp.NaiveCrossingAlarm(level=level).fit(DATED).fit(DATED)
    assert copy.copy(alarm).level is alarm.level is level
    pd.testing.assert_series_equal(pickle.loads(pickle.dumps(alarm)).level, level)


@every_estimator
def test_a_pipeline_is_scored_the_same_with_metadata_routing(prototype):
    if not hasattr(prototype, "score"):
        return
    y = target(prototype)
    model = make_pipeline(FunctionTransformer(), fitted(prototype, DATED)).fit(DATED, y)
    expected = model.score(DATED, y)
    with sklearn.config_context(enable_metadata_routing=True):
        assert model.score(DATED, y) == expected
        if (
            isinstance(prototype, skcp.SinceLastChange | skcp.ModelSegmenter)
            and WEIGHTS_PASS_UNASKED
        ):
            return
        with pytest.raises(UnsetMetadataPassedError):
            model.score(DATED, y, sample_weight=np.ones(len(DATED)))


def test_a_search_with_metadata_routing_compares_its_candidates():
    x = make_shifts(500, range(50, 500, 100), means=[10, 13], random_state=0)[0]
    model = make_pipeline(skcp.BoxCox(), skcp.OptimalSegmenter())
    grid = {"optimalsegmenter__penalty": [10_000, 20]}
    with sklearn.config_context(enable_metadata_routing=True):
        assert GridSearchCV(model, grid, error_score="raise").fit(x).best_index_ == 1


@pytest.mark.parametrize(
    "labels",
    [[101, 102, 103], [0, 1, 2], [("a", 1), ("a", 2), ("b", 1)], list(DAYS[:3])],
)
def test_labels_that_are_not_text_are_matched(labels):
    values = np.random.default_rng(0).normal(size=(200, 3)) + np.array([10, 20, 30])
    X = pd.DataFrame(values, columns=pd.Index(labels))
    turned = X.iloc[:, [2, 0, 1]]
    monitor, transformer = skcp.OnlineCUSUM().fit(X), skcp.BoxCox(0).fit(X)
    assert_array_equal(monitor.decision_function(turned), monitor.decision_function(X))
    assert transformer.transform(turned).equals(transformer.transform(X))


@pytest.mark.filterwarnings("error")
def test_other_labels_do_not_pass_unnoticed():
    X = pd.DataFrame(np.c_[FLOW, 2 * FLOW], columns=[101, 102])
    transformer = skcp.BoxCox(0).fit(X)
    with pytest.raises(ValueError, match=r"\[102, 103\], but fit saw \[101, 102\]"):
        transformer.transform(X.set_axis([102, 103], axis=1))
    with pytest.warns(UserWarning, match="matched by position"):
        transformer.transform(X.set_axis([7, 8], axis=1))
    unnamed = pd.DataFrame(X.to_numpy())
    assert transformer.transform(unnamed).equals(transformer.transform(X))


@pytest.mark.parametrize(
    ("wrapper", "name", "value"),
    [
        (skcp.SinceLastChange(Ridge()), "detector__alpha", 0.01),
        (skcp.PiecewisePoissonProcess(), "detector__alpha", 0.01),
        (skcp.SegmentFeatures(), "detector__arl0", 50),
    ],
)
def test_the_default_detector_takes_parameters(wrapper, name, value):
    before = wrapper.get_params()
    assert clone(wrapper).set_params(**before).detector is None
    changed = make_pipeline(clone(wrapper))
    changed.set_params(**{f"{changed.steps[0][0]}__{name}": value})
    after = clone(changed[0]).get_params()
    differing = {key for key in before if repr(before[key]) != repr(after[key])}
    assert (differing, after[name]) == ({"detector", name}, value)
    with pytest.raises(ValueError, match="Invalid parameter 'beta'"):
        clone(wrapper).set_params(detector__beta=1)
