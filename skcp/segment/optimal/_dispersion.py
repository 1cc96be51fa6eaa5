"""What a needless change gains: chi-squared, or more as the residuals show."""

import numpy as np
from scipy.special import chdtri, fdtri

from ..._core._common import Floats
from ..._core._scaling import lag_one

# A needless change at one position passes the penalty with this chance over the length.
CHANCE = 0.05
_MOST_CORRELATION = 0.9


def plain_penalty(n_rows: int, n_parameters: float, spare: float = np.inf) -> float:
    """The penalty for independent noise, estimated with `spare` degrees of freedom."""
    chance = CHANCE / n_rows
    if spare > 1e6:
        return float(chdtri(n_parameters, chance))
    return float(n_parameters * fdtri(n_parameters, spare, 1 - chance))


def long_run_factor(residuals: Floats, n_fitted: float) -> Floats:
    """Each column's variance of long sums over its variance of one row, under AR(1).

    A correlation that chance explains counts as none. `n_fitted` parameters have
    taken some of it out of the residuals, which is put back.
    """
    size = len(residuals)
    rho = lag_one(residuals)
    corrected = np.minimum(rho + (1 + 2 * rho) * n_fitted / size, _MOST_CORRELATION)
    rho = np.where(rho > 1.5 / np.sqrt(size), corrected, 0.0)
    return (1 + rho) / (1 - rho)


def dispersion(residuals: Floats, n_fitted: float, least: float) -> tuple[float, float]:
    """The gain as a multiple of chi-squared: the multiple, and the mean gain.

    They are the top eigenvalue and the trace of the residuals' long-run covariance,
    and the multiple is `least` unless it is clearly more.
    """
    if not residuals.size:
        return 1.0, 0.0
    size, n_columns = residuals.shape
    weighted = residuals * np.sqrt(long_run_factor(residuals, n_fitted))
    variances = np.linalg.eigvalsh(weighted.T @ weighted / max(size - n_fitted, 1))
    # Even independent columns have a top eigenvalue above their variance.
    top = variances[-1] / (1 + np.sqrt((n_columns - 1) / size)) ** 2
    is_clear = top > least * (1 + 4 / np.sqrt(size))
    return float(top) if is_clear else least, float(variances.sum())
