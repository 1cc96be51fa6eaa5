"""The time of each row of a stream, in steps: from its index, or else by counting."""

from typing import Any

import numpy as np
import pandas as pd

from ..._core._common import Floats
from ..._core._timeline import Timeline, elapsed, index_kind, learn_timeline
from ._state import TIMES, State

# Numbers are left out: each chunk of a stream may well count from 0.
_KINDS = ("date", "duration")


def timeline_of(index: pd.Index | None) -> Timeline | None:
    return learn_timeline(_one_zone(index)) if index_kind(index) in _KINDS else None


def offsets(state: State, index: pd.Index | None, position: int) -> Floats | float:
    """The time less the position of the rows with `index`, the first at `position`."""
    if state["labels"] is not None:
        _gather_labels(state, index, position)
    timeline = state["timeline"]
    found: Any = state["offset"]
    if index is not None and timeline and index_kind(index) == timeline["kind"]:
        found = elapsed(timeline, _one_zone(index)) - np.arange(
            position, position + len(index)
        )
        state["offset"] = float(found[-1])
    if position == 0:
        _forget_the_future(state, np.ravel(found)[0])
    return found


def _one_zone(index: pd.Index) -> pd.Index:
    """Dates whose offsets differ, as around summer time, in the zone of the first."""
    zone = getattr(index[0], "tzinfo", None) if index.dtype == object else None
    return index if zone is None else pd.to_datetime(index, utc=True).tz_convert(zone)


def _gather_labels(state: State, index: pd.Index | None, position: int) -> None:
    """Without `fit`, the labels of the warm-up show the step, however they come."""
    earlier = state["labels"] or []
    if index is None or index_kind(index) not in _KINDS or len(earlier) != position:
        state["labels"] = None
        return
    labels: list[Any] = [*earlier, *index[: state["warmup"] - position]]
    state["labels"] = labels if len(labels) < state["warmup"] else None
    if state["labels"] is None and (timeline := timeline_of(pd.Index(labels))):
        # The rows so far were entered under their positions.
        state["timeline"], times = (
            timeline,
            elapsed(timeline, _one_zone(pd.Index(labels))),
        )
        for column, ring in zip(state["columns"], state["history"], strict=True):
            seen = ring[TIMES, : column["count"]]
            seen[:] = times[seen.astype(np.int64)]
            column["last"] = seen[-1] if seen.size else 0.0


def _forget_the_future(state: State, start: float) -> None:
    """If the stream starts before the reference ends, keep just the latter's model."""
    for j, column in enumerate(state["columns"]):
        if column["count"] and start < column["last"]:
            column["count"] = column["slot"] = column["on_trial"] = 0
            state["lessons"][j] = {**state["lessons"][j], "starts": []}
