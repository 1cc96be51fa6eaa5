"""Put the rows in time order."""

import numpy as np
import pandas as pd

from .._core._chronology import microseconds, true_times
from .._core._common import Ints
from ._messages import Mistake, counted
from ._reading import Reading
from ._table import Column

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


def in_true_time(
    times: pd.Index, groups: Ints, column: Column, reading: Reading
) -> pd.Index:
    """Times to sort by: those without a zone run on where summer time ends."""
    if times.dtype == object:
        return pd.to_datetime(times, utc=True)
    merges = reading.repeats not in (None, "keep")
    if times.dtype.kind != "M" or times.tz or times.is_normalized or merges:
        return times
    shift, known = np.zeros(len(times), dtype=np.int64), np.flatnonzero(times.notna())
    for part in pd.Series(known).groupby(groups[known]).indices.values():
        rows = known[part]
        rows = rows[::-1] if times[rows[0]] > times[rows[-1]] else rows
        shift[rows] = true_times(times[rows]) - microseconds(times[rows])
    if shift.any():
        row = np.flatnonzero(shift)[times[shift > 0].argmin()]
        reading.notes.append(
            f"{column.cell(row)}, in the hour that comes twice when summer time ends. "
            "Both were kept."
        )
    return times + shift.astype("m8[us]")


def time_order(
    times: pd.Index, groups: Ints, time: list[Column], sure: bool, reading: Reading
) -> Ints:
    """The rows that have a time, by group and then by time.

    `sure` says that the times may overrule the order of a shuffled file.
    """
    column, rows = time[0], np.flatnonzero(~times.isna())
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
        options = " ".join(f"--time {part.number}" for part in time)
        raise Mistake(
            f"{column.cell(rows[against.argmax() + 1])}, out of order. Sort the rows "
            f"by it with {options}, or keep their order with --time none."
            + " If another series starts there, name its label with --by."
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
    steps = np.diff(keys if times.dtype.kind in "MmO" else keys / 2)  # no overflow
    steps[groups[1:] != groups[:-1]] = 0
    moves = steps[:: len(steps) // 10_000 + 1]
    moves = moves[moves > 0]
    # Against the longer of the usual steps, as uneven times always have some long ones.
    usual = np.quantile(moves, 0.9, method="lower") if len(moves) else np.inf
    if not (n_long := np.count_nonzero(steps > _LONG_STEP * usual)):
        return []
    i = steps.argmax()
    length = ""
    if times.dtype.kind in "MmO":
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


def _keys(times: pd.Index) -> np.ndarray:
    if times.dtype == object:
        return true_times(times)
    return times.asi8 if times.dtype.kind in "Mm" else np.asarray(times)
