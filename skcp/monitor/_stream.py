"""The bookkeeping of a monitor's stream, which is a dict of plain data."""

from collections.abc import Sequence
from datetime import date, timedelta
from typing import Any, TypedDict

import numpy as np
import pandas as pd

from .._core._common import Bools, Floats, Ints

_TIMES = (date, timedelta, pd.Period, np.datetime64, np.timedelta64)


class Model(TypedDict):
    """An in-control state: a loop's constants, its start, and fitted attributes."""

    plan: Floats
    start: Floats
    attributes: dict[str, Any]


class Stream(TypedDict):
    """A stream. While `model` is None, rows gather in `reference`.

    `attributes` are those of the latest model.

    The first `n_alarms` rows of `log` and items of `times` describe the alarms. Both
    are only written beyond that count, so a copy of the stream can share them.
    """

    model: Model | None
    attributes: dict[str, Any]
    state: Floats
    seen: int
    reference: Floats
    n_stuck: int
    log: Ints
    times: list[Any]
    n_alarms: int
    last_time: Any
    names: list[Any]
    seed: int


def new_stream(model: Model | None, names: list[Any], seed: int) -> Stream:
    return Stream(
        model=model,
        attributes={} if model is None else model["attributes"],
        state=np.empty(0) if model is None else model["start"].copy(),
        seen=0,
        reference=np.empty((0, len(names))),
        n_stuck=0,
        log=np.zeros((0, 2 + len(names)), dtype=np.int64),
        times=[],
        n_alarms=0,
        last_time=None,
        names=names,
        seed=seed,
    )


def draft_of(stream: Stream) -> Stream:
    """A copy that can advance, and be thrown away, without a trace on `stream`."""
    draft = stream.copy()
    draft["state"] = stream["state"].copy()
    return draft


def own_copy(data: Any) -> Any:
    """A copy of a model or a stream whose arrays and lists are its own."""
    if isinstance(data, dict):
        return {key: own_copy(value) for key, value in data.items()}
    if isinstance(data, np.ndarray):
        return np.array(data)
    return list(data) if isinstance(data, list) else data


def log_alarms(stream: Stream, alarms: Ints, times: Sequence[Any]) -> None:
    start, log = stream["n_alarms"], stream["log"]
    stop = start + len(alarms)
    if stop > len(log):
        stream["log"] = np.zeros((stop + stop // 2, log.shape[1]), dtype=np.int64)
        stream["log"][:start] = log[:start]
    stream["log"][start:stop] = alarms
    stream["times"][start:] = times
    stream["n_alarms"] = stop


def check_follows(stream: Stream, time: Any) -> None:
    """Refuse a row whose time is earlier than the stream's last."""
    last = stream["last_time"]
    if not isinstance(time, _TIMES):
        return
    if pd.isna(time):
        raise ValueError("The time of this row is missing. Drop it or give it a time.")
    try:
        earlier = last is not None and time < last
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"The time {time!r} cannot be compared with the stream's last, {last!r}. "
            "Give every chunk the same kind of index and time zone."
        ) from error
    if earlier:
        raise ValueError(
            f"These rows go back in time: they start at {time}, and the stream has "
            f"reached {last}. Drop the rows already seen, or call reset() to start a "
            "new stream."
        )


def note_time(stream: Stream, time: Any) -> None:
    if isinstance(time, _TIMES):
        stream["last_time"] = time


def stuck_rows(reference: Floats) -> Bools:
    """The rows of each column's longest run of one value, if chance cannot explain it.

    Such a run would shrink the spread that is learned, and alarms would never stop.
    """
    n = len(reference)
    stuck = np.zeros(n, dtype=bool)
    for column in reference.T:
        repeats = column[1:] == column[:-1]
        if not repeats.any():
            continue
        edges = np.flatnonzero(np.concatenate([[True], ~repeats, [True]]))
        longest = np.diff(edges).argmax()
        start, stop = edges[longest : longest + 2]
        size = int(stop - start)
        chance = (repeats.sum() - size + 2) / (n - size + 2)
        # Rare events have long runs by nature. Only one at the very start is suspect.
        suspect = start == 0 or len(np.unique(column)) > 5
        if suspect and n * chance ** (size - 1) < 1e-6:
            stuck[start:stop] = True
    return stuck
