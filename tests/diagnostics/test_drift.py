import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from skcp._core._scaling import segment_means
from skcp.diagnostics._drift import drift

pytestmark = pytest.mark.filterwarnings("error")
TIME = np.arange(300.0)


def test_the_share_of_a_line_is_that_of_least_squares():
    x = TIME / 50 + np.random.default_rng(0).normal(size=300)
    changes = np.array([100, 200])
    found = drift(x, segment_means(x, np.r_[0, changes, 300]), TIME, changes, False)
    assert found.statistic == pytest.approx(np.corrcoef(x, TIME)[0, 1] ** 2, abs=0.01)
    assert found.text.endswith("explains 2 of the changes")


@given(st.integers(0, 999), st.sets(st.integers(1, 299), max_size=60), st.booleans())
def test_any_changes_give_a_share_that_ignores_the_unit(seed, places, sloped):
    x = np.random.default_rng(seed).normal(size=300).cumsum()
    changes = np.array(sorted(places), dtype=np.int64)
    fitted = segment_means(x, np.r_[0, changes, 300])
    found = drift(x, fitted, TIME, changes, sloped)
    other = drift(7 - 1e3 * x, 7 - 1e3 * fitted, TIME, changes, sloped)
    assert 0 <= found.statistic <= 1
    assert_allclose(found[:2], other[:2], rtol=1e-4, atol=1e-9)
