"""Segment neighbourhood: a given number of changes, by one pass for each segment."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..._core._common import Ints
from ._interface import Cost
from ._partition import sweep


def by_layers(
    cost: Cost,
    positions: Ints,
    min_size: int,
    count: int,
    budget: float,
    ceiling: Callable[[Ints, int], Any] | None = None,
) -> Ints:
    """The best `count` changes among `positions`, which include the series' ends.

    `ceiling(rows, n_segments)` is the most that the optimum can cost up to each of
    `rows` if that many segments follow. With it, a pass covers only a band of rows.
    """
    first, before, layers = 0, np.zeros(1), []
    reach = 64 if ceiling else len(positions)
    for n_left in range(count, -1, -1):
        last = len(positions) - n_left
        while True:
            stop = min(first + len(before) + reach, last) if n_left else last
            window = positions[first:stop]
            padded = np.append(before, np.full(len(window) - len(before), np.inf))
            after, origins = sweep(cost, window, min_size, before=padded, budget=budget)
            if stop == last or ceiling is None:
                break
            # No split raises the cost, so if one more change here would not bring the
            # cost under the ceiling, no segment that runs further can.
            probe = np.searchsorted(window, window[-1] - min_size, "right") - 1
            is_past = probe >= 0 and window[probe] >= window[len(before) - 1] + min_size
            if is_past and after[probe] > ceiling(window[probe], n_left + 1):
                break
            reach *= 2
        # Origins seldom differ from one end to the next, so keep only their runs.
        runs = np.flatnonzero(np.diff(origins, prepend=-1))
        layers.append((first + runs, first + origins[runs]))
        if ceiling and n_left:
            after[after > ceiling(window, n_left)] = np.inf
        reached = np.flatnonzero(after < np.inf)
        first, before = first + reached[0], after[reached[0] : reached[-1] + 1]
    found = [len(positions) - 1]
    for runs, origins in layers[:0:-1]:
        found.append(origins[np.searchsorted(runs, found[-1], side="right") - 1])
    return positions[found[:0:-1]]
