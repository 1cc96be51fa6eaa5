"""Fit what lies behind the changes of a column: its slope, its drift and its noise.

Backgrounds compete by cost: -2 times the logarithm of the marginal likelihood, in which
each level and slope may be of the size of the whole picture, plus a price for each
searched place and for each part that is fitted.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._core._autoregression import (
    autocorrelations,
    best_order,
    long_run_ratio,
    yule_walker,
)
from ..._core._common import Floats, Ints
from ._columns import Column
from ._drift import drift_candidates
from ._filter import innovate

# Prices in deviance, set by simulation where the rivals are hardest to tell apart:
# a step of 1 sd from a faint line, and a few steps from a faint walk.
_FIRST_PRICE, _DRIFT_PRICE = 4.5, 5.0
_PLACE_DOUBT = 1.5  # about two neighbouring places fit a faint change equally well
# The longer a real series is, the likelier it drifts; so from here on the price falls.
_SHORT = 200
_PHI_PRICE = 2.0  # Akaike's
_ALWAYS_NOISE = 0.7  # an autocorrelation that no series is too short for
# Less skewness than this changes no test, and costs time.
_LEAST_SKEWNESS = 0.25
# A curve this slight is none, but the filter carries its one slope through each jump.
_ONE_SLOPE = 1e-200


class Background(NamedTuple):
    """The filter's model, in its order, and the cost of the column under it."""

    phi: float
    walk: float
    curve: float
    sloped: float
    variance: float = 1.0
    skewness: float = 0.0
    freedom: float = 1e9
    tails: float = 0.0
    cost: float = 0.0

    @property
    def drifts(self) -> bool:
        return self.walk > 0 or self.curve > _ONE_SLOPE

    @property
    def bends(self) -> bool:
        """Whether a change of slope is an event; under drift it is what slopes do."""
        return bool(self.sloped) and self.walk == self.curve == 0

    @property
    def memory(self) -> float:
        """About how many rows the filter averages."""
        kept = (1 - self.phi) ** 2
        return 1 / ((self.walk * kept) ** 0.5 + (self.curve * kept) ** 0.25 + 1e-300)

    @property
    def shape(self) -> tuple[bool, bool]:
        return bool(self.sloped), self.drifts


def fit_background(
    column: Column, edges: Ints, slopes: tuple[bool, ...], may_drift: bool
) -> Background:
    """The background of least cost, with the law of its noise."""
    fits = [_steady(column, edges, sloped) for sloped in slopes]
    if may_drift and column.n_free >= 12:
        candidates = drift_candidates(column, edges, fits[0][0].phi, slopes)
        fits += [_fitted(column, edges, *model) for model in candidates]
        if candidates and slopes[-1] and len(edges) > 2:
            fits.append(_steady(column, edges, True, _ONE_SLOPE))
        if candidates and column.n_free > _SHORT and not _is_lopsided(fits[0][1]):
            rebate = min(2 * math.log(column.n_free / _SHORT), _DRIFT_PRICE - 1)
            fits = [(b._replace(cost=b.cost - rebate * b.drifts), e) for b, e in fits]
    background, errors = min(fits, key=lambda fit: fit[0].cost)
    phi, variance, spare = background.phi, background.variance, background.freedom
    errors = errors[errors == errors]
    squares = errors * errors
    if background.drifts and len(errors) > 3:
        # A jump that is yet to be found must not excuse itself as a heavy tail.
        np.minimum(squares, np.partition(squares, -3)[-3], out=squares)
    mean = float(squares.sum()) / max(len(errors), 1) + column.floor
    skewness = float(squares @ errors) / (spare * mean**1.5)
    # The kurtosis beyond that of a count of this skewness, less a standard error.
    tails = float(squares @ squares) / (max(len(errors), 1) * mean**2) - 3 - skewness**2
    tails = max(tails - math.sqrt(24 / spare), 0.0)
    # A drift judges a jump by a row or two, whose tails clipping has made look lighter.
    tails *= 1 + background.drifts
    # The filter counts rows by their information, which autocorrelation lessens.
    skewness *= (1 - phi) * (abs(skewness) > _LEAST_SKEWNESS)
    if len(edges) > 2 and len(errors) >= 100:
        # Orders above 1 may raise the long-run variance, but not lower it.
        further = autocorrelations(errors, 4, column.floor)
        if len(errors) * (further @ further) > math.log(
            len(errors)
        ):  # or BIC keeps none
            further = best_order(yule_walker(further), len(errors))
            variance *= max(long_run_ratio(further), 1.0)
    # This makes the test agree with the likelihood ratio in which phi is refitted.
    freedom = spare / (2 * (1 + phi) / (1 - phi) + 1) + 2
    return Background(
        *background[:4], variance, skewness, freedom, tails, background.cost
    )


def steady_cost(column: Column, edges: Ints, sloped: bool) -> float:
    return _steady(column, edges, sloped)[0].cost


def errors_of(column: Column, edges: Ints, background: Background) -> Floats:
    """Each row less its prediction, scaled to the noise; NaN where there is none."""
    errors = np.empty(len(column.y))
    innovate(column.y, column.weights, column.time, edges, np.array(background), errors)
    return errors


def place_price(n: float, n_changes: int) -> float:
    """Users come looking for a step, so the first is cheap: only its test holds it."""
    if n_changes == 0:
        return 0.0
    each = 2 * math.log(max(n / n_changes, 1.0)) - _PLACE_DOUBT
    # The longer the series, the less excuse there is to take a line for a step.
    return _FIRST_PRICE + max(math.log(n / 100), 0.0) / 2 + (n_changes - 1) * each


def _is_lopsided(errors: Floats) -> bool:
    """Whether rare large errors, which a drift would chase, lie on one side."""
    known = errors[errors == errors]
    return bool(
        abs((known * known) @ known) * len(known) ** 0.5 > 2 * (known @ known) ** 1.5
    )


def _steady(
    column: Column, edges: Ints, sloped: bool, curve: float = 0.0
) -> tuple[Background, Floats]:
    """The fit without drift. Its autocorrelation is that of the errors without any."""
    white, errors = _fitted(column, edges, 0.0, 0.0, curve, float(sloped))
    n, n_changes = max(column.n_free, 3.0), len(edges) - 2
    known = errors[errors == errors]
    phi = float(known[1:] @ known[:-1]) / (white.variance * white.freedom)
    # Levels, and places that have settled on slow swings, soak up autocorrelation.
    phi += (phi * (8 + 4 * n_changes) + n_changes) / n
    if phi <= 0 or (n * phi**2 < _PHI_PRICE and phi < 0.1):
        # It cannot pay its price and hardly alters the errors, but tests allow for it.
        return white._replace(phi=max(phi, 0.0)), errors
    # A unit-root test rejects at about 20 rows' worth of return to the mean, and more
    # if there are changes.
    most = max(_ALWAYS_NOISE, 1 - (20 + 5 * n_changes) / n)
    fit, errors = _fitted(column, edges, min(phi, most), 0.0, curve, float(sloped))
    # Noise as persistent as that is a drift in all but name, and pays like one.
    price = _DRIFT_PRICE * min(max((1 - most) / max(1 - phi, 1e-9) * 2 - 1, 0), 3.0)
    # A long column's drift is fitted on a sample, and so falls short of its best.
    price *= max(n / 1000, 1.0)
    return fit._replace(cost=min(fit.cost + _PHI_PRICE, white.cost) + price), errors


def _fitted(
    column: Column, edges: Ints, phi: float, walk: float, curve: float, sloped: float
) -> tuple[Background, Floats]:
    """One model's cost and variance, with the variance's degrees of freedom."""
    errors, model = np.empty(len(column.y)), np.array([phi, walk, curve, sloped])
    squares, logs, n_levels, n_slopes = innovate(
        column.y, column.weights, column.time, edges, model, errors
    )
    n, n_changes = max(column.n_free, 3.0), len(edges) - 2
    count = max(n - n_levels - n_slopes, 1.0)
    cost = count * (math.log(squares / count + column.floor) + 1) + logs
    cost += (n_levels + n_slopes) * (math.log(column.spread) + 1) + place_price(
        n, n_changes
    )
    if n_slopes:
        # Counted in rows, so that a line whose rise lies in a long absence pays for it.
        cost += n_slopes * math.log(12 * (n_slopes / len(column.y)) ** 2)
    if walk or curve > _ONE_SLOPE:
        cost += _DRIFT_PRICE + _PHI_PRICE * (phi > 0)
        # Drift widens every prediction, but only `n` rows count, as in the first term.
        if (n_seen := np.count_nonzero(column.weights)) > n:
            learning = (n_levels + 3 * n_slopes) * math.log(n_seen)
            cost -= (1 - n / n_seen) * max(logs + column.log_weights - learning, 0.0)
    # Each searched place has used up a degree of freedom too.
    spare = max(count - n_changes, 1.0)
    variance = squares / spare + column.floor
    return Background(phi, walk, curve, sloped, variance, 0.0, spare, 0.0, cost), errors
