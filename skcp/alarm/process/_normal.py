"""The chance of an upcrossing between two jointly normal values."""

from typing import Any

import numpy as np

from ..._core._bivariate import FAR, bivariate_cdf
from ..._core._common import Floats


def crossing_probability(means: Any, covariance: Any, level: Any) -> Floats:
    """The chance that a normal pair lies at or below a level, and then above it.

    Parameters
    ----------
    means : array-like of shape (..., 2)
        The forecasts of two successive values.
    covariance : array-like of shape (..., 2, 2)
        The covariance of their errors. The first variance may be 0.
    level : float or array-like of shape (..., 2)
        The level, or its value at each of the two times.

    Returns
    -------
    ndarray
        One probability for each pair.

    Examples
    --------
    >>> from skcp.stats import crossing_probability
    >>> covariance = [[31.0, 57.4], [57.4, 137.2]]
    >>> crossing_probability([[45, 50], [55, 65], [70, 80]], covariance, 60).round(2)
    array([0.19, 0.48, 0.01])
    """
    means, covariance, level = (
        np.asarray(each, dtype=np.float64) for each in (means, covariance, level)
    )
    if means.shape[-1:] != (2,) or covariance.shape[-2:] != (2, 2):
        raise ValueError(
            "means must have shape (..., 2) and covariance (..., 2, 2), but they have "
            f"{means.shape} and {covariance.shape}."
        )
    if not all(np.isfinite(each).all() for each in (means, covariance, level)):
        raise ValueError("means, covariance and level must hold finite numbers.")
    first, second = covariance[..., 0, 0], covariance[..., 1, 1]
    cross = covariance[..., 0, 1]
    if (
        (first < 0).any()
        or (second <= 0).any()
        or (cross**2 > first * second * (1 + 1e-9)).any()
        or not np.allclose(cross, covariance[..., 1, 0], atol=0)
    ):
        raise ValueError(
            "covariance must be symmetric and positive semi-definite, with a second "
            "variance above 0."
        )
    return normal_crossing(level - means, covariance)


def normal_crossing(distance: Floats, covariance: Floats) -> Floats:
    """P(first error <= the first `distance`, and second error > the second)."""
    first = np.sqrt(np.maximum(covariance[..., 0, 0], 0))
    second = np.sqrt(covariance[..., 1, 1])
    certain = first == 0
    divisor = np.where(certain, 1.0, first)
    below = np.where(
        certain, np.where(distance[..., 0] >= 0, FAR, -FAR), distance[..., 0] / divisor
    )
    correlation = covariance[..., 0, 1] / (divisor * second)
    return bivariate_cdf(below, -distance[..., 1] / second, -correlation)
