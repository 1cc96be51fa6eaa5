"""Which columns of a stream have stopped."""

from typing import Any, TypedDict

import numpy as np

from .._core._input import Observations

# A column has stopped once it has been missing for so many rows, and for more than
# twice as many as in any gap from which it came back.
_FEWEST_ROWS = 10


class Gap(TypedDict):
    """A column's latest missing rows, the label of the first, and its longest gap."""

    start: int
    stop: int
    time: Any
    longest: int


def with_rows(gaps: dict[int, Gap], series: Observations, first: int) -> dict[int, Gap]:
    """The gaps by column after `series`, whose rows begin at position `first`."""
    if series.complete:
        return gaps
    gaps, missing = dict(gaps), np.isnan(series.table)
    for j in np.flatnonzero(missing.any(axis=0)).tolist():
        edges = np.flatnonzero(np.diff(missing[:, j], prepend=False, append=False))
        starts, stops = edges[::2] + first, edges[1::2] + first
        time = int(starts[-1]) if series.index is None else series.index[edges[-2]]
        longest = 0
        if old := gaps.get(j):
            joins = old["stop"] == starts[0]
            longest = max(old["longest"], 0 if joins else old["stop"] - old["start"])
            starts[0] = old["start"] if joins else starts[0]
            time = old["time"] if joins and len(starts) == 1 else time
        longest = int((stops - starts)[:-1].max(initial=longest))
        gaps[j] = Gap(
            start=int(starts[-1]), stop=int(stops[-1]), time=time, longest=longest
        )
    return gaps


def usual_gaps(reference: Observations) -> dict[int, Gap]:
    """The gaps with which a stream starts: none of its own, and the longest so far."""
    gaps = with_rows({}, reference, -reference.n_rows)
    # One that is still open would go on into the stream, from a row outside it.
    return {
        j: gap | {"start": 0, "stop": -1} if not gap["stop"] else gap
        for j, gap in gaps.items()
    }


def stopped(gaps: dict[int, Gap], n_rows: int) -> dict[int, Gap]:
    """The gaps of the columns that have stopped, in a stream of `n_rows` rows."""
    return {
        j: gap
        for j, gap in sorted(gaps.items())
        if gap["stop"] == n_rows
        and n_rows - gap["start"] >= max(_FEWEST_ROWS, 2 * gap["longest"] + 1)
    }
