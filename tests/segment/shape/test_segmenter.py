import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from skcp import ShapeSegmenter
from tests.signals import STEADY, autoregression, cycles, sine, tones
from tests.simulation import assert_rate_at_least, assert_rate_at_most

pytestmark = pytest.mark.filterwarnings("error")


def found(x, **settings):
    return ShapeSegmenter(**settings).fit(x).change_points_


def assert_near(points, truth, rows):
    assert len(points) == len(truth)
    assert np.abs(points - truth).max() <= rows


@pytest.mark.parametrize("name", STEADY)
def test_a_steady_signal_is_seldom_cut(name):
    rng = np.random.default_rng(0)
    cut = [len(found(STEADY[name](rng, 800))) > 0 for _ in range(20)]
    assert np.mean(cut) <= 0.1


def test_noise_is_cut_at_most_as_often_as_alpha_says():
    noises = np.random.default_rng(0).normal(size=(200, 300))
    assert_rate_at_most([len(found(x, alpha=0.05)) > 0 for x in noises], 0.05)


def test_intervals_cover_a_change_without_a_jump():
    covered = []
    for seed in range(40):
        x = tones([20, 26], [430, 370], noise=0.4, seed=seed)
        table = ShapeSegmenter().fit(x).changes(0.9)
        covered.append(((table["lower"] <= 430) & (table["upper"] >= 430)).any())
    assert_rate_at_least(covered, 0.9)


def test_a_change_of_waveform_alone():
    turns = np.arange(2000) / 40
    saw = (turns % 1 - 0.5) * np.sqrt(6)
    x = np.where(np.arange(2000) < 1130, sine(turns), saw)
    table = ShapeSegmenter().fit(x + tones([np.inf], 2000, 0.1)).changes(details=True)
    assert_near(table["position"], [1130], 1)
    assert table["kind"].tolist() == ["shape"]
    assert_allclose(table[["before", "after"]], 40, rtol=0.01)


def test_regimes_that_recur():
    assert_near(found(tones([31, 19] * 5, 400)), np.arange(1, 10) * 400, 12)
    shocks = np.random.default_rng(0).normal(size=(4, 600))
    x = np.ravel([autoregression(e, 0.8 * (-1) ** i) for i, e in enumerate(shocks)])
    assert_near(found(x), [600, 1200, 1800], 12)


def test_both_edges_of_a_short_regime():
    assert_near(found(tones([31, 19, 31], [6666, 400, 12934])), [6666, 7066], 12)


def test_the_window_follows_the_signal():
    slow = ShapeSegmenter().fit(tones([500, 800], [9000, 11000], noise=0.7))
    fast = ShapeSegmenter().fit(tones([5, 8], [900, 1100]))
    [change] = slow.changes().itertuples()
    assert 9000 - 500 < change.lower <= 9000 <= change.upper < 9000 + 500
    assert fast.window_ <= 32 < 128 <= slow.window_
    given = ShapeSegmenter(window=50).fit(tones([31, 19], 800))
    assert given.window_ == 50
    assert_near(given.change_points_, [800], 12)


def test_level_drift_spikes_and_gaps_are_no_change():
    x, rng = tones([31], 3000, noise=0.1), np.random.default_rng(1)
    x += np.arange(3000) / 300 + 5 * (np.arange(3000) > 1000)
    x[rng.integers(0, 3000, 8)] = 1e4
    x[1500:][rng.random(1500) < 0.2] = np.nan
    assert len(found(x)) == 0


def test_spikes_move_neither_the_place_nor_the_cycles():
    misses = []
    for seed in range(10):
        x = tones([19, 31], [700 + seed, 500], noise=0.1, seed=seed)
        x[np.random.default_rng(seed).integers(0, 1200, 4)] = 1e4
        [change] = ShapeSegmenter().fit(x).changes().itertuples()
        assert_allclose([change.before, change.after], [19, 31], rtol=0.02)
        misses.append(abs(change.position - 700 - seed))
    # The two sines part by the size of the noise in about three rows.
    assert np.mean(misses) <= 3


def test_a_flat_stretch_is_a_regime():
    x = tones([31], 2400)
    x[900:1500] = 0
    assert_near(found(x), [900, 1500], 1)


def test_the_one_column_that_changed_is_named():
    X = pd.DataFrame(np.random.default_rng(0).normal(size=(1500, 4)), columns=[*"abcd"])
    X["a"], X["c"] = 1.0, tones([19, 31], [700, 800])
    table = ShapeSegmenter().fit(X).changes(details=True)
    assert_near(table["position"], [700], 12)
    assert table["columns"].tolist() == [("c",)]


def test_a_change_in_how_columns_keep_step():
    turns = cycles(np.full(1500, 31))
    X = np.column_stack([sine(turns), sine(turns + 0.25 * (np.arange(1500) >= 700))])
    assert_near(found(X + np.random.default_rng(0).normal(0, 0.2, X.shape)), [700], 6)


def test_n_changes_keeps_the_strongest_and_adds_the_best():
    x = tones([19, 20, 45], 700, noise=0.3)
    assert_near(found(x, n_changes=1), [1400], 12)
    assert_near(found(x, n_changes=2), [700, 1400], 60)
    assert len(found(x, n_changes=0)) == 0


@given(
    st.integers(0, 5), st.integers(0, 80), st.sampled_from([None, 33]), st.booleans()
)
def test_n_changes_and_min_size_always_hold(count, spare, min_size, gaps):
    size = min_size or 20
    x = np.random.default_rng(spare).normal(size=max(count + 1, 2) * size + spare)
    if gaps:
        x = np.insert(x, np.arange(5, len(x) // 2, 2), np.nan)
    sizes = ShapeSegmenter(count, min_size=min_size).fit(x).segments()["n"]
    assert len(sizes) == count + 1
    assert sizes.min() >= size


def test_unit_and_offset_do_not_matter():
    x = tones([31, 19], 500)
    for other in (x * 1e-200, x * 1e200, x + 1e8):
        assert_array_equal(found(other), found(x))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"n_changes": 9}, "needs 200 observed rows"),
        ({"n_changes": 2, "max_changes": 1}, "above max_changes"),
        ({"window": 2}, "window"),
    ],
)
def test_impossible_settings_are_named(settings, message):
    with pytest.raises(ValueError, match=message):
        found(tones([7], 100), **settings)
