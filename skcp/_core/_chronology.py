"""The two readings of a date: the local time as written, and the true instant.

Habits follow the first, and the order of rows follows the second. They part where
summer time begins or ends.
"""

from bisect import bisect_right
from datetime import timedelta, tzinfo

import numpy as np
import pandas as pd

from ._common import Bools, Ints

_HOUR = 3_600_000_000  # microseconds
_YEAR = 360 * 24 * _HOUR
# When summer time ends, in either hemisphere.
_FOLD_HOURS, _FOLD_MONTHS = (23, 0, 1, 2, 3), (2, 3, 4, 9, 10, 11)
# Fewer rows do not show how far apart the first or the last may be from the others.
_FEWEST_ROWS = 20


def local_times(dates: pd.Index, zone: tzinfo | None = None) -> pd.DatetimeIndex:
    """The dates as a clock on the wall shows them, without a zone.

    Dates of another zone are converted to `zone`, if one is given. But a bare offset
    names no place, so one that is within an hour of another is its summer time.
    """
    if isinstance(dates, pd.PeriodIndex):
        return dates.start_time
    if not isinstance(dates, pd.DatetimeIndex) and len(zones := _zones(dates)) > 1:
        written = pd.DatetimeIndex([label.replace(tzinfo=None) for label in dates])
        dates = pd.to_datetime(dates, utc=True)
    else:
        dates = pd.DatetimeIndex(dates)
        if dates.tz is None:
            return dates
        written, zones = dates.tz_localize(None), {dates.tz}
    if zone is None or zones == {zone}:
        return written
    converted = dates.tz_convert(zone).tz_localize(None)
    if not all(map(_is_offset, (zone, *zones))):
        return converted
    return written.where(abs(written - converted) <= timedelta(hours=1), converted)


def true_times(dates: pd.Index) -> Ints:
    """The instant of each date or duration, in microseconds.

    Dates without a zone repeat an hour when summer time ends, which is undone.
    """
    if dates.inferred_type in ("timedelta", "timedelta64"):
        return pd.TimedeltaIndex(dates).to_numpy().astype("m8[us]").view(np.int64)
    if getattr(dates[0], "tzinfo", None) is not None:
        return microseconds(pd.to_datetime(dates, utc=True).tz_localize(None))
    written = local_times(dates)
    times = microseconds(written)
    gaps = np.diff(times)
    # The clock goes back by an hour, less the step that it took just before.
    rows = np.flatnonzero((gaps[1:] <= 0) & (gaps[:-1] > 0)) + 2
    rows = rows[np.abs((gaps[rows - 1] + _HOUR) / gaps[rows - 2] - 1) < 0.5]
    if len(rows):
        when = written[rows]
        rows = rows[when.hour.isin(_FOLD_HOURS) & when.month.isin(_FOLD_MONTHS)]
        if (np.diff(times[rows]) > 0.9 * _YEAR).all():
            times = times + _HOUR * rows.searchsorted(np.arange(len(times)), "right")
    return times


def misplaced_rows(times: Ints) -> Bools:
    """The rows whose `true_times` the others contradict.

    These are an earliest or latest time whose distance from the rest is over a year
    and longer than they last, and the fewest more that leave the rest in order.
    """
    misplaced, in_order = np.zeros(len(times), bool), (times[1:] >= times[:-1]).all()
    if len(times) >= _FEWEST_ROWS:
        ends = [0, 1, -2, -1]
        ends = ends if in_order else np.argsort(times)[ends].tolist()
        first, second, last_but_one, last = times[ends]
        far = max(last_but_one - second, _YEAR)
        misplaced[ends[::3]] = second - first > far, last - last_but_one > far
    if not in_order:
        rows = np.flatnonzero(~misplaced)
        misplaced[np.delete(rows, _longest_rise(times[rows].tolist()))] = True
    return misplaced


def microseconds(dates: pd.DatetimeIndex) -> Ints:
    return dates.to_numpy().astype("M8[us]", copy=False).view(np.int64)


def _zones(dates: pd.Index) -> set[tzinfo | None]:
    return {getattr(label, "tzinfo", None) for label in dates}


def _is_offset(zone: tzinfo | None) -> bool:
    return zone is not None and zone.utcoffset(None) is not None


def _longest_rise(times: list[int]) -> list[int]:
    """The rows of a longest subsequence that never falls, by patience sorting."""
    ends: list[int] = []
    before = []
    for row, time in enumerate(times):
        length = bisect_right(ends, time, key=times.__getitem__)
        before.append(ends[length - 1] if length else -1)
        ends[length : length + 1] = [row]
    rows = [ends[-1]]
    while before[rows[-1]] >= 0:
        rows.append(before[rows[-1]])
    return rows
