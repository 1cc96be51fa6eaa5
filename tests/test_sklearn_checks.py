"""scikit-learn's own checks, and exactly which of them each estimator fails."""

import numpy as np
import pytest
from sklearn.utils.estimator_checks import parametrize_with_checks

import skcp
from skcp.base import BaseSegmenter
from tests.estimators import ESTIMATORS

# It takes the input of the model that it wraps.
TWO_D = (skcp.ModelSegmenter, skcp.SinceLastChange)
# The checks predict on 20 rows of noise. A segmenter finds no change there in any
# order, so it passes although order matters to it. The others go row by row,
# the automatic alarm because so few rows give it no more than one lag.
BLIND_TO_ORDER = (
    BaseSegmenter,
    skcp.AutoCrossingAlarm,
    skcp.BoxCox,
    skcp.OrderStatisticChart,
    skcp.SinceLastChange,
    skcp.StateClusterer,
)
ONE_D = "a 1-D array is accepted as one column"
ORDERED = "rows are in time order, so a row's output depends on the others"
# For each check: why it fails, and the estimators that pass it.
EXPECTED_FAILURES = {
    "check_fit1d": (ONE_D, TWO_D),
    "check_fit2d_predict1d": (ONE_D, TWO_D),
    "check_methods_sample_order_invariance": (ORDERED, BLIND_TO_ORDER),
    "check_methods_subset_invariance": (ORDERED, BLIND_TO_ORDER),
}


@pytest.fixture(autouse=True)
def _fixed_global_draws():
    """The check of order shuffles with NumPy's global generator."""
    state = np.random.get_state()  # noqa: NPY002
    np.random.seed(0)  # noqa: NPY002
    yield
    np.random.set_state(state)  # noqa: NPY002


# The checks' data are so short that the alarms rightly warn of it.
@pytest.mark.filterwarnings("ignore::UserWarning")
@parametrize_with_checks(ESTIMATORS)
def test_scikit_learn_contract(estimator, check, request):
    reason, passing = EXPECTED_FAILURES.get(check.func.__name__, ("", object))
    if not isinstance(estimator, passing):
        # Only the check's own verdict is expected, and never a crash.
        request.applymarker(pytest.mark.xfail(reason=reason, raises=AssertionError))
    check(estimator)
