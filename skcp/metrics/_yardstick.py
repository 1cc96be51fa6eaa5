"""The one measure by which every detector's segmentation is scored.

A segmentation scores the BIC of the best model that may use its changes, against
the best that has none. The models of a column combine a mean (one level, one line,
a level or a line per segment), a variance (one, or one per segment), independent or
AR(1) noise, and a scale (the values, or the normal scores of their ranks).
"""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy.special import ndtri

from .._core._common import Floats, Ints
from .._core._scaling import lag_one, segment_means, standardize, varying_columns

# Below this share of the total variance, residuals are rounding error.
_PERFECT_FIT = 1e-12


def segmentation_gain(values: Floats, rows: Ints, change_points: Ints) -> float:
    """The gain in BIC per row that `change_points` bring to `values`."""
    if len(change_points) == 0:
        return 0.0
    n = len(values)
    starts = np.concatenate([[0], change_points])
    time = rows.astype(np.float64)
    gain = -len(change_points) * _position_cost(n)
    for column in standardize(varying_columns(values)).T:
        scales = [(column, 0.0), _to_normal_scores(column)]
        without = min(_best_bic(z, time, starts[:1]) + cost for z, cost in scales)
        with_changes = min(_best_bic(z, time, starts) + cost for z, cost in scales)
        gain += max(without - with_changes, 0.0)
    return float(gain / n)


def _position_cost(n: int) -> float:
    # A position is searched for, so it fits noise better than other parameters do.
    return float(np.log(n)) + 2.0


def _to_normal_scores(column: Floats) -> tuple[Floats, float]:
    """Map a column to normal scores, and give the cost of that map in BIC.

    The map is a broken line through a few quantiles. Its Jacobian makes likelihoods
    on the two scales comparable: ranks tame outliers and skew but bend a trend.
    """
    n = len(column)
    # Rounding keeps ties from depending on the unit.
    ordered = np.sort(np.round(column, 9))
    reach = -ndtri(1 / (n + 1))
    grid = np.linspace(-reach, reach, int(np.log2(n)) + 2)
    places = np.searchsorted(ndtri(np.arange(1, n + 1) / (n + 1)), grid)
    knots = np.unique(ordered[np.minimum(places, n - 1)])
    below, up_to = (np.searchsorted(ordered, knots, side) for side in ("left", "right"))
    scores = ndtri((below + up_to + 1) / (2 * (n + 1)))
    log_slopes = np.log(np.diff(scores) / np.diff(knots))
    jacobian = sum(
        log_slopes[np.searchsorted(knots[1:-1], ordered, side)].sum()
        for side in ("left", "right")
    )
    return np.interp(column, knots, scores), 2.0 * (len(knots) - 2) - jacobian


def _best_bic(z: Floats, time: Floats, starts: Ints) -> float:
    n, log_n = len(z), np.log(len(z))
    best = np.inf
    for residuals, mean_cost in _mean_models(z, time, starts):
        rho = float(np.clip(lag_one(residuals), 0.0, 1 - 1 / n))
        innovations = residuals - rho * np.concatenate([[0.0], residuals[:-1]])
        innovations[0] *= np.sqrt(1 - rho**2)
        correlation_cost = log_n - np.log1p(-(rho**2))
        for noise, noise_cost in ((residuals, 0.0), (innovations, correlation_cost)):
            squares = noise**2 + _PERFECT_FIT
            bic = n * np.log(squares.mean()) + mean_cost + noise_cost
            spread = _spread_gain(squares, starts) - (len(starts) - 1) * log_n
            best = min(best, bic - max(spread, 0.0))
    return float(best)


def _mean_models(
    z: Floats, time: Floats, starts: Ints
) -> Iterator[tuple[Floats, float]]:
    """The residuals of each model of the mean, and the cost of its parameters."""
    n, log_n = len(z), np.log(len(z))
    for firsts in (starts[:1], starts) if len(starts) > 1 else (starts,):
        mean = partial(segment_means, edges=np.append(firsts, n))
        level, t = z - mean(z), time - mean(time)
        yield level, len(firsts) * log_n
        line = level - t * mean(t * level) / np.maximum(mean(t * t), _PERFECT_FIT)
        # Having a trend at all costs as much as a position, so that a step and a
        # slope compete by their fit alone.
        yield line, 2 * len(firsts) * log_n + _position_cost(n)


def _spread_gain(squares: Floats, starts: Ints) -> float:
    """Twice the log-likelihood gained by a variance per segment, tails allowed for."""
    if len(starts) == 1:
        return 0.0
    sizes = np.diff(starts, append=len(squares))
    pooled = squares.mean()
    # One borrowed row keeps a short or constant segment from an endless gain.
    own = np.repeat((np.add.reduceat(squares, starts) + pooled) / (sizes + 1), sizes)
    ratios = squares / own
    gain = (np.log(pooled / own) + 1 - ratios).sum()
    return float(gain / max(ratios.var() / 2, 1.0))
