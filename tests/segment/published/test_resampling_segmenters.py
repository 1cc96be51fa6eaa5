import numpy as np
import pytest
from joblib import parallel_config
from numpy.testing import assert_array_equal

from skcp import BootstrapCUSUM, PairwiseResampling
from skcp.datasets import load_nile, make_shifts
from tests.simulation import assert_rate_at_most, assert_rate_near

BOTH = pytest.mark.parametrize("kind", [BootstrapCUSUM, PairwiseResampling])


@BOTH
@pytest.mark.parametrize("block_size", [None, 4, "auto"])
def test_nile(kind, block_size):
    changes = kind(block_size=block_size, random_state=0).fit(load_nile()).changes()
    assert changes[["position", "time"]].to_numpy().tolist() == [[28, 1899]]


@BOTH
def test_workers_do_not_change_the_result(kind):
    x = np.random.default_rng(0).normal(size=300)

    def outcome(**settings):
        model = kind(n_resamples=50_000, **settings).fit(x)
        return model.p_value_, model.critical_value_

    expected = outcome(random_state=0)
    assert outcome(random_state=0, n_jobs=2) == expected != outcome(random_state=1)
    with parallel_config(backend="sequential"):
        assert outcome(random_state=0, n_jobs=-1) == expected


@BOTH
@pytest.mark.parametrize("law", ["cauchy", "rare events"])
def test_level_holds_for_any_noise(kind, law):
    rng, shape = np.random.default_rng(0), (300, 300)
    series = rng.standard_cauchy(shape) if law == "cauchy" else rng.random(shape) < 0.02
    model = kind(n_resamples=99, random_state=rng)
    assert_rate_at_most([model.fit_predict(x).any() for x in series], 0.05)


@pytest.mark.parametrize(
    ("kind", "weighted", "power"),
    [
        (BootstrapCUSUM, True, 0.349),
        (PairwiseResampling, True, 0.381),
        (BootstrapCUSUM, False, 0.460),
        (PairwiseResampling, False, 0.433),
    ],
)
def test_power_at_twenty_rows(kind, weighted, power):
    rng = np.random.default_rng(0)
    model = kind(n_resamples=199, max_changes=1, weighted=weighted, random_state=rng)
    series = rng.normal(size=(500, 20)) + np.repeat([0, 1], 10)
    assert_rate_near([model.fit_predict(x).any() for x in series], power)


def test_ranks_ignore_an_increasing_transformation():
    x = make_shifts(150, [60], means=[0, 1.5], random_state=0)[0]
    plain, bent = (
        PairwiseResampling(random_state=0).fit(v) for v in (x, np.exp(9 * x))
    )
    columns = ["position", "lower", "upper", "p_value"]
    assert len(plain.change_points_) == 1
    assert_array_equal(plain.changes()[columns], bent.changes()[columns])


def test_theta_counts_ties_as_halves():
    x = np.array([1, 3, 2, 4, 3, 5, 8, 7, 10, 12])
    assert PairwiseResampling().fit(x).theta_[2] == 0.90625
    assert PairwiseResampling().fit(np.c_[x, -x]).theta_[2].tolist() == [
        0.90625,
        0.09375,
    ]


def test_alpha_below_the_smallest_count_still_finds_a_clear_change():
    x = make_shifts(200, means=[0, 5], random_state=0)[0]
    model = BootstrapCUSUM(1e-8, 99, random_state=0).fit(x)
    assert model.change_points_.tolist() == [100]
    assert 5 < model.critical_value_ < model.statistic_


def test_auto_blocks_follow_the_noise_and_not_the_changes():
    model = BootstrapCUSUM(n_resamples=99, block_size="auto", random_state=0)
    assert model.fit(make_shifts(400, means=[0, 9], random_state=0)[0]).block_size_ <= 4
    assert model.fit(make_shifts(400, [], ar=0.7, random_state=0)[0]).block_size_ >= 12


def test_progress_bar(capsys):
    BootstrapCUSUM(n_resamples=40_000, verbose=True).fit(load_nile())
    assert "%" in capsys.readouterr().err


def test_a_long_series_gets_its_critical_value_when_asked(monkeypatch):
    x = load_nile()
    at_once = BootstrapCUSUM(random_state=0).fit(x).critical_value_
    monkeypatch.setattr("skcp.segment.published._resampling._LONG", 50)
    model = BootstrapCUSUM(random_state=0).fit(x)
    assert model._critical_value < 0
    assert model.critical_value_ == at_once
