"""The starts that can still win, and how they are dropped or put to sleep.

- PELT drops a start once a later one is better whatever follows (Killick et al.).
- The dual test drops one that is beaten at every parameter value (Runge et al.).
- Starts that are well behind sleep in groups. A start's cost up to now is at least its
  cost up to the group's anchor plus the cost from there on, so one evaluation shows
  that a whole group is still behind.

A review looks back to the latest start that `min_size` admits, its anchor, so what it
drops may go at once. The pool holds the starts before the anchor; the others are young.
Starts, ends and anchors are indices into `Pass.positions`.
"""

from typing import Any, NamedTuple

import numpy as np

from ..._core._common import Floats, Ints
from ._instructions import at, larger
from ._interface import inlined, is_covered, quick_cost, segment_cost

# A group is merged once the starts after it outnumber it by this factor, which keeps
# the number of groups below `_MOST_GROUPS` for any length.
_MERGE_RATIO = 4
_MOST_GROUPS = 128
# With more starts than this awake, the lead is contested.
_CROWD = 40

# `least` bounds the cost up to `anchor` of the group's own starts, and `least_so_far`
# that of the earlier groups too.
_GROUP = np.dtype(
    [("first", "i8"), ("anchor", "i8"), ("least", "f8"), ("least_so_far", "f8")]
)


class Pass(NamedTuple):
    """The problem of one pass, and the arrays that it fills."""

    positions: Ints
    before: Floats
    after: Floats
    origins: Ints
    penalty: float
    ceiling: float
    min_size: int
    shortest: int
    tile: int
    has_dual: bool


class Pool(NamedTuple):
    """The sleeping groups, oldest first, and then the starts that are awake."""

    starts: Ints
    bounds: Floats
    spare: Ints
    groups: Any


def empty_pool(capacity: int) -> Pool:
    starts, spare = np.empty((2, capacity), dtype=np.int64)
    return Pool(starts, np.empty(capacity), spare, np.zeros(_MOST_GROUPS, _GROUP))


@inlined
def row(job: Pass, index: int) -> Any:
    return job.positions[at(index)]


@inlined
def cost_from(model: Any, job: Pass, start: int, stop_row: int) -> float:
    return segment_cost(model, row(job, start), stop_row)


@inlined
def between(model: Any, job: Pass, early: int, late: int) -> float:
    """The cost between two positions, or a lower bound where they are too close."""
    start, stop = row(job, early), row(job, late)
    if stop - start >= job.shortest:
        return segment_cost(model, start, stop)
    return 0.0 if start == stop else -np.inf


@inlined
def review(model: Any, job: Pass, pool: Pool, state: Any, anchor: int) -> None:
    """Sift the starts that are awake or new, and the groups that were woken."""
    woken, size = state["woken"], state["size"]
    before, starts, groups = job.before, pool.starts, pool.groups
    n_groups, first = state["n_groups"], _first_to_merge(groups, woken, size)
    kept = groups[first]["first"]
    # A large group is slow to wake, so it takes only starts that are far behind.
    # These margins affect the time alone, and were chosen by the speed benchmark.
    caution = 2.5 if size - kept < 4096 else 6.0
    margin = max(state["gain"], 0.0) + caution * state["gain_spread"]
    if woken < n_groups:
        margin = max(margin, _mean_lag(pool, woken) / 4)
    threshold = job.after[anchor] - job.penalty + margin
    # While the lead is clear, sleep is cheaper than evaluation and the dual test.
    contested = woken < n_groups or state["n_awake"] > _CROWD

    # A start is dropped from `limit` up, sleeps from `threshold` up, and goes by its
    # bound, unevaluated, from `trusted` up.
    limit, stop = before[anchor], row(job, anchor)
    trusted = limit if contested and job.has_dual else threshold
    least, n_awake, older = np.inf, 0, anchor
    # The groups are followed by the starts that are awake, and then by the new ones.
    for g in range(first, n_groups + 2):
        members, since = range(groups[n_groups]["first"], size), -np.inf
        if g > n_groups:
            new = state["admitted"]
            count, lowest = _sleep_at_once(model, job, pool, kept, new, anchor, trusted)
            kept, least = kept + count, min(least, lowest)
            members = range(kept, _append(job, pool, kept, new + count, anchor))
        elif g < n_groups:
            members = range(groups[g]["first"], groups[g + 1]["first"])
            since = between(model, job, groups[g]["anchor"], anchor)
            bound = groups[g]["least"] + since
            if bound >= limit:
                continue
            # The oldest group is always sifted, so that the pool lets go of the past.
            stays_put = g > 0 and kept == groups[g]["first"] and not contested
            if bound >= threshold and stays_put:
                for i in members:
                    pool.bounds[at(i)] += since
                least, kept = min(least, bound), groups[g + 1]["first"]
                continue
        for i in members:
            start = starts[at(i)]
            value = pool.bounds[at(i)] + since if since > -np.inf else since
            if value < trusted:
                value = before[at(start)] + between(model, job, start, anchor)
            if value >= limit:
                continue
            if job.has_dual and value < trusted and older < start:
                lead = before[at(start)] - before[at(older)]
                lead -= between(model, job, older, start)
                rows = row(job, older), row(job, start)
                if is_covered(model, rows[0], rows[1], stop, lead, limit - value):
                    continue
            older = start
            if value < threshold:
                pool.spare[at(n_awake)] = start
                n_awake += 1
            else:
                starts[at(kept)], pool.bounds[at(kept)] = start, value
                least = min(least, value)
                kept += 1
    for i in range(n_awake):
        starts[at(kept + i)] = pool.spare[at(i)]

    state["n_groups"] = first
    if kept > groups[first]["first"]:
        _close_group(model, job, pool, first, anchor, least, threshold + margin)
        state["n_groups"], groups[first + 1]["first"] = first + 1, kept
    if first == 0:
        oldest = anchor
        for i in range(kept + n_awake):
            oldest = min(oldest, starts[at(i)])
        state["oldest"] = row(job, oldest)
    state["evaluated"] += size - groups[woken]["first"] + anchor - state["admitted"]
    state["size"], state["n_awake"] = kept + n_awake, n_awake
    state["woken"], state["admitted"] = state["n_groups"], anchor


@inlined
def _sleep_at_once(
    model: Any, job: Pass, pool: Pool, place: int, new: int, anchor: int, cutoff: float
) -> tuple[int, float]:
    """Put at `place` the leading new starts that cost `cutoff` or more, in lanes.

    Returns their number and their least cost.
    """
    count, stop = anchor - new, row(job, anchor)
    start = stop - count
    if row(job, new) != start or job.before[anchor] <= cutoff:
        return 0, np.inf
    leading = count
    for j in range(count):
        value = job.before[at(new + j)] + quick_cost(model, start + j, stop)
        pool.starts[at(place + j)], pool.bounds[at(place + j)] = new + j, value
        leading = min(leading, count if (cutoff <= value) & (value < np.inf) else j)
    negated = -np.inf
    for j in range(leading):
        negated = larger(negated, -pool.bounds[at(place + j)])
    return leading, -negated


@inlined
def _append(job: Pass, pool: Pool, place: int, new: int, anchor: int) -> int:
    """Put at `place` the starts from `new` on that can be reached; return the end."""
    for start in range(new, anchor):
        if job.before[at(start)] < np.inf:
            pool.starts[at(place)] = start
            place += 1
    return place


@inlined
def _first_to_merge(groups: Any, woken: int, size: int) -> int:
    for g in range(woken):
        first, last = groups[at(g)]["first"], groups[at(g + 1)]["first"]
        if size - last >= _MERGE_RATIO * (last - first):
            return g
    return woken


@inlined
def _mean_lag(pool: Pool, g: int) -> float:
    """How far a group's starts are behind its best, which may be gaining steadily."""
    first, last, lag = pool.groups[g]["first"], pool.groups[g + 1]["first"], 0.0
    for i in range(first, last):
        lag += pool.bounds[at(i)] - pool.groups[g]["least"]
    return lag / (last - first)


@inlined
def _close_group(
    model: Any,
    job: Pass,
    pool: Pool,
    new: int,
    anchor: int,
    least: float,
    enough: float,
) -> None:
    """Record a group's bounds, looking back only until the joint one is `enough`."""
    group = pool.groups[new]
    group["anchor"], group["least"] = anchor, least
    for g in range(new - 1, -1, -1):
        earlier = pool.groups[at(g)]
        since = between(model, job, earlier["anchor"], anchor)
        if earlier["least_so_far"] + since >= min(least, enough):
            least = min(least, earlier["least_so_far"] + since)
            break
        least = min(least, earlier["least"] + since)
    group["least_so_far"] = least
