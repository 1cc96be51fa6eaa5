from itertools import combinations, pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from skcp import ShapeSegmenter
from skcp.metrics import covering
from skcp.segment.shape._channels import oscillation_changes
from skcp.segment.shape._cycle import despiked, swing_length
from skcp.segment.shape._moments import RIDGE, _cost, _partitions, noise_changes
from tests.segment.shape.channels import CHANNEL_CHANGES, activities
from tests.signals import NOISES, STEADY, autoregression, tones
from tests.simulation import assert_rate_at_most

pytestmark = pytest.mark.filterwarnings("error")

STATES, SIZES = [0, 1, 0, 2, 1], [200, 130, 160, 190, 120]
TRUTH = np.cumsum(SIZES)[:-1]


def found(x, **options):
    return ShapeSegmenter(**options).fit(x).change_points_


def assert_near(points, truth, rows):
    assert len(points) == len(truth)
    assert np.abs(points - truth).max() <= rows


@pytest.mark.parametrize("stretch", [1, 8])
def test_regimes_of_a_few_cycles_at_any_sampling_rate(stretch):
    x, rows = activities(STATES, SIZES, noise=0.0), np.arange(800 * stretch) / stretch
    x = np.transpose([np.interp(rows, np.arange(800), each) for each in x.T])
    assert_near(found(x), TRUTH * stretch, 3 * stretch)


@pytest.mark.parametrize(
    ("name", "columns"),
    [
        ("level, by half a swing", (0,)),
        ("level in AR(1) 0.8, 3 sd", (0,)),
        ("correlation, 0 to 0.7", (0, 1)),
    ],
)
def test_a_change_of_moments_is_found_and_its_columns_named(name, columns):
    x = CHANNEL_CHANGES[name](np.random.default_rng(0), np.arange(1500) >= 640)
    table = ShapeSegmenter().fit(x).changes(details=True)
    assert_near(table["position"], [640], 20)
    assert table["columns"].tolist() == [columns]
    assert table["p_value"][0] <= 0.01


def test_many_short_bursts_of_noise_beside_a_drift():
    rng = np.random.default_rng(0)
    sizes = rng.integers(30, 60, 20)
    noise = np.repeat(np.resize([1, 3], 20), sizes) * rng.normal(size=sizes.sum())
    points = found(np.c_[noise, rng.normal(size=len(noise)).cumsum()])
    misses = np.abs(points[:, None] - np.cumsum(sizes)[:-1]).min(axis=0)
    assert covering(np.cumsum(sizes)[:-1], points, len(noise)) >= 0.7
    assert np.median(misses) <= 3


@pytest.mark.parametrize(("n", "at"), [(100, 38), (3000, 1234)])
def test_a_huge_step_is_one_change(n, at):
    x = np.random.default_rng(0).normal(size=(n, 2))
    x[at:] += 1000
    assert_array_equal(found(x), [at])


def test_steady_channels_are_cut_at_most_as_often_as_alpha_says():
    rng = np.random.default_rng(0)
    # Channels whose periods differ by a thousandth do slip out of step.
    makers = [make for name, make in STEADY.items() if "just over" not in name]
    makers += [NOISES[name] for name in ("t(3)", "lognormal", "Poisson 0.3")]
    signals = (np.c_[make(rng, 400), make(rng, 400)] for make in makers * 8)
    assert_rate_at_most([len(found(x)) > 0 for x in signals], 0.01)


@pytest.mark.parametrize("periods", [(114, 35, 27), (112, 44, 21), (150, 20, 31)])
def test_a_slow_square_wave_beside_quick_ones_is_not_cut_into_halves(periods):
    x = np.sign(np.sin(2 * np.pi * np.arange(2000)[:, None] / periods + 1))
    assert not len(found(x + np.random.default_rng(0).normal(0, 0.1, x.shape)))


def test_the_test_of_noise_allows_for_lags_between_channels():
    rng, cut = np.random.default_rng(0), []
    for _ in range(150):
        shocks = rng.normal(size=(2, 300))
        lead = autoregression(shocks[0], -0.5)
        x = despiked(np.c_[lead, np.roll(lead, 1) + shocks[1] / 2])
        cut.append(len(noise_changes(x, 0.05, 20)) > 0)
    assert_rate_at_most(cut, 0.05)


def test_a_constant_gappy_or_idle_channel_does_no_harm():
    x, rng = activities(STATES, SIZES), np.random.default_rng(1)
    patchy = np.where(rng.random(800) < 0.4, np.nan, x[:, 0])
    absent = np.where(np.arange(800) < 500, np.nan, x[:, 1])
    for extra in (np.ones(800), np.full(800, np.nan), patchy, absent):
        assert_array_equal(found(np.c_[x, extra]), found(x))
    assert_near(found(np.c_[x, rng.normal(size=(800, 10))]), TRUTH, 3)


def test_a_change_in_a_gappy_channel_alone():
    X = pd.DataFrame({"a": tones([25], 1500, seed=1), "b": tones([19, 31], [700, 800])})
    X.loc[100:400, "b"] = np.nan
    [change] = ShapeSegmenter().fit(X).changes(details=True).itertuples()
    assert change.lower <= 700 <= change.upper < change.lower + 30
    assert change.columns == ("b",)


def test_each_channel_has_its_own_unit():
    x = activities(STATES, SIZES)
    assert_array_equal(found(x * [1e-200, 1e200, 1] + [0, 0, 1e6]), found(x))


@settings(max_examples=12, deadline=None)
@given(st.integers(0, 6), st.sampled_from([20, 45]), st.sampled_from([0, 0.05, 0.6]))
def test_n_changes_and_min_size_hold_for_channels(count, size, gaps):
    x = activities(STATES, [110, 50, 90, 100, 60], seed=count)
    x[np.random.default_rng(count).random(x.shape) < gaps] = np.nan
    sizes = ShapeSegmenter(count, min_size=size).fit(x).segments()["n"]
    assert len(sizes) == count + 1
    assert sizes.min() >= size


def test_partitions_are_optimal_for_their_number_of_cuts():
    x = np.random.default_rng(0).normal(size=(10, 2)).cumsum(axis=0).repeat(9, axis=0)
    terms = np.c_[np.ones(90), np.arange(90), x]
    costs = np.full((11, 11), np.inf)
    for start, stop in combinations(range(11), 2):
        rows = terms[9 * start : 9 * stop]
        covariance = np.cov(rows[:, 2:].T, bias=True) + RIDGE * np.eye(2)
        costs[stop, start] = len(rows) * np.log(np.linalg.det(covariance))
        assert_allclose(_cost((rows.T @ rows)[None]), costs[stop, start])

    def total(bounds):
        return sum(costs[stop, start] for start, stop in pairwise(bounds))

    partitions = list(_partitions(costs))
    assert len(partitions) > 2
    for bounds in partitions:
        every = combinations(range(1, 10), len(bounds) - 2)
        assert_allclose(total(bounds), min(total([0, *cuts, 10]) for cuts in every))


@pytest.mark.parametrize("period", [12, 50, 300])
def test_a_swing_is_within_an_octave_of_the_period(period):
    assert 1 / 2 < swing_length(despiked(tones([period], 3000))) / period < 2


def test_the_sign_of_a_changing_oscillation():
    rng = np.random.default_rng(0)
    assert oscillation_changes(activities(STATES, 400))
    assert oscillation_changes(tones([20, 45], 800)[:, None])
    steps = np.repeat([0, 5, 2, 9], 250) + rng.normal(size=1000)
    plain = [steps, steps + 3 * tones([24], 1000), np.ones(50), [1.0], [np.nan] * 9]
    for x in plain + [make(rng, 1000) for make in STEADY.values()]:
        assert not oscillation_changes(np.reshape(x, (-1, 1)))
