"""What a needless change gains: chi-squared, or more as the residuals show."""

import numpy as np
from scipy.special import chdtri, fdtri

from ..._core._common import Floats
from ..._core._robust import long_run_factor
from ..._core._scaling import lag_one

# A needless change at one position passes the penalty with this chance over the length.
CHANCE = 0.05
# That of a correlation of 0.9. More is likely to come from changes that were missed.
_LARGEST_FACTOR = 19.0


def plain_penalty(n_rows: int, n_parameters: float, spare: float = np.inf) -> float:
    """The penalty for independent noise, estimated with `spare` degrees of freedom."""
    chance = CHANCE / n_rows
    if spare > 1e6:
        return float(chdtri(n_parameters, chance))
    return float(n_parameters * fdtri(n_parameters, spare, 1 - chance))


def clear_factor(residuals: Floats, n_fitted: float) -> Floats:
    """`long_run_factor`, but 1 for a correlation within 1.5 standard errors of 0."""
    is_clear = lag_one(residuals) > 1.5 / np.sqrt(len(residuals))
    factor = np.minimum(long_run_factor(residuals, n_fitted), _LARGEST_FACTOR)
    return np.where(is_clear, factor, 1.0)


def dispersion(residuals: Floats, n_fitted: float, least: float) -> tuple[float, float]:
    """The gain as a multiple of chi-squared: the multiple, and the mean gain.

    They are the top eigenvalue and the trace of the residuals' long-run covariance,
    and the multiple is `least` unless it is clearly more.
    """
    if not residuals.size:
        return 1.0, 0.0
    size, n_columns = residuals.shape
    weighted = residuals * np.sqrt(clear_factor(residuals, n_fitted))
    variances = np.linalg.eigvalsh(weighted.T @ weighted / max(size - n_fitted, 1))
    # Even independent columns have a top eigenvalue above their variance.
    top = variances[-1] / (1 + np.sqrt((n_columns - 1) / size)) ** 2
    is_clear = top > least * (1 + 4 / np.sqrt(size))
    return float(top) if is_clear else least, float(variances.sum())
