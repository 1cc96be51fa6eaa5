"""Tame spikes and bursts, and leave steps, slopes and rare excursions alone."""

import math

import numpy as np
from scipy.ndimage import median_filter

from .._core._common import Floats, Ints
from .._core._jit import kernel
from ._filter import INLINE, LOOP

# A burst is typically shorter than the ten rows that make a step, and at most thrice.
_BURST, _LONGEST_BURST = 10, 30
# Bursts recur if there are this many, and more than a random walk makes by chance.
_FEWEST_BURSTS, _ROWS_A_BURST = 5, 2000
_UNUSUAL = 0.02  # the chance that recurring bursts hold one that counts as a change


def without_outliers(y: Floats, limit: Floats, min_size: int) -> Floats:
    """Clip what lies `limit` from the rows around it; NaN marks the rest of a burst."""
    lengths = np.empty(len(y) // 2 + 1, dtype=np.int64)
    # Bursts that crowd together pass for a noisy stretch, so its limit does not count.
    few = np.sort(limit[:: len(y) // 50 + 1])
    usual = float(few[len(few) // 2])
    lengths = lengths[: _excursions(y, np.minimum(limit, usual), lengths)]
    shortest, out = max(_shortest_unusual(lengths, len(y)), min_size), np.empty_like(y)
    if shortest <= 3:
        _clip(y, limit, min_size > 2, out)
        return out
    y = _without_bursts(y, usual, shortest)
    kept = ~np.isnan(y)
    clipped = out[: kept.sum()]
    _clip(y[kept], limit[kept], min_size > 2, clipped)
    y[kept] = clipped
    return y


def _shortest_unusual(lengths: Ints, n: int) -> float:
    """How long an excursion must be to stand out among those that recur."""
    recur = len(lengths) >= max(_FEWEST_BURSTS, n / _ROWS_A_BURST)
    if not (recur and np.median(lengths) < _BURST and 4 * lengths.sum() < n):
        return 0.0
    # Their lengths are taken as geometric; the longest is the one in question.
    others = np.sort(lengths)[:-1]
    goes_on = max(1 - len(others) / others.sum(), lengths.sum() / n / 2)
    length = 1 + math.log(_UNUSUAL / len(lengths)) / math.log(goes_on)
    return min(length, _LONGEST_BURST)


def _without_bursts(y: Floats, limit: float, shortest: float) -> Floats:
    """Turn each run of fewer than `shortest` rows into one clipped row."""
    width = 2 * max(_LONGEST_BURST, math.ceil(shortest)) + 1
    level = median_filter(y, min(width, len(y) - 1 | 1), mode="mirror")
    away = y - level
    # A drift strays from its median by more than it moves from row to row.
    limit = max(limit, 5 * float(np.median(np.abs(away))))
    sides = np.sign(away) * (np.abs(away) > limit)
    starts = np.flatnonzero(np.diff(sides, prepend=2.0))
    lengths = np.diff(starts, append=len(y))
    # Lone rows are left to `_clip`, which a step beside them does not mislead.
    burst = (sides[starts] != 0) & (lengths > 1) & (lengths < shortest)
    out, firsts = np.where(np.repeat(burst, lengths), np.nan, y), starts[burst]
    out[firsts] = level[firsts] + sides[firsts] * limit
    return out


@kernel(**INLINE)
def _middle(a: float, b: float, c: float) -> float:
    return max(min(a, b), min(max(a, b), c))


@kernel(**LOOP)
def _excursions(y: Floats, limit: Floats, lengths: Ints) -> int:
    """Record the length of each run that leaves abruptly and comes back so."""
    count, i, a, b, c = 0, 1, y[0], y[0], y[0]
    while i < len(y):
        level, reach = _middle(a, b, c), limit[i]
        if min(abs(y[i] - level), abs(y[i] - c)) > 2 * reach:
            side, stop = math.copysign(1.0, y[i] - level), i + 1
            end = min(len(y), i + _LONGEST_BURST)
            while stop < end and side * (y[stop] - level) > reach:
                stop += 1
            if stop < end and abs(y[stop] - level) < 2 * reach < 2 * abs(
                y[stop] - y[stop - 1]
            ):
                lengths[count], count, i = stop - i, count + 1, stop
            else:
                b = c = y[i]
        a, b, c, i = b, c, y[i], i + 1
    return count


@kernel(**LOOP)
def _clip(y: Floats, limit: Floats, pairs: bool, out: Floats) -> None:
    """Pull a row toward the rows that support it.

    It is supported by the three rows before it, by the three after it, or by its two
    neighbours; so the rows beside a step, and a run of three, stay as they are. Without
    `pairs` to clip, one neighbour is enough.
    """
    n = len(y)
    for i in range(n):
        value, reach, high, low = y[i], limit[i], -np.inf, np.inf
        out[i], before, after = (
            value,
            y[i - 1 if i else 1],
            y[i + 1 if i + 1 < n else n - 2],
        )
        if 0 < i < n - 1 and max(abs(value - before), abs(value - after)) <= reach:
            continue
        for side in (-1, 1):
            if not pairs:
                a = before if side < 0 else after
                high, low = max(high, a), min(low, a)
            if 0 <= i + 3 * side < n:
                a, b, c = y[i + side], y[i + 2 * side], y[i + 3 * side]
                high, low = max(high, _middle(a, b, c)), min(low, _middle(a, b, c))
                if (a - b) * (b - c) > 0:  # a slope goes on
                    reach = max(reach, 3 * min(abs(a - b), abs(b - c)))
            elif 0 <= i + 2 * side < n:
                a, b = y[i + side], y[i + 2 * side]
                high, low = max(high, min(a, b)), min(low, max(a, b))
        if 0 < i < n - 1:
            high, low = max(high, min(before, after)), min(low, max(before, after))
        if high > -np.inf:
            out[i] = min(max(value, low - reach), high + reach)
