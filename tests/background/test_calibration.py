"""The table of the null law against a fresh simulation."""

import numpy as np
import pytest

from skcp._background._calibration import p_value_of, threshold
from skcp._background._simulation import RANDOM_WALK, WHITE_NOISE, null_evidence
from tests.simulation import assert_rate_at_least, assert_rate_at_most


@pytest.mark.parametrize("background", [WHITE_NOISE, RANDOM_WALK])
def test_thresholds_give_their_level_at_a_length_not_simulated(background):
    evidence = null_evidence(background, 150, 4000, seed=1)
    for alpha in (0.05, 0.01):
        passed = evidence >= threshold(alpha, background.drifts)
        assert_rate_at_most(passed, alpha)
        assert_rate_at_least(passed, 0.8 * alpha)


@pytest.mark.parametrize("drifts", [False, True])
def test_a_threshold_has_its_level_as_p_value(drifts):
    for alpha in np.geomspace(1e-9, 0.9, 20):
        assert p_value_of(threshold(alpha, drifts), drifts) == pytest.approx(alpha)
