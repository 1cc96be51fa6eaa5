"""Candidate shifts, from merging neighbouring flat pieces, the most alike first.

A scan finds one change at a time, and so misses the two ends of a short excursion.
Merging from single rows upward sees them (Fryzlewicz, "Tail-Greedy Bottom-Up Data
Decompositions and Fast Multiple Change-Point Detection").
"""

import numpy as np

from .._core._common import Floats, Ints
from .._core._jit import kernel
from ._filter import LOOP
from ._model import Change, Changes


def merging_losses(y: Floats, weights: Floats) -> Floats:
    """For each row, the loss of squares up to which merging spares an edge there."""
    losses, starts = np.zeros(len(y)), np.arange(len(y), dtype=np.int64)
    _merge(y.copy(), weights + 1e-100, starts, losses)
    return losses


def shifts_at(places: Ints, min_size: int, n_rows: int) -> Changes:
    """Jumps at these places; those that are too close together become one shift."""
    shifts: list[Change] = []
    for place in places[(places >= min_size) & (places <= n_rows - min_size)].tolist():
        if shifts and place - shifts[-1].stop < min_size - 1:
            shifts[-1] = Change(shifts[-1].start, place + 1 - shifts[-1].start)
        else:
            shifts.append(Change(place))
    return tuple(shifts)


@kernel(**LOOP)
def _merge(means: Floats, weights: Floats, starts: Ints, losses: Floats) -> None:
    """Pass over the pieces with a rising limit, so that each pass removes a share."""
    count, limit = len(means), 1.0
    while count > 1 and limit < 1e300:
        kept, i, least = 0, 0, np.inf
        while i < count:
            loss = following = np.inf
            if i + 1 < count:
                loss = (means[i + 1] - means[i]) ** 2
                loss /= 1 / weights[i] + 1 / weights[i + 1]
            if i + 2 < count and loss < limit:
                following = (means[i + 2] - means[i + 1]) ** 2
                following /= 1 / weights[i + 1] + 1 / weights[i + 2]
            means[kept], weights[kept], starts[kept] = means[i], weights[i], starts[i]
            least, i = min(least, loss), i + 1
            if loss < limit and loss <= following:
                weights[kept] += weights[i]
                means[kept] += (means[i] - means[kept]) * weights[i] / weights[kept]
                losses[starts[i]], i = max(loss, limit / 1.5), i + 1
            kept += 1
        if kept > 0.85 * count:
            limit = 1.5 * max(limit, least)
        count = kept
