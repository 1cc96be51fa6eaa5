import sys
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.exceptions import NotFittedError
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

from skcp import (
    AnomalySegmenter,
    AutoSegmenter,
    OnlineCUSUM,
    OptimalSegmenter,
    SinceLastChange,
)
from skcp.datasets import load_nile, make_shifts
from skcp.plot import SegmentationDisplay
from tests.plot.artists import drawn, legend, spans

STEP = make_shifts(60, [30], means=[0, 9], random_state=0)[0]
MARKUP = r"$\nosuch{ cost $"


def show(X, *arguments, **options):
    segmenter = AutoSegmenter().fit(X)
    return SegmentationDisplay.from_estimator(segmenter, *arguments, **options)


def test_draws_the_data_the_pieces_and_the_change_with_its_interval():
    nile = load_nile()
    display = show(nile, level=0.9)
    (ax,) = display.axes_
    assert ax.figure is display.figure_
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("year", "volume")
    assert_array_equal(drawn(ax, "data").get_xydata(), nile.reset_index())
    assert_array_equal(spans(ax, "change"), [[1899, 1899]])
    interval = AutoSegmenter().fit(nile).changes(0.9)[["lower", "upper"]]
    assert_array_equal(spans(ax, "90% interval"), 1871 + interval)
    means = [nile.iloc[:28].mean(), np.nan, nile.iloc[28:].mean()]
    assert_allclose(
        drawn(ax, "fitted").get_ydata(), np.repeat(means, [28, 1, 72]), 0.01
    )


@pytest.mark.parametrize(
    ("index", "when"),
    [
        (pd.date_range("2024-01-01", periods=60), "2024-01-31"),
        (pd.date_range("1700-01-01", periods=60, unit="s"), "1700-01-31"),
        (pd.date_range("2024", periods=60, freq="h", tz="Asia/Tokyo"), "2024-01-01T21"),
        (pd.period_range("2020-01", periods=60, freq="M"), "2022-07-01"),
        ([date(2024, 1, 1) + timedelta(day) for day in range(60)], "2024-01-31"),
    ],
)
def test_dates_are_real_dates(index, when):
    (ax,) = show(pd.Series(STEP, index)).axes_
    assert_allclose(spans(ax, "change"), ax.convert_xunits(np.datetime64(when)), 1e-12)
    assert "Date" in type(ax.xaxis.get_major_formatter()).__name__


@pytest.mark.parametrize(
    ("index", "at", "label"),
    [
        (None, 30, "row"),
        (pd.to_timedelta(range(60), "min"), 30, "minutes"),
        (pd.Index(np.arange(60) / 4, name="km"), 7.5, "km"),
        (range(60, 0, -1), 30, ""),
        (pd.MultiIndex.from_product([range(5), range(12)]), 30, ""),
    ],
)
def test_other_indexes(index, at, label):
    (ax,) = show(pd.Series(STEP, index)).axes_
    assert (spans(ax, "change")[0, 0], ax.get_xlabel()) == (at, label)


def test_names_are_never_markup():
    index = pd.Index([f"{MARKUP}{row}" for row in range(60)], name=MARKUP)
    display = show(pd.Series(STEP, index, name=MARKUP))
    display.figure_.canvas.draw()  # raises if the text is parsed
    assert display.axes_[0].get_ylabel() == MARKUP


def test_a_panel_for_each_column(plt):
    frame = pd.DataFrame({"a": STEP, "b": -STEP, "c": 1.0})
    figure, given = plt.subplots(4)
    for ax in (None, given[:3], given[3]):
        display = show(frame, ax)
        assert [each.get_ylabel() for each in display.axes_] == ["a", "b", "c"]
        assert (display.figure_ is figure) == (ax is not None)
    axes = show(frame, given[:2], columns=["c", 1]).axes_
    assert [each.get_ylabel() for each in axes] == ["c", "b"]
    with pytest.raises(ValueError, match="3 panel"):
        show(frame, given[:2])
    with pytest.raises(ValueError, match="must name or number"):
        show(frame, columns="d")
    with pytest.warns(UserWarning, match="first 12 of 13"):
        assert len(show(np.ones((9, 13))).axes_) == 12


def test_a_change_of_spread_gets_a_band():
    x = make_shifts(400, [200], means=0, stds=[1, 5], random_state=0)[0]
    band = drawn(show(x).axes_[0], "± 2 std").get_ydata()
    assert_allclose(band[[0, -1]], [2, 10], rtol=0.2)
    assert "± 2 std" not in legend(show(STEP).axes_[0])


@pytest.mark.parametrize("X", [[1.0], [2.0] * 9, [np.nan, 1.0, np.nan]])
def test_a_series_with_no_change_is_drawn(X):
    assert legend(show(X).axes_[0]) == ["data", "fitted"]


def test_with_no_way_back_a_series_is_drawn_as_its_segmenter_saw_it():
    pipeline = make_pipeline(FunctionTransformer(np.negative), AutoSegmenter()).fit(
        STEP
    )
    (ax,) = SegmentationDisplay.from_estimator(pipeline).axes_
    assert_array_equal(drawn(ax, "data").get_ydata(), -STEP)


def test_mistakes_are_named_and_open_no_figure(plt, monkeypatch):
    with pytest.raises(NotFittedError):
        SegmentationDisplay.from_estimator(AutoSegmenter())
    with pytest.raises(TypeError, match="segmenter"):
        SegmentationDisplay.from_estimator(OnlineCUSUM())
    with pytest.raises(TypeError, match="ax must be"):
        show(STEP, STEP)
    assert not plt.get_fignums()
    with monkeypatch.context() as patch:
        patch.setitem(sys.modules, "matplotlib", None)
        with pytest.raises(ImportError, match="pip install matplotlib"):
            show(STEP)


def test_a_wrapped_segmenter_is_drawn_in_the_users_terms():
    nile = load_nile().to_frame()
    pipeline = make_pipeline(StandardScaler(), OptimalSegmenter())
    search = GridSearchCV(pipeline, {"optimalsegmenter__min_size": [5]}, cv=2).fit(nile)
    for X, at in ((None, 28), (nile, 1899)):
        (ax,) = SegmentationDisplay.from_estimator(FrozenEstimator(search), X=X).axes_
        assert_allclose(drawn(ax, "data").get_ydata(), nile["volume"])
        assert_allclose(drawn(ax, "fitted").get_ydata()[[0, -1]], [1098, 850], 1e-3)
        assert (spans(ax, "change")[0, 0], ax.get_ylabel()) == (at, "volume")


def test_anomalies_are_shaded_in_their_own_column():
    X = pd.DataFrame(np.random.default_rng(0).normal(size=(400, 2)), columns=["a", "b"])
    X.loc[100:129, "b"] += 9
    X.loc[300, "a"] = 30
    a, b = SegmentationDisplay.from_estimator(AnomalySegmenter().fit(X)).axes_
    assert_array_equal(spans(b, "anomaly"), [[100, 129]])
    assert_array_equal(drawn(a, "single row").get_xydata(), [[300, 30]])
    assert not a.collections
    assert legend(a) == ["data", "baseline", "single row", "anomaly"]


def test_a_models_errors_are_drawn_with_their_change():
    x = np.random.default_rng(0).normal(size=(400, 1))
    y = np.where(np.arange(400) < 250, 3, -3) * x[:, 0] + 0.1 * x[::-1, 0]
    model = SinceLastChange(Ridge(), OptimalSegmenter()).fit(x, y)
    ax = SegmentationDisplay.from_estimator(model).axes_[0]
    assert_array_equal(spans(ax, "change")[:, 0], model.change_points_)
