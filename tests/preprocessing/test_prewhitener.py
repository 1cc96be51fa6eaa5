import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter
from statsmodels.regression.linear_model import burg

from skcp import Prewhitener
from skcp.datasets import make_shifts

pytestmark = pytest.mark.filterwarnings("error")


def autoregression(coef, n):
    shocks = np.random.default_rng(0).normal(size=n)
    return lfilter([1], [1, *-np.array(coef)], shocks), shocks


def test_coefficients_are_burgs_and_the_output_is_the_shocks():
    x, shocks = autoregression([0.5, -0.3], 3000)
    whitener = Prewhitener().fit(x)
    assert whitener.order_[0] == 2
    assert_allclose(whitener.coef_[0], burg(x, 2)[0], atol=1e-9)
    assert np.corrcoef(whitener.transform(x).ravel(), shocks)[0, 1] > 0.998


def test_each_column_has_its_own_order():
    X = np.column_stack([autoregression(c, 2000)[0] for c in ([0.6], [0.2, 0, 0.5])])
    whitener = Prewhitener().fit(X)
    assert_array_equal(whitener.order_, [1, 3])
    assert_allclose(whitener.coef_, [[0.6, 0, 0], [0.2, 0, 0.5]], atol=0.07)


@pytest.mark.parametrize("ar", [-0.5, 0.0, 0.5])
@pytest.mark.parametrize(("size", "count"), [(3, 1), (1e4, 1), (5, 9)])
def test_level_shifts_leave_the_coefficient_alone(ar, size, count):
    positions = np.arange(1, count + 1) * 1000 // (count + 1)
    clean, shifted = (
        make_shifts(1000, positions, means=[0, step], ar=ar, random_state=0)[0]
        for step in (0, size)
    )
    expected = Prewhitener(1).fit(clean).coef_
    # One standard error of the coefficient.
    assert_allclose(Prewhitener(1).fit(shifted).coef_, expected, atol=1000**-0.5)


def test_a_trend_leaves_the_coefficient_alone():
    x, _ = autoregression([0.4], 500)
    sloped = Prewhitener(1).fit(x + 0.05 * np.arange(500))
    assert_allclose(sloped.coef_, Prewhitener(1).fit(x).coef_, atol=0.01)


@pytest.mark.parametrize("coef", [[0.8], [-0.8], [0.5, 0.3]])
def test_the_first_rows_are_no_outliers(coef):
    x, _ = autoregression(coef, 4000)
    whitener = Prewhitener(len(coef)).fit(x)
    firsts = [whitener.transform(x[a : a + 3]).ravel() for a in range(0, 4000, 10)]
    assert np.std(firsts, axis=0).max() < 1 + 3 / np.sqrt(2 * 400)


def test_the_first_rows_carry_the_level_as_later_ones_do():
    whitener = Prewhitener(2).fit(autoregression([0.5, 0.3], 500)[0])
    assert np.ptp(whitener.transform(np.full(6, 1000.0))) < 1e-9


def test_too_few_rows_to_whiten_are_warned_of():
    x, _ = autoregression([0.9], 200)
    whitener = Prewhitener(1).fit(x)
    whitener.transform(x[:20])
    with pytest.warns(UserWarning, match="1 row.*too few to whiten.*LivePipeline") as w:
        whitener.transform(x[:1])
    assert w[0].filename == __file__


def test_later_rows_change_nothing():
    x, _ = autoregression([0.5, 0.3], 200)
    whitener = Prewhitener(2).fit(x)
    with pytest.warns(UserWarning, match="too few"):
        assert_allclose(whitener.transform(x[:2]), whitener.transform(x)[:2])
    for n in (3, 50):
        assert_allclose(whitener.transform(x[:n]), whitener.transform(x)[:n])


def test_a_reference_period_is_all_that_is_learned_from():
    x = pd.Series(autoregression([0.5], 200)[0], index=range(1801, 2001))
    x.loc[1901:] *= np.tile([9, -9], 50)
    for reference in (100, slice(None, 1900)):
        whitener = Prewhitener(1, reference=reference).fit(x)
        assert_allclose(whitener.coef_[0], burg(x.iloc[:100], 1)[0])


def test_noiseless_steps_and_order_zero_are_only_centred():
    x = np.repeat([0.1, 0.7], 30)
    for whitener in (Prewhitener(), Prewhitener(0)):
        result = whitener.fit_transform(x)
        assert_allclose(result.ravel(), x - 0.4)
        assert_allclose(whitener.inverse_transform(result).ravel(), x)


def test_too_high_an_order_is_refused():
    with pytest.raises(ValueError, match="Lower the order"):
        Prewhitener(5).fit(np.arange(8.0))
