"""Elapsed time, in typical steps, from the labels of an index.

A timeline is a plain dict, learned from one index and valid for any other of its
kind. Unlike rows, its times keep their distance across absent rows.
"""

from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from ._common import Floats

Timeline: TypeAlias = dict[str, Any]

_DAY = 86_400.0
_CALENDAR = {
    "second": {"day": _DAY, "week": 7 * _DAY, "year": 365.25 * _DAY},
    "month": {"year": 12.0},
}
_ROUND_SECONDS = (_DAY, 3600.0, 60.0, 1.0)
# The share of a step by which rows may be early or late and still lie on a grid.
_JITTER = 0.1


def index_kind(index: pd.Index | None) -> str | None:
    """One of "date", "duration" and "number"; None if the index tells no time."""
    if index is None or index.nlevels > 1 or index.hasnans:
        return None
    if index.inferred_type in ("date", "datetime", "datetime64", "period"):
        return "date"
    if index.inferred_type in ("timedelta", "timedelta64"):
        return "duration"
    # Numbers that start again, as after `concat`, count rows and not time.
    counts = index.inferred_type in ("integer", "floating") and index.is_unique
    return "number" if counts else None


def learn_timeline(index: pd.Index | None) -> Timeline | None:
    """The origin and typical step of `index`; None if it does not tell the time."""
    kind = index_kind(index)
    if index is None or kind is None or not index.is_monotonic_increasing:
        return None
    pattern = date_pattern(index) if kind == "number" else None
    timeline: Timeline = {"kind": kind, "pattern": pattern, "unit": "second"}
    if kind == "date" or pattern:
        dates = _dates(index, pattern)
        zone = getattr(dates, "tz", None)
        timeline["zone"] = None if zone is None else pd.DatetimeIndex([], tz=zone)
        if is_monthly(dates):
            timeline["unit"] = "month"
    elif kind == "number":
        timeline["unit"] = "number"
    timeline["origin"] = _readings(timeline, index[:1])[0].item()
    gaps = np.diff(_since_origin(timeline, index))
    gaps = gaps[gaps > 0]
    # Rows that mostly share their time, or one row, say nothing of their spacing.
    if 2 * len(gaps) < len(index) or not np.isfinite(gaps).all():
        return None
    return {**timeline, "step": _typical_step(gaps, timeline["unit"])}


def elapsed(timeline: Timeline, index: pd.Index) -> Floats:
    """The steps from the timeline's origin to each label, whatever the other labels.

    Dates count by the clock on the wall, which daily habits follow. So the result
    goes back once where summer time ends.
    """
    steps = _since_origin(timeline, index) / timeline["step"]
    whole = np.rint(steps)
    # Decimal years and the like are on the grid, up to their rounding.
    return np.where(np.abs(steps - whole) < _JITTER / 10, whole, steps)


def calendar_periods(timeline: Timeline | None) -> dict[str, float]:
    """The day, the week and the year in steps, where they hold two steps or more."""
    if timeline is None:
        return {}
    lengths = _CALENDAR.get(timeline["unit"], {})
    periods = {name: length / timeline["step"] for name, length in lengths.items()}
    return {name: period for name, period in periods.items() if period >= 2}


def row_times(index: pd.Index | None, n_rows: int) -> tuple[Floats, dict[str, float]]:
    """The time of each row of a whole series, and the calendar's periods."""
    timeline = None if isinstance(index, pd.RangeIndex) else learn_timeline(index)
    if timeline is None:
        return np.arange(float(n_rows)), {}
    time = elapsed(timeline, index)
    whole = np.rint(time)
    on_grid = np.abs(time - whole).max() <= _JITTER
    return whole if on_grid else time, calendar_periods(timeline)


def date_pattern(index: pd.Index) -> str | None:
    """The format of dates that are written as integers, such as 202401."""
    if index.inferred_type != "integer" or len(index) < 2:
        return None
    for digits, pattern, carry in ((6, "%Y%m", 89), (8, "%Y%m%d", 70)):
        century = 10 ** (digits - 2)
        fits = 15 * century < index.min() < index.max() < 22 * century
        if fits and np.diff(index).min() < carry <= np.diff(index).max():
            dates = pd.to_datetime(index.astype(str), format=pattern, errors="coerce")
            if not dates.hasnans:
                return pattern
    return None


def is_monthly(dates: pd.Index) -> bool:
    """Whether the dates go by months, quarters or years."""
    if isinstance(dates, pd.PeriodIndex):
        return True
    # A few dates settle it for most series, and the calendar's fields are slow.
    if len(dates) > 1 and dates[1] - dates[0] < pd.Timedelta(days=20):
        return False
    apart = (np.diff(dates.year * 12 + dates.month) > 0).all()
    # Month ends and first business days wander by a few days; 4-week steps by more.
    return bool(apart and np.ptp(dates.day) <= 6)


def _dates(index: pd.Index, pattern: str | None) -> pd.Index:
    if pattern:
        return pd.to_datetime(index.astype(str), format=pattern)
    if not isinstance(index, pd.PeriodIndex):
        if isinstance(index, pd.DatetimeIndex):
            return index
        # Times that were read across summer time each have an offset of their own.
        zones = {getattr(label, "tzinfo", None) for label in index}
        return pd.DatetimeIndex(
            pd.to_datetime(index, utc=True) if len(zones) > 1 else index
        )
    # Timestamps do not reach the old years that long periods may name.
    return index if index.freqstr.lstrip("0123456789")[0] in "YQM" else index.start_time


def _readings(timeline: Timeline, index: pd.Index) -> np.ndarray:
    """Months, microseconds or plain numbers; integers where they must stay exact."""
    if timeline["unit"] == "number":
        return index.to_numpy(np.int64 if index.inferred_type == "integer" else float)
    if timeline["kind"] == "duration":
        return pd.TimedeltaIndex(index).to_numpy().astype("m8[ns]").view(np.int64) / 1e3
    dates = _dates(index, timeline["pattern"])
    if getattr(dates, "tz", None) is not None:
        if timeline["zone"] is not None:
            dates = dates.tz_convert(timeline["zone"].tz)
        dates = dates.tz_localize(None)
    if timeline["unit"] == "month":
        return np.asarray(dates.year * 12 + dates.month, dtype=np.int64)
    if isinstance(dates, pd.PeriodIndex):
        dates = dates.start_time
    return dates.to_numpy().astype("M8[us]").view(np.int64)


def _since_origin(timeline: Timeline, index: pd.Index) -> Floats:
    since = (_readings(timeline, index) - timeline["origin"]).astype(np.float64)
    return since / 1e6 if timeline["unit"] == "second" else since


def _typical_step(gaps: Floats, unit: str) -> float:
    """The usual gap, made exact by all the gaps near it and by the clock's units."""
    middle = (len(gaps) - 1) // 2
    usual = float(np.partition(gaps, middle)[middle])
    step = float(gaps[np.abs(gaps / usual - 1) <= 2 * _JITTER].mean())
    for size in _ROUND_SECONDS if unit == "second" else (1.0,):
        if abs((rounded := size * round(step / size)) / step - 1) < 0.01:
            return rounded
    return step
