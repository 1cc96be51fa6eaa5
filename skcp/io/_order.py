"""Put the rows in time order."""

from typing import Any

import numpy as np
import pandas as pd

from .._core._common import Ints
from ._cells import Kind
from ._messages import Mistake, counted
from ._reading import Reading
from ._table import Column, Table

# Weekends and holidays leave steps of up to five days among daily rows.
_LONG_STEP = 5
_DURATIONS = {
    "year": 31_557_600,
    "day": 86_400,
    "hour": 3600,
    "minute": 60,
    "second": 1,
}


def is_in_order(times: pd.Index) -> bool:
    if times.dtype.kind not in "Mm" and times.hasnans:
        return False
    keys = _keys(times)  # NaT is the least of all
    return bool((keys[1:] > keys[:-1]).all()) and not times[:1].hasnans


def time_order(
    times: pd.Index, groups: Ints, column: Column, sure: bool, reading: Reading
) -> Ints:
    """The rows that have a time, by group and then by time.

    `sure` says that the times may overrule the order of a shuffled file.
    """
    rows = np.flatnonzero(~times.isna())
    rows = rows[np.argsort(groups[rows], kind="stable")]
    keys = _keys(times[rows])
    within = np.diff(groups[rows]) == 0
    rises, falls = within & (keys[1:] > keys[:-1]), within & (keys[1:] < keys[:-1])
    if not falls.any():
        return rows
    newest_first = falls.sum() > rises.sum()
    against = rises if newest_first else falls
    if not against.any():
        reading.notes.append("The newest row comes first, so the rows were reversed.")
    elif sure:
        row = rows[against.argmax() + 1]
        reading.notes.append(f"{column.cell(row)}, out of order; the rows were sorted.")
    else:
        raise Mistake(
            f"{column.cell(rows[against.argmax() + 1])}, out of order. Sort the rows "
            f"by it with --time {column.number}, or keep their order with --time none."
            + " If another series starts there, give --by."
            * reading.can_group
        )
    if newest_first:
        rows, keys = rows[::-1], keys[::-1]
    return rows[np.lexsort((keys, groups[rows]))]


def repeats(times: pd.Index, groups: Ints) -> np.ndarray:
    """Which of the ordered rows have the time of the row before."""
    keys = _keys(times)
    return np.append(False, (keys[1:] == keys[:-1]) & (np.diff(groups) == 0))


def note_absences(times: pd.Index, groups: Ints, lines: Ints, unit: str) -> list[str]:
    """A note on the longest stretch without rows, among rows that are in order."""
    keys = _keys(times)
    steps = np.diff(keys if times.dtype.kind in "Mm" else keys / 2)  # no overflow
    steps[groups[1:] != groups[:-1]] = 0
    moves = steps[:: len(steps) // 10_000 + 1]
    moves = moves[moves > 0]
    # Against the longer of the usual steps, as uneven times always have some long ones.
    usual = np.quantile(moves, 0.9, method="lower") if len(moves) else np.inf
    if not (n_long := np.count_nonzero(steps > _LONG_STEP * usual)):
        return []
    i = steps.argmax()
    length = ""
    if times.dtype.kind in "Mm":
        seconds = (times[i + 1] - times[i]).total_seconds()
        name = next((k for k, s in _DURATIONS.items() if seconds >= 2 * s), "second")
        length = f" for {seconds / _DURATIONS[name]:.3g} {name}s"
    last, first = (str(time).removesuffix(" 00:00:00") for time in times[i : i + 2])
    others = f" There are {n_long:,} such gaps; this is the longest." * bool(n_long > 1)
    return [
        f"Rows are absent{length}, between {last} and {first} ({unit} {lines[i + 1]}): "
        f"a gap of about {counted(round(steps[i] / np.median(moves)) - 1, 'row')}. A "
        f"change found there may have come at any time within it.{others}"
    ]


def repeated_time(
    rows: Any, times: pd.Index, column: Column, table: Table, reading: Reading
) -> Mistake:
    """The message for two `rows` of the file that have the same time."""
    earlier, later = sorted(rows)
    remedy = "Give --repeats mean (or first, last or keep)"
    if reading.can_group and not reading.by and (key := _group_key(times, table)):
        remedy = (
            f"If each {key} is a series of its own, give --by "
            f"{key if key.name else key.number}; otherwise --repeats mean (or first, "
            "last or keep)"
        )
    return Mistake(
        f"{column.cell(later)}, the same time as {column.unit} "
        f"{column.lines[earlier]}. {remedy}. If it is no time, give --time none."
    )


def _group_key(times: pd.Index, table: Table) -> Column | None:
    """A column of few labels, within each of which no time repeats."""
    stamps = pd.factorize(times)[0]
    for column in sorted(table.columns, key=lambda c: c.kind is not Kind.TEXT):
        codes = pd.factorize(column.cells)[0]
        pairs = pd.DataFrame({"time": stamps, "key": codes})
        if 0 < codes.max() < len(codes) / 4 and not pairs.duplicated().any():
            return column
    return None


def _keys(times: pd.Index) -> np.ndarray:
    return times.asi8 if times.dtype.kind in "Mm" else np.asarray(times)
