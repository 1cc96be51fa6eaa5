"""The likelihood ratio over every change size and position, by FOCuS.

For any exponential family the ratio of a change after row t is a convex function of
the point (t, sum of the first t rows). Its maximum therefore lies at a corner of the
convex hull of those points, and a random walk's hull has about log n corners.
"""

import numpy as np

from ..._core._common import Floats, Ints
from ..._core._jit import kernel
from .._loop import has_missing, in_place_kernel, open_alarm, step_kernel, unpack

FAMILIES = ("gaussian", "exponential", "poisson", "bernoulli")
_GAUSSIAN, _EXPONENTIAL, _POISSON, _BERNOULLI = range(4)

# The state has a row per column and direction. A value x enters as
# (x - _OFFSET) * _WEIGHT, whose reference mean is _CENTRE. The reference counts for
# _N_MEAN rows in the mean, and for _DOF in the variance; infinity means known.
_COLUMN, _SIGN, _OFFSET, _WEIGHT, _ZERO, _CENTRE, _N_MEAN, _DOF = range(8)
_ROWS, _SUM, _SQUARES, _N_CORNERS, _BEST, _BEGAN, _CORNERS = range(8, 15)
# A corner is the rows so far, their sum, and the position of the row after them.
_MOST_CORNERS = 96
_GOLDEN = 0.6180339887498949


def glr_state(
    family: str,
    signs: tuple[int, ...],
    mean: Floats,
    scale: Floats,
    zero: Floats,
    n_mean: float,
    dof: float,
) -> Floats:
    """The starting state. A column whose `scale` is 0 is not watched.

    An exponential value of 0 is taken as `zero` times the scale.
    """
    offset = mean if family == "gaussian" else np.zeros_like(mean)
    heads = [
        [j, sign, offset[j], 1 / scale[j], zero[j], (mean[j] - offset[j]) / scale[j]]
        for j in np.flatnonzero(scale)
        for sign in signs
    ]
    state = np.zeros((len(heads), _CORNERS + 3 * _MOST_CORNERS))
    state[:, :_N_MEAN] = np.array(heads)
    state[:, _N_MEAN], state[:, _DOF] = n_mean, dof
    return state


@in_place_kernel
def _divergence(family: int, mean: float, other: float) -> float:
    """The Kullback-Leibler divergence of one row's law from another's."""
    if family == _EXPONENTIAL:
        ratio = max(mean / other, 1e-300)
        return ratio - 1 - np.log(ratio)
    ones = mean * np.log(mean / other) if mean > 0 else 0.0
    if family == _POISSON:
        return ones - mean + other
    return ones + ((1 - mean) * np.log((1 - mean) / (1 - other)) if mean < 1 else 0.0)


@in_place_kernel
def _make_room(chart: Floats) -> None:
    """Drop the flattest corner. Only a smooth curve, free of noise, has so many."""
    flattest, least = 0, np.inf
    for at in range(_CORNERS + 3, len(chart) - 3, 3):
        left = (chart[at + 1] - chart[at - 2]) * (chart[at + 3] - chart[at])
        right = (chart[at + 4] - chart[at + 1]) * (chart[at] - chart[at - 3])
        if abs(right - left) <= least:
            flattest, least = at, abs(right - left)
    for at in range(flattest, len(chart) - 3):
        chart[at] = chart[at + 3]


@kernel(inline="always")
def _take(
    state: Floats, k: int, family: int, z: float, n_rows: int, at_row: int, floor: float
) -> float:
    """Give chart `k` rows that add up to `z`; return its statistic, if over `floor`."""
    sign, centre, n_mean = state[k, _SIGN], state[k, _CENTRE], state[k, _N_MEAN]
    end = _CORNERS + 3 * int(state[k, _N_CORNERS])
    if end == state.shape[1]:
        _make_room(state[k])
        end -= 3
    state[k, end], state[k, end + 1] = state[k, _ROWS], state[k, _SUM]
    state[k, end + 2] = at_row
    rows, total = state[k, _ROWS] + n_rows, state[k, _SUM] + z
    while end > _CORNERS:
        older = (state[k, end + 1] - state[k, end - 2]) * (rows - state[k, end])
        newer = (total - state[k, end + 1]) * (state[k, end] - state[k, end - 3])
        if sign * (newer - older) > 0:
            break
        end -= 3
    state[k, _ROWS], state[k, _SUM] = rows, total
    state[k, _N_CORNERS] = (end - _CORNERS) // 3 + 1

    pooled = centre + (total - rows * centre) / (n_mean + rows)
    # Counts repeat their ratios exactly, so the run length would jump with the
    # threshold. A minute share that varies with the row breaks those ties.
    turns = rows * _GOLDEN
    tie_break = 1 + 1e-7 * (turns - np.floor(turns)) if family >= _POISSON else 1.0
    best = floor / tie_break if family != _GAUSSIAN else 0.0
    for at in range(_CORNERS, end + 1, 3):
        n_before, n_after = n_mean + state[k, at], rows - state[k, at]
        share = 1 / n_before
        before = centre + (state[k, at + 1] - state[k, at] * centre) * share
        after = (total - state[k, at + 1]) / n_after
        rise = max(sign * (after - before), 0.0)
        ratio = rise * rise * n_after / (2 + 2 * n_after * share)
        if family != _GAUSSIAN:
            # Over the least variance, the normal ratio bounds the true one, and
            # spares most logarithms.
            variance = min(before, after)
            if family == _EXPONENTIAL:
                variance *= variance
            elif family == _BERNOULLI:
                variance = min(before * (1 - before), after * (1 - after))
            if ratio <= best * variance or rise == 0:
                continue
            ratio = n_after * _divergence(family, after, pooled)
            if share > 0:
                ratio += n_before * _divergence(family, before, pooled)
        if ratio > best:
            best, state[k, _BEGAN] = ratio, state[k, at + 2]
    if state[k, _DOF] < np.inf:
        # The ratio with the variance unknown too. Weighing it by the degrees of
        # freedom less a half gives it the law that it has when that is known.
        state[k, _SQUARES] += z * z
        squares = state[k, _DOF] + state[k, _SQUARES] - total * pooled
        unexplained = max(1 - 2 * best / squares, 1e-300)
        best = -(state[k, _DOF] + rows - 1.5) / 2 * np.log(unexplained)
    return max(best * tie_break, floor)


@in_place_kernel
def advance_glr(
    table: Floats,
    plan: Floats,
    state: Floats,
    margins: Floats,
    alarms: Ints,
    position: int,
) -> int:
    """A monitor's loop, whose plan is the family's number and the threshold."""
    family, threshold, count = int(plan[0]), plan[1], 0
    for row in range(len(table)):
        if has_missing(table, row):
            margins[row] = np.nan
            continue
        highest, began = 0.0, 0.0
        for k in range(len(state)):
            value = table[row, int(state[k, _COLUMN])]
            z = min(max((value - state[k, _OFFSET]) * state[k, _WEIGHT], -1e100), 1e100)
            z = state[k, _ZERO] if z == 0 else z
            state[k, _BEST] = _take(state, k, family, z, 1, position + row, 0.0)
            if state[k, _BEST] > highest:
                highest, began = state[k, _BEST], state[k, _BEGAN]
        margins[row] = highest - threshold
        if highest >= threshold:
            open_alarm(alarms, count, position + row, int(began))
            for k in range(len(state)):
                if state[k, _BEST] >= threshold:
                    alarms[count, 2 + int(state[k, _COLUMN])] = int(state[k, _SIGN])
                for field in range(_ROWS, _CORNERS):
                    state[k, field] = 0.0
            count += 1
            if count == len(alarms):
                break
    return count


@step_kernel
def step_glr(packed: Floats, position: int) -> int:
    table, plan, state, margins, alarms = unpack(packed)
    return advance_glr(table, plan, state, margins, alarms, position)


@in_place_kernel
def raise_glr_paths(
    paths: Floats,
    width: int,
    state: Floats,
    family: int,
    centres: Floats,
    values: Floats,
    zeros: Ints,
) -> None:
    """Raise each run's path to the highest statistic so far of a simulated column.

    A step of a path spans `width` rows. The column is `zeros[0]` zeros, `values[0]`,
    `zeros[1]` zeros and so on, so that rare events cost no more than common ones.
    """
    event, ahead = 0, zeros[0]
    for run in range(len(paths)):
        for k in range(len(state)):
            state[k, _CENTRE] = centres[run]
            for field in range(_ROWS, _CORNERS):
                state[k, field] = 0.0
        highest = 0.0
        for step in range(paths.shape[1]):
            left = width
            while left:
                if ahead:
                    z, n_rows = 0.0, min(ahead, left)
                    ahead -= n_rows
                else:
                    z, n_rows = values[event], 1
                    event = event + 1 if event + 1 < len(values) else 0
                    ahead = zeros[event]
                left -= n_rows
                for k in range(len(state)):
                    highest = _take(state, k, family, z, n_rows, 0, highest)
            highest = paths[run, step] = max(paths[run, step], highest)
