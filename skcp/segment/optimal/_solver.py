"""Every question about the optimum, answered by passes of the one search."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..._core._common import Floats, Ints
from . import _screen
from ._interface import Cost
from ._layers import by_layers
from ._partition import sweep

# Two totals that differ by less than this share are taken to be equal.
_ROUNDING = 1e-13


class Solution(NamedTuple):
    change_points: Ints
    cost: float

    @property
    def n_changes(self) -> int:
        return len(self.change_points)

    def penalized(self, penalty: float) -> float:
        return self.cost + penalty * self.n_changes


def even_split(n_rows: int, n_changes: int) -> Ints:
    return np.arange(1, n_changes + 1, dtype=np.int64) * n_rows // (n_changes + 1)


class Solver:
    """Optimal segmentations whose changes lie among `candidates`, by default anywhere.

    A pass that takes more than `budget` steps raises `OverBudget`.
    """

    def __init__(
        self,
        cost: Cost,
        min_size: int,
        candidates: Ints | None = None,
        budget: float = np.inf,
    ) -> None:
        self.cost, self.min_size, self.budget = cost, min_size, budget
        if candidates is None:
            self.positions = np.arange(cost.n_rows + 1, dtype=np.int64)
        else:
            self.positions = np.union1d(candidates, [0, cost.n_rows]).astype(np.int64)
        self._everywhere = candidates is None
        self._last_pass: tuple[float, Floats] | None = None
        self._backward_passes: dict[float, Floats] = {}

    def at_penalty(self, penalty: float) -> Solution:
        """The least cost plus `penalty` per change."""
        self._last_pass = None
        least, origins = sweep(
            self.cost,
            self.positions,
            self.min_size,
            penalty,
            budget=self.budget,
            relative=True,
        )
        found, end = [], origins.item(-1)
        while end > 0:
            found.append(end)
            end = origins.item(end)
        best = self._solution(self.positions[found[::-1]])
        # Unless the pass gave up their common origin, its costs are of further use.
        total = best.penalized(penalty) + penalty
        if abs(least[-1] - total) <= 1e-6 * (abs(total) + penalty):
            self._last_pass = penalty, least
        return best

    def path(self, low: float, high: float) -> list[Solution]:
        """Each optimum for a penalty from `high` down to `low` (CROPS)."""
        done = [self._solution([]) if high == np.inf else self.at_penalty(high)]
        waiting = [self.at_penalty(low)]
        while waiting:
            between = self._between(done[-1], waiting[-1])
            if between is not None:
                waiting.append(between)
            elif (more := waiting.pop()).n_changes > done[-1].n_changes:
                done.append(more)
        return done

    def with_count(self, count: int, guess: float) -> Solution:
        """The least cost with `count` changes; `guess` is a penalty to start from."""
        if count == 0:
            return self._solution([])
        fewer, more = self._solution([]), self.at_penalty(guess)
        if more.n_changes > count and (fewer_rows := self._screened(count, more)):
            return fewer_rows.with_count(count, guess)
        # Noise begins to be cut at about half of the automatic penalty.
        for share in (0.42, 0.2, 1e-2, 1e-4, 0.0):
            if more.n_changes >= count:
                break
            fewer, more = more, self.at_penalty(guess * share)
        if more.n_changes < count:
            fewer = more  # no penalty gives that many
        elif more.n_changes > count:
            fewer, more = self._bracket(count, fewer, more)
        if more.n_changes == count:
            return more
        return self._off_path(count, fewer, more, guess)

    def with_at_most(self, most: int, penalty: float) -> Solution:
        """The least cost plus `penalty` per change, with up to `most` changes."""
        free = self.at_penalty(penalty) if most else self._solution([])
        if free.n_changes <= most:
            return free
        if fewer_rows := self._screened(most, free):
            return fewer_rows.with_at_most(most, penalty)
        fewer, more = self._bracket(most, self._solution([]), free)
        if more.n_changes == most:
            return more
        best = fewer
        for count in range(most, fewer.n_changes, -1):
            # No segmentation lies below the line between two neighbours on the path.
            saving = (tie_penalty(fewer, more) - penalty) * (count - fewer.n_changes)
            if fewer.penalized(penalty) - saving >= best.penalized(penalty):
                break
            found = self._off_path(count, fewer, more, penalty)
            best = min(best, found, key=lambda each: each.penalized(penalty))
        return best

    def _solution(self, change_points: Ints | list[int]) -> Solution:
        change_points = np.asarray(change_points, dtype=np.int64)
        return Solution(change_points, self.cost.total(change_points))

    def _among(self, candidates: Ints) -> "Solver":
        return Solver(self.cost, self.min_size, candidates, self.budget)

    def _screened(self, count: int, free: Solution) -> "Solver | None":
        """A solver for just the rows that the best `count` changes, or fewer, may take.

        `free` is the last pass's optimum.
        """
        cost, known = self.cost, [even_split(self.cost.n_rows, count)]
        if not (
            self._last_pass and self._everywhere and _screen.is_useful(cost, count)
        ):
            return None
        penalty, least = self._last_pass

        def loss_among(rows: Ints) -> float:
            among = self._among(np.concatenate([rows, free.change_points, *known]))
            found = among._by_layers(count, among.positions)
            known.append(found.change_points)
            return found.penalized(penalty) - free.penalized(penalty)

        rows = _screen.screen(cost, self.min_size, penalty, least, count, loss_among)
        return None if rows is None else self._among(np.concatenate([rows, *known]))

    def _between(self, fewer: Solution, more: Solution) -> Solution | None:
        """An optimum with a count between those of two optima, if there is one."""
        if more.n_changes - fewer.n_changes < 2:
            return None
        found = self.at_penalty(tie_penalty(fewer, more))
        return found if fewer.n_changes < found.n_changes < more.n_changes else None

    def _bracket(
        self, count: int, fewer: Solution, more: Solution
    ) -> tuple[Solution, Solution]:
        """Narrow two optima to neighbours on the path, the first below `count`."""
        # Passes over the changes seen so far cost little, and propose the penalty.
        known = more.change_points
        while self.cost.skips_rows:
            below, above, tie = self._among(known)._narrow(count, fewer, more)
            found = self.at_penalty(tie)
            if found.n_changes == count:
                return below, found
            if np.isin(found.change_points, known).all():
                if above.n_changes > count:
                    return below, above
                break
            known = np.union1d(known, found.change_points)
        return self._narrow(count, fewer, more)[:2]

    def _narrow(
        self, count: int, fewer: Solution, more: Solution
    ) -> tuple[Solution, Solution, float]:
        """Close in on `count` from two optima; also return the last penalty tried."""
        penalty = 0.0
        while more.n_changes > count:
            penalty = tie_penalty(fewer, more)
            if (found := self._between(fewer, more)) is None:
                break
            fewer, more = (found, more) if found.n_changes < count else (fewer, found)
        return fewer, more, penalty

    def _onwards(self, penalty: float) -> Floats:
        """The least penalised cost from each position to the end."""
        if penalty not in self._backward_passes:
            mirrored = self.cost.backwards(), self.cost.n_rows - self.positions[::-1]
            least = sweep(*mirrored, self.min_size, penalty, budget=self.budget)[0]
            self._backward_passes[penalty] = least[::-1]
        return self._backward_passes[penalty]

    def _regrets(self, penalty: float) -> Floats:
        """What a change at each position must lose to the optimum at `penalty`."""
        if not (self._last_pass and self._last_pass[0] == penalty):
            problem = self.cost, self.positions, self.min_size, penalty
            self._last_pass = penalty, sweep(*problem, budget=self.budget)[0]
        ahead = self._last_pass[1]
        return ahead + self._onwards(penalty) - ahead[-1]

    def _off_path(
        self, count: int, fewer: Solution, more: Solution, other_penalty: float
    ) -> Solution:
        """The optimum at a count that no penalty gives.

        A segmentation loses at least the regret of each of its changes. So the best
        among the positions of least regret is the best of all, unless it loses more
        than the regret of a position that was left out.
        """
        penalty, n_rows = tie_penalty(fewer, more), self.cost.n_rows
        known = [[0, n_rows], fewer.change_points, more.change_points]
        if more.n_changes < count:
            known.append(even_split(n_rows, count))
        unsplit, regrets = abs(self._solution([]).cost), self._regrets(penalty)
        size, ceiling = more.n_changes + 64, None
        while True:
            lowest = np.argpartition(regrets, min(size, len(regrets) - 1))[:size]
            positions = np.unique(np.concatenate([*known, self.positions[lowest]]))
            found = self._by_layers(count, positions.astype(np.int64), ceiling)
            loss = found.penalized(penalty) - fewer.penalized(penalty)
            slack = _ROUNDING * (abs(found.cost) + 1e-15 * unsplit)
            needed = int((regrets < loss - slack).sum())
            if needed <= size:
                return found
            size = min(needed, 16 * size)
            known.append(found.change_points)
            if count * size > len(self.positions):  # then a further pass pays
                most = found.cost + 1e-9 * (abs(found.cost) + unsplit + penalty * count)
                ceiling = partial(self._ceiling, most, (penalty, other_penalty))

    def _ceiling(
        self, most: float, penalties: tuple[float, float], rows: Ints, n_segments: int
    ) -> Floats:
        """`most`, less the Lagrangian bound on `n_segments` segments after each row."""
        at = rows if self._everywhere else np.searchsorted(self.positions, rows)
        high, low = (self._onwards(each)[at] - each * n_segments for each in penalties)
        return most - np.maximum(high, low)

    def _by_layers(self, count: int, positions: Ints, ceiling: Any = None) -> Solution:
        problem = self.cost, positions, self.min_size, count
        return self._solution(by_layers(*problem, self.budget, ceiling))


def tie_penalty(fewer: Solution, more: Solution) -> float:
    """The penalty at which two segmentations are equally good."""
    extra = more.n_changes - fewer.n_changes
    return max((fewer.cost - more.cost) / extra, 0.0) if extra else 0.0
