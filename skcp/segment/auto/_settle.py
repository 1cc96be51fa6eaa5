"""Move, drop and add changes until each passes its test, the backgrounds held fixed."""

import math

import numpy as np

from ..._core._common import Floats, Ints
from ..._core._jit import kernel
from ._filter import (
    CURVE,
    FREEDOM,
    FULL_GAIN,
    GAIN,
    LOOP,
    PHI,
    SLOPED,
    TAILS,
    WALK,
    scan,
)

# Set by simulation of normal noise, from 30 to 50,000 rows.
_TRIES, _INNER_TRIES, _HALF_RESOLUTION_ROWS = 2.5, 0.28, 450
# The rows of the working space, after the filter's five and the scan's two.
_SPARSE, _DENSE, _FREE, _MOST, _OWN, _WHO = range(7, 13)
# A curve is fitted by its mean curvature, and may bend five times as sharply somewhere.
_SHARPEST_BEND = 25.0
_ROUNDS = 40


class Tester:
    """Tests changes in columns that share their rows; `dependence` is at least 1."""

    def __init__(
        self, y: Floats, weights: Floats, time: Floats, min_size: int, dependence: float
    ) -> None:
        self._data = y, weights, time, min_size, dependence
        self._work = np.empty((7 if len(y) == 1 else 13, len(time)))

    def settle(
        self, models: Floats, edges: Ints, fixed: Ints, alpha: float
    ) -> tuple[Ints, Floats]:
        """The edges that pass at `alpha`, and their p-values; `fixed` ones have 0."""
        room = len(self._data[2]) // self._data[3] + len(edges) + 2
        places, table = np.empty((2, room), dtype=np.int64), np.empty((2, 3, room))
        count = len(edges)
        places[0, :count], table[0, 0, :count], table[0, 1:, :count] = edges, 0.0, 1.0
        table[0, 0, np.searchsorted(edges, fixed)] = np.inf
        models = models.copy()
        models[:, CURVE] *= _SHARPEST_BEND
        least = -math.log(-math.log1p(-alpha))
        count = _settle(*self._data, models, self._work, places, table, count, least)
        strengths = table[0, 0, 1 : count - 1]
        return places[0, :count].copy(), -np.expm1(-np.exp(-strengths))


@kernel(**LOOP)
def _tries(n: int, start: int, place: int, stop: int, height: float) -> float:
    """Among how many independent tries a change counts as the best.

    A segment of a share f of the rows has about 1/f places inside the series, but one
    place at an end. The powers make the sum over all sizes finite, and each free edge
    multiplies the tries by the `height` of the statistic.
    """
    left, right = place - start, stop - place
    room = (n / 4) * (1 / left + 1 / right)
    at_end = (start == 0 and left <= right) or (stop == n and right <= left)
    places = math.sqrt(room) if at_end else _INNER_TRIES * room**1.2 * height
    return 1 + places * height * _TRIES * n / (n + _HALF_RESOLUTION_ROWS)


@kernel(**LOOP)
def _log_tail(statistic: float, freedom: float) -> float:
    """Of the chi-squared law, by Lugannani and Rice's saddle point."""
    if statistic < 1.1 * freedom + 1:
        return -1.0
    deviance = statistic - freedom - freedom * math.log(statistic / freedom)
    width = (statistic - freedom) / math.sqrt(2 * freedom) + 1 / math.sqrt(1 + deviance)
    return -deviance / 2 - math.log(width * math.sqrt(2 * math.pi))


@kernel(**LOOP)
def _best(
    y: Floats,
    weights: Floats,
    time: Floats,
    min_size: int,
    dependence: float,
    models: Floats,
    work: Floats,
    start: int,
    stop: int,
) -> tuple[int, float]:
    """The best place in a window, and minus the logarithm of its expected rivals.

    The evidence of several columns is a mixture: it is pooled both as if few of them
    moved and as if all did.
    """
    n_columns, n = y.shape
    low, high = start + min_size, stop - min_size + 1
    if low >= high:
        return (start + stop) // 2, -np.inf
    later, out, entry = work[:5], work[5:7], 2 * math.log(n_columns)
    for j in range(n_columns):
        scan(y[j], weights[j], time, start, stop, models[j], later, out)
        if n_columns == 1:
            break
        freedom = models[j, FREEDOM]
        bends = models[j, SLOPED] > 0 and models[j, WALK] + models[j, CURVE] == 0
        for i in range(low, high):
            if j == 0:
                for total in range(_SPARSE, _WHO + 1):
                    work[total, i] = 0.0
            gain, full = out[GAIN, i], out[FULL_GAIN, i]
            if gain > 1:
                gain = (freedom - 0.5) * math.log1p(gain / freedom)
            work[_SPARSE, i] += max(gain - entry, 0.0)
            full *= (1 - 1 / freedom) / math.sqrt(1 + full / freedom)
            work[_DENSE, i] += full
            work[_FREE, i] += (1 + bends) * (full > 0)
            if gain > work[_MOST, i]:
                work[_MOST, i], work[_OWN, i], work[_WHO, i] = gain, full, j

    place, most = low, -1.0
    for i in range(low, high):
        score = out[GAIN, i]
        if n_columns > 1:
            ratio, score = work[_DENSE, i] / max(work[_FREE, i], 1.0), work[_SPARSE, i]
            if ratio > 1:
                pooled = work[_FREE, i] * (ratio - 1 - math.log(ratio)) / dependence
                score = max(score, pooled)
        # Of equal places the last is the observed row, and the first of a new segment.
        if score >= most * (1 - 1e-9):
            place, most = i, max(score, most)
    model = models[int(work[_WHO, place]) if n_columns > 1 else 0]
    # A drift forgets, so only the rows within the filter's memory bear on a change.
    kept = (1 - model[PHI]) ** 2
    memory = 1 / ((model[WALK] * kept) ** 0.5 + (model[CURVE] * kept) ** 0.25 + 1e-300)
    # A mean of few rows keeps their heavy tails, so it gets Student's of its kurtosis.
    rows = min(place - start, stop - place, 1 + memory) * (1 - model[PHI]) + model[PHI]
    heavy = model[TAILS] / (6 * rows + 4 * model[TAILS]) + 1e-12
    if n_columns == 1:
        # The variance is estimated, which makes the tail Student's too.
        heavy += 1 / model[FREEDOM]
        gain = (1 / heavy - 0.5) * math.log1p(max(most, 0.0) * heavy)
        tail = _log_tail(gain, 1.0)
    else:
        gain = math.log1p(work[_MOST, place] * heavy) / heavy
        free = max(work[_FREE, place] / dependence, 1.0)
        # What is taken off the strongest column must not come back through the sum.
        pooled = work[_DENSE, place] - work[_OWN, place] + gain
        dense = _log_tail(pooled / dependence, free)
        tail = min(_log_tail(gain, 1.0) + entry / 2, dense) + math.log(2)
    height = 7 - 2 * min(tail + 1, 0.0)
    tries = _tries(n, start, place, stop, height)
    if memory < 1e100:
        tries += n / (1 + memory / height)  # each stretch of it is a try of its own
    elif model[SLOPED]:
        tries *= 1.5
    return place, -tail - math.log(tries)


@kernel(**LOOP)
def _settle(
    y: Floats,
    weights: Floats,
    time: Floats,
    min_size: int,
    dependence: float,
    models: Floats,
    work: Floats,
    places: Ints,
    table: Floats,
    count: int,
    least: float,
) -> int:
    """Work in `places[0]` and `table[0]`, and return the number of edges.

    For each edge the table has its strength, whether it must be looked at again, and
    whether the segment after it must be searched.
    """
    edges, strength, stale, fresh = places[0], table[0, 0], table[0, 1], table[0, 2]
    strength[0] = strength[count - 1] = np.inf
    rounds = 0
    while True:
        moves = False
        for i in range(1, count - 1):
            if stale[i] and strength[i] < np.inf:
                start, stop = edges[i - 1], edges[i + 1]
                place, strength[i] = _best(
                    y, weights, time, min_size, dependence, models, work, start, stop
                )
                # A small move in a long segment is nothing to its neighbours.
                if 50 * abs(place - edges[i]) > min(place - start, stop - place):
                    stale[i - 1] = stale[i + 1] = fresh[i - 1] = fresh[i] = moves = True
                edges[i] = place
            stale[i] = False
        # The failures that are weaker than their neighbours go first.
        kept, previous, dropped = 1, np.inf, False
        for i in range(1, count):
            weak = strength[i] < least and strength[i] <= previous and not dropped
            previous = strength[i]
            if weak and strength[i] <= strength[i + 1]:
                stale[kept - 1] = stale[i + 1] = fresh[kept - 1] = dropped = True
                continue
            edges[kept], strength[kept], dropped = edges[i], strength[i], False
            stale[kept], fresh[kept] = stale[i], fresh[i]
            kept += 1
        count, rounds, shrank = kept, rounds + (kept == count), kept < count
        if shrank or (moves and rounds % 3):
            continue
        if rounds > _ROUNDS:
            return count
        kept = 0
        for i in range(count):
            places[1, kept] = edges[i]
            for entry in range(3):
                table[1, entry, kept] = table[0, entry, i]
            kept += 1
            if i + 1 < count and fresh[i]:
                table[1, 2, kept - 1], start, stop = False, edges[i], edges[i + 1]
                place, found = _best(
                    y, weights, time, min_size, dependence, models, work, start, stop
                )
                if found >= least:
                    places[1, kept], table[1, 0, kept] = place, found
                    table[1, 1, kept], table[1, 2, kept] = False, True
                    table[1, 1, kept - 1] = table[1, 2, kept - 1] = stale[i + 1] = True
                    kept += 1
        if kept == count:
            return count
        count = kept
        for i in range(count):
            edges[i] = places[1, i]
            for entry in range(3):
                table[0, entry, i] = table[1, entry, i]
