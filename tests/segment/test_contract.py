"""The contract that every segmenter keeps."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV

from skcp import AutoSegmenter, ShapeSegmenter, TableSegmenter
from skcp.datasets import make_shifts
from skcp.metrics import change_points_to_labels, covering, segmentation_score
from tests.estimators import SEGMENTERS, fresh, has_location

pytestmark = pytest.mark.filterwarnings("error")

TRUTH = [61, 137]
CHANGE_COLUMNS = ["position", "time", "lower", "upper", "p_value", "before", "after"]


@pytest.fixture(params=SEGMENTERS, ids=repr)
def segmenter(request):
    return fresh(request.param)


def steps(segmenter, n_columns=1, points=TRUTH):
    """A rise and a drop, positive and plain enough for every model of levels.

    The segmenter of shapes sees no levels, so for it the cycle changes too.
    """
    x = make_shifts(
        200, points, means=[2, 20], stds=0.3, n_columns=n_columns, random_state=0
    )[0]
    if isinstance(segmenter, ShapeSegmenter):
        x = (x.T + 20 * waves(points, 200)).T
    return x


def waves(points, n_rows):
    period = np.where(change_points_to_labels(points, n_rows) % 2, 3, 7)
    return np.sin(2 * np.pi * np.arange(n_rows) / period)


@pytest.mark.parametrize("n_columns", [1, 3])
def test_finds_the_first_row_of_each_segment(segmenter, n_columns):
    x = steps(segmenter, n_columns)
    labels = segmenter.fit_predict(x)
    assert_array_equal(segmenter.change_points_, TRUTH)
    assert segmenter.change_points_.dtype == np.int64
    assert_array_equal(labels, np.repeat([0, 1, 2], [61, 76, 63]))
    assert_array_equal(segmenter.predict(x), labels)
    assert_array_equal(segmenter.predict(x[30:120]), labels[30:120])
    assert_array_equal(segmenter.change_points_, TRUTH)


def test_predict_repeats_fit_without_a_seed(segmenter):
    if "random_state" in segmenter.get_params():
        segmenter.set_params(random_state=None, alpha=0.5)
    for x in np.random.default_rng(0).exponential(size=(10, 40)):
        assert_array_equal(segmenter.fit(x).predict(x), segmenter.labels_)


@pytest.mark.parametrize(
    "container",
    [
        list,
        np.float32,
        lambda x: np.round(x * 100).astype(np.int32),
        pd.Series,
        lambda x: pd.Series(x, dtype="Float64"),
        lambda x: pd.DataFrame({"a": x}),
        pl.Series,
        lambda x: pl.DataFrame({"a": x}),
    ],
)
def test_containers(segmenter, container):
    assert_array_equal(segmenter.fit(container(steps(segmenter))).change_points_, TRUTH)


def test_input_is_neither_changed_nor_shared(segmenter):
    x = steps(segmenter)
    changes = segmenter.fit(x).changes()
    assert_array_equal(x, steps(segmenter))
    x[:] = 0
    pd.testing.assert_frame_equal(segmenter.changes(), changes)


@pytest.mark.parametrize("seed", range(4))
def test_unit_and_offset_do_not_matter(segmenter, seed):
    x = make_shifts(150, [50, 90], means=[6, 7.5, 12], random_state=seed)[0]
    expected = segmenter.fit(x).changes()[["position", "lower", "upper"]]
    variants = [x * 1e-9, x * 1e9] + [x + 1e9] * has_location(segmenter)
    for variant in variants:
        changes = segmenter.fit(variant).changes()
        pd.testing.assert_frame_equal(changes[expected.columns], expected)


def test_missing_rows_are_skipped_but_counted(segmenter):
    x = steps(segmenter, 2)
    x[[0, 10, 61, 62, 199], 0] = x[100, 1] = np.nan
    segmenter.fit(x)
    # These read on in the other column, and so find the true row.
    own_gaps = isinstance(segmenter, AutoSegmenter | TableSegmenter)
    assert_array_equal(segmenter.change_points_, TRUTH if own_gaps else [63, 137])
    assert len(segmenter.labels_) == 200
    assert segmenter.changes()["lower"][0] <= 61
    sizes = [61, 76, 63] if own_gaps else [59, 73, 62]
    if isinstance(segmenter, ShapeSegmenter):  # it counts a row with any value
        sizes = [63, 74, 63]
    assert segmenter.segments()["n"].tolist() == sizes
    assert segmenter.score(x) == segmentation_score(x, TRUTH) > 0


@pytest.mark.parametrize(
    "x", [[3.0], [1.0, np.nan], np.zeros(50), np.full(50, 0.1), np.full((50, 2), 1e9)]
)
def test_constant_or_short_series_has_no_change(segmenter, x):
    assert not segmenter.fit_predict(x).any()
    assert list(segmenter.changes()) == CHANGE_COLUMNS
    assert segmenter.changes().empty
    assert len(segmenter.segments()) == 1
    assert segmenter.score(x) == 0


def test_a_constant_column_is_harmless(segmenter):
    x = np.column_stack([np.full(200, 0.1), steps(segmenter)])
    assert segmenter.fit(x).changes()["position"].tolist() == TRUTH


def test_steps_without_noise(segmenter):
    x, points = np.repeat([0.1, 7.0, 0.1], 40), [40, 80]
    if isinstance(segmenter, ShapeSegmenter):
        x, points = waves(TRUTH, 200), TRUTH
    assert segmenter.fit(x).changes()["position"].tolist() == points


def test_tables(segmenter):
    x = pd.Series(steps(segmenter), index=pd.date_range("2020-01-01", periods=200))
    changes, segments = segmenter.fit(x).changes(), segmenter.segments()
    assert list(changes) == CHANGE_COLUMNS
    assert changes["time"].tolist() == x.index[TRUTH].tolist()
    assert changes["position"].between(changes["lower"], changes["upper"]).all()
    assert not (changes["p_value"] > 0.05).any()
    means = [part.mean() for part in np.split(x.to_numpy(), TRUTH)]
    sides = segments.get("cycle", means)
    assert changes["before"].tolist() == pytest.approx(list(sides[:-1]))
    assert changes["after"].tolist() == pytest.approx(list(sides[1:]))
    assert segments["start"].tolist() == [0, *TRUTH]
    assert segments["stop"].tolist() == [*TRUTH, 200]
    assert segments["mean"].tolist() == pytest.approx(means)
    with pytest.raises(ValueError, match="level"):
        segmenter.changes(95)


def test_max_changes_and_min_size(segmenter):
    x = steps(segmenter, points=[12, 80, 140])
    assert len(fresh(segmenter, max_changes=0).fit(x).change_points_) == 0
    assert len(fresh(segmenter, max_changes=1).fit(x).change_points_) == 1
    assert len(fresh(segmenter, max_changes=2).fit(x).change_points_) in (1, 2)
    sizes = fresh(segmenter, min_size=30).fit(x).segments()["n"]
    assert len(sizes) > 1
    assert sizes.min() >= 30


def test_score_is_the_shared_yardstick(segmenter):
    x, y = steps(segmenter), np.repeat(["a", "b"], 100)
    assert segmenter.fit(x).score(x) == segmentation_score(x, TRUTH) > 0
    assert segmenter.score(x, y) == covering([100], TRUTH, 200)
    with pytest.raises(ValueError, match="one segment label per row"):
        segmenter.score(x, TRUTH)


def test_grid_search_needs_no_labels(segmenter):
    if isinstance(segmenter, ShapeSegmenter):
        pytest.skip("without labels, the score judges levels and spreads")
    search = GridSearchCV(segmenter, {"max_changes": [0, None]}).fit(steps(segmenter))
    assert_array_equal(search.best_estimator_.change_points_, TRUTH)


def test_pickle_holds_public_names_only(segmenter):
    saved = pickle.dumps(segmenter.fit(steps(segmenter)))
    assert b"skcp." not in saved
    pd.testing.assert_frame_equal(pickle.loads(saved).changes(), segmenter.changes())


def test_failed_fit_changes_nothing(segmenter):
    with pytest.raises(ValueError, match="infinity"):
        segmenter.fit([1.0, np.inf])
    with pytest.raises(NotFittedError):
        segmenter.changes()
    changes = segmenter.fit(steps(segmenter)).changes()
    with pytest.raises(ValueError, match="infinity"):
        segmenter.fit([[1.0, np.inf]])
    pd.testing.assert_frame_equal(segmenter.changes(), changes)
    assert segmenter.n_features_in_ == 1


@pytest.mark.parametrize("estimator", SEGMENTERS, ids=repr)
@given(
    st.lists(
        st.sampled_from([0.0, 1.0, 2.0, np.nan]) | st.floats(0, 1e6, width=32),
        max_size=40,
    )
)
def test_any_series_gives_a_valid_segmentation(estimator, values):
    x = np.array([*values, 1.0])
    fitted = fresh(estimator).fit(x)
    assert (np.diff([0, *fitted.change_points_, len(x)]) > 0).all()
    changes = fitted.changes()
    assert changes["position"].between(changes["lower"], changes["upper"]).all()
    # In a table, a gap is a value like any other.
    counted = np.isfinite(x) | isinstance(estimator, TableSegmenter)
    assert fitted.segments()["n"].sum() == counted.sum()
    assert np.isfinite(fitted.score(x))
