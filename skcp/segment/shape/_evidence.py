"""The evidence for a cut: how many windows find their neighbours on their own side.

This is the two-sample test on a graph of Chen and Zhang, "Graph-based change-point
detection", with a variance that allows for windows that overlap.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr

from ..._core._common import Bools, Floats, Ints
from ..._core._jit import kernel
from ._neighbours import nearest, running_sums, shapes, stratified_rows

#: The fewest rows that show a waveform. Longer windows double from here.
SHORTEST_WINDOW = 8
#: Each side of a cut must hold this many windows, so that some can be neighbours.
WINDOWS_A_SIDE = 2.5
# A stretch is judged at this many places, from this many windows as queries
# and four times as many as candidates. So no stretch costs more than this.
_CELLS = 128
_QUERIES = 512
# A true change shows at a run of window lengths, and an accident at one.
_RUN = 4
# A column whose own score reaches this takes part in a change.
_CLEAR = 3.0


class Cut(NamedTuple):
    """The best place to cut a stretch, and what shows it."""

    position: int
    #: The evidence in standard errors, and the logarithm of its p-value.
    score: float
    log_p: float
    window: int
    #: Which columns changed.
    moved: Bools
    #: The rows between which the change may lie.
    earliest: int
    latest: int


class GraphTest:
    """Finds the best cut of any stretch of one series, and remembers it."""

    def __init__(self, values: Floats, window: int | None, min_size: int) -> None:
        self.n_rows, self.sums = len(values), running_sums(values)
        self.window, self.min_size = window, min_size
        self._known: dict[tuple[int, int], Cut] = {}

    def best(self, start: int, stop: int) -> Cut:
        """The best cut of the rows `start:stop`, which must hold two segments."""
        if (start, stop) not in self._known:
            self._known[start, stop] = self._best(start, stop)
        return self._known[start, stop]

    def _best(self, start: int, stop: int) -> Cut:
        size, low, high = stop - start, start + self.min_size, stop - self.min_size
        windows = self._windows(size)
        each = np.array([self._scores(start, stop, window) for window in windows])
        run = min(_RUN, len(windows))
        scores = np.mean([each[i : len(each) - run + 1 + i] for i in range(run)], 0)
        cuts = start + np.arange(_CELLS + 1, dtype=np.int64) * size // _CELLS
        cell = -(-size // _CELLS)
        # Half a cell of slack leaves even the narrowest range a cut.
        allowed = (2 * cuts >= 2 * low - cell) & (2 * cuts <= 2 * high + cell)
        scores = np.where(allowed, scores, -np.inf)
        first, column, at = np.unravel_index(scores.argmax(), scores.shape)
        profile, score = scores[first, column], float(scores[first, column, at])
        window = windows[first + each[first : first + run, column, at].argmax()]
        # Places whose squared score falls short by less than 16, as a likelihood
        # ratio of 3,000 to 1 does, and the blur of the cells and the window.
        likely = cuts[profile >= min(score, np.sqrt(max(score**2 - 16, 0)))]
        margin = 2 * max(cell, window)
        # Cuts are about independent once the sides' ratio has doubled, and the
        # stretch is one of several that could have been tried at each length.
        tries = 2 * np.log2(size / windows[0]) * len(scores) * len(self.sums)
        tries *= (self.n_rows / size) * np.log2(2 * self.n_rows / size) ** 2
        moved = scores[:, :, at].max(axis=0) >= _CLEAR
        moved[column] = True
        return Cut(
            int(np.clip(cuts[at], low, high)),
            score,
            float(log_ndtr(-score) + np.log(tries)),
            window,
            moved,
            max(int(likely[0]) - margin, low),
            min(int(likely[-1]) + margin, high),
        )

    def _windows(self, size: int) -> list[int]:
        """The lengths of which a stretch holds ten or more, and at least one."""
        if self.window:
            return [self.window]
        count = max(size // (10 * SHORTEST_WINDOW), 1).bit_length()
        return [SHORTEST_WINDOW << i for i in range(count)]

    def _scores(self, start: int, stop: int, window: int) -> Floats:
        """The score of each column at each cut."""
        end = stop - window + 1
        # Windows that overlap by over three quarters repeat each other's answer, and
        # a candidate every half part is as close as shapes can tell.
        at = stratified_rows(start, end, min(_QUERIES, 4 * (end - start) // window))
        offers = stratified_rows(
            start, end, min(4 * _QUERIES, 32 * (end - start) // window)
        )
        queries = shapes(self.sums, at, window)
        offered = shapes(self.sums, offers, window)
        scores = np.zeros((len(self.sums), _CELLS + 1))
        for j, out in enumerate(scores):
            found = nearest(queries[j], at, offered[j], offers, window)
            _score_cuts(at - start, found - start, stop - start, window, out)
        return scores


@kernel
def _score_cuts(at: Ints, found: Ints, size: int, window: int, out: Floats) -> None:
    """Write the excess of links that stay on one side, as a normal score, by cut."""
    cells, places = len(out) - 1, size - window + 1
    # Overlapping windows link alike, so the noise is read from the counts of links
    # between blocks of at least two windows.
    blocks = max(min(places // (2 * window), cells), 2)
    between = np.zeros(blocks * blocks)
    first_ends, last_ends = np.zeros(cells), np.zeros(cells)
    links = squares = 0.0
    for i in range(len(at)):
        for j in found[i]:
            if j < 0:
                continue
            first, last = min(at[i], j), max(at[i], j)
            first_ends[(first + window // 2) * cells // size] += 1
            last_ends[(last + window // 2) * cells // size] += 1
            pair = first * blocks // places * blocks + last * blocks // places
            squares += 2 * between[pair] + 1
            between[pair] += 1
            links += 1
    band = window / places
    left = begun = 0.0
    for cut in range(1, cells):
        left += last_ends[cut - 1]
        begun += first_ends[cut - 1]
        row = cut * size / cells
        if min(row, size - row) + size / cells < WINDOWS_A_SIDE * window:
            continue
        p = (row - window / 2) / places
        q, across, right = 1 - p, begun - left, links - begun
        # With these weights a window that is everyone's neighbour counts for nothing.
        excess = q * q * left + p * p * right - p * q * across
        # No window may link to those that it overlaps, which are mostly on its side.
        excess += links * band * (p * q * (2 + band) - band) / (1 - band) ** 2
        level = 2 * (left / p) ** 2 + 2 * (right / q) ** 2 + across**2 / (p * q)
        variance = max(squares - level / blocks**2, links)
        # Links come in clumps, whose count is Poisson rather than normal.
        clumps = (links * p * q) ** 2 / variance
        ratio = excess / (links * (p * q) ** 2)
        if ratio > 0:
            deviance = 2 * clumps * ((1 + ratio) * np.log1p(ratio) - ratio)
            out[cut] = np.sqrt(max(deviance, 0.0))
        else:
            out[cut] = ratio * np.sqrt(clumps)
