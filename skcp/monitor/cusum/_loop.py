"""The CUSUM recursion."""

import numpy as np

from ..._core._common import Floats, Ints
from ..._core._jit import kernel
from .._loop import has_missing, in_place_kernel, open_alarm, step_kernel, unpack
from ._design import Scheme

# The plan holds these numbers, then the threshold for each row since the start.
_A, _B, _C, _N_CONSECUTIVE, _DYNAMIC, _RISE, _THRESHOLDS = range(7)
# The state has a row per chart. `_WEIGHT` is its sign over the standard deviation, and
# `_SHARE` its part of the threshold, which is 1 for at least one column.
_COLUMN, _MEAN, _WEIGHT, _SUM, _BEGAN, _STREAK, _AGE, _SHARE = range(8)


def prepare_cusum(
    scheme: Scheme,
    mean: Floats,
    std: Floats,
    thresholds: Floats,
    dynamic: bool = False,
    shares: Floats | float = 1.0,
) -> tuple[Floats, Floats]:
    """The plan and the starting state. A column whose `std` is 0 is not watched."""
    rise = 1 if scheme.delta or scheme.q < 1 else -1
    plan = np.array([*scheme.score, scheme.n_consecutive, dynamic, rise, *thresholds])
    charts = [
        [column, mean[column], sign / std[column], 0, 0, 0, 0, share]
        for column, share in np.broadcast(np.flatnonzero(std), shares)
        for sign in scheme.signs
    ]
    return plan, np.array(charts, dtype=np.float64)


def with_shares(charts: Floats) -> Floats:
    """A state of format 1, in which every chart had the whole threshold."""
    return np.column_stack([charts, np.ones(len(charts))]) if charts.size else charts


@kernel(inline="always")
def _climb(
    total: float, began: float, z: float, a: float, b: float, c: float, position: int
) -> tuple[float, float]:
    """A chart's sum after the row `z`, and where it last left 0."""
    z = min(max(z, -1e100), 1e100)
    # This row if the sum was 0, without a branch that could not be predicted.
    began = max(began, position - total * 1e300)
    return max(total + ((a * z + b) * z + c), 0.0), began


@kernel(inline="always")
def _coast(
    table: Floats, plan: Floats, state: Floats, margins: Floats, position: int, row: int
) -> int:
    """Take one column's rows up to an exceedance, a missing value or the last row.

    Most rows are like this, and their sums can stay in the processor's registers.
    """
    a, b, c, threshold = plan[_A], plan[_B], plan[_C], plan[_THRESHOLDS]
    mean, last, start = state[0, _MEAN], len(state) - 1, row
    weight, other_weight = state[0, _WEIGHT], state[last, _WEIGHT]
    one = state[0, _SUM], state[0, _BEGAN]
    other = state[last, _SUM], state[last, _BEGAN]
    while row + 1 < len(table):
        offset, here = table[np.uint64(row), 0] - mean, position + row
        next_one = _climb(one[0], one[1], offset * weight, a, b, c, here)
        next_other = _climb(other[0], other[1], offset * other_weight, a, b, c, here)
        margin = max(next_one[0], next_other[0]) - threshold
        if np.isnan(offset) or margin >= 0:
            break
        one, other, margins[np.uint64(row)] = next_one, next_other, margin
        row += 1
    if row > start:
        state[0, _SUM], state[0, _BEGAN] = one
        state[last, _SUM], state[last, _BEGAN] = other
        state[0, _STREAK] = state[last, _STREAK] = 0.0
    return row


@in_place_kernel
def advance_cusum(
    table: Floats,
    plan: Floats,
    state: Floats,
    margins: Floats,
    alarms: Ints,
    position: int,
) -> int:
    """A monitor's loop, with the plan and state of `prepare_cusum`."""
    a, b, c, needed = plan[_A], plan[_B], plan[_C], plan[_N_CONSECUTIVE]
    threshold, n_thresholds = plan[_THRESHOLDS], len(plan) - _THRESHOLDS
    coasts = table.shape[1] == 1 and n_thresholds == 1
    count, row = 0, -1
    while row + 1 < len(table):
        row += 1
        if coasts and row + 1 < len(table):
            row = _coast(table, plan, state, margins, position, row)
        if has_missing(table, row):
            margins[row] = np.nan
            continue
        margin, alarm = -np.inf, False
        for k in range(len(state)):
            value = table[row, np.uint64(np.int64(state[k, _COLUMN]))]
            z = (value - state[k, _MEAN]) * state[k, _WEIGHT]
            total, began = _climb(
                state[k, _SUM], state[k, _BEGAN], z, a, b, c, position + row
            )
            state[k, _SUM], state[k, _BEGAN] = total, began
            if n_thresholds > 1:
                age = min(state[k, _AGE] + 1, n_thresholds)
                state[k, _AGE] = 1 if plan[_DYNAMIC] and total == 0 else age
                threshold = plan[_THRESHOLDS + int(state[k, _AGE]) - 1]
            own = threshold * state[k, _SHARE]
            margin = max(margin, total - own)
            if total >= max(own, 1e-300):
                state[k, _STREAK] += 1
                alarm |= state[k, _STREAK] >= needed
            else:
                state[k, _STREAK] = 0
        margins[row] = margin
        if alarm:
            open_alarm(alarms, count, position + row, 0)
            highest = 0.0
            for k in range(len(state)):
                if state[k, _STREAK] >= needed:
                    cell = 2 + int(state[k, _COLUMN])
                    rise = state[k, _WEIGHT] * plan[_RISE] > 0
                    evidence = state[k, _SUM] / state[k, _SHARE]
                    if alarms[count, cell] == 0 or evidence > highest:
                        alarms[count, cell] = 1 if rise else -1
                    if evidence > highest:
                        highest, alarms[count, 1] = evidence, state[k, _BEGAN]
                state[k, _SUM] = state[k, _STREAK] = state[k, _AGE] = 0.0
            count += 1
            if count == len(alarms):
                break
    return count


@step_kernel
def step_cusum(packed: Floats, position: int) -> int:
    table, plan, state, margins, alarms = unpack(packed)
    return advance_cusum(table, plan, state, margins, alarms, position)
