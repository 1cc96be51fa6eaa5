"""The time of each row of a stream, in steps: from its index, or else by counting."""

from typing import Any

import numpy as np
import pandas as pd

from ..._core._common import Floats
from ..._core._timeline import Clock, elapsed, index_kind
from ._state import TIMES, State


def tells_time(index: pd.Index | None) -> bool:
    """Numbers do not: each chunk of a stream may well count from 0."""
    return index_kind(index) in ("date", "duration")


def offsets(state: State, index: pd.Index | None, position: int) -> Floats | float:
    """The time less the position of the rows with `index`, the first at `position`."""
    if state["labels"] is not None and index is not None and tells_time(index):
        _gather_labels(state, index, position)
    timeline = state["timeline"]
    found: Any = state["offset"]
    if index is not None and timeline and index_kind(index) == timeline["kind"]:
        found = elapsed(timeline, index) - np.arange(position, position + len(index))
        state["offset"] = float(found[-1])
    if position == 0:
        _forget_the_future(state, np.ravel(found)[0])
    return found


def _gather_labels(state: State, index: pd.Index, position: int) -> None:
    """Without `fit`, the labels of the warm-up show the step, however they come."""
    earlier, warmup = state["labels"] or [], state["warmup"]
    undated = [None] * min(position - len(earlier), warmup)
    labels: list[Any] = [*earlier, *undated, *index[: max(warmup - position, 1)]]
    state["labels"] = labels if len(labels) < warmup else None
    if len(labels) < warmup:
        return
    rows = [row for row, label in enumerate(labels) if label is not None]
    clock = Clock.of(pd.Index([labels[row] for row in rows]), len(rows))
    if clock.timeline and len(undated) < warmup:
        # The rows so far were entered under their positions.
        state["timeline"] = clock.timeline
        for column, ring in zip(state["columns"], state["history"], strict=True):
            seen = ring[TIMES, : column["count"]]
            seen += np.interp(seen, rows, clock.time - rows)
            column["last"] = seen[-1] if seen.size else 0.0


def _forget_the_future(state: State, start: float) -> None:
    """If the stream starts before the reference ends, keep just the latter's model."""
    for j, column in enumerate(state["columns"]):
        if column["count"] and start < column["last"]:
            column["count"] = column["slot"] = column["on_trial"] = 0
            column["held"], column["n_held"] = np.nan, 0
            state["baselines"][j] = {**state["baselines"][j], "starts": []}
