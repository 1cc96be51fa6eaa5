"""Count the rows in equal intervals, where each row is an event."""

import numpy as np
import pandas as pd

from .._core._common import Ints
from ._messages import Mistake, counted
from ._reading import TELLING_ROWS, Reading

_INTERVALS = {
    "second": "1s",
    "10 seconds": "10s",
    "minute": "1min",
    "10 minutes": "10min",
    "hour": "1h",
    "6 hours": "6h",
    "day": "1D",
    "week": "7D",
    "month": "MS",
    "year": "YS",
}
_LEAST_LENGTHS = {"MS": "28D", "YS": "365D"}
# Shorter intervals date a change more closely, but counts that are nearly all zero
# show no level, and more intervals than these only take longer.
_INTERVALS_PER_EVENT = 2
_MOST_INTERVALS = 10_000


def count_events(
    times: pd.Index, groups: Ints, reading: Reading
) -> tuple[pd.DataFrame, int]:
    """The counts of each group in turn, and the number of intervals in each."""
    if times.dtype == object:
        times = pd.to_datetime(times, utc=True)
    n_groups = groups.max() + 1
    most = min(_INTERVALS_PER_EVENT * len(times) / n_groups, _MOST_INTERVALS)
    name, starts = _intervals(times, most)
    places = starts.searchsorted(times, side="right") - 1
    counts = np.zeros((n_groups, len(starts)))
    np.add.at(counts, (groups, places), 1)
    reading.notes.append(f"The {len(times):,} events were counted per {name}.")
    if not times.isin(starts).all():
        # The record begins and ends within an interval, which would pass for a fall.
        lost = counted(int(counts[:, [0, -1]].sum()), "event")
        starts, counts = starts[1:-1], counts[:, 1:-1]
        reading.notes.append(f"Left out the two incomplete intervals, with {lost}.")
    if len(starts) < 2:
        raise Mistake("The events are too few, or too close in time, to have a rate.")
    index = starts[np.tile(np.arange(len(starts)), n_groups)].rename(times.name)
    return pd.DataFrame({f"events per {name}": counts.ravel()}, index), len(starts)


def _intervals(times: pd.Index, most: float) -> tuple[str, pd.Index]:
    """The shortest round interval of which `most` cover the times, and their starts.

    It is no shorter than the least distance between two times, which may be rounded.
    """
    distinct = times.unique().sort_values()
    if len(distinct) < 2:
        return "row", distinct
    low, high, least = distinct[0], distinct[-1], (distinct[1:] - distinct[:-1]).min()
    # A local day may have only 23 hours.
    shortest = max((high - low) / max(most, TELLING_ROWS), 0.95 * least)
    if times.dtype.kind not in "Mm":
        step = 10 ** int(np.ceil(np.log10(shortest)))
        starts = np.arange(low // step, high // step + 1) * step
        units = "unit" if step == 1 else f"{step:g} units"
        return f"{units} of {times.name}", pd.Index(starts)
    lengths = {n: pd.Timedelta(_LEAST_LENGTHS.get(f, f)) for n, f in _INTERVALS.items()}
    name = next((n for n, length in lengths.items() if length >= shortest), "year")
    return name, pd.Series(0, distinct).resample(_INTERVALS[name]).size().index
