"""The exact search: optimal partitioning over the starts that can still win."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..._core._common import Floats, Ints
from ..._core._jit import kernel
from ._interface import STEPS_PER_CALL, UNCOUNTED, Cost, advance, compiled, inlined
from ._pool import Pass, Pool, empty_pool, review, row
from ._tile import Tile, empty_tile, solve_tile

_STATE = np.dtype(
    [
        ("end", "i8"),  # the next end to solve
        ("admitted", "i8"),  # the next start to enter the pool
        ("size", "i8"),  # of the pool
        ("n_groups", "i8"),
        ("n_awake", "i8"),  # after the last review
        ("woken", "i8"),  # the oldest group that has been looked into since
        ("oldest", "i8"),  # no start in the pool lies before this row
        ("evaluated", "i8"),  # segments, in this call
        ("gain", "f8"),  # the running mean of what a needless change gains in a tile
        ("gain_spread", "f8"),
    ]
)


class OverBudget(Exception):
    """A pass took more steps than it was allowed."""


def sweep(
    cost: Cost,
    positions: Ints,
    min_size: int,
    penalty: float = 0.0,
    *,
    before: Floats | None = None,
    budget: float = np.inf,
    relative: bool = False,
) -> tuple[Floats, Ints]:
    """For each of `positions`, the least cost of getting there, and where from.

    A segment runs between two of `positions` and costs `penalty` more. It follows
    other such segments or, if given, the costs `before` each position. `relative`
    gives up the costs' common origin, to keep their digits after a huge one.
    """
    after = np.empty(len(positions))
    after[: _first_end(positions, min_size)] = np.inf
    if before is None:
        after[0] = 0.0
    job = Pass(
        positions,
        after if before is None else before,
        after,
        np.zeros(len(positions), dtype=np.int64),
        float(penalty),
        1e9 * float(penalty) if relative and penalty > 0 else np.inf,
        int(min_size),
        cost.shortest,
        cost.tile,
        cost.has_dual,
    )
    for steps in cost.own_pass(job) or _general_pass(cost, job):
        budget -= steps
        if budget < 0:
            raise OverBudget
    return after, job.origins


def _first_end(positions: Ints, min_size: int) -> int:
    return int(np.searchsorted(positions, positions[0] + min_size))


def _general_pass(cost: Cost, job: Pass) -> Iterator[int]:
    """Run the pass, and yield the steps taken whenever it pauses."""
    room = empty_pool(len(job.positions)), empty_tile(job.tile)
    model, state = cost.new_pass(), np.zeros(1, _STATE)
    state["end"] = _first_end(job.positions, job.min_size)
    while True:
        steps = cost.run(_sweep)(model, job, *room, state, cost.effort)
        if state["end"][0] == len(job.positions):
            return
        yield steps


@kernel(**UNCOUNTED)
def _sweep(
    model: Any, job: Pass, pool: Pool, tile: Tile, states: Any, effort: int
) -> int:
    """Go on until Python is due a turn; return the steps taken."""
    state, n_ends, steps = states[0], len(job.positions), 0
    while state["end"] < n_ends and steps < STEPS_PER_CALL:
        first, state["evaluated"] = state["end"], 0
        stop = min(first + job.tile, n_ends)
        anchor = _latest_start(job, first)
        steps += advance(model, state["oldest"], row(job, anchor), row(job, first))
        review(model, job, pool, state, anchor)
        cutoff = solve_tile(model, job, pool, tile, state, first, stop)
        if cutoff < np.inf and job.after[anchor] < np.inf:
            _track_gain(state, cutoff + job.penalty - job.after[anchor])
        state["end"] = stop
        if job.ceiling < abs(job.after[stop - 1]):
            _rebase(job, pool, state, first)
        steps += state["evaluated"] * effort
    return steps


@inlined
def _latest_start(job: Pass, end: int) -> int:
    latest_row = row(job, end) - job.min_size
    start = max(end - job.min_size, 0)
    while row(job, start + 1) <= latest_row:
        start += 1
    return start


@inlined
def _track_gain(state: Any, gain: float) -> None:
    """Follow what a needless change gains, which is what a group's bound gives away."""
    surprise = gain - state["gain"]
    if state["gain_spread"] > 0:
        surprise = min(surprise, 10 * state["gain_spread"])
    state["gain"] += surprise / 32
    state["gain_spread"] += (abs(surprise) - state["gain_spread"]) / 32


@compiled
def _rebase(job: Pass, pool: Pool, state: Any, end: int) -> None:
    """Take the first huge cost from `end` on off all others, and go on from there."""
    while abs(job.after[end]) <= job.ceiling:
        end += 1
    by = job.after[end] - job.penalty
    for i in range(state["size"]):
        job.after[pool.starts[i]] -= by
        pool.bounds[i] -= by
    for pending in range(state["admitted"], end):
        job.after[pending] -= by
    job.after[end], state["end"] = job.penalty, end + 1
    for g in range(state["n_groups"]):
        pool.groups[g]["least"] -= by
        pool.groups[g]["least_so_far"] -= by
