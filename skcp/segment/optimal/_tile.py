"""The least cost of getting to each of a few neighbouring ends: a tile.

Working a tile at a time pays twice. One bound rules a start out for all of its ends,
and a start that remains is tried on them side by side, in vector lanes.

Every bound has one form. By way of some row, a start costs at least its cost up to
that row plus the cost from there on. So it can win at an end of the tile only if its
cost up to that row is below the row's `_cutoff`.
"""

from typing import Any, NamedTuple

import numpy as np

from ..._core._common import Floats
from ._instructions import at, larger
from ._interface import compiled, inlined, least_added, quick_cost, rough_cost
from ._pool import Pass, Pool, between, cost_from, row

# Loops run over a multiple of this many ends, which fills whole vectors.
_LANES = 8


class Tile(NamedTuple):
    """Room for a number at each end."""

    costs: Floats
    from_anchor: Floats
    added: Floats


def empty_tile(width: int) -> Tile:
    return Tile(*np.empty((3, width + _LANES)))


@inlined
def solve_tile(
    model: Any, job: Pass, pool: Pool, tile: Tile, state: Any, first: int, stop: int
) -> float:
    """Solve the ends from `first` up to `stop`, and return the anchor's cutoff."""
    anchor = state["admitted"]
    for end in range(first, stop):
        job.after[at(end)] = np.inf
    _fill(model, job, state, anchor, first, stop, tile.from_anchor)
    cutoff = _try_awake(model, job, pool, tile, state, first, stop)
    # The young go before the groups: after a change they lower every cutoff. Their own
    # costs rest on the tile's, so they go again if a group has lowered those.
    for turn in range(2):
        if _try_young(model, job, tile, state, first, stop):
            cutoff = _cutoff(job, first, stop, tile.from_anchor)
        if turn or not _try_groups(model, job, pool, tile, state, first, stop, cutoff):
            break
    return cutoff


@inlined
def _try_awake(
    model: Any, job: Pass, pool: Pool, tile: Tile, state: Any, first: int, stop: int
) -> float:
    """Try the awake starts, the last winner first; return the anchor's cutoff."""
    awake, anchor = pool.groups[at(state["n_groups"])]["first"], state["admitted"]
    winner, cutoff = awake, np.inf
    for i in range(awake, state["size"]):
        if pool.starts[at(i)] == job.origins[at(first - 1)]:
            winner = i
    for turn in range(awake, state["size"]):
        start = pool.starts[at(winner if turn == awake else turn - (turn <= winner))]
        if cutoff < np.inf and _cost_at(model, job, start, anchor) >= cutoff:
            continue
        if _try(model, job, tile, state, start, first, stop):
            cutoff = _cutoff(job, first, stop, tile.from_anchor)
    return cutoff


@inlined
def _try_young(
    model: Any, job: Pass, tile: Tile, state: Any, first: int, stop: int
) -> bool:
    """Try the starts from the anchor on, bounded by the least that rows can add."""
    for j in range(stop - first):
        tile.added[at(j)] = least_added(model, row(job, first), row(job, first + j))
    cutoff, improved = _cutoff(job, first, stop, tile.added), False
    # Mostly the late starts are all out: few rows cannot gain a penalty.
    last = first - 1
    for j in range(stop - first):
        is_in = job.before[at(first + j)] - tile.added[at(j)] <= cutoff
        last = max(last, first + j if is_in else 0)
    end, latest_row = first, row(job, stop - 1) - job.min_size
    for start in range(state["admitted"], stop):
        if row(job, start) > latest_row or (start > last and not improved):
            break
        value = job.before[at(start)]
        if value == np.inf:
            continue
        if start < first:
            value += between(model, job, start, first)
        else:
            value -= tile.added[at(start - first)]
        if value <= cutoff:
            while row(job, end) - row(job, start) < job.min_size:
                end += 1
            if _may_win(model, job, start, end, stop):
                improved |= _try(model, job, tile, state, start, end, stop)
    return improved


@inlined
def _may_win(model: Any, job: Pass, start: int, first: int, stop: int) -> bool:
    """Whether to `_try` a start that seldom wins; faster, as it writes nothing."""
    offer, loses = job.before[at(start)] + job.penalty, True
    start_row, first_row = row(job, start), row(job, first)
    lanes = _lanes(job, first, stop)
    for j in range(lanes):
        value = offer + rough_cost(model, start_row, first_row + j)
        loses &= (value >= job.after[at(first + j)]) | (j >= stop - first)
    return not (lanes and loses)


@inlined
def _lanes(job: Pass, first: int, stop: int) -> int:
    """How many ends to put in vector lanes: none unless they are neighbouring rows."""
    count = stop - first
    if row(job, stop - 1) - row(job, first) != count - 1:
        return 0
    return min((count + _LANES - 1) & -_LANES, len(job.positions) - first)


@inlined
def _try_groups(
    model: Any,
    job: Pass,
    pool: Pool,
    tile: Tile,
    state: Any,
    first: int,
    stop: int,
    cutoff: float,
) -> bool:
    """Look into the groups that neither the anchor's cutoff nor their own rules out."""
    anchor, improved = state["admitted"], False
    for g in range(state["n_groups"] - 1, -1, -1):
        group = pool.groups[at(g)]
        since = between(model, job, group["anchor"], anchor)
        if group["least_so_far"] + since >= cutoff:
            break
        if group["least"] + since >= cutoff:
            continue
        _fill(model, job, state, group["anchor"], first, stop, tile.costs)
        own_cutoff = _cutoff(job, first, stop, tile.costs)
        if group["least_so_far"] >= own_cutoff:
            break
        if group["least"] >= own_cutoff:
            continue
        state["woken"] = g
        for i in range(group["first"], pool.groups[at(g + 1)]["first"]):
            start = pool.starts[at(i)]
            if pool.bounds[at(i)] < own_cutoff and (
                _cost_at(model, job, start, anchor) < cutoff
            ):
                improved |= _try(model, job, tile, state, start, first, stop)
    return improved


@inlined
def _cost_at(model: Any, job: Pass, start: int, anchor: int) -> float:
    return job.before[at(start)] + between(model, job, start, anchor)


@inlined
def _cutoff(job: Pass, first: int, stop: int, onwards: Floats) -> float:
    """What a start must undercut at a row from which the ends cost `onwards`."""
    cutoff = -np.inf
    for j in range(stop - first):
        cutoff = larger(cutoff, job.after[at(first + j)] - onwards[at(j)])
    return cutoff - job.penalty


@inlined
def _try(
    model: Any, job: Pass, tile: Tile, state: Any, start: int, first: int, stop: int
) -> bool:
    """Give `start` the ends at which it is the best so far; are there any?"""
    offer = job.before[at(start)] + job.penalty
    _fill(model, job, state, start, first, stop, tile.costs)
    improved = False
    for j in range(stop - first):
        value, end = offer + tile.costs[at(j)], at(first + j)
        if value < job.after[end]:
            job.after[end], job.origins[end], improved = value, start, True
    return improved


@inlined
def _fill(
    model: Any, job: Pass, state: Any, start: int, first: int, stop: int, costs: Floats
) -> None:
    """The cost from `start` to each end."""
    state["evaluated"] += stop - first
    start_row, first_row = row(job, start), row(job, first)
    lanes = _lanes(job, first, stop)
    unsure = lanes == 0
    for j in range(lanes):
        cost = costs[at(j)] = quick_cost(model, start_row, first_row + j)
        unsure |= cost != cost
    if unsure:
        _fill_surely(model, job, start, first, stop, costs)


@compiled
def _fill_surely(
    model: Any, job: Pass, start: int, first: int, stop: int, costs: Floats
) -> None:
    for j in range(stop - first):
        costs[at(j)] = cost_from(model, job, start, row(job, first + j))
