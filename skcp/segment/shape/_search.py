"""Propose cuts from the top down, and keep those that hold between the others."""

from collections.abc import Iterator
from itertools import pairwise
from statistics import median_low

import numpy as np

from ..._core._common import Floats, Ints
from ._cycle import cycle_length
from ._evidence import SHORTEST_WINDOW, Cut, GraphTest
from ._place import Change, placed

#: A stretch must hold this many cycles, or it would be cut between the parts of one.
CYCLES = 8
# The stretches tried at each length. This bounds the time for a series of any size.
_PROBES = 64
# One side of a change is read up to this many times the length of the other.
_BALANCE = 8


def waveform_changes(
    values: Floats,
    rows: Ints,
    alpha: float,
    window: int | None,
    size: int,
    *,
    cycle: float = 0.0,
    share: float = 1.0,
    n_changes: int | None = None,
    most: int | None = None,
) -> tuple[list[Change], int]:
    """The changes of waveform in standardised rows, and the window that shows them.

    Stretches are measured in the columns' longest cycle, or in `cycle` if longer.
    Rows that are a `share` of a series get that share of the stretches.
    """
    values, places = bridged(values, rows)
    test = GraphTest(values, window, size)
    cycle = max(cycle, *np.nan_to_num([cycle_length(x) for x in values.T]))
    cuts = _find_cuts(test, alpha, cycle, share, n_changes, most)
    cuts = cuts[: len(rows) // size - 1]
    windows = [cut.window for cut in cuts or [test.best(0, len(values))]]
    return placed(values, places, cuts, size), median_low(windows)


def bridged(values: Floats, rows: Ints) -> tuple[Floats, Ints]:
    """`values` with straight lines across short gaps, and the place of each old row.

    Closing those gaps would speed the waveform up. A line across a long one would
    pass for a waveform itself.
    """
    steps = np.diff(rows, prepend=rows[0] - 1)
    steps[steps > SHORTEST_WINDOW // 2] = 1
    places = np.cumsum(steps, dtype=np.int64) - 1
    if places[-1] >= len(rows):
        every = np.arange(places[-1] + 1)
        values = np.column_stack([np.interp(every, places, x) for x in values.T])
    return values, places


def _find_cuts(
    test: GraphTest,
    alpha: float,
    cycle: float,
    share: float,
    n_changes: int | None,
    most: int | None,
) -> list[Cut]:
    """The cuts in order: exactly `n_changes`, or up to `most` significant ones."""
    log_alpha = np.log(alpha)
    most = most if n_changes is None else n_changes
    shortest = max(CYCLES * cycle, CYCLES * SHORTEST_WINDOW, 2 * test.min_size)
    proposed = _propose(test, log_alpha, shortest, max(int(share * _PROBES), 4))
    cuts = _settle(test, proposed, log_alpha, most)
    if n_changes is None or len(cuts) == n_changes:
        return cuts
    positions = [cut.position for cut in cuts]
    while len(positions) < n_changes:
        pieces = pairwise([0, *positions, test.n_rows])
        offers = [test.best(a, b) for a, b in pieces if b - a >= 2 * test.min_size]
        if not offers:
            # The free cuts have used up the room, which equal segments never do.
            parts = n_changes + 1
            positions = [i * test.n_rows // parts for i in range(1, parts)]
            break
        positions = sorted(
            [*positions, min(offers, key=lambda cut: cut.log_p).position]
        )
    return _settle(test, positions, np.inf, n_changes)


def _propose(
    test: GraphTest, log_alpha: float, shortest: float, probes: int
) -> list[int]:
    positions, pending = [], [(0, test.n_rows)]
    while pending:
        start, stop = pending.pop()
        if stop - start < 2 * test.min_size:
            continue
        for a, b in _stretches(start, stop, test.n_rows, shortest, probes):
            if (cut := test.best(a, b)).log_p <= log_alpha:
                positions.append(cut.position)
                pending += [(start, cut.position), (cut.position, stop)]
                break
    return sorted(positions)


def _stretches(
    start: int, stop: int, n_rows: int, shortest: float, probes: int
) -> Iterator[tuple[int, int]]:
    """A segment, then ever shorter stretches of it, in which regimes do not recur.

    Their sizes are shares of the whole series, so that each is judged only once.
    """
    yield start, stop
    # A cut may have found one edge of a short regime, whose other edge lies near.
    size = n_rows
    while (size := size // 4) >= shortest:
        if size < stop - start:
            yield from [(start, start + size)] * (start > 0)
            yield from [(stop - size, stop)] * (stop < n_rows)
    steps = 4
    while 2 * n_rows / steps >= shortest:
        skip = max(steps // probes, 1)
        first = -(-start * steps // (n_rows * skip)) * skip
        for i in range(first, stop * steps // n_rows - 1, skip):
            yield i * n_rows // steps, (i + 2) * n_rows // steps
        steps *= 2


def _settle(
    test: GraphTest, positions: list[int], log_alpha: float, most: int | None
) -> list[Cut]:
    """Move each cut to its best place, and drop the weakest until all hold."""
    edges = [0, *positions, test.n_rows]

    def move(i: int, old: Cut | None = None) -> Cut:
        before, at, after = edges[i - 1 : i + 2]
        start = max(before, at - _BALANCE * (after - at))
        stop = min(after, at + _BALANCE * (at - before))
        cut = test.best(start, stop)
        if old is not None and old.log_p < cut.log_p:
            return old
        edges[i] = cut.position
        return cut

    cuts = [move(i) for i in range(1, len(edges) - 1)]
    while cuts:
        weakest = max(range(len(cuts)), key=lambda i: cuts[i].log_p)
        all_hold = cuts[weakest].log_p <= log_alpha
        if all_hold and (most is None or len(cuts) <= most):
            break
        del cuts[weakest], edges[weakest + 1]
        for i in range(max(weakest - 1, 0), min(weakest + 1, len(cuts))):
            # A change that is dropped only for its number still blurs its neighbours.
            cuts[i] = move(i + 1, cuts[i] if all_hold else None)
    return cuts
