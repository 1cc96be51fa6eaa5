"""The promise on series as they come, and the particulars of their changes."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from skcp import AutoSegmenter, OptimalSegmenter
from tests.segment.auto.kinds import KINDS, detections, false_alarms
from tests.simulation import assert_rate_at_least, assert_rate_at_most

pytestmark = pytest.mark.filterwarnings("error")
ROWS = np.arange(240)
SEASON = np.sin(ROWS * np.pi / 6)


def noise(n=240, seed=0):
    return np.random.default_rng(seed).normal(size=n)


def found(x, **settings):
    return AutoSegmenter(**settings).fit(x).change_points_.tolist()


@pytest.mark.parametrize("kind", KINDS)
def test_false_alarms_beside_detections(kind):
    # A step and a drift are hardest to tell apart in the last two.
    runs = {"200 columns": 15, "walk under noise": 200, "rare 0/1 outcomes": 100}
    runs = runs.get(kind, 60)
    assert_rate_at_most(false_alarms(kind, runs), 0.05)
    right, covered = detections(kind, runs)
    assert_rate_at_least(right, 0.95 if runs > 60 else 0.9)
    assert_rate_at_least(covered, 0.95)


@pytest.mark.parametrize("season", [0, 4])
def test_a_jump_on_a_slope_gives_its_levels_and_the_trend(season):
    x = ROWS / 10 + 6 * (ROWS >= 120) + season * SEASON + 0.2 * noise()
    segmenter = AutoSegmenter().fit(x)
    [change] = segmenter.changes(details=True).itertuples()
    assert (change.position, change.kind) == (120, "level")
    assert_allclose([change.before, change.after], [12, 18], atol=0.15)
    assert segmenter.model_.trend == pytest.approx(23.8, abs=0.3)
    assert segmenter.model_.alpha_applies
    assert not segmenter.model_.drift


def test_a_season_that_steps_gives_its_sizes():
    x = np.where(ROWS < 126, 3, 9) * SEASON + 0.2 * noise()
    [change] = AutoSegmenter().fit(x).changes(details=True).itertuples()
    assert (change.kind, change.position) == ("season", pytest.approx(126, abs=1))
    assert_allclose([change.before, change.after], [6, 18], atol=0.3)


def test_a_wandering_series_has_a_tested_jump_among_its_turns():
    x = noise(1000).cumsum() + 15 * (np.arange(1000) >= 400)
    changes = AutoSegmenter().fit(x).changes().set_index("position")["p_value"]
    assert changes.dropna().index.tolist() == [400]
    assert changes.isna().any()


def test_a_long_smooth_wander_is_not_cut_into_lines():
    slopes = np.convolve(noise(20_000), np.ones(60) / 60, "same")
    segmenter = AutoSegmenter().fit(3 * slopes.cumsum() + noise(20_000, 1))
    assert len(segmenter.change_points_) <= 12
    assert segmenter.changes()["p_value"].isna().all()


def test_a_walk_whose_steps_grow_is_still_a_walk():
    rng, sizes = np.random.default_rng(0), np.repeat([1, 3], [300, 700])
    walks = ((sizes * rng.standard_t(4, 1000)).cumsum() for _ in range(40))
    assert_rate_at_least([AutoSegmenter().fit(x).model_.wandering for x in walks], 0.97)


def test_a_faint_drift_does_not_swallow_many_clear_steps():
    rng, edges = np.random.default_rng(0), np.arange(0, 661, 60)
    steps, counts = np.repeat([0, 5, 8, 1, 6, 2, 9, 3, 7, 0, 4], np.diff(edges)), []
    for _ in range(40):
        x = steps + 0.1 * rng.normal(size=660).cumsum() + rng.standard_t(5, 660) * 0.8
        counts.append(len(found(x, detail="all")))
    assert_rate_at_least(np.greater_equal(counts, 8), 0.9)


def test_slow_swings_have_no_steady_trend():
    x = 20 * np.sin(np.arange(600) / 45) + noise(600)
    assert AutoSegmenter().fit(x).model_.trend == 0


def test_a_few_drifting_columns_add_no_turns():
    X = noise((600, 6))
    X[:, 0] = X[:, 0].cumsum()
    X[250:, 1] += 5
    assert found(X) == [250]


@pytest.mark.parametrize("offset", [-4, -3, 3, 4])
@pytest.mark.parametrize("size", [15, 1e4])
def test_a_spike_does_not_move_a_step(offset, size):
    x = noise(80) + 20 * (np.arange(80) >= 40)
    x[40 + offset] -= np.sign(offset) * size
    assert found(x, alpha=0.01) == [40]


def test_a_short_outage_and_a_step_in_the_last_rows_are_exact():
    x = noise(3000)
    x[1500:1504] -= 10
    x[-3:] += 10
    assert found(x, alpha=0.01) == [1500, 1504, 2997]


def test_a_small_step_in_the_quiet_part_is_found():
    x = np.append(0.1 * noise(200) + (np.arange(200) >= 100), 1 + 5 * noise(200, 1))
    assert found(x, alpha=0.01) == pytest.approx([100, 200], abs=2)


def test_regular_steps_are_a_season_only_by_the_calendar_or_by_request():
    x = 5.0 * (np.arange(480) % 24 < 12) + 0.5 * noise(480)
    assert len(found(x)) == 39
    assert found(x, period=24) == []
    hourly = AutoSegmenter().fit(pd.Series(x, pd.date_range("2024", None, 480, "h")))
    assert len(hourly.change_points_) == 0
    assert hourly.model_.period_names == ("day",)


@pytest.mark.parametrize(
    ("period", "periods"), [("auto", (12,)), (12, (12,)), ([12], (12,)), (None, ())]
)
def test_period_overrides_the_search(period, periods):
    model = AutoSegmenter(period=period).fit(3 * SEASON + noise()).model_
    assert model.periods == periods


@pytest.mark.parametrize("dated", [True, False])
def test_a_line_follows_elapsed_time(dated):
    days = np.delete(np.arange(300), np.arange(140, 150))
    index = pd.Timestamp("2020") + pd.to_timedelta(days, "D") if dated else days
    x = days + noise(290)
    assert found(pd.Series(x, index), alpha=0.01) == []
    assert found(x, alpha=0.01) == [140]


@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_a_season_and_its_changes_do_not_depend_on_the_unit(unit):
    x = np.where(ROWS < 60, 3, 9) * SEASON + 5 * (ROWS >= 160) + noise()
    assert found(unit * x) == found(x) == pytest.approx([60, 160], abs=2)


@given(
    st.sampled_from(["auto", "level", "trend", "spread", "season"]),
    st.sampled_from(["auto", None, 2.5, [7, 24]]),
    st.lists(st.sampled_from([np.nan, 0, 1, 1e300]), max_size=3),
    st.integers(2, 120),
)
def test_any_columns_give_an_orderly_result(change, period, fillings, n_rows):
    X = noise((n_rows, 1 + len(fillings))) + 9 * (np.arange(n_rows) > 30)[:, None]
    for j, filling in enumerate(fillings, 1):
        X[j - 1 :, j] = filling
    segmenter = AutoSegmenter(change=change, period=period).fit(X)
    changes = segmenter.changes()
    assert changes["position"].between(changes["lower"], changes["upper"]).all()
    assert segmenter.segments()["n"].sum() == n_rows
    assert np.isfinite(segmenter.model_.trend).all()


def test_a_sensor_that_was_added_late_hides_nothing():
    X = noise((300, 2))
    X[80:, 0] += 5
    X[:200, 1] = np.nan
    changes = AutoSegmenter(0.01).fit(X).changes(details=True)
    assert changes[["position", "columns"]].to_numpy().tolist() == [[80, (0,)]]
    with pytest.warns(UserWarning, match="AutoSegmenter"):
        OptimalSegmenter().fit(X)


class TestWhatIsReported:
    x = 100 + np.repeat([0, 1, 31, 21], 1000) + noise(4000)

    def places(self, **settings):
        segmenter = AutoSegmenter(0.001, **settings).fit(self.x)
        both = segmenter.change_points_, segmenter.minor_change_points_
        return [np.round(each, -2).tolist() for each in both]

    def test_main_and_minor(self):
        assert self.places() == [[2000, 3000], [1000]]
        assert self.places(detail="all") == [[1000, 2000, 3000], [1000]]

    @pytest.mark.parametrize(
        ("settings", "expected"),
        [
            ({"min_shift": 0.5}, [1000, 2000, 3000]),
            ({"min_shift": 15}, [2000]),
            ({"min_shift": "5%"}, [2000, 3000]),
            ({"min_shift": "10%"}, [2000]),
            ({"direction": "up"}, [2000]),
            ({"direction": "down"}, [3000]),
            ({"direction": "up", "min_shift": 0}, [1000, 2000]),
            ({"max_changes": 1}, [2000]),
        ],
    )
    def test_users_say_what_matters(self, settings, expected):
        reported, minor = self.places(**settings)
        assert reported == expected
        assert sorted(reported + minor) == [1000, 2000, 3000]

    def test_a_lasting_shift_of_several_deviations_is_never_minor(self):
        x = np.repeat([0, 5, 5000], 500) + noise(1500)
        assert_array_equal(found(x, alpha=0.001), [500, 1000])

    @pytest.mark.parametrize("text", ["5", "five%", "-5%"])
    def test_a_bad_percentage_is_refused(self, text):
        with pytest.raises(ValueError, match="percentage"):
            AutoSegmenter(min_shift=text).fit(self.x)
