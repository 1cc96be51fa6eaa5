"""The optimum with a given number of changes, by one pass for each segment."""

import numpy as np

from ..._core._common import Ints
from ._interface import Cost
from ._partition import sweep


def by_layers(
    cost: Cost, positions: Ints, min_size: int, count: int, budget: float
) -> Ints:
    """The best `count` changes among `positions`, which include the series' ends."""
    width = len(positions) - count
    before, layers = np.full(width, np.inf), []
    before[0] = 0.0
    for k in range(count + 1):
        window = positions[k : k + width]
        after, origins = sweep(cost, window, min_size, before=before, budget=budget)
        before = np.append(after[1:], np.inf)
        # Origins seldom differ from one end to the next, so keep only their runs.
        runs = np.flatnonzero(np.diff(origins, prepend=-1))
        layers.append((runs, origins[runs]))
    found, end = [], width - 1
    for k, (runs, origins) in reversed(list(enumerate(layers))[1:]):
        start = origins[np.searchsorted(runs, end, side="right") - 1]
        found.append(positions[k + start])
        end = start + 1
    return np.array(found[::-1], dtype=np.int64)
