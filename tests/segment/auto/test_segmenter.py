import numpy as np
import pytest
from numpy.testing import assert_array_equal

from skcp import AutoSegmenter
from skcp.datasets import load_nile, make_shifts, make_trend_changes
from tests.scenarios import CHANGING, DEPENDENT, INDEPENDENT, faint_line
from tests.simulation import assert_rate_at_least, assert_rate_at_most


def found(x, **settings):
    return AutoSegmenter(**settings).fit(x).change_points_


def any_change(draw, n, runs, **settings):
    rng = np.random.default_rng(n)
    return [len(found(draw(rng, n), **settings)) > 0 for _ in range(runs)]


def test_nile():
    segmenter = AutoSegmenter().fit(load_nile())
    [change] = segmenter.changes().itertuples()
    assert (change.position, change.time) == (28, 1899)
    assert change.lower < 28 < change.upper < 34
    assert change.p_value < 0.001
    assert segmenter.model_.alpha_applies


@pytest.mark.parametrize("noise", INDEPENDENT)
def test_false_alarms_under_independent_noise(noise):
    draw = INDEPENDENT[noise]
    assert_rate_at_most(any_change(draw, 100, 150) + any_change(draw, 1000, 100), 0.05)


@pytest.mark.parametrize("noise", DEPENDENT)
def test_false_alarms_under_dependent_noise(noise):
    assert_rate_at_most(any_change(DEPENDENT[noise], 300, 200), 0.05)


def test_a_faint_line_is_no_change_where_steps_are_not_favoured():
    assert_rate_at_most(any_change(faint_line, 100, 200, change="trend"), 0.05)


def test_a_faint_line_that_is_called_a_step_says_so():
    rng = np.random.default_rng(0)
    fits = [AutoSegmenter().fit(faint_line(rng, 100)) for _ in range(300)]
    stepped = [len(fit.change_points_) > 0 for fit in fits]
    assert_rate_at_most(stepped, 0.3)
    warned = [fit.model_.trend_fits_as_well for fit in fits]
    assert_rate_at_most(np.greater(stepped, warned), 0.05)


def test_false_alarms_with_correlated_columns():
    def draw(rng, n):
        return rng.normal(size=(n, 3)) + 2 * rng.normal(size=(n, 1))

    assert_rate_at_most(any_change(draw, 200, 200), 0.05)


def test_alpha_sets_the_rate():
    draw = INDEPENDENT["normal"]
    assert_rate_at_most(any_change(draw, 200, 300, alpha=0.005), 0.005)
    loose = any_change(draw, 200, 300, alpha=0.3, change="level", detail="all")
    assert_rate_at_most(loose, 0.3)
    assert_rate_at_least(loose, 0.2)


@pytest.mark.parametrize("scenario", CHANGING)
def test_count_and_intervals(scenario):
    (draw, target), rng = CHANGING[scenario], np.random.default_rng(0)
    right, covered = [], []
    for x, labels in (draw(rng) for _ in range(100)):
        changes = AutoSegmenter().fit(x).changes()
        right.append(len(changes) == labels[-1])
        if right[-1]:
            first = np.argmax(labels > 0)
            covered.append(changes["lower"][0] <= first <= changes["upper"][0])
    assert np.mean(right) >= target
    assert_rate_at_least(covered, 0.95)


def test_names_each_kind_and_reports_its_quantity():
    x = make_shifts(900, [300, 600], means=[0, 4, 4], stds=[1, 1, 4], random_state=0)[0]
    segmenter = AutoSegmenter(alpha=0.001).fit(x)
    assert segmenter.change_kinds_.tolist() == ["level", "spread"]
    assert segmenter.changes()["after"].tolist() == pytest.approx([4, 4], abs=0.5)
    assert found(x, change="level", alpha=0.001) == pytest.approx([300], abs=3)
    assert found(x, change="spread", alpha=0.001) == pytest.approx([600], abs=6)

    v = AutoSegmenter(alpha=0.001).fit(make_trend_changes(random_state=0)[0])
    assert v.model_.change == "trend"
    slopes = v.changes()[["before", "after"]].to_numpy().ravel()
    assert slopes == pytest.approx([-0.05, 0.05], abs=0.008)


@pytest.mark.parametrize(
    ("means", "stds"),
    [([0, 0, 4], [1, 3, 3]), ([4, 0, 0], [3, 3, 1]), ([0, 4, 4], [1, 1, 3])],
)
def test_a_shift_and_a_change_of_spread_keep_their_own_places(means, stds):
    right = []
    for seed in range(30):
        x = make_shifts(900, [300, 600], means=means, stds=stds, random_state=seed)[0]
        right.append(found(x).tolist() == pytest.approx([300, 600], abs=20))
    assert_rate_at_least(right, 0.93)


def test_small_p_values_hold_under_autocorrelation():
    draw = DEPENDENT["AR(1) 0.5"]
    assert_rate_at_most(any_change(draw, 200, 1000, alpha=0.005), 0.005)


def test_a_curve_is_not_cut_into_a_staircase():
    x = np.linspace(-3, 3, 600) ** 2 + np.random.default_rng(0).normal(size=600)
    segmenter = AutoSegmenter().fit(x)
    assert segmenter.model_.change == "trend"
    assert 1 <= len(segmenter.change_points_) <= 3
    assert segmenter.changes()["p_value"].isna().all()
    assert set(AutoSegmenter(change="level").fit(x).change_kinds_) == {"level"}


@pytest.mark.parametrize("n", [300, 100_000])
def test_a_wandering_series_gets_a_few_turns_and_no_p_value(n):
    steps = make_shifts(n, [], ar=0.5, random_state=0)[0]
    segmenter = AutoSegmenter().fit(steps.cumsum())
    assert segmenter.model_.wandering
    assert "alpha does not apply" in str(segmenter.model_)
    assert 1 <= len(segmenter.change_points_) <= 12
    assert segmenter.changes()["p_value"].isna().all()
    assert len(found(steps.cumsum(), max_changes=1)) <= 1


@pytest.mark.parametrize("n", [300, 1000])
def test_a_growth_curve_with_little_noise_gets_a_few_turns(n):
    time, noise = np.linspace(0, 3, n), np.random.default_rng(0).normal(size=n)
    logistic = 1 / (1 + np.exp(6 - 4 * time)) + 0.003 * noise
    # With noise that grows too, it is one straight line on a logarithmic scale.
    assert len(found(np.exp(time + 0.01 * noise))) == 0
    for x in (np.exp(time) + 0.05 * noise, logistic):
        segmenter = AutoSegmenter().fit(x)
        assert segmenter.model_.wandering
        assert 1 <= len(segmenter.change_points_) <= 3


def test_true_corners_with_little_noise_are_tested():
    slopes = np.repeat([0, 2, -1, 3], 150)
    x = slopes.cumsum() + np.random.default_rng(0).normal(size=600)
    segmenter = AutoSegmenter().fit(x)
    assert segmenter.model_.alpha_applies
    assert np.abs(segmenter.change_points_ - np.arange(150, 600, 150)).max() <= 2


def test_a_short_cycle_gets_no_turns():
    rng = np.random.default_rng(0)
    for n in (48, 72, 120):
        x = 3 * np.sin(np.arange(n) * np.pi / 6) + rng.normal(size=n)
        assert len(found(x)) == 0


def test_a_long_random_walk_seen_through_noise_wanders():
    rng = np.random.default_rng(0)
    x = rng.normal(size=20_000).cumsum() + 2 * rng.normal(size=20_000)
    assert AutoSegmenter().fit(x).model_.wandering


def test_skipped_rows_make_no_jump_in_a_trend():
    x = 5.0 * np.arange(300) + np.random.default_rng(0).normal(size=300)
    x[[20, 77, 78]] = x[150:190] = np.nan
    assert len(found(x, alpha=0.001)) == 0


def test_a_huge_shift_or_spike_hides_no_small_shift():
    x = make_shifts(300, [100, 200], means=[0, 1e6, 1e6 + 5], random_state=0)[0]
    x[50] = 1e300
    assert_array_equal(found(x, alpha=0.001), [100, 200])


def test_dense_shifts_in_a_long_series():
    truth = np.arange(30, 30_000, 30)
    x = make_shifts(30_000, truth, means=[0, 3], random_state=0)[0]
    assert abs(len(found(x)) - len(truth)) <= 2


@pytest.mark.parametrize(
    ("x", "expected"),
    [
        ([0, 0, 0, 0, 5, 5, 5, 5], [4]),
        (np.arange(500, dtype=np.float32) * np.float32(0.1), []),
        (np.abs(np.arange(50) - 20), [21]),
        (make_trend_changes(100, [50], slopes=[-1, 1], std=0)[0], [50]),
        (np.repeat([0, 100, 0], [50, 1, 50]), []),
        (np.repeat([0, 1], 100_000), [100_000]),
    ],
)
def test_series_without_noise(x, expected):
    assert_array_equal(found(x), expected)
