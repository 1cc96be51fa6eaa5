"""Candidate changes, from merging neighbouring pieces, the most alike first."""

import numpy as np

from ..._core._common import Floats, Ints
from ..._core._jit import kernel
from ._columns import Column
from ._filter import INLINE, LOOP

# Merges that lose less than this are noise, and are not recorded.
_FAINT = 6.0


def proposals(column: Column, lines: bool, min_size: int) -> tuple[Ints, Floats]:
    """Places, and for each the loss of squares up to which merging spares it."""
    block = 3 if lines else 1  # two rows always lie on a line
    count = max(len(column.y) // block, 1)
    pieces, starts = np.empty((count, 5)), np.empty(count + 1, dtype=np.int64)
    worth = np.zeros(len(column.y), dtype=np.float32)
    _merge(
        column.y, column.weights, column.time, block, min_size, pieces, starts, worth
    )
    places = np.flatnonzero(worth).astype(np.int64)
    return places, worth[places].astype(np.float64)


@kernel(**INLINE)
def _join(pieces: Floats, into: int, i: int, w: float, t: float, y: float) -> None:
    """Put into row `into` piece `i` and the means `t` and `y` of a weight `w`.

    A piece is its weight, its mean time and value, and its sums of time's squares and
    of products about them.
    """
    total = pieces[i, 0] + w
    share = w / (total + 1e-300)
    lag, rise, both = t - pieces[i, 1], y - pieces[i, 2], pieces[i, 0] * share
    pieces[into, 0] = total
    pieces[into, 1] = pieces[i, 1] + share * lag
    pieces[into, 2] = pieces[i, 2] + share * rise
    pieces[into, 3] = pieces[i, 3] + both * lag * lag
    pieces[into, 4] = pieces[i, 4] + both * lag * rise


@kernel(**INLINE)
def _loss(pieces: Floats, i: int, lines: bool) -> float:
    """The rise in squared error if piece `i` merges with the next."""
    both = pieces[i, 0] * pieces[i + 1, 0] / (pieces[i, 0] + pieces[i + 1, 0] + 1e-300)
    rise = pieces[i + 1, 2] - pieces[i, 2]
    if not lines:
        return both * rise * rise
    # The three slopes, within each piece and between them, must become one.
    lag = pieces[i + 1, 1] - pieces[i, 1]
    left, right = pieces[i, 3] + 1e-300, pieces[i + 1, 3] + 1e-300
    slope = pieces[i, 4] + pieces[i + 1, 4] + both * lag * rise
    slope /= left + right + both * lag * lag
    loss = (pieces[i, 4] - slope * left) ** 2 / left + both * (rise - slope * lag) ** 2
    return loss + (pieces[i + 1, 4] - slope * right) ** 2 / right


@kernel(**LOOP)
def _merge(
    y: Floats,
    weights: Floats,
    time: Floats,
    block: int,
    min_size: int,
    pieces: Floats,
    starts: Ints,
    worth: np.ndarray,
) -> None:
    """Pass over the pieces with a rising limit; each pass removes a good share."""
    count, lines = len(pieces), block > 1
    for i in range(count):
        starts[i] = i * block
        pieces[i, 0], pieces[i, 1] = weights[i * block], time[i * block]
        pieces[i, 2], pieces[i, 3], pieces[i, 4] = y[i * block], 0.0, 0.0
        for row in range(i * block + 1, min((i + 1) * block, len(y))):
            _join(pieces, i, i, weights[row], time[row], y[row])
    starts[count], limit, forced = len(y), 1.5, False
    while count > 1:
        kept, i, least, short = 0, 0, np.inf, False
        loss = _loss(pieces, 0, lines)
        while i < count:
            merges, following = False, np.inf
            if i + 1 < count:
                if i + 2 < count:
                    following = _loss(pieces, i + 1, lines)
                least = min(least, loss)
                merges = loss < limit and loss <= following
                if forced:
                    # A short piece joins the neighbour that it is more like.
                    second = starts[i + 2] - starts[i + 1] < min_size
                    merges = starts[i + 1] - starts[i] < min_size
                    merges = merges or (second and loss <= following)
                    short = short or merges or second
                elif merges and limit > _FAINT:
                    worth[starts[i + 1]] = min(max(loss, limit / 1.5), 1e30)
            starts[kept] = starts[i]
            if merges:
                other = pieces[i + 1, 3], pieces[i + 1, 4]
                _join(
                    pieces,
                    kept,
                    i,
                    pieces[i + 1, 0],
                    pieces[i + 1, 1],
                    pieces[i + 1, 2],
                )
                pieces[kept, 3] += other[0]
                pieces[kept, 4] += other[1]
                i += 2
                if i + 1 < count:
                    loss = _loss(pieces, i, lines)
            else:
                for entry in range(5):
                    pieces[kept, entry] = pieces[i, entry]
                i, loss = i + 1, following
            kept += 1
        starts[kept] = len(y)
        if forced:
            if not short or kept == 1:
                forced, limit = False, 1.5 * _FAINT
        elif kept > 0.85 * count:
            forced = limit == _FAINT
            limit = (
                min(2 * limit, _FAINT) if limit <= _FAINT else 1.5 * max(limit, least)
            )
            if not limit < 1e300:
                break
        count = kept
