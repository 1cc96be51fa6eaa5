"""Every question about the optimum, answered by passes of the one search."""

from typing import NamedTuple

import numpy as np

from ..._core._common import Floats, Ints
from ._interface import Cost
from ._partition import sweep
from ._pool import Indices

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
    return np.arange(1, n_changes + 1) * n_rows // (n_changes + 1)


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
            self.positions = np.arange(cost.n_rows + 1, dtype=np.int32)
        else:
            self.positions = np.union1d(candidates, [0, cost.n_rows]).astype(np.int32)

    def at_penalty(self, penalty: float) -> Solution:
        """The least cost plus `penalty` per change."""
        _, origins = sweep(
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
        return self._solution(self.positions[found[::-1]])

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
        fewer, more = self._bracket(count, guess, self.at_penalty(guess))
        if more.n_changes == count:
            return more
        return self._off_path(count, fewer, more, self._regrets(fewer, more))

    def with_at_most(self, most: int, penalty: float) -> Solution:
        """The least cost plus `penalty` per change, with up to `most` changes."""
        free = self.at_penalty(penalty) if most else self._solution([])
        if free.n_changes <= most:
            return free
        fewer, more = self._bracket(most, penalty, free)
        if more.n_changes == most:
            return more
        best, regrets = fewer, self._regrets(fewer, more)
        for count in range(most, fewer.n_changes, -1):
            # No segmentation lies below the line between two neighbours on the path.
            saving = (tie_penalty(fewer, more) - penalty) * (count - fewer.n_changes)
            if fewer.penalized(penalty) - saving >= best.penalized(penalty):
                break
            found = self._off_path(count, fewer, more, regrets)
            best = min(best, found, key=lambda each: each.penalized(penalty))
        return best

    def _solution(self, change_points: Ints | list[int]) -> Solution:
        change_points = np.asarray(change_points, dtype=np.int64)
        return Solution(change_points, self.cost.total(change_points))

    def _between(self, fewer: Solution, more: Solution) -> Solution | None:
        """An optimum with a count between those of two optima, if there is one."""
        if more.n_changes - fewer.n_changes < 2:
            return None
        found = self.at_penalty(tie_penalty(fewer, more))
        return found if fewer.n_changes < found.n_changes < more.n_changes else None

    def _bracket(
        self, count: int, penalty: float, more: Solution
    ) -> tuple[Solution, Solution]:
        """Neighbours on the penalty path: one below `count`, one at or above it.

        `more` is the optimum at `penalty`. If no penalty gives that many changes, the
        second is the last on the path, and the first is the same.
        """
        fewer = self._solution([])
        for share in (0.7, 0.5, 0.3, 0.1, 1e-2, 1e-4, 0.0):
            if more.n_changes >= count:
                break
            fewer, more = more, self.at_penalty(penalty * share)
        if more.n_changes < count:
            return more, more
        while (
            more.n_changes > count and (found := self._between(fewer, more)) is not None
        ):
            fewer, more = (found, more) if found.n_changes < count else (fewer, found)
        return fewer, more

    def _regrets(self, fewer: Solution, more: Solution) -> Floats:
        """What a change at each position must lose, at the penalty where both tie."""
        settings = self.min_size, tie_penalty(fewer, more)
        mirrored = self.cost.n_rows - self.positions[::-1]
        ahead = sweep(self.cost, self.positions, *settings, budget=self.budget)[0]
        backwards = self.cost.backwards()
        behind = sweep(backwards, mirrored, *settings, budget=self.budget)[0]
        return ahead + behind[::-1] - ahead[-1]

    def _off_path(
        self, count: int, fewer: Solution, more: Solution, regrets: Floats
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
        unsplit = abs(self._solution([]).cost)
        order = np.argsort(regrets, kind="stable")
        ordered, size = regrets[order], more.n_changes + 64
        while True:
            positions = np.unique(
                np.concatenate([*known, self.positions[order[:size]]])
            )
            found = self._by_layers(count, positions.astype(np.int32))
            loss = found.penalized(penalty) - fewer.penalized(penalty)
            slack = _ROUNDING * (abs(found.cost) + 1e-15 * unsplit)
            needed = int(np.searchsorted(ordered, loss - slack))
            if needed <= size:
                return found
            size = min(needed, 4 * size)

    def _by_layers(self, count: int, positions: Indices) -> Solution:
        """The optimum among `positions`, by one pass for each segment."""
        width = len(positions) - count
        before, layers = np.full(width, np.inf), []
        before[0] = 0.0
        for k in range(count + 1):
            window = positions[k : k + width]
            after, origins = sweep(
                self.cost, window, self.min_size, before=before, budget=self.budget
            )
            before = np.append(after[1:], np.inf)
            # Origins seldom differ from one end to the next, so keep only their runs.
            runs = np.flatnonzero(np.diff(origins, prepend=-1))
            layers.append((runs, origins[runs]))
        found, end = [], width - 1
        for k, (runs, origins) in reversed(list(enumerate(layers))[1:]):
            start = origins[np.searchsorted(runs, end, side="right") - 1]
            found.append(positions[k + start])
            end = start + 1
        return self._solution(found[::-1])


def tie_penalty(fewer: Solution, more: Solution) -> float:
    """The penalty at which two segmentations are equally good."""
    extra = more.n_changes - fewer.n_changes
    return max((fewer.cost - more.cost) / extra, 0.0) if extra else 0.0
