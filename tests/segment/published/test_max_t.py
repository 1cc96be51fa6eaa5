import pickle

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from skcp import MaxTSegmenter, stats
from skcp.datasets import load_nile, make_shifts, make_trend_changes
from tests.simulation import assert_rate_at_least, assert_rate_at_most

pytestmark = pytest.mark.filterwarnings("error")

BROKEN_LINES = pytest.mark.parametrize(
    ("truth", "slopes"),
    [
        ([100], [0, 0.05]),
        ([150], [-0.05, 0.05]),
        ([100, 200], [0, 0.08, 0]),
        ([75, 150, 225], [0, 0.1, -0.1, 0]),
        ([*range(30, 300, 30)], [0.4, -0.4]),
    ],
)


@pytest.mark.parametrize("factor", ["ar", "bartlett", "arma", 1.5])
def test_nile(factor):
    model = MaxTSegmenter(long_run_factor=factor).fit(load_nile())
    assert model.change_points_.tolist() == [28]
    assert model.statistic_ == pytest.approx(8.713769, abs=1e-6)
    published = 3.16 * model.long_run_factor_[0] ** 0.5
    assert model.critical_value_ == pytest.approx(published, abs=0.03)


def test_changes_are_not_taken_for_autocorrelation():
    noise = make_shifts(2000, [], ar=0.5, n_columns=60, random_state=0)[0].T
    steps = np.repeat([0, 6, 0, 6], [500, 400, 600, 500])
    models = [MaxTSegmenter().fit(x) for x in noise + steps]
    right = [model.change_points_.tolist() == [500, 900, 1500] for model in models]
    assert_rate_at_least(right, 0.95)
    factors = [model.long_run_factor_[0] for model in models]
    assert np.mean(factors) == pytest.approx(3, rel=0.05)


@pytest.mark.parametrize("shape", ["abrupt", "gradual"])
def test_level_in_strong_autocorrelation(shape):
    series = make_shifts(200, [], ar=0.9, n_columns=150, random_state=0)[0].T
    assert_rate_at_most(
        [MaxTSegmenter(shape).fit_predict(x).any() for x in series], 0.07
    )


def test_a_negative_autocorrelation_counts_as_none():
    x = make_shifts(200, [], ar=-0.5, random_state=0)[0]
    assert MaxTSegmenter().fit(x).long_run_factor_.tolist() == [1]


def test_reference_rows_give_the_factor_and_are_not_tested():
    x = make_shifts(400, [260], means=[0, 6], ar=0.5, random_state=0)[0]
    x[5] = np.nan
    leading = MaxTSegmenter(reference=120).fit(x)
    separate = MaxTSegmenter(reference=x[:120]).fit(x[120:])
    factor = stats.long_run_factor(np.delete(x[:120], 5))
    assert leading.long_run_factor_ == pytest.approx([factor])
    assert leading.change_points_.tolist() == [260]
    assert np.isnan(leading.profile_[:121]).all()
    assert leading.profile_[121:] == pytest.approx(separate.profile_[1:])


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"reference": 100}, "leaves none"),
        ({"reference": [1.0, 2.0]}, "at least 10 rows"),
        ({"reference": np.ones((20, 2))}, "2 columns"),
        ({"reference": [np.inf] * 20}, "reference is not usable"),
        ({"long_run_factor": "arma", "order": 2}, "pair"),
    ],
)
def test_bad_settings(settings, message):
    with pytest.raises(ValueError, match=message):
        MaxTSegmenter(**settings).fit(load_nile())


def test_one_ramp_is_the_published_test():
    x = make_trend_changes(120, [70], slopes=[0, 0.08], random_state=0)[0]
    changes = MaxTSegmenter("gradual", long_run_factor=1).fit(x).changes()
    published = stats.max_t_test(x, "gradual")
    assert changes["position"].tolist() == [published.position]
    assert changes["p_value"].tolist() == [published.p_value]


@BROKEN_LINES
def test_broken_lines_without_noise(truth, slopes):
    x = make_trend_changes(300, truth, slopes=slopes, std=0)[0]
    x[[10, 11, 12, 40, *range(275, 290)]] = np.nan
    model = MaxTSegmenter("gradual").fit(x)
    assert model.change_points_.tolist() == truth
    expected = np.resize(slopes, len(truth) + 1)
    assert model.segments()["slope"].to_numpy() == pytest.approx(expected, abs=1e-9)
    assert model._fitted_values()[:, 0] == pytest.approx(x, nan_ok=True, abs=1e-9)


@BROKEN_LINES
def test_broken_lines_in_noise(truth, slopes):
    right, covered = [], []
    for seed in range(40):
        x = make_trend_changes(300, truth, slopes=slopes, random_state=seed)[0]
        changes = MaxTSegmenter("gradual").fit(x).changes()
        right.append(len(changes) == len(truth))
        if right[-1]:
            covered += [*(changes["lower"] <= truth) & (changes["upper"] >= truth)]
    assert_rate_at_least(right, 0.9)
    assert_rate_at_least(covered, 0.93)


def test_gradual_unit_offset_columns_and_pickle():
    x = make_trend_changes(300, [100, 200], slopes=[0, 0.2, 0], random_state=0)[0]
    model = MaxTSegmenter("gradual").fit(x)
    for variant in (x * 1e-9, x + 1e9, np.c_[x, np.ones(300)], np.c_[x, -x]):
        found = MaxTSegmenter("gradual").fit(variant).change_points_
        assert_array_equal(found, model.change_points_)
    assert b"skcp." not in (saved := pickle.dumps(model))
    assert pickle.loads(saved).changes().equals(model.changes())


def test_an_interval_stays_out_of_the_reference_rows():
    x, _ = make_trend_changes(200, [102], slopes=[0, 0.02], random_state=0)
    changes = MaxTSegmenter("gradual", reference=100).fit(x).changes()
    assert changes["lower"].tolist() == [100]
