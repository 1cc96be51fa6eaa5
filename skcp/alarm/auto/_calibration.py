"""Recalibrate chances by a straight line in their log-odds (Platt scaling)."""

import numpy as np
from scipy.special import expit, logit

from ..._core._common import Bools, Floats

Line = tuple[float, float]

# Log-odds are bent flat beyond about this chance. A model's far tails are never right,
# and one surprise there would otherwise set the slope for every row.
_TAIL = 1e-4
# The prior's standard deviations: chances are seldom off by more than a factor of 3,
# or twice too sharp. It leaves them much as they are while the crossings are few.
_PRIOR_SD = np.array([1.0, 0.5])
_PRIOR_ODDS = 3.0  # beforehand; most models of real series have one
_LEAST_SLOPE = 0.01  # keeps the order of the rows, which the threshold needs


def recalibrate(chances: Floats, line: Line) -> Floats:
    return expit(line[0] + line[1] * _log_odds(chances))


def fit_line(chances: Floats, events: Bools, overlap: float = 1) -> Line:
    """The intercept and slope, as far as the crossings show that a line is needed.

    The most probable line, by Newton's method, is weighed against leaving the chances
    alone. `overlap` rows count as one.
    """
    prior_sd = _PRIOR_SD / np.sqrt(overlap)
    odds = _log_odds(chances)
    # Turning the line about the crossings' own log-odds leaves their number alone.
    pivot = np.average(odds, weights=chances + events + 1e-300) if len(odds) else 0.0
    terms = np.vstack([np.ones(len(odds)), odds - pivot])

    def cost(change: Floats) -> float:
        z = odds + change @ terms
        prior = np.sum((change / prior_sd) ** 2) / 2
        return float(np.logaddexp(0, z).sum() - z[events].sum() + prior)

    change = np.zeros(2)
    least = unchanged = cost(change)
    for _ in range(50):
        fitted = expit(odds + change @ terms)
        gradient = terms @ (fitted - events) + change / prior_sd**2
        curvature = (terms * (fitted * (1 - fitted))) @ terms.T + np.diag(prior_sd**-2)
        step = np.linalg.solve(curvature, gradient)
        if change[1] - step[1] < _LEAST_SLOPE - 1:
            step[1] = change[1] + 1 - _LEAST_SLOPE
            step[0] = (gradient[0] - curvature[0, 1] * step[1]) / curvature[0, 0]
        if np.abs(step).max() < 1e-7:
            break
        while (tried := cost(change - step)) > least + 1e-9:
            step /= 2
        change, least = change - step, tried
    # Laplace's approximation to the log of the Bayes factor.
    narrowing = np.linalg.slogdet(curvature * np.outer(prior_sd, prior_sd))[1] / 2
    change *= expit(np.log(_PRIOR_ODDS) + (unchanged - least) / overlap - narrowing)
    return float(change[0] - change[1] * pivot), float(1 + change[1])


def losses(chances: Floats, events: Bools) -> Floats:
    """Each row's negative log-likelihood."""
    return -np.log(np.maximum(np.where(events, chances, 1 - chances), 1e-300))


def _log_odds(chances: Floats) -> Floats:
    # Nearer to 0 or 1 than this, a model's chance is rounding error.
    odds, bend = logit(np.clip(chances, 1e-12, 1 - 1e-12)), -logit(_TAIL)
    beyond = np.maximum(np.abs(odds) - bend, 0)
    return np.clip(odds, -bend, bend) + np.sign(odds) * np.log1p(beyond)
