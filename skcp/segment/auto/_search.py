"""The changes of some columns and their backgrounds, each fitted given the other."""

import math
from bisect import bisect
from typing import NamedTuple

import numpy as np

from ..._core._common import Ints
from ._background import Background, errors_of, fit_background, place_price, steady_cost
from ._columns import Column
from ._ends import (
    Found,
    are_close,
    beats_any_drift,
    cheapest,
    held_back,
    lines_or_curve,
)
from ._proposals import proposals
from ._settle import Tester

# What a proposal is let off, since it will gain by being moved.
_LENIENCE = 3.0
_USUAL_ALPHA = 0.05
_REFITS = 4
_NO_EDGES = np.empty(0, dtype=np.int64)


class Search(NamedTuple):
    """`slopes` says whether pieces may be flat and sloped. `fixed` edges stay."""

    alpha: float
    min_size: int
    slopes: tuple[bool, ...] = (False, True)
    fixed: Ints = _NO_EDGES

    def run(self, columns: list[Column]) -> Found:
        """Give each column its own background, then test their evidence together."""
        alone = self._replace(alpha=self.alpha / len(columns))
        each = [alone._of_one(column) for column in columns]
        if len(columns) == 1:
            return each[0]
        edges = self._pooled(each)
        y = np.array([column.y for column in columns])
        weights = np.array([column.weights for column in columns])
        dependence = _dependence(columns, each)
        tester = Tester(y, weights, columns[0].time, self.min_size, dependence)
        backgrounds = [found.backgrounds[0] for found in each]
        edges, p_values = tester.settle(
            np.array(backgrounds), edges, self.fixed, self.alpha
        )
        for j, found in enumerate(each):
            # A shift that was too faint for one column may have passed for its slope.
            shaped = columns[j].n_free > 0 and any(backgrounds[j].shape)
            if len(edges) > len(found.edges) and shaped:
                own = fit_background(columns[j], edges, self.slopes, True)
                n = columns[j].n_free
                paid = place_price(n, len(edges) - 2) - place_price(
                    n, len(found.edges) - 2
                )
                if own.cost - paid < backgrounds[j].cost and not any(own.shape):
                    backgrounds[j] = own
        return Found(edges, p_values, backgrounds, dependence)

    def _pooled(self, each: list[Found]) -> Ints:
        """All columns' edges; of those that are too close together, the strongest."""
        places = np.concatenate([found.edges[1:-1] for found in each])
        order = np.argsort(
            np.concatenate([found.p_values for found in each]), kind="stable"
        )
        edges = sorted({0, int(each[0].edges[-1]), *self.fixed.tolist()})
        for place in places[order].tolist():
            k = bisect(edges, place)
            if min(place - edges[k - 1], edges[k] - place) >= self.min_size:
                edges.insert(k, place)
        return np.array(edges, dtype=np.int64)

    def _of_one(self, column: Column) -> Found:
        """The best end from three starts: no change, many steps, and many lines."""
        if column.n_free == 0:
            still = Background(0.0, 0.0, 0.0, float(self.slopes[0]))
            edges = np.union1d(column.whole(), self.fixed)
            return Found(edges, np.zeros(len(edges) - 2), [still])
        y, weights, bare = column.y[None], column.weights[None], column.whole()
        tester = Tester(y, weights, column.time, self.min_size, 1.0)
        if len(self.fixed):
            bare = np.union1d(bare, self.fixed)
        edges, stepped = self._generous(column, bare, self.slopes[0])
        steps, held = None, None
        if stepped:
            steps, held = self._alternate(column, tester, edges, stepped, steady=True)
        ends = [steps, held]
        if not (steps and beats_any_drift(column, steps)):
            # The prices suit the usual alpha, and must not overrule a bolder one.
            handicap = 2 * math.log(max(self.alpha / _USUAL_ALPHA, 1.0))
            calm = fit_background(column, bare, self.slopes, True)
            ends.insert(
                0, Found(bare, np.zeros(len(bare) - 2), [calm]).dearer(handicap)
            )
            if stepped is None or calm.shape != stepped.shape:  # or the starts meet
                ends.append(self._from_calm(column, tester, calm, edges, steps))
        best = cheapest(ends)
        if len(self.slopes) == 1:
            return best
        if self._may_be_lines(column, best):
            edges, sloped = self._generous(column, bare, True)
            if sloped:
                ends += self._alternate(column, tester, edges, sloped, steady=True)
        return lines_or_curve(column, [end for end in ends if end])

    def _from_calm(
        self,
        column: Column,
        tester: Tester,
        calm: Background,
        edges: Ints,
        steps: Found | None,
    ) -> Found | None:
        """The changes that pass against the background of a series that has none."""
        edges = edges if steps is None else steps.edges
        edges = tester.settle(np.array([calm]), edges, self.fixed, self.alpha)[0]
        if len(edges) == max(len(self.fixed), 2):
            return None
        if steps and are_close(steps.edges, edges):
            return None
        background = fit_background(column, edges, self.slopes, True)
        return self._alternate(column, tester, edges, background)[0]

    def _may_be_lines(self, column: Column, best: Found) -> bool:
        """Whether the best so far drifts, or is a staircase whose steps all slope."""
        background, n_changes = best.backgrounds[0], len(best.edges) - 2
        if any(background.shape) or n_changes == 0:
            return background.drifts or n_changes > 0
        # Take back what the slopes cost; by chance each gains 1.
        rows = column.n_free / (n_changes + 1)
        paid = (n_changes + 1) * math.log1p(rows * column.spread / background.variance)
        gain = background.cost - steady_cost(column, best.edges, True) + paid
        return gain > 3 * n_changes + 6

    def _generous(
        self, column: Column, bare: Ints, lines: bool
    ) -> tuple[Ints, Background | None]:
        """The proposals that a lenient price keeps; at least one, if any is clear."""
        places, worth = proposals(column, lines, self.min_size)
        if len(bare) > 2:
            after = np.searchsorted(bare, places)
            apart = np.minimum(bare[after] - places, places - bare[after - 1])
            places, worth = (
                places[apart >= self.min_size],
                worth[apart >= self.min_size],
            )
        n, least = max(column.n_free, 3.0), math.inf
        limit, edges, worse = math.log(n) + 4 + 3 * lines, bare, 0
        while worse < 2 and (kept := worth >= limit).any():
            trial = np.sort(np.concatenate([bare, places[kept]]))
            cost = steady_cost(column, trial, lines) - _LENIENCE * len(trial)
            worse = worse + 1 if cost >= least else 0
            if cost < least:
                least, edges = cost, trial
            if worth[kept].min() == worth.max():
                break
            limit = min(max(2 * limit, 1.01 * worth[kept].min()), worth.max())
        return edges, None if edges is bare else fit_background(
            column, edges, (lines,), False
        )

    def _alternate(
        self,
        column: Column,
        tester: Tester,
        edges: Ints,
        background: Background,
        steady: bool = False,
    ) -> tuple[Found | None, Found | None]:
        """Settle the changes and refit the background in turns; None if none is left.

        If `steady`, the background keeps its shape until the changes have settled. If
        it then loses some, they are the second result.
        """
        settled = None
        for refits in range(_REFITS + 1):
            last, models = edges, np.array([background])
            edges, p_values = tester.settle(models, edges, self.fixed, self.alpha)
            same = len(edges) == len(last)
            if same and steady:
                settled = Found(edges, p_values, [background])
            if same and not steady and (edges == last).all():
                break
            if len(edges) == max(len(self.fixed), 2):
                return None, held_back(settled, edges)
            steady = steady and not same and refits < _REFITS - 1
            before, slopes = background, (bool(background.sloped),)
            background = fit_background(
                column, edges, slopes if steady else self.slopes, not steady
            )
            alike = same and not steady and before.shape == background.shape
            if alike and abs(before.variance / background.variance - 1) < 0.03:
                break
        return Found(edges, p_values, [background]), held_back(settled, edges)


def _dependence(columns: list[Column], each: list[Found]) -> float:
    """How many columns repeat one piece of evidence: their largest eigenvalue."""
    stride = len(columns[0].y) // 5000 | 1
    errors = np.nan_to_num(
        [
            errors_of(column, found.edges, found.backgrounds[0])[::stride]
            for column, found in zip(columns, each, strict=True)
        ]
    )
    errors /= np.linalg.norm(errors, axis=1, keepdims=True) + 1e-300
    # A few steps of the power method take time in proportion to the columns.
    direction, largest = np.cos(np.arange(len(errors)) * 0.1) + errors @ errors[0], 1.0
    for _ in range(12):
        direction = errors @ (direction @ errors)
        largest = float(np.linalg.norm(direction)) + 1e-300
        direction /= largest
    # Independent columns reach this by chance (Marchenko and Pastur).
    ratio = len(errors) / errors.shape[1]
    return max(largest - ratio - 2 * math.sqrt(ratio), 1.0)
