import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.compose import make_column_transformer
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skcp import AutoSegmenter, OnlineCUSUM, SegmentFeatures
from skcp.datasets import make_shifts

SERIES = make_shifts(600, [200, 420], means=[0, 3], random_state=0)[0]
GAPPY = np.where(np.arange(600) % 7 == 3, np.nan, SERIES)


@given(st.integers(1, 599), st.floats(-1e6, 1e6))
def test_later_rows_change_nothing_by_default(cut, jump):
    whole = SegmentFeatures().fit_transform(GAPPY)
    altered = np.concatenate([GAPPY[:cut], jump - 5 * SERIES[cut:]])
    assert_array_equal(SegmentFeatures().fit_transform(altered)[:cut], whole[:cut])
    assert_array_equal(SegmentFeatures().fit_transform(GAPPY[:cut]), whole[:cut])


def test_each_row_holds_what_a_live_monitor_knew_then():
    features = SegmentFeatures().fit_transform(GAPPY)
    monitor = OnlineCUSUM(relearn=True)
    for row, value in enumerate(GAPPY):
        monitor.update(value)
        start = [0, *monitor.change_points_][-1]
        seen = GAPPY[start : row + 1]
        seen = seen[~np.isnan(seen)]
        std = seen.std(ddof=1) if len(seen) > 1 else 0
        expected = [len(monitor.alarms_), row - start, seen.mean(), std]
        assert_allclose(features[row], expected, atol=1e-12)
    assert features[-1, 0] >= 2


@pytest.mark.parametrize(
    "detector", [AutoSegmenter(), make_pipeline(StandardScaler(), AutoSegmenter())]
)
def test_a_segmenter_gives_each_row_its_whole_segment(detector):
    labels = AutoSegmenter().fit_predict(GAPPY)
    groups = pd.Series(GAPPY).groupby(labels)
    moments = [groups.transform("mean"), groups.transform("std")]
    expected = np.column_stack([labels, groups.cumcount(), *moments])
    assert labels[-1] == 2
    assert_allclose(SegmentFeatures(detector).fit_transform(GAPPY), expected)


@pytest.mark.parametrize("detector", [None, AutoSegmenter()])
def test_columns_are_named_and_the_index_is_kept(detector):
    days = pd.date_range("2024", periods=600)
    frame = pd.DataFrame({"a": SERIES, "b": SERIES[::-1]}, days)
    transformer = SegmentFeatures(detector).fit(frame)
    features = transformer.transform(frame)
    assert list(features) == ["regime", "age", "mean_a", "mean_b", "std_a", "std_b"]
    assert features.index.equals(days)
    saved = pickle.dumps(transformer)
    assert b"skcp.compose._" not in saved
    assert pickle.loads(saved).transform(frame).equals(features)
    alone = SegmentFeatures(detector).fit_transform(frame["a"])
    assert list(alone) == ["regime", "age", "mean", "std"]


def test_a_large_offset_costs_no_digits():
    plain, far = (SegmentFeatures().fit_transform(SERIES + each) for each in (0, 1e9))
    assert_allclose(far - [0, 0, 1e9, 0], plain, atol=1e-5)


@pytest.mark.filterwarnings("ignore:The warm-up rows are constant")
def test_a_constant_or_unobserved_start_is_no_error():
    features = SegmentFeatures().fit_transform([np.nan, *[4.0] * 300])
    assert_array_equal(features[[0, -1]], [[0, 0, np.nan, np.nan], [0, 300, 4, 0]])


def test_a_random_monitor_repeats_its_features():
    monitor = OnlineCUSUM(threshold="bootstrap", arl0=20, random_state=None)
    transformer = SegmentFeatures(monitor).fit(SERIES)
    assert isinstance(transformer.detector_.random_state, int)
    assert monitor.random_state is None


def test_refuses_what_is_no_detector():
    with pytest.raises(TypeError, match="monitor, a segmenter"):
        SegmentFeatures(Ridge()).fit(SERIES)
    with pytest.raises(ValueError, match="'arl0' parameter"):
        SegmentFeatures(OnlineCUSUM(arl0=-1)).fit(SERIES)


INDEXES = [
    pd.RangeIndex(600),
    pd.date_range("2024", periods=600, tz="CET"),
    pd.period_range("1970", periods=600, freq="M"),
    pd.date_range("2024", periods=200).repeat(3),
    pd.MultiIndex.from_product([["a"], pd.date_range("2024", periods=600)]),
]


@pytest.mark.parametrize("index", INDEXES, ids=lambda index: type(index).__name__)
@pytest.mark.parametrize("rows", [slice(451, None), slice(451, 452), slice(300, 500)])
def test_rows_that_follow_the_fitted_ones_continue_from_them(index, rows):
    x = pd.Series(GAPPY, index)
    transformer = SegmentFeatures().fit(x.iloc[:451])
    whole = SegmentFeatures().fit_transform(x)
    pd.testing.assert_frame_equal(transformer.transform(x.iloc[rows]), whole.iloc[rows])


def test_a_fold_continues_from_the_fitted_rows_before_it_alone():
    x = pd.Series(SERIES, INDEXES[1])
    transformer = SegmentFeatures().fit(x.drop(x.index[250:350]))
    expected = SegmentFeatures().fit_transform(x)[250:350]
    assert_array_equal(transformer.transform(x[250:350].tz_convert("UTC")), expected)


def test_other_rows_are_a_series_of_their_own():
    x = pd.Series(SERIES, INDEXES[1])
    transformer = SegmentFeatures().fit(x[:450])
    for other in (
        x[450:].to_numpy(),
        x[450:].reset_index(drop=True),
        x[450:].set_axis(range(450, 600)),
        x[300:] + 1,
    ):
        afresh = SegmentFeatures().fit_transform(other)
        assert_array_equal(transformer.transform(other), afresh)


def test_features_of_a_frame_with_a_date_column_join_its_other_columns():
    X = pd.DataFrame({"day": INDEXES[1], "x": SERIES, "other": 1.0})
    columns = make_column_transformer(
        (SegmentFeatures(), ["day", "x"]), remainder="passthrough"
    ).set_output(transform="pandas")
    later = columns.fit(X[:450]).transform(X[450:].reset_index(drop=True))
    assert_array_equal(later.iloc[:, :4], SegmentFeatures().fit_transform(SERIES)[450:])
