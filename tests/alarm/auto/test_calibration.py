import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import expit, logit
from sklearn.linear_model import LogisticRegression

from skcp.alarm.auto._calibration import fit_line, recalibrate


def test_many_crossings_give_the_logistic_regression():
    rng = np.random.default_rng(0)
    odds = rng.uniform(-8, 1, 100_000)
    events = rng.random(len(odds)) < expit(-0.5 + 0.6 * odds)
    peer = LogisticRegression(C=1e9, tol=1e-8).fit(odds[:, None], events)
    expected = peer.intercept_[0], peer.coef_[0, 0]
    assert fit_line(expit(odds), events) == pytest.approx(expected, abs=0.005)


def test_few_crossings_move_the_chances_little():
    def factor(n_expected):
        chances = np.full(100 * n_expected, 0.01)
        events = np.arange(len(chances)) < 3 * n_expected
        return recalibrate(chances, fit_line(chances, events))[0] / 0.01

    assert 1 < factor(1) < 2.1
    assert factor(100) == pytest.approx(3, rel=0.01)
    assert fit_line(np.empty(0), np.empty(0, bool)) == (0, 1)


@given(st.integers(0, 1000), st.sampled_from([-3, 0, 1, 40]))
def test_the_order_of_the_rows_is_kept_whatever_the_crossings(seed, slope):
    rng = np.random.default_rng(seed)
    chances = np.sort(np.r_[0, 1, 1e-200, rng.random(200) ** 4])
    odds = logit(chances.clip(1e-9, 1 - 1e-9))
    events = rng.random(len(chances)) < expit(slope * (odds + 2))
    mended = recalibrate(chances, fit_line(chances, events))
    assert (np.diff(mended) >= 0).all() and 0 <= mended[0] < mended[-1] <= 1
