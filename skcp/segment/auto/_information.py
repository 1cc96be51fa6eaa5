"""The measure by which segmentations into levels and lines compete."""

from math import log

import numpy as np

from ._path import Channels, Fit

PARAMETER_COST = 2.5
_SLOPE_COST = 6.0  # at each change


def information(channels: Channels, fit: Fit) -> float:
    """The BIC of `fit` under independent or AR(1) noise."""
    n = channels.n
    # Short segments cost more, having more places to be; but many changes need cost no
    # more than their density does.
    value = 2 * float(np.log(n / fit.sizes).sum()) + fit.n_changes * PARAMETER_COST
    value = min(value, fit.n_changes * (3 * log(n / len(fit.sizes)) + 4))
    slopes = fit.lines * (PARAMETER_COST + _SLOPE_COST * fit.n_changes)
    for (squares, _, lagged), floor in zip(fit.totals.T, channels.floor, strict=True):
        rho = max(lagged / (squares + n * floor), 0.0)
        value += n * log(squares / n + floor) + fit.n_changes * PARAMETER_COST + slopes
        value += min(n * log(1 - rho**2) + log(n) / 2, 0.0)
    return value
