"""What the five published segmenters promise in common."""

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from scipy.special import log_ndtr

from skcp import (
    BootstrapCUSUM,
    ClusterSegmenter,
    ExpLRTSegmenter,
    MaxTSegmenter,
    PairwiseResampling,
)
from skcp.datasets import make_shifts
from tests.estimators import fresh, has_location
from tests.simulation import assert_rate_at_least, assert_rate_at_most

pytestmark = pytest.mark.filterwarnings("error")

STEPS = [
    BootstrapCUSUM(n_resamples=199, random_state=0),
    PairwiseResampling(n_resamples=199, random_state=0),
    ExpLRTSegmenter(),
    ClusterSegmenter(),
    ClusterSegmenter("divisive", power=None),
    MaxTSegmenter(),
]
ALL = [*STEPS, MaxTSegmenter("gradual")]
BLOCKS = [fresh(each, block_size="auto") for each in STEPS[:2]]


def each_of(estimators):
    return pytest.mark.parametrize("estimator", estimators, ids=repr)


def fits(estimator, normal, shift=0.0):
    """Fit each normal series, made exponential for the models of gaps."""
    model = fresh(estimator)
    if has_location(model):
        series = normal + shift
    else:
        series = -log_ndtr(-normal) * np.exp(shift)
    for seed, x in enumerate(series):
        if "random_state" in vars(model):
            model.random_state = seed
        yield model.fit(x)


def counts(*arguments):
    return np.array([len(model.change_points_) for model in fits(*arguments)])


def noise(*shape):
    return np.random.default_rng(0).normal(size=shape)


@each_of(ALL)
@pytest.mark.parametrize(("n", "runs"), [(20, 300), (200, 300), (2000, 120)])
def test_false_alarms(estimator, n, runs):
    assert_rate_at_most(counts(estimator, noise(runs, n)) > 0, 0.05)


@each_of([*BLOCKS, *ALL[-2:]])
def test_false_alarms_in_autocorrelated_noise(estimator):
    series = make_shifts(200, [], ar=0.5, n_columns=300, random_state=0)[0].T
    assert np.mean(counts(estimator, series) > 0) <= 0.09


@each_of(ALL)
def test_correlated_columns_keep_the_level(estimator):
    series = 0.6 * noise(250, 80, 4) + 0.8 * np.random.default_rng(1).normal(
        size=(250, 80, 1)
    )
    assert_rate_at_most(counts(estimator, series) > 0, 0.05)


@each_of(STEPS)
def test_columns_pool_their_evidence(estimator):
    shift = np.repeat([0, 0.5], 60)[:, None]
    assert_rate_at_least(counts(estimator, noise(30, 120, 8), shift) > 0, 0.95)


@each_of(STEPS)
def test_interval_coverage(estimator):
    models = fits(estimator, noise(250, 200), np.repeat([0, 1], 100))
    covered = [
        ((c["lower"] <= 100) & (c["upper"] >= 100)).any()
        for c in (model._change_columns(0.95) for model in models)
    ]
    assert 0.90 <= np.mean(covered) <= 0.99


@each_of(STEPS)
def test_a_short_inner_stretch_is_found(estimator):
    shift = np.repeat([0, 5, 0], [1000, 12, 988])
    found = [model.change_points_ for model in fits(estimator, noise(10, 2000), shift)]
    assert all(
        abs(each[:, None] - [1000, 1012]).min(axis=0).max() <= 3 for each in found
    )


@each_of(STEPS)
def test_many_changes_bring_no_spurious_ones(estimator):
    shift = 3.0 * (np.arange(1500) // 50 % 2)
    assert_rate_at_least(counts(estimator, noise(20, 1500), shift) == 29, 0.9)


@each_of(ALL)
def test_p_values_rank_strong_evidence(estimator):
    step = np.repeat([0, 1], 200)
    weak, strong = (
        next(fits(estimator, noise(1, 400), d * step)).p_value_ for d in (1, 1.5)
    )
    assert 0 < strong < weak < 1e-4


@each_of(ALL)
def test_profile_and_critical_value_tell_the_decision(estimator):
    series = noise(40, 60)
    series[:, 20] = np.nan
    outcomes = set()
    with np.errstate(invalid="ignore"):
        models = fits(fresh(estimator, alpha=0.4, min_size=3, max_changes=1), series)
        for model in models:
            empty = np.flatnonzero(np.isnan(model.profile_))
            assert empty.tolist() == [0, 1, 2, 20, 58, 59]
            passed = model.statistic_ >= model.critical_value_
            assert passed == (model.p_value_ <= 0.4)
            if passed:
                assert model.change_points_.tolist() == [np.nanargmax(model.profile_)]
            outcomes.add(passed)
    assert outcomes == {True, False}


@each_of(ALL)
def test_an_unsplit_fit_replaces_every_attribute(estimator):
    model = next(fits(estimator, noise(1, 50)))
    assert vars(fresh(estimator).fit([1.0] * 4)).keys() == vars(model).keys()
    assert_array_equal(model.fit([1.0] * 4).profile_, [np.nan] * 4)
    assert np.isnan(model.critical_value_)


@each_of([*ALL, *BLOCKS, fresh(STEPS[0], weighted=False, block_size=3)])
@example(runs=[(0, 5), (1, 5)], min_size=2, max_changes=None, alpha=0.9)
@given(
    runs=st.lists(
        st.tuples(st.sampled_from([0, 1, 2, 1e-8, 1e8, np.nan]), st.integers(1, 25)),
        max_size=8,
    ),
    min_size=st.integers(1, 6),
    max_changes=st.sampled_from([None, 1, 2]),
    alpha=st.sampled_from([1e-6, 0.05, 0.9]),
)
def test_degenerate_series_keep_the_limits(
    estimator, runs, min_size, max_changes, alpha
):
    x = np.array([1.0] + [value for value, size in runs for _ in range(size)])
    model = fresh(estimator, min_size=min_size, max_changes=max_changes, alpha=alpha)
    changes = model.fit(x).changes()
    assert len(changes) <= (max_changes or len(x))
    assert changes["p_value"].between(1e-300, alpha).all()
    assert changes.empty or model.segments()["n"].min() >= min_size
