"""The marginal likelihood of backgrounds, and the search for each family's best."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .._core._common import Floats
from ._families import Family, Point, coarse_grid, neighbours
from ._filter import WORK_SIZE, likelihoods
from ._model import BEND, Changes, Signal, marks_of

# A longer signal's variances are searched for in this many stretches of so many rows.
_STRETCHES, _STRETCH_ROWS = 4, 2048
# The search of a family ends when it cannot come within this deviance of the best.
_OUTSIDE = 10.0
_MOST_ROUNDS = 6


class Trial(NamedTuple):
    """`cost` is -2 log of a point's marginal likelihood times its prior."""

    cost: float
    squares: float
    point: Point


def best_of_each(
    signal: Signal, changes: Changes, families: tuple[Family, ...], tolerance: float
) -> list[Trial]:
    n, criterion = len(signal.y), Criterion(signal, changes)
    grid = coarse_grid(families, n, signal.span)
    if n <= 2 * _STRETCHES * _STRETCH_ROWS:
        return _pattern_search(criterion, grid, tolerance)
    starts = np.linspace(0, n - _STRETCH_ROWS, _STRETCHES).astype(int).tolist()
    sample = Criterion(signal, changes, starts, _STRETCH_ROWS)
    points = [each.point for each in _pattern_search(sample, grid, tolerance)]
    # A drift that is too slow to show in a stretch is tried on the whole.
    slowest, persistence = math.log(_STRETCH_ROWS / 6), points[0].persistence
    slow = {
        point._replace(persistence=persistence)
        for point in grid
        if point.memory > slowest
        and point.family.sloped == point.family.curves != point.family.walks
    }
    return list(_by_family(criterion.of(points + sorted(slow))).values())


def _pattern_search(
    criterion: "Criterion", grid: Sequence[Point], tolerance: float
) -> list[Trial]:
    """From each family's best point of the grid, try ever nearer neighbours."""
    best, signal = _by_family(criterion.of(grid)), criterion.signal
    active, step = list(best.values()), 0.5
    for _ in range(_MOST_ROUNDS):
        around = [
            neighbours(each.point, step, signal.n_free, signal.span) for each in active
        ]
        trials, hopes = iter(criterion.of(sum(around, ()))), []
        for centre, points in zip(active, around, strict=True):
            probes = [next(trials) for _ in points]
            best[centre.point.family] = min(centre, *probes)
            hope = sum(
                _vertex(low.cost - centre.cost, high.cost - centre.cost)
                for low, high in zip(probes[::2], probes[1::2], strict=True)
            )
            hopes.append((best[centre.point.family], hope))
        least, step = min(best.values()).cost, step * 0.55
        active = [
            trial
            for trial, hope in hopes
            if hope > tolerance and trial.cost - 2 * hope < least + _OUTSIDE
        ]
        if not active:
            break
    return list(best.values())


def _vertex(low: float, high: float) -> float:
    """What is left to gain along a line, from the rises in cost on its two sides."""
    if min(low, high) <= 0:  # as much again, or nothing at a bound
        return -min(low, high)
    return (high - low) ** 2 / (8 * (high + low))


def _by_family(trials: list[Trial]) -> dict[Family, Trial]:
    best: dict[Family, Trial] = {}
    for trial in trials:
        if trial.cost < best.setdefault(trial.point.family, trial).cost:
            best[trial.point.family] = trial
    return best


class Criterion:
    """The cost of backgrounds, on the whole signal or on stretches of `size` rows."""

    def __init__(
        self,
        signal: Signal,
        changes: Changes,
        starts: Sequence[int] = (0,),
        size: int | None = None,
    ) -> None:
        size = size or len(signal.y)
        self.signal = signal
        self.work = np.empty(WORK_SIZE)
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
            12 * ((1 + n_bends) / signal.span) ** 2
        )
        self.of_sizes = n_bends * self.of_slope
        self.of_sizes += (1 + len(changes) - n_bends) * self.of_level

    def of(self, points: Sequence[Point]) -> list[Trial]:
        """The cost of each point, with s2 at its best."""
        backgrounds, penalties = _table(tuple(points), len(self.signal.y), self.changes)
        sums, sloped = np.zeros((2, len(points))), backgrounds[:, -1]
        for stretch in self.stretches:
            likelihoods(*stretch, self.signal.diffuse, backgrounds, self.work, sums)
        squares, logs = sums
        count = np.maximum(self.share * self.n_seen - self.n_diffuse - sloped, 1.0)
        logs += self.of_sizes + self.of_slope * sloped
        costs = count * (np.log(squares / count + self.signal.floor) + 1)
        costs += self.share * logs + penalties
        return list(map(Trial, costs.tolist(), squares.tolist(), points))


@lru_cache(maxsize=1024)
def _table(
    points: tuple[Point, ...], n_rows: int, changes: bool
) -> tuple[Floats, Floats]:
    backgrounds = np.array([point.background() for point in points])
    return backgrounds, np.array([point.penalty(n_rows, changes) for point in points])
