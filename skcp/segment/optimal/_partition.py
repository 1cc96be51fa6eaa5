"""The exact search: optimal partitioning over the starts that can still win."""

from typing import Any

import numpy as np

from ..._core._common import Floats
from ..._core._jit import kernel
from ._interface import (
    STEPS_PER_CALL,
    UNCOUNTED,
    Cost,
    advance,
    compiled,
    inlined,
    least_added,
)
from ._pool import (
    CROWD,
    Indices,
    Pass,
    Pool,
    at,
    cost_from,
    empty_pool,
    int64,
    review,
    row,
)

# The young starts, those since the last review, wait for the next one until there are
# this many: the first number if they have to be evaluated, the second if not.
_FEW_YOUNG, _MANY_YOUNG = 8, 32

_STATE = np.dtype(
    [
        ("end", "i8"),  # the next end to solve
        ("admitted", "i8"),  # the next start to enter the pool
        ("size", "i8"),  # of the pool
        ("n_groups", "i8"),
        ("young", "i8"),  # where the young starts begin in the pool
        ("oldest", "i8"),  # no start in the pool lies before this row
        ("young_bound", "f8"),  # no young start costs less
        ("gain", "f8"),  # the running mean of what a needless change gains
        ("gain_spread", "f8"),
    ]
)


class OverBudget(Exception):
    """A pass took more steps than it was allowed."""


def sweep(
    cost: Cost,
    positions: Indices,
    min_size: int,
    penalty: float = 0.0,
    *,
    before: Floats | None = None,
    budget: float = np.inf,
    relative: bool = False,
) -> tuple[Floats, Indices]:
    """For each of `positions`, the least cost of getting there, and where from.

    A segment runs between two of `positions` and costs `penalty` more. It follows
    other such segments or, if given, the costs `before` each position. `relative`
    gives up the costs' common origin, to keep their digits after a huge one.
    """
    after = np.empty(len(positions))
    after[0] = 0.0 if before is None else np.inf
    job = Pass(
        positions,
        after if before is None else before,
        after,
        np.zeros(len(positions), dtype=np.int32),
        float(penalty),
        1e9 * float(penalty) if relative and penalty > 0 else np.inf,
        int(min_size),
        cost.shortest,
        cost.has_dual,
    )
    model, pool = cost.new_pass(), empty_pool(len(positions))
    state = np.zeros(1, _STATE)
    state["end"], state["young_bound"] = 1, -np.inf
    while state["end"][0] < len(positions):
        if budget < 0:
            raise OverBudget
        budget -= cost.run(_sweep)(model, job, pool, state, cost.effort)
    return after, job.origins


@kernel(**UNCOUNTED)
def _sweep(model: Any, job: Pass, pool: Pool, states: Any, effort: int) -> int:
    """Go on until Python is due a turn; return the steps taken."""
    state, positions, before, starts = states[0], job.positions, job.before, pool.starts
    end, admitted, size = state["end"], state["admitted"], state["size"]
    n_groups, young = state["n_groups"], state["young"]
    young_bound, steps, reserve = state["young_bound"], 0, 0.0
    while end < len(positions) and steps < STEPS_PER_CALL:
        stop = row(job, end)
        if abs(young_bound) < np.inf:
            young_bound += _added(model, job, row(job, end - 1), stop)
        while stop - row(job, admitted) >= job.min_size:
            if before[at(admitted)] < np.inf:
                starts[at(size)] = admitted
                size += 1
                if young_bound > -np.inf:
                    added = _added(model, job, row(job, admitted), stop)
                    young_bound = min(young_bound, before[at(admitted)] + added)
            admitted += 1
        anchor = max(admitted - 1, 0)
        steps += advance(model, state["oldest"], row(job, anchor), stop)

        best, origin, woken = np.inf, 0, n_groups
        i = pool.groups[at(n_groups)]["first"]
        while i < young or (i < size and young_bound < best):
            start = int64(starts[at(i)])
            value = before[at(start)] + cost_from(model, job, start, stop)
            if value < best:
                best, origin = value, start
            i, steps = i + 1, steps + effort

        for g in range(n_groups - 1, -1, -1):
            group = pool.groups[at(g)]
            since = cost_from(model, job, group["anchor"], stop)
            if group["least_so_far"] + since >= best:
                break
            if group["least"] + since < best:
                woken = g
                best, origin = _wake(model, job, pool, g, since, stop, best, origin)
        job.after[at(end)], job.origins[at(end)] = best + job.penalty, origin

        due = _MANY_YOUNG if young_bound > best + reserve else _FEW_YOUNG
        if woken < n_groups or size - young >= due:
            steps += (size - pool.groups[woken]["first"] + due) * effort
            _track_gain(model, job, state, anchor, end)
            young = size = review(model, job, pool, state, woken, size, anchor)
            n_groups, young_bound, state["young"] = state["n_groups"], np.inf, young
            crowded = young - pool.groups[n_groups]["first"] > CROWD
            reserve = np.inf if crowded else 2 * state["gain_spread"]
        if job.ceiling < abs(best) < np.inf:
            _rebase(job, pool, n_groups, size, admitted, end, best)
            young_bound = -np.inf
        end += 1
    state["end"], state["admitted"], state["size"] = end, admitted, size
    state["young_bound"] = young_bound
    return steps


@inlined
def _added(model: Any, job: Pass, start: int, stop: int) -> float:
    return least_added(model, start, stop) if stop - start >= job.shortest else -np.inf


@compiled
def _wake(
    model: Any,
    job: Pass,
    pool: Pool,
    g: int,
    since: float,
    stop: int,
    best: float,
    origin: int,
) -> tuple[float, int]:
    """The best cost and its start, once group `g` has been looked into."""
    for i in range(pool.groups[g]["first"], pool.groups[g + 1]["first"]):
        if pool.bounds[at(i)] + since < best:
            start = int64(pool.starts[at(i)])
            value = job.before[start] + cost_from(model, job, start, stop)
            if value < best:
                best, origin = value, start
    return best, origin


@inlined
def _track_gain(model: Any, job: Pass, state: Any, anchor: int, end: int) -> None:
    """Follow what a needless change gains, which is what a group's bound gives away."""
    if job.after[anchor] < np.inf and job.after[end] < np.inf:
        since = cost_from(model, job, anchor, row(job, end))
        surprise = job.after[end] - job.after[anchor] - since - state["gain"]
        if state["gain_spread"] > 0:
            surprise = min(surprise, 10 * state["gain_spread"])
        state["gain"] += surprise / 32
        state["gain_spread"] += (abs(surprise) - state["gain_spread"]) / 32


@compiled
def _rebase(
    job: Pass,
    pool: Pool,
    n_groups: int,
    size: int,
    admitted: int,
    end: int,
    by: float,
) -> None:
    """Take `by` off every cost that will be read again."""
    for i in range(size):
        job.after[pool.starts[i]] -= by
        pool.bounds[i] -= by
    for pending in range(admitted, end):
        job.after[pending] -= by
    job.after[end] = job.penalty
    for g in range(n_groups):
        pool.groups[g]["least"] -= by
        pool.groups[g]["least_so_far"] -= by
