"""Fit the background and the regressors of a signal whose changes are given."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

import numpy as np

from .._core._common import Floats
from ._families import (
    FAMILIES,
    MEMORY_STEP,
    PERSISTENCE_STEP,
    Family,
    Point,
    coarse_grid,
    most_persistence,
)
from ._filter import likelihoods, whiten
from ._model import BEND, Background, Change, Changes, Signal, marks_of
from ._ridge import FLAT, Design, Ridge, fit_ridge
from ._window import Filtered

# A longer signal's variances are searched for in this many stretches of so many rows.
_STRETCHES, _STRETCH_ROWS = 4, 2048
# Differences of deviance below the first change no decision. Above the second they are
# very strong evidence (Kass and Raftery, "Bayes Factors").
_NEGLIGIBLE, DECISIVE = 1.5, 10.0
_MOST_ZOOMS = 6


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

    @cached_property
    def freedom(self) -> float:
        """Of the long-run variance, by Satterthwaite's rule: phi is an estimate too."""
        phi = self.background.autocorrelation * (not self.background.drifts)
        return self.n_spare / (1 + 2 * (1 + phi) / (1 - phi)) + 2

    @cached_property
    def errors(self) -> Floats:
        """The standardised prediction errors; NaN where there is none."""
        return Filtered(self.signal, self.background, self.changes).errors()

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
) -> Fit:
    """Maximise the marginal likelihood over the `families` and the ridge penalties.

    The regressors and the background are fitted in turns, starting from those of `near`.
    Regressors with a flat prior must have been taken off the signal's `n_free`.
    """
    if design is None or not design.matrix.shape[1]:
        return _fit_background(signal, changes, families)
    background, ridge = Background(0.5), None
    if near is not None:
        background, ridge = near.background, near.ridge
    for _ in range(1 if near else 2):
        ridge = _regress(signal, design, background, changes, ridge)
        rest = signal.less(design.matrix @ ridge.coefficients)
        fit = _fit_background(rest, changes, families)
        background = fit.background
    ridge = _regress(signal, design, background, changes, ridge)
    rest = signal.less(design.matrix @ ridge.coefficients)
    rest.variance = fit.signal.variance
    points = list(fit.costs)
    costs, squares = _Criterion(rest, changes).of(points)
    # What it costs to have fitted the coefficients: the Occam factor and their prior.
    shrunk = ridge.precisions > 0
    occam = -np.linalg.slogdet(ridge.covariance[shrunk][:, shrunk])[1]
    occam -= np.log(ridge.precisions[shrunk]).sum()
    occam += ridge.precisions @ ridge.coefficients**2 / ridge.noise_variance
    costs = (costs + occam).tolist()
    k = points.index(min(fit.costs, key=fit.costs.__getitem__))
    by_point = dict(zip(points, costs, strict=True))
    return Fit(rest, changes, background, costs[k], by_point, squares[k], design, ridge)


def prior_variance(signal: Signal, changes: Changes, change: Change) -> float:
    """A shift may be as large as the signal varies, and a bend may lead as far."""
    if change.width != BEND:
        return signal.variance
    n_lines = 1 + sum(each.width == BEND for each in changes)
    return 12 * signal.variance * (n_lines / _span(signal)) ** 2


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
    signal: Signal, changes: Changes, families: tuple[Family, ...]
) -> Fit:
    n, criterion = len(signal.y), _Criterion(signal, changes)
    grid = coarse_grid(families, n, _span(signal))
    if n <= 2 * _STRETCHES * _STRETCH_ROWS:
        best = _zoom(criterion, grid, signal.n_free)
    else:
        starts = np.linspace(0, n - _STRETCH_ROWS, _STRETCHES).astype(int).tolist()
        sample = _Criterion(signal, changes, starts, _STRETCH_ROWS)
        points = list(_zoom(sample, grid, signal.n_free))
        # A drift that is too slow to show in a stretch is tried on the whole.
        slowest, persistence = math.log(_STRETCH_ROWS / 6), points[0].persistence
        slow = {p._replace(persistence=persistence) for p in grid if p.memory > slowest}
        best = _best_by_family(criterion, points + sorted(slow), {})
    point = min(best, key=best.__getitem__)
    costs = {each: cost for each, (cost, _) in best.items()}
    cost, squares = best[point]
    return Fit(signal, changes, _background(point), cost, costs, squares)


def _zoom(
    criterion: "_Criterion", grid: Sequence[Point], n_rows: float
) -> dict[Point, tuple[float, float]]:
    """Each family's best point, with its cost and squares, by a pattern search."""
    best = _best_by_family(criterion, grid, {})
    active, most, step = list(best), most_persistence(n_rows), 0.5
    for _ in range(_MOST_ZOOMS):
        probes = [
            probe
            for point in active
            for probe in _neighbours(point, step, most)
            if probe != point
        ]
        if not probes:
            break
        best = _best_by_family(criterion, probes, best)
        least, step = min(best.values())[0], step * 0.55
        # At a parabola's nearest probe, at most an eighth of its range is left to gain.
        left = {
            point: (criterion.worst.get(point.family, cost) - cost) / 8
            for point, (cost, _) in best.items()
        }
        active = [
            point
            for point, gain in left.items()
            if gain > _NEGLIGIBLE and best[point][0] - 2 * gain < least + DECISIVE
        ]
    return best


def _neighbours(point: Point, step: float, most: float) -> list[Point]:
    family, persistence, memory = point
    around = [
        Point(family, min(max(each, 0.0), most), memory)
        for each in (
            persistence - step * PERSISTENCE_STEP,
            persistence + step * PERSISTENCE_STEP,
        )
    ]
    if family.drifts:
        around.append(Point(family, persistence, memory - step * MEMORY_STEP))
        around.append(Point(family, persistence, memory + step * MEMORY_STEP))
    return around


def _best_by_family(
    criterion: "_Criterion",
    points: Sequence[Point],
    known: dict[Point, tuple[float, float]],
) -> dict[Point, tuple[float, float]]:
    best = {point.family: (*result, point) for point, result in known.items()}
    costs, squares = criterion.of(points)
    criterion.worst = {}
    for point, cost, total in zip(points, costs.tolist(), squares, strict=True):
        family = point.family
        criterion.worst[family] = max(criterion.worst.get(family, cost), cost)
        if family not in best or cost < best[family][0]:
            best[family] = cost, total, point
    return {point: (cost, total) for cost, total, point in best.values()}


class _Criterion:
    """The cost of backgrounds, on the whole signal or on stretches of `size` rows."""

    def __init__(
        self,
        signal: Signal,
        changes: Changes,
        starts: Sequence[int] = (0,),
        size: int | None = None,
    ) -> None:
        size = size or len(signal.y)
        self.signal, self.worst = signal, dict[Family, float]()
        self.changes, self.stretches = bool(changes), []
        for start in starts:
            rows = slice(start, start + size)
            marks = marks_of(changes, start, start + size)
            # A stretch may begin after a bend.
            marks[1:2] |= start > 0 and any(each.width == BEND for each in changes)
            self.stretches.append(
                (signal.y[rows], signal.weights[rows], signal.time[rows], marks)
            )
        self.n_seen = sum(np.count_nonzero(each[1]) for each in self.stretches)
        # Rows that stand still tell nothing of the noise, and so do not count.
        self.share = signal.n_free / max(len(signal.observed), 1)
        n_bends = sum(each.width == BEND for each in changes)
        self.n_diffuse = len(starts) + len(changes) * size * len(starts) / len(signal.y)
        # The filter's diffuse variance gives way to each size's prior variance.
        self.of_level = math.log(signal.variance / signal.diffuse) + 1
        self.of_slope = self.of_level + math.log(
            12 * ((1 + n_bends) / _span(signal)) ** 2
        )
        self.of_sizes = n_bends * self.of_slope
        self.of_sizes += (1 + len(changes) - n_bends) * self.of_level

    def of(self, points: Sequence[Point]) -> tuple[Floats, list[float]]:
        """Each point's cost, with s2 at its best, and its sum of squares."""
        backgrounds, penalties = _table(tuple(points), len(self.signal.y), self.changes)
        sums, sloped = np.zeros((2, len(points))), backgrounds[:, -1]
        for stretch in self.stretches:
            likelihoods(*stretch, self.signal.diffuse, backgrounds, sums)
        squares, logs = sums
        count = np.maximum(self.share * self.n_seen - self.n_diffuse - sloped, 1.0)
        logs += self.of_sizes + self.of_slope * sloped
        costs = count * (np.log(squares / count + self.signal.floor) + 1)
        return costs + self.share * logs + penalties, squares.tolist()


def _span(signal: Signal) -> float:
    return max(float(signal.time[-1] - signal.time[0]), 1.0)


def _background(point: Point) -> Background:
    return point.family.at(point.persistence, point.memory)


@lru_cache(maxsize=1024)
def _table(
    points: tuple[Point, ...], n_rows: int, changes: bool
) -> tuple[Floats, Floats]:
    backgrounds = np.array([_background(point) for point in points])
    return backgrounds, np.array([point.penalty(n_rows, changes) for point in points])
