"""The CUSUM threshold when the mean and the spread come from a reference sample.

Each reference misses the truth in its own way, and so has its own false-alarm rate.
That rate comes from Wald's approximation, whose allowance for the overshoot is set
so that it agrees with the Markov chain for a perfect reference.
"""

from functools import lru_cache

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr
from scipy.stats import chi2

from ..._core._common import Floats
from ._chain import chart_run_length
from ._design import Scheme, exact_threshold, solve_rising
from ._score import Score

_DRAWS = 10_000


@lru_cache(maxsize=256)
def learned_threshold(
    scheme: Scheme,
    arl0: float,
    n_mean: float,
    dof: float,
    guarantee: float | None,
    relearn: bool = False,
) -> float:
    """The threshold for a mean of `n_mean` rows and a variance with `dof` degrees.

    Either may be infinite, for a known value. The false-alarm rate averages 1 / arl0
    over references or, with `guarantee`, is at most that for this share of them.
    A monitor that relearns keeps each reference for one run, so for it the run length
    is averaged instead.
    """
    known = exact_threshold(scheme, arl0)
    length = chart_run_length(scheme.score, known, scheme.n_consecutive)
    if n_mean == dof == np.inf or length > 1e100:
        return known
    averaged = guarantee is None and not relearn
    if averaged:
        mean_errors, spread_errors, weights = _grid()
    else:
        n_columns = min(round(scheme.n_columns), 100)
        size = (2, max(_DRAWS // n_columns, 1000), n_columns)
        mean_errors, spread_errors = np.random.default_rng(0).standard_normal(size)
    scale = _scales(spread_errors, dof)
    shift = mean_errors / np.sqrt(n_mean) * scale
    charts = [_Wald(scheme.score.under(sign * shift, scale)) for sign in scheme.signs]

    overshoot = _Wald(scheme.score).height(length) - known
    allowed = scheme.n_sides(known) / length * max(scheme.run_length(known) / arl0, 1)

    def gap(threshold: float) -> float:
        height = np.maximum(threshold + overshoot * scale, threshold / 2)
        rates = np.mean([chart.rate(height) for chart in charts], axis=0)
        rates *= scheme.n_sides(threshold)
        if averaged:
            rate = weights @ rates
        elif guarantee is None:
            rate = 1 / np.mean(1 / rates.mean(axis=1))
        else:
            rate = np.quantile(rates.mean(axis=1), guarantee)
        return float(np.log(allowed / max(rate, 1e-300)))

    threshold = solve_rising(gap, known)
    # A few lucky references must not excuse a threshold below that of a perfect one.
    return max(threshold, known) if guarantee is None else threshold


class _Wald:
    """The alarm rate of charts that must climb a `height`, overshoot included."""

    def __init__(self, score: Score) -> None:
        self.exponent = score.exponent()
        product = -self.exponent * score.mean
        flat = np.abs(score.mean) < 1e-4 * score.std
        self.variance = np.where(
            flat, score.std**2, 2 * product / np.where(flat, 1.0, self.exponent**2)
        )

    def rate(self, height: Floats | float) -> Floats:
        x = np.minimum(self.exponent * height, 400.0)
        x = np.where(np.abs(x) < 1e-4, 1e-4, x)
        length = height**2 / self.variance * 2 * (np.expm1(x) - x) / x**2
        return 1 / np.maximum(length, 1.0)

    def height(self, length: float) -> float:
        return float(brentq(lambda h: np.log(self.rate(h) * length), 1e-9, 700.0))


def _grid() -> tuple[Floats, Floats, Floats]:
    """Two independent normal scores and their weights, far into the tails."""
    axis = np.linspace(-7.5, 7.5, 61)
    first, second = (each.ravel() for each in np.meshgrid(axis, axis))
    weights = np.exp(-(first**2 + second**2) / 2)
    return first, second, weights / weights.sum()


def _scales(normal_scores: Floats, dof: float) -> Floats:
    """The true standard deviation over its estimate, at these quantiles."""
    if dof == np.inf:
        return np.ones_like(normal_scores)
    axis = np.linspace(-7.5, 7.5, 121)
    log_scales = np.log(dof / chi2.ppf(ndtr(axis), dof)) / 2
    return np.exp(np.minimum(np.interp(normal_scores, axis, log_scales), 10.0))
