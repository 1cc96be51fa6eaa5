"""Limits from order statistics, and the loop of a chart with fixed limits."""

import numpy as np

from ..._core._common import Floats, Ints
from .._loop import has_missing, in_place_kernel, open_alarm, step_kernel, unpack


def rows_for_limits(arl0: float, n_limits: int) -> int:
    """The shortest reference whose extremes alarm at a rate of at most 1 / `arl0`."""
    return max(int(np.ceil(n_limits * arl0 - 1e-9)) - 1, 2)


def order_limits(reference: Floats, signs: tuple[int, ...], rank: int) -> Floats:
    """The lower and the upper limit of each column, `rank` values in from the end.

    The rows at or beyond one limit are set aside before the next is taken. By Tukey's
    theorem on statistically equivalent blocks, each limit then cuts off `rank` of the
    n + 1 blocks, however the columns depend on each other.
    """
    limits = np.tile([[-np.inf], [np.inf]], reference.shape[1])
    rows = np.arange(len(reference))
    for j in range(reference.shape[1]):
        for sign in signs:
            outermost = np.argsort(-sign * reference[rows, j], kind="stable")[:rank]
            limits[int(sign > 0), j] = reference[rows[outermost[-1]], j]
            rows = np.delete(rows, outermost)
    return limits


@in_place_kernel
def advance_chart(
    table: Floats,
    plan: Floats,
    state: Floats,
    margins: Floats,
    alarms: Ints,
    position: int,
) -> int:
    """A monitor's loop. The state's rows: lower limits, upper limits, units."""
    count = 0
    for row in range(len(table)):
        if has_missing(table, row):
            margins[row] = np.nan
            continue
        margin = -np.inf
        for j in range(table.shape[1]):
            beyond = max(state[0, j] - table[row, j], table[row, j] - state[1, j])
            margin = max(margin, beyond / state[2, j])
        margins[row] = margin
        if margin > 0:
            open_alarm(alarms, count, position + row, position + row)
            for j in range(table.shape[1]):
                above, below = table[row, j] > state[1, j], table[row, j] < state[0, j]
                alarms[count, 2 + j] = 1 if above else -1 if below else 0
            count += 1
            if count == len(alarms):
                break
    return count


@step_kernel
def step_chart(packed: Floats, position: int) -> int:
    table, plan, state, margins, alarms = unpack(packed)
    return advance_chart(table, plan, state, margins, alarms, position)
