"""The distribution function of two correlated standard normal values."""

import numpy as np
from scipy.special import ndtr, owens_t

from ._common import Floats

FAR = 40.0  # standard deviations; the normal tail beyond is 0 in float64
_NEAR_ZERO = 1e-100
_NEAR_ONE = 1 - 1e-15


def bivariate_cdf(
    h: Floats | float, k: Floats | float, correlation: Floats | float
) -> Floats:
    """By Owen's T (Owen, "Tables for computing bivariate normal probabilities")."""
    # The formula divides by h and k, but is continuous where they vanish.
    h, k = (
        np.where(np.abs(z) < _NEAR_ZERO, _NEAR_ZERO, np.clip(z, -FAR, FAR))
        for z in (h, k)
    )
    r = np.clip(correlation, -_NEAR_ONE, _NEAR_ONE)
    root = np.sqrt((1 - r) * (1 + r))
    left, right = ndtr(h), ndtr(k)
    joint = (
        (left + right - (h * k < 0)) / 2
        - owens_t(h, (k - r * h) / (h * root))
        - owens_t(k, (h - r * k) / (k * root))
    )
    return np.clip(joint, 0, np.minimum(left, right))
