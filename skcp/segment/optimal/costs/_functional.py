"""The exact search for the bounded loss on one column (Fearnhead and Rigaill).

It keeps the least cost so far as a function of the last segment's level, in a table of
quadratics that each name their start. The table lags `min_size` rows behind the end
that is being solved, and those rows are added only to find the minimum.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...._core._common import Floats
from ...._core._jit import kernel
from .._instructions import at
from .._interface import STEPS_PER_CALL, UNCOUNTED, inlined
from .._pool import Pass, row
from ._biweight import COUNT, EDGE, LEAST, MEAN, OUTLIER, REACH, START, quadratics

_STATE = np.dtype(
    [
        ("row", "i8"),  # the table is brought up to here next
        ("start", "i8"),  # the next to enter
        ("end", "i8"),  # the next to solve
        ("size", "i8"),  # of the table
    ]
)


def functional_pass(scores: Floats, job: Pass) -> Iterator[int]:
    """Run the pass, and yield the steps taken whenever it pauses."""
    first, state = job.positions[0], np.zeros(1, _STATE)
    state["row"], state["size"] = first, 1
    state["end"] = np.searchsorted(job.positions, first + job.min_size)
    # The two tables take turns, by the row's parity.
    tables = np.tile([np.inf, 0.0, 0.0, np.inf, 0.0], (2, 256, 1))
    lagging = np.sort(scores[first : first + job.min_size])
    room = np.empty((2 * job.min_size + 1, 4))
    while True:
        steps = _sweep(scores, job, tables, lagging, room, state)
        if state["end"][0] == len(job.positions):
            return
        if not _has_room(tables, state["size"][0]):
            tables = np.tile(tables, (1, 2, 1))
        yield steps


@inlined
def _has_room(tables: Floats, size: int) -> bool:
    # A row adds two edges, and a start may cut each quadratic at both sides.
    return 3 * (size + 2) <= tables.shape[1]


@kernel(**UNCOUNTED)
def _sweep(
    scores: Floats,
    job: Pass,
    tables: Floats,
    lagging: Floats,
    room: Floats,
    states: Any,
) -> int:
    state, steps = states[0], 0
    while state["end"] < len(job.positions) and steps < STEPS_PER_CALL:
        now, start, size = state["row"], state["start"], state["size"]
        if not _has_room(tables, size):
            break
        offer, value = np.inf, np.inf
        if row(job, start) == now:
            offer, state["start"] = job.before[start], start + 1
        if start > 0:
            value = scores[now - 1]
            _replace(lagging, value, scores[now - 1 + job.min_size])
        table = tables[now & 1]
        size = _add_row(tables[~now & 1], size, value, offer, start, table)
        if row(job, state["end"]) == now + job.min_size:
            quadratics(lagging, job.min_size, room)
            least, origin = _least_sum(table, room)
            job.after[state["end"]] = least + job.penalty
            job.origins[state["end"]] = origin
            state["end"] += 1
        state["row"], state["size"] = now + 1, size
        steps += 2 * (size + job.min_size)
    return steps


@inlined
def _add_row(
    old: Floats, size: int, value: float, offer: float, start: int, new: Floats
) -> int:
    """Add the loss of `value`, and give `start` the levels that cost over `offer`."""
    i, n, left = 0, 0, -np.inf
    while i < size:
        right, count, mean = old[at(i), EDGE], old[at(i), COUNT], old[at(i), MEAN]
        least, owner = old[at(i), LEAST], old[at(i), START]
        if value - REACH <= left < value + REACH:
            right, step = min(right, value + REACH), value - mean
            share = 1 / (count + 1)
            least += count * share * step * step
            count, mean = count + 1, mean + share * step if count else value
        else:
            right = min(right, value - REACH) if left < value else right
            least += OUTLIER
        if right == old[at(i), EDGE]:
            i += 1

        low, high = left, right if least < offer else left
        farthest = max(mean - low, high - mean) if count else 0.0
        if low < high and least + count * farthest * farthest > offer:
            radius = math.sqrt((offer - least) / count)
            low, high = max(low, mean - radius), min(high, mean + radius)
        if low < high:
            if left < low:
                n = _add_flat(new, n, low, offer, start)
            n = _add(new, n, high, count, mean, least, owner)
        if high < right or high <= low:
            n = _add_flat(new, n, right, offer, start)
        left = right
    return n


@inlined
def _add_flat(table: Floats, n: int, edge: float, offer: float, start: int) -> int:
    if n > 0 and table[at(n - 1), START] == start:
        n -= 1
    return _add(table, n, edge, 0.0, 0.0, offer, float(start))


@inlined
def _add(
    table: Floats,
    n: int,
    edge: float,
    count: float,
    mean: float,
    least: float,
    start: float,
) -> int:
    table[at(n), EDGE], table[at(n), COUNT], table[at(n), MEAN] = edge, count, mean
    table[at(n), LEAST], table[at(n), START] = least, start
    return n + 1


@inlined
def _least_sum(table: Floats, other: Floats) -> tuple[float, int]:
    """The minimum of the sum of two tables, and the first's start there."""
    best, origin, i, j = np.inf, 0.0, 0, 0
    while True:
        a, b = at(i), at(j)
        least = table[a, LEAST] + other[b, LEAST]
        if least < best:
            both = table[a, COUNT] * other[b, COUNT]
            if both > 0:
                apart = table[a, MEAN] - other[b, MEAN]
                least += apart * apart * both / (table[a, COUNT] + other[b, COUNT])
            if least < best:
                best, origin = least, table[a, START]
        if table[a, EDGE] < other[b, EDGE]:
            i += 1
        elif other[b, EDGE] < np.inf:
            j += 1
        else:
            return best, int(origin)


@inlined
def _replace(ordered: Floats, old: float, new: float) -> None:
    """Swap one value of a sorted array for another."""
    i = 0
    while ordered[i] != old:
        i += 1
    while i > 0 and ordered[i - 1] > new:
        ordered[i], i = ordered[i - 1], i - 1
    while i + 1 < len(ordered) and ordered[i + 1] < new:
        ordered[i], i = ordered[i + 1], i + 1
    ordered[i] = new
