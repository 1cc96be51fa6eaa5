"""Fit the background and the regressors of a signal whose changes are given."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from .._core._common import Floats
from ._criterion import Criterion, best_of_each
from ._families import (
    FAMILIES,
    Family,
    Point,
)
from ._filter import whiten
from ._model import BEND, Background, Change, Changes, Signal
from ._ridge import FLAT, Design, Ridge, fit_ridge
from ._window import Filtered

#: A difference of deviance that is very strong evidence (Kass and Raftery, "Bayes
#: Factors").
DECISIVE = 10.0
_NOISELESS = 0.01  # the most that a diffuse size adds to the sum of squares


@dataclass
class Fit:
    """The likeliest background of a signal, given its `changes`.

    `cost` is -2 log of the marginal likelihood times the prior of the family, and
    `costs` has that of each family. `signal` is without its `explained` part.
    """

    signal: Signal
    changes: Changes
    background: Background
    cost: float = 0.0
    costs: dict[Point, float] = field(default_factory=dict)
    squares: float = 0.0
    design: Design | None = None
    ridge: Ridge | None = None

    def explained(self) -> Floats | float:
        """The regressors' part of the signal."""
        if self.design is None or self.ridge is None:
            return 0.0
        return self.design.matrix @ self.ridge.coefficients

    def whole_signal(self) -> Signal:
        return self.signal.less(-self.explained())

    @cached_property
    def n_spare(self) -> float:
        """The rows left once sizes, places and coefficients are fitted."""
        used = 1 + self.background.sloped + 2 * len(self.changes)
        if self.ridge is not None:
            used += self.ridge.degrees_of_freedom[self.ridge.precisions > 0].sum()
        return max(self.signal.n_free - used, 1.0)

    @cached_property
    def variance(self) -> float:
        """The model's s2."""
        return self.squares / self.n_spare + self.signal.floor

    @property
    def autocorrelation(self) -> float:
        """The noise's. One Newton step refines phi, which the search leaves coarse."""
        phi, errors = self.background.autocorrelation, np.nan_to_num(self.errors)
        if self.background.drifts or self.squares < _NOISELESS * (
            2 + len(self.changes)
        ):
            return phi
        left = float(errors[1:] @ errors[:-1] / (errors @ errors))
        return min(max(phi + left * (1 - phi * phi), 0.0), 0.999)

    @cached_property
    def freedom(self) -> float:
        """Of the long-run variance, by Satterthwaite's rule: phi is an estimate too."""
        phi = self.background.autocorrelation * (not self.background.drifts)
        return self.n_spare / (1 + 2 * (1 + phi) / (1 - phi)) + 2

    @cached_property
    def errors(self) -> Floats:
        """The standardised prediction errors; NaN where there is none."""
        return Filtered(self.signal, self.background, self.changes, keep=False).errors()

    @cached_property
    def kurtosis(self) -> float:
        """The errors' excess kurtosis, less its standard error in normal noise."""
        squares = self.errors[self.errors == self.errors] ** 2
        if len(squares) < 4:
            return 0.0
        # An outage that is yet to be found must not pass for a heavy tail.
        np.minimum(squares, np.partition(squares, -3)[-3], out=squares)
        mean = squares.sum() / len(squares) + self.signal.floor
        excess = squares @ squares / (len(squares) * mean**2) - 3
        return max(float(excess) - math.sqrt(24 / len(squares)), 0.0)


def fit_model(
    signal: Signal,
    changes: Changes = (),
    design: Design | None = None,
    families: tuple[Family, ...] = FAMILIES,
    near: Fit | None = None,
    tolerance: float = 0.5,
) -> Fit:
    """Maximise the marginal likelihood over the `families` and the ridge penalties.

    The regressors and the background are fitted in turns, starting from `near`.
    Regressors with a flat prior must have been taken off the signal's `n_free`.
    The search ends with about `tolerance` of deviance left to gain. The default changes
    no test, but a forecast needs its variances more exactly.
    """
    if design is None or not design.matrix.shape[1]:
        return _fit_background(signal, changes, families, tolerance)
    background, ridge = Background(0.5), None
    if near is not None:
        background, ridge = near.background, near.ridge
    for _ in range(1 if near else 2):
        ridge = _regress(signal, design, background, changes, ridge)
        rest = signal.less(design.matrix @ ridge.coefficients)
        fit = _fit_background(rest, changes, families, tolerance)
        background = fit.background
    ridge = _regress(signal, design, background, changes, ridge)
    rest = signal.less(design.matrix @ ridge.coefficients)
    rest.variance = fit.signal.variance
    points = list(fit.costs)
    trials = Criterion(rest, changes).of(points)
    # What it costs to have fitted the coefficients: the Occam factor and their prior.
    shrunk = ridge.precisions > 0
    occam = -np.linalg.slogdet(ridge.covariance[shrunk][:, shrunk])[1]
    occam -= np.log(ridge.precisions[shrunk]).sum()
    occam += ridge.precisions @ ridge.coefficients**2 / ridge.noise_variance
    costs = {each.point: each.cost + float(occam) for each in trials}
    _, squares, point = trials[points.index(min(fit.costs, key=fit.costs.__getitem__))]
    return Fit(rest, changes, background, costs[point], costs, squares, design, ridge)


def prior_variance(signal: Signal, changes: Changes, change: Change) -> float:
    """A shift may be as large as the signal varies, and a bend may lead as far."""
    if change.width != BEND:
        return signal.variance
    n_lines = 1 + sum(each.width == BEND for each in changes)
    return 12 * signal.variance * (n_lines / signal.span) ** 2


def _regress(
    signal: Signal,
    design: Design,
    background: Background,
    changes: Changes,
    start: Ridge | None,
) -> Ridge:
    """Generalised least squares: the regressors pass through the filter's gains."""
    filtered = Filtered(signal, background, changes)
    both = np.column_stack([design.matrix, signal.y])
    both = whiten(both, signal.time, filtered.results)
    products = both.T @ both
    n_rows = max(signal.n_free - 1 - background.sloped - len(changes), 2.0)
    return fit_ridge(
        products[:-1, :-1],
        products[:-1, -1],
        products[-1, -1] + n_rows * signal.floor,
        n_rows + np.count_nonzero(design.groups == FLAT),
        design.groups,
        None if start is None else start.precisions,
    )


def _fit_background(
    signal: Signal, changes: Changes, families: tuple[Family, ...], tolerance: float
) -> Fit:
    trials = best_of_each(signal, changes, families, tolerance)
    cost, squares, point = min(trials)
    # Without noise all that fit are as likely, and the first family is the simplest.
    exact = [each for each in trials if each.squares < _NOISELESS * (2 + len(changes))]
    if exact and not exact[0].point.family.drifts:
        squares, point = exact[0].squares, Point(exact[0].point.family)
    costs = {each.point: each.cost for each in trials}
    return Fit(signal, changes, point.background(), cost, costs, squares)
