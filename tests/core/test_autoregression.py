import numpy as np
import pytest
from statsmodels.tsa.stattools import pacf

from skcp._core._autoregression import (
    autocorrelations,
    long_run_ratio,
    predictors,
    yule_walker,
)
from skcp.datasets import make_shifts
from skcp.stats import arma_long_run_factor


def test_yule_walker_equals_statsmodels():
    x = make_shifts(300, [], ar=0.6, random_state=0)[0]
    partial = yule_walker(autocorrelations(x - x.mean(), 5))
    assert partial == pytest.approx(pacf(x, 5, method="ywm")[1:])
    assert long_run_ratio(partial) == pytest.approx(
        arma_long_run_factor(predictors(partial)[-1])
    )
    assert not autocorrelations(np.zeros(9), 3).any()
