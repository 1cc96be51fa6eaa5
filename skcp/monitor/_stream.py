"""The bookkeeping of a monitor's stream, which is a dict of plain data."""

from datetime import UTC, date, timedelta
from typing import Any, NotRequired, TypedDict

import numpy as np
import pandas as pd

from .._core._chronology import true_times
from .._core._common import Floats, Ints
from .._core._index import warn_caller
from ._gaps import Gap

_TIMES = (date, timedelta, pd.Period, np.datetime64, np.timedelta64)


class TimeOrderError(ValueError):
    """A row's time does not follow the stream's."""


class Model(TypedDict):
    """An in-control state: a loop's constants, its start, and fitted attributes.

    The start, like a stream's `state`, is an array or a dict of plain data.
    """

    plan: Floats
    start: Any
    attributes: dict[str, Any]
    gaps: NotRequired[dict[int, Gap]]


class Stream(TypedDict):
    """A stream. While `model` is None, rows gather in `reference`.

    `attributes` are those of the latest model.

    The first `n_alarms` rows of `log` and `details`, and items of `times`, describe the
    alarms. They are only written beyond that count, so a copy of the stream can share
    them.
    """

    model: Model | None
    attributes: dict[str, Any]
    state: Any
    seen: int
    reference: Floats
    n_stuck: int
    log: Ints
    details: Floats
    times: list[Any]
    n_alarms: int
    #: Those of the last two rows that had one.
    last_times: list[Any]
    gaps: dict[int, Gap]
    names: list[Any]
    seed: int


def new_stream(model: Model | None, names: list[Any], seed: int) -> Stream:
    return Stream(
        model=model,
        attributes={} if model is None else model["attributes"],
        state=np.empty(0) if model is None else own_copy(model["start"]),
        seen=0,
        reference=np.empty((0, len(names))),
        n_stuck=0,
        log=np.zeros((0, 2 + len(names)), dtype=np.int64),
        details=np.zeros((0, 0)),
        times=[],
        n_alarms=0,
        last_times=[],
        gaps={} if model is None else model.get("gaps", {}),
        names=names,
        seed=seed,
    )


def draft_of(stream: Stream) -> Stream:
    """A copy that can advance, and be thrown away, without a trace on `stream`."""
    draft = stream.copy()
    draft["state"] = own_copy(stream["state"])
    return draft


def own_copy(data: Any) -> Any:
    """A copy of a model or a stream whose arrays and lists are its own."""
    if type(data) is dict:  # a calendar of holidays is more than its items
        return {key: own_copy(value) for key, value in data.items()}
    if isinstance(data, np.ndarray):
        return np.array(data)
    return list(data) if isinstance(data, list) else data


def is_time(label: Any) -> bool:
    return isinstance(label, _TIMES)


def _instant(time: Any) -> Any:
    """Python compares the datetimes of one zone by the wall clock, which goes back."""
    zoned = type(time) is not pd.Timestamp and getattr(time, "tzinfo", None)
    return time.astimezone(UTC) if zoned else time


def take_times(stream: Stream, times: Any) -> None:
    """Note the `times` of new rows, which must not go back before the stream's.

    They may where summer time ends, or if the last row alone was dated too late.
    """
    time, known = times[0], stream["last_times"]
    if not is_time(time):
        return
    if pd.isna(time):
        raise ValueError("The time of this row is missing. Drop it or give it a time.")
    try:
        earlier = bool(known) and _instant(time) < _instant(known[-1])
    except (TypeError, ValueError) as error:
        raise TimeOrderError(
            f"The time {time!r} cannot be compared with the stream's last, "
            f"{known[-1]!r}. Give every chunk the same kind of index and time zone."
        ) from error
    if earlier and np.diff(true_times(pd.Index([*known, time])))[-1] <= 0:
        *known, last = known
        if known and _instant(time) <= _instant(known[-1]):
            raise TimeOrderError(
                f"These rows go back in time: they start at {time}, and the stream has "
                f"reached {last}. Drop the rows already seen, or call reset() to start "
                "a new stream."
            )
        warn_caller(f"The time {last} is taken for a mistake, since {time} follows it.")
    stream["last_times"] = [*known, *times[-2:]][-2:]
