"""What the residuals of a fit say about the noise."""

from dataclasses import dataclass

import numpy as np

from ..._core._autoregression import (
    autocorrelations,
    best_order,
    long_run_ratio,
    yule_walker,
)
from ..._core._common import Floats
from ._path import Channels, Fit

_MAX_ORDER = 4
_MAX_RHO = 1 - 1e-9


@dataclass
class Noise:
    """The law of the noise, with an entry for each channel."""

    variance: Floats
    rho: Floats
    long_run_factor: Floats
    skewness: Floats
    #: The inverse of the channels' correlation matrix.
    precision: Floats
    #: The degrees of freedom of the long-run variance.
    freedom: float


def estimate_noise(channels: Channels, fit: Fit) -> Noise:
    """Estimate the noise from the residuals of `fit`, which must be the latest."""
    r, n = channels.residuals, channels.n
    squares, cubes, lagged = fit.totals
    squares = squares + n * channels.floor
    # A test is wary of the slow swing on which each searched position has settled.
    rho = _unbiased(lagged / squares * (1 + 4 * fit.n_changes / n), fit)
    factor = (1 + rho) / (1 - rho)
    for j, row in enumerate(r if n >= 50 else ()):
        # Orders above 1 may raise the long-run variance, but not lower it.
        correlations = autocorrelations(
            row, min(_MAX_ORDER, n // 25), channels.floor[j]
        )
        further = best_order(yule_walker(correlations)[1:], n)
        factor[j] *= max(long_run_ratio(further), 1.0)

    spare = max(n - _n_fitted(fit), 1)
    precision = np.eye(len(r))
    if len(r) > 1:
        correlation = r @ r.T / np.sqrt(np.outer(squares, squares))
        # The ridge keeps near-copies, and many channels on few rows, invertible.
        np.fill_diagonal(correlation, 1.01 + (len(r) - 1) / spare)
        precision = np.linalg.inv(correlation)
    return Noise(
        variance=squares / spare,
        rho=rho,
        long_run_factor=factor,
        skewness=cubes * np.sqrt(n / squares) / squares,
        precision=precision,
        # This makes the test agree with the likelihood ratio in which rho is refitted.
        freedom=spare / (2 * float(factor.max()) + 1) + 2,
    )


def persistence(channels: Channels, fit: Fit) -> float:
    """The highest lag-1 autocorrelation of a channel, pooled or in a typical segment.

    One rough stretch would otherwise hide that the rest of a series is smooth.
    """
    squares = fit.squares + channels.floor[:, None] * fit.sizes
    pooled = fit.lagged.sum(axis=1) / squares.sum(axis=1)
    typical = np.clip(fit.lagged / squares, -1, 1) @ fit.sizes / channels.n
    return float(_unbiased(np.maximum(pooled, typical), fit).max())


def _n_fitted(fit: Fit) -> int:
    return (fit.n_changes + 1) * (1 + fit.lines) + fit.n_changes


def _unbiased(rho: Floats, fit: Fit) -> Floats:
    """Give back the correlation that fitted parameters soak up."""
    restored = rho + (_n_fitted(fit) * (1 + rho) + 2 * rho) / fit.edges[-1]
    return np.minimum(np.maximum(restored, 0.0), _MAX_RHO)
