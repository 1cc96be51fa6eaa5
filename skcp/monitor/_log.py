"""The record of a stream's alarms, and the table that people read from it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._core._common import Floats, Ints
from ._stream import Stream

KINDS = ("level", "spread", "spike")
# The fields of a row of `details`. The first is the column with the most evidence.
COLUMN, KIND, VALUE, EXPECTED, SIZE, N_DETAILS = range(6)
_DIRECTIONS = {1: "up", -1: "down"}
_BRIEF = ["position", "time", "change_point", "columns", "directions"]


def logged(stream: Stream) -> Ints:
    """A row per alarm: its position, that of the change, and each column's sign."""
    return stream["log"][: stream["n_alarms"]]


def flags_of(stream: Stream) -> Ints:
    """1 at each row of the stream that alarmed, else 0."""
    flags = np.zeros(stream["seen"], dtype=np.int64)
    flags[logged(stream)[:, 0]] = 1
    return flags


def log_alarms(
    stream: Stream, alarms: Ints, details: Floats, times: Sequence[Any]
) -> None:
    start = stream["n_alarms"]
    stream["log"] = _written(stream["log"], start, alarms)
    stream["details"] = _written(stream["details"], start, details)
    stream["times"][start:] = times
    stream["n_alarms"] = start + len(alarms)


def _written(store: np.ndarray, start: int, rows: np.ndarray) -> np.ndarray:
    stop = start + len(rows)
    if stop > len(store):
        kept = store[:start]
        store = np.zeros((stop + stop // 2, rows.shape[1]), dtype=rows.dtype)
        if start:
            store[:start] = kept
    store[start:stop] = rows
    return store


def details_of(
    alarms: Ints, rows: Floats, learned: dict[str, Any], kind: str
) -> Floats:
    """The details of alarms at `rows`, against a fixed mean and spread."""
    mean = learned.get("mean_", np.full(rows.shape[1], np.nan))
    with np.errstate(all="ignore"):
        sizes = (rows - mean) / learned.get("std_", np.nan)
    column = np.where(alarms[:, 2:], np.fmax(np.abs(sizes), 0.0), -1.0).argmax(axis=1)
    cells = np.arange(len(rows)), column
    details = np.empty((len(rows), N_DETAILS))
    details[:, COLUMN], details[:, KIND] = column, KINDS.index(kind)
    details[:, VALUE], details[:, SIZE] = rows[cells], sizes[cells]
    details[:, EXPECTED] = mean[column]
    return details


def described(stream: Stream, start: int = 0) -> dict[str, Any]:
    """The columns of the detailed table, from the alarm numbered `start` on."""
    stop, names = stream["n_alarms"], stream["names"]
    log, details = stream["log"][start:stop], stream["details"][start:stop]
    details = details.reshape(-1, N_DETAILS)
    signs, leads = log[:, 2:].tolist(), details[:, COLUMN].astype(np.int64).tolist()
    return {
        "position": log[:, 0],
        "time": stream["times"][start:stop],
        "change_point": log[:, 1],
        "columns": [tuple(names[j] for j, s in enumerate(row) if s) for row in signs],
        "directions": [tuple(_DIRECTIONS[s] for s in row if s) for row in signs],
        "column": [names[j] for j in leads],
        "direction": [_DIRECTIONS[row[j]] for row, j in zip(signs, leads, strict=True)],
        "kind": [KINDS[int(kind)] for kind in details[:, KIND]],
        "value": details[:, VALUE],
        "expected": details[:, EXPECTED],
        "size": details[:, SIZE],
    }


def alarm_table(stream: Stream, details: bool) -> pd.DataFrame:
    fields = described(stream)
    table = {
        name: pd.Series(cells, dtype=object if name != "time" else None)
        if isinstance(cells, list)
        else cells
        for name, cells in fields.items()
        if details or name in _BRIEF
    }
    return pd.DataFrame(table)
