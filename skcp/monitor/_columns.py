"""How many independent columns a set of correlated ones is worth to a monitor."""

import numpy as np
from scipy.special import ndtr, ndtri

from .._core._common import Floats
from .._core._robust import normal_scores
from .._core._scaling import standardize

_DRAWS = 4000
# Each column picks its own best stretch, so columns alarm together as if the evidence
# were only this share of the threshold. The share is fitted to simulations.
_SHARE = 0.6


def clear_correlation(values: Floats) -> Floats | None:
    """The columns' correlation matrix, or None if chance explains all of it."""
    n_rows, n_columns = values.shape
    if n_columns < 2 or n_rows < 10:
        return None
    scores = standardize(normal_scores(values[:10_000]))
    correlation = scores.T @ scores / len(scores)
    np.fill_diagonal(correlation, 0.0)
    by_chance = np.tanh(-ndtri(0.001 / n_columns**2) / np.sqrt(len(scores) - 3))
    # Below 0.2 the columns alarm together too seldom to matter.
    if np.abs(correlation).max() <= max(by_chance, 0.2):
        return None
    np.fill_diagonal(correlation, 1.0)
    return correlation


def effective_columns(correlation: Floats, evidence: float, two_sided: bool) -> float:
    """The false-alarm rate of all columns together, over that of one.

    An alarm at the log-likelihood ratio `evidence` is a stretch whose normal score
    passes ``sqrt(2 evidence)``. Given that one column's does, the alarm is shared
    among all the columns that pass with it.
    """
    n_columns, level = len(correlation), min(np.sqrt(2 * _SHARE * evidence), 30.0)
    rng = np.random.default_rng(0)
    variances, axes = np.linalg.eigh(correlation)
    # The symmetric root does not depend on the signs that `eigh` happens to pick.
    root = (axes * np.sqrt(np.maximum(variances, 0.0))) @ axes.T
    scores = rng.standard_normal((_DRAWS, n_columns)) @ root
    draw = np.arange(_DRAWS)
    column = draw % n_columns
    passing = -ndtri(ndtr(-level) * (draw + 0.5) / _DRAWS)
    scores += correlation[column] * (passing - scores[draw, column])[:, None]
    together = ((np.abs(scores) if two_sided else scores) >= level).sum(1)
    return max(float(n_columns * np.mean(1 / np.maximum(together, 1))), 1.0)
