"""Least-squares outlines of a picture, by joined lines or by levels.

Bends and shifts are added one by one, and each is then moved given the others. The work
is done on the means of blocks of rows, at about a plot's resolution.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from ..._background._model import BEND, Change, course_of
from ..._core._common import Bools, Floats
from ..._core._scaling import standardize

BLOCKS = 100
# A turn must remove this share of what is unexplained, and all must remove half. Less
# than a fiftieth of the picture, or six rows' worth, cannot be seen. These were chosen
# on marked series of the Turing Change Point Dataset.
_TURN_COST, _MOST_LEFT = 0.15, 0.5
_UNSEEN_SHARE, _UNSEEN_ROWS = 0.02, 6.0
_WIDTHS = (3, 5)  # the rows of gradual shifts, where one block does not hold them
_SUDDEN = 0.7  # the share of a jump between lines that must show near its place


class Outline(NamedTuple):
    """`gain` is the logarithm of how much less the turns leave, less their cost."""

    gain: float
    turns: list[Change]
    lines: bool


class Sketcher:
    """Outlines a `picture` beside the `given` changes.

    It has a column of variance 1 in each row. `level` is the same without its noise.
    """

    def __init__(
        self,
        picture: Floats,
        level: Floats,
        time: Floats,
        given: list[Change],
        min_size: int,
    ) -> None:
        # Whole blocks from the first row on, so that one more row seldom moves a turn.
        self.size = size = math.ceil(len(time) / BLOCKS)
        count = len(time) // size
        n, self.root = count * size, count**-0.5
        picture = standardize(picture[:, :n].T).T
        self.y, middles = self._means(picture), self._means(time[:n]) / self.root
        roughness = (np.diff(picture, axis=1) ** 2).mean(axis=1)
        self.unseen = _UNSEEN_SHARE + _UNSEEN_ROWS / n + roughness

        starts, span = np.arange(count) * size, time[n - 1] - time[0]
        bends = np.maximum(middles - time[np.maximum(starts - 1, 0), None], 0) / span
        widths = [1, *(rows // size for rows in _WIDTHS if rows >= 2 * size)]
        lags = np.arange(count) - np.arange(count)[:, None] + 1
        shifts = [np.clip(lags / width, 0, 1) for width in widths]
        #: A bend at the start of each block, and then the shifts of each width.
        self.shapes = np.vstack([bends, *shifts]) * self.root
        self.starts = np.tile(starts, 1 + len(widths))
        self.widths = np.repeat([BEND, *((w - 1) * size + 1 for w in widths)], count)
        self.shortest, stops = max(min_size, min(n // 8, 5)), self.starts + self.widths
        self.free = (self.starts >= self.shortest) & (self.starts <= n - self.shortest)
        self.free &= stops <= n
        # Between lines a shift must show as one, within a block of its place.
        moves = level[:, np.minimum(stops + size - 1, n - 1)]
        moves = moves - level[:, np.maximum(self.starts - size - 1, 0)]
        self.largest = np.linalg.norm(moves, axis=0) / _SUDDEN
        self.largest[:count] = np.inf

        # The slope may change with each given shift.
        self.levels, self.slopes = [np.full(count, self.root)], [self.shapes[0]]
        for change in given:
            self.free &= self._clear_of(*change)
        for change in given[: count // 4]:
            own = course_of((change,), np.ones(1), time)
            self.levels.append(self._means(own[:n] / own[-1]))
            if change.width:
                self.slopes.append(self.shapes[min(change.stop // size, count - 1)])

    def outline(self, lines: bool, most: int) -> Outline:
        """The best with up to `most` turns, against the given changes and lines."""
        hidden = 1 - (self.y**2).sum(axis=1)
        without = hidden + (self._beside(self.levels + self.slopes)[1] ** 2).sum(axis=1)
        fit = _Selection(
            *self._beside(self.levels + self.slopes * lines),
            self.free & (lines | (self.widths == 1)),
            self.largest if lines else np.inf,
            lambda k: self._clear_of(self.starts[k], self.widths[k]),
        )
        best, chosen = Outline(0.0, [], lines), list[int]()
        # Turns often pay only in pairs, so the search looks a little further.
        while len(chosen) < min(most, len(best.turns) + 3) and fit.extend(chosen):
            left = hidden + fit.left(chosen)
            gains = np.log((without + self.unseen) / (left + self.unseen))
            # Pieces that leave most of the picture have only clipped one swing.
            gain = gains[left <= _MOST_LEFT * without].max(initial=0.0)
            if (gain := gain - len(chosen) * _TURN_COST) > best.gain:
                turns = [
                    Change(int(self.starts[k]), int(self.widths[k])) for k in chosen
                ]
                best = Outline(gain, sorted(turns), lines)
        return best

    def _means(self, rows: Floats) -> Floats:
        return rows.reshape(*rows.shape[:-1], -1, self.size).mean(axis=-1) * self.root

    def _clear_of(self, start: int, width: int) -> Bools:
        """The shapes that neither start near a change nor overlap it."""
        before = self.starts + np.maximum(self.widths, self.shortest) <= start
        return before | (self.starts >= start + max(width, self.shortest))

    def _beside(self, regressors: list[Floats]) -> tuple[Floats, Floats]:
        """The shapes and the picture, less what the `regressors` explain of them."""
        vectors, sizes, _ = np.linalg.svd(np.transpose(regressors), full_matrices=False)
        basis = vectors[:, sizes > 1e-9]
        shapes, y = (each - each @ basis @ basis.T for each in (self.shapes, self.y))
        return shapes, y


class _Selection:
    """Forward selection with exchanges, of rows of `shapes` to explain those of `y`.

    A shape must be `free`, and its coefficient no more than its `largest`.
    """

    def __init__(
        self,
        shapes: Floats,
        y: Floats,
        free: Bools,
        largest: Floats | float,
        clear_of: Callable[[int], Bools],
    ) -> None:
        self.sizes, self.scores = (shapes**2).sum(axis=1), shapes @ y.T
        self.total, self.free, self.largest = (y**2).sum(axis=1), free, largest
        self.products = cache(lambda k: shapes @ shapes[k])
        self.clear_of = cache(clear_of)

    def extend(self, chosen: list[int]) -> bool:
        """Add the best shape to `chosen` and move each; False if none can be added."""
        if (new := self._best(chosen)) is None:
            return False
        chosen.append(new)
        # Each exchange explains more, so this ends; it seldom takes three rounds.
        k, unmoved = 0, 1
        while unmoved < len(chosen) and k < 4 * len(chosen):
            old = chosen.pop(0)
            new = self._best(chosen)
            chosen.append(old if new is None else new)
            k, unmoved = k + 1, unmoved + 1 if chosen[-1] == old else 1
        return True

    def left(self, chosen: list[int]) -> Floats:
        gram = np.array([self.products(k)[chosen] for k in chosen])
        scores = self.scores[chosen]
        return self.total - (scores * np.linalg.solve(gram, scores)).sum(axis=0)

    def _best(self, chosen: list[int]) -> int | None:
        sizes, scores, free = self.sizes, self.scores, self.free
        if chosen:
            products = np.array([self.products(k) for k in chosen])
            along = np.linalg.inv(products[:, chosen]) @ products
            sizes = sizes - (along * products).sum(axis=0)
            scores = scores - along.T @ scores[chosen]
            free = np.logical_and.reduce([free, *map(self.clear_of, chosen)])
        gains = (scores**2).sum(axis=1) / np.where(free & (sizes > 1e-9), sizes, np.inf)
        gains[gains > self.largest**2 * np.maximum(sizes, 1e-9)] = 0.0
        return int(gains.argmax()) if gains.max() > 0 else None
