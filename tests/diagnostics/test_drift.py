import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.fft import dct

from skcp._core._scaling import segment_means
from skcp.diagnostics._drift import _spectra, drift

pytestmark = pytest.mark.filterwarnings("error")


def test_the_cosine_terms_of_a_walk_have_the_stated_variances():
    n = 40
    walk = dct(np.tril(np.ones((n, n))), norm="ortho", axis=0)[1:]
    stated = _spectra(n, 0.7)[1][1]
    covariance = walk @ walk.T
    assert_allclose(
        covariance / covariance[0, 0], np.diag(stated / stated[0]), atol=1e-9
    )


@given(st.integers(0, 999), st.sets(st.integers(1, 299), max_size=60), st.booleans())
def test_any_changes_give_a_share_that_ignores_the_unit(seed, places, sloped):
    x = np.random.default_rng(seed).normal(size=300).cumsum()
    changes = np.array(sorted(places), dtype=np.int64)
    residuals = x - segment_means(x, np.r_[0, changes, 300])
    found = drift(x, residuals, changes, sloped)
    other = drift(7 - 1e3 * x, -1e3 * residuals, changes, sloped)
    assert 0 <= found.statistic <= 1
    assert_allclose(found[:2], other[:2], rtol=1e-4, atol=1e-9)
