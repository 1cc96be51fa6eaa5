"""The displays of tests, penalty paths, monitors and alarms."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from skcp import (
    ARMAXCrossingAlarm,
    AutoSegmenter,
    BootstrapCUSUM,
    OnlineCUSUM,
    OptimalSegmenter,
    plot,
)
from skcp.datasets import load_nile, make_shifts
from skcp.metrics import operating_characteristics
from tests.plot.artists import drawn, legend, spans

NILE = load_nile()
WAVES = make_shifts(3000, [], ar=0.9, random_state=0)[0]


def test_profile_against_its_critical_value(plt):
    test = BootstrapCUSUM(n_resamples=199, random_state=0).fit(NILE)
    ax = plot.ProfileDisplay.from_estimator(test, plt.gca()).ax_
    assert ax is plt.gca()
    assert_array_equal(drawn(ax, "profile").get_data(), [NILE.index, test.profile_])
    assert drawn(ax, "critical value").get_ydata()[0] == test.critical_value_
    assert_array_equal(spans(ax, "change"), [[1899, 1899]])
    assert legend(plot.ProfileDisplay.from_estimator(test.fit([1, 1])).ax_) == [
        "profile"
    ]
    with pytest.raises(TypeError, match="no profile_"):
        plot.ProfileDisplay.from_estimator(AutoSegmenter().fit(NILE))


@pytest.mark.parametrize("min_penalty", [None, 0])
def test_each_step_of_the_penalty_path_is_what_a_fit_finds(min_penalty):
    segmenter = OptimalSegmenter().fit(NILE)
    draw = plot.PenaltyPathDisplay.from_estimator
    ax = draw(segmenter, NILE, min_penalty=min_penalty).ax_
    assert drawn(ax, "penalty in use").get_xdata()[0] == segmenter.penalty_
    for (high, count), (low, _) in drawn(ax, "optimum").get_xydata().reshape(-1, 2, 2):
        assert 0 < low <= high < np.inf
        found = OptimalSegmenter(penalty=(low + high) / 2).fit(NILE).change_points_
        assert len(found) == count


def test_the_penalty_path_of_nothing_and_of_the_wrong_estimator():
    ax = plot.PenaltyPathDisplay.from_estimator(OptimalSegmenter(), [1.0] * 9).ax_
    assert_array_equal(drawn(ax, "optimum").get_ydata(), [0, 0])
    with pytest.raises(TypeError, match="no penalty"):
        plot.PenaltyPathDisplay.from_estimator(AutoSegmenter(), NILE)


def test_monitor_shows_pages_sums_and_leaves_the_live_stream_alone():
    monitor = OnlineCUSUM(side="upper", threshold=3, mean=0, std=1).partial_fit([9, 0])
    upper, lower = plot.MonitorDisplay.from_estimator(monitor, [0, 1, 2, 2, 0]).axes_
    assert_allclose(drawn(lower, "statistic").get_ydata(), [0, 0.5, 2, 3.5, 0])
    assert drawn(lower, "threshold").get_ydata()[0] == 3
    assert_allclose(drawn(lower, "alarm").get_xydata(), [[3, 3.5]])
    assert_array_equal(spans(upper, "estimated start"), [[1, 1]])
    assert list(monitor.alarms_) == [0]


def test_a_relearning_monitor_is_drawn_against_zero():
    x = make_shifts(200, [100], means=[0, 30], random_state=0)[0]
    monitor = OnlineCUSUM(threshold=15, warmup=30, relearn=True)
    upper, lower = plot.MonitorDisplay.from_estimator(monitor, x).axes_
    assert_array_equal(spans(upper, "not watched"), [[0, 29], [101, 130]])
    statistic = drawn(lower, "statistic").get_ydata()
    assert_array_equal(statistic, monitor.decision_function(x))
    assert drawn(lower, "threshold").get_ydata()[0] == 0
    still_warming = plot.MonitorDisplay.from_estimator(monitor, x[:9]).axes_[0]
    assert_array_equal(spans(still_warming, "not watched"), [[0, 8]])


@pytest.fixture(scope="module")
def alarm():
    return ARMAXCrossingAlarm(level=1, horizon=3, order=(1, 0)).fit(WAVES)


def test_chances_are_drawn_at_the_rows_that_they_are_about(alarm):
    upper, lower = plot.AlarmDisplay.from_estimator(alarm, WAVES).axes_
    chances = drawn(lower, "chance").get_ydata()
    assert_array_equal(chances[3:], alarm.predict_proba(WAVES)[:-3, 1])
    crossings = 3 + np.flatnonzero((WAVES[2:-1] <= 1) & (WAVES[3:] > 1))
    warned = alarm.predict(WAVES)[crossings - 3] == 1
    assert_array_equal(
        drawn(upper, "crossing, warned of").get_xdata(), crossings[warned]
    )
    assert_array_equal(drawn(upper, "crossing, missed").get_xdata(), crossings[~warned])


def test_the_target_of_a_pipeline_is_drawn():
    frame = pd.DataFrame({"wind": np.roll(WAVES, 50), "sea": WAVES})
    alarm = ARMAXCrossingAlarm(level=1, order=(1, 0), target="sea", input_lags=[])
    pipeline = make_pipeline(FunctionTransformer(np.negative), alarm).fit(frame)
    upper = plot.AlarmDisplay.from_estimator(pipeline, frame).axes_[0]
    assert upper.get_ylabel() == "sea"
    assert_array_equal(drawn(upper, "data").get_ydata(), WAVES)


@pytest.mark.parametrize("against", ["correct", "size"])
def test_the_marker_of_the_operating_curve_is_the_alarm_in_use(alarm, against):
    rules = {"counting": "relaxed", "slack": 1}
    draw = plot.OperatingCurveDisplay.from_estimator
    ax = draw(alarm, WAVES, against=against, **rules).ax_
    met = operating_characteristics(
        WAVES, alarm.predict(WAVES), level=1, horizon=3, **rules
    )
    marker = drawn(ax, "ARMAXCrossingAlarm").get_xydata()
    assert_allclose(marker, [[met["detection"], met[against]]])
    assert (ax.lines[0].get_xydata() == marker).all(axis=1).any()
    with pytest.raises(ValueError, match="no crossing"):
        draw(alarm, np.zeros(9))
    with pytest.raises(ValueError, match="against must be"):
        draw(alarm, WAVES, against="cost")


def test_calibration_sets_frequencies_against_chances(alarm):
    display = plot.AlarmCalibrationDisplay.from_estimator(alarm, WAVES, edges=[0.05])
    chance, came = alarm.predict_proba(WAVES)[:-3, 1], alarm.events(WAVES)[3:]
    bins = (chance <= 0.05, chance > 0.05)
    expected = [[chance[rows].mean(), came[rows].mean()] for rows in bins]
    assert_allclose(drawn(display.ax_, "ARMAXCrossingAlarm").get_xydata(), expected)


@pytest.mark.parametrize(
    "kind", [plot.OperatingCurveDisplay, plot.AlarmCalibrationDisplay]
)
def test_alarms_on_one_panel_differ_in_look_and_keep_their_names(alarm, kind, plt):
    names = ["_first", r"$\nosuch{$"]
    for name in names:
        ax = kind.from_estimator(alarm, WAVES, plt.gca(), name=name).ax_
    ax.figure.canvas.draw()
    assert legend(ax) == names
    first, second = (drawn(ax, name) for name in names)
    assert first.get_color() != second.get_color()
    assert first.get_marker() != second.get_marker()
