"""Turn the labels of an index into the phases of a whole period.

Unlike a timeline, a clock insists on a grid, and can skip leap days and closed hours.
A clock is a plain dict, learned from one index and valid for any other of its kind:
a unit, the first label and the step in that unit, and the calendar's quirks.
"""

from typing import Any

import numpy as np
import pandas as pd

from .._core._common import Floats, Ints
from .._core._timeline import _dates, date_pattern, index_kind, is_monthly

Clock = dict[str, Any]

_DAY = 86_400.0
_ROUND_STEPS = (_DAY, 3600.0, 60.0, 1.0, 0.1, 0.01, 0.001)
# The share of a step by which a row may be early or late.
_JITTER = 0.2
# Periods that count calendar days even in a series of business days.
_CALENDAR_DAYS = (1, 7, 14, 28, 364, 366)


def learn_clock(index: pd.Index | None, period: int) -> Clock | None:
    """The regular grid on which `index` lies; None if it does not tell the time."""
    kind = index_kind(index)
    if index is None or kind is None:
        return None
    units = [kind]
    if kind == "date":
        index = _dates(index, None)
        units = ["month"] if is_monthly(index) else ["local", "absolute"]
    elif kind == "number" and (pattern := date_pattern(index)):
        raise ValueError(
            f"The index of X holds dates written as numbers ({index[0]}). "
            f"Convert it with pandas.to_datetime(X.index, format={pattern!r})."
        )
    zone = getattr(index, "tz", None)
    clocks = [
        {"kind": kind, "unit": u, "origin": index[0], "zone": zone} for u in units
    ]
    for choose_step in (np.median, np.min):
        for clock in clocks:
            step = _grid_step(_elapsed(clock, index), choose_step, kind)
            if step is not None:
                clock.update(step=step, period=period)
                return {**clock, **_calendar(clock, _ticks(clock, index))}
    raise ValueError(
        "The index of X has no regular step, so its rows have no phase. Resample X "
        "to one frequency (gaps are fine), or pass X.to_numpy() to count rows."
    )


def read_phases(clock: Clock, index: pd.Index) -> Ints:
    """The phase of each label; phase 0 is that of the clock's first label."""
    if clock["kind"] == "date":
        index = _dates(index, None)
    ticks = _ticks(clock, index)
    if clock.get("skips_leap_days"):
        days = _leap_days(_local(clock, index)) - _leap_days(clock["origin"])
        ticks = ticks - days * round(_DAY / clock["step"])
    elif "slots" in clock:
        turns, slot = np.divmod(ticks, clock["cycle"])
        unknown = ~np.isin(slot, clock["slots"])
        if unknown.any():
            raise ValueError(
                f"X has a row at {index[unknown.argmax()]}, a day or hour at which the "
                "fitted series was always closed. Drop it, or fit on such rows too."
            )
        ticks = turns * len(clock["slots"]) + np.searchsorted(clock["slots"], slot)
    return ticks % clock["period"]


def _local(clock: Clock, index: pd.Index) -> pd.Index:
    """The wall-clock times of `index`, in the zone of the fitted series."""
    if getattr(index, "tz", None) is None:
        return index
    if clock["zone"] is not None:
        index = index.tz_convert(clock["zone"])
    return index.tz_localize(None)


def _elapsed(clock: Clock, index: pd.Index) -> Floats:
    """The months, seconds or plain units since the clock's first label."""
    origin, unit = clock["origin"], clock["unit"]
    if unit == "number":
        signed = np.int64 if index.inferred_type == "integer" else np.float64
        return (index.to_numpy(signed) - np.asarray(origin).item()).astype(np.float64)
    if unit == "month":
        index = _local(clock, index)
        months = (index.year - origin.year) * 12 + index.month - origin.month
        return months.to_numpy(np.float64)
    if isinstance(index, pd.PeriodIndex):
        index = index.start_time
    if unit == "local" or (unit == "absolute" and index.tz is None):
        index, origin = _local(clock, index), origin.tz_localize(None)
    return (pd.TimedeltaIndex(index - origin) / pd.Timedelta(seconds=1)).to_numpy()


def _ticks(clock: Clock, index: pd.Index) -> Ints:
    return np.rint(_elapsed(clock, index) / clock["step"]).astype(np.int64)


def _grid_step(elapsed: Floats, choose: Any, kind: str) -> float | None:
    """The step of a grid that holds every row, taken from the gaps by `choose`."""
    gaps = np.diff(np.unique(elapsed))
    if not gaps.size:
        return 1.0
    typical = choose(gaps)
    mean = gaps.sum() / np.rint(gaps / typical).sum()
    # Jitter blurs the step, and a blurred step drifts on later rows.
    units = _ROUND_STEPS if kind != "number" else (1.0,)
    rounded = [unit * round(mean / unit) for unit in units]
    for step in (*rounded, typical, mean):
        # A grid that is nearly empty would hold any rows at all.
        if abs(step / mean - 1) < 0.01 and np.median(gaps) < 10 * step:
            ticks = elapsed / step
            if np.ptp(ticks - np.rint(ticks)) <= 2 * _JITTER:
                return float(step)
    return None


def _calendar(clock: Clock, ticks: Ints) -> Clock:
    """How the period counts: without leap days, without closed days and hours."""
    period, per_day = clock["period"], _DAY / clock["step"]
    if clock["unit"] not in ("local", "absolute") or per_day != round(per_day):
        return {}
    day = round(per_day)
    if period == 365 * day:
        return {"skips_leap_days": True}
    if period / day in _CALENDAR_DAYS:
        return {}
    for cycle in (7 * day, day):
        slots, visits = np.unique(ticks % cycle, return_counts=True)
        # Rows missing at random leave no slot empty in one cycle after another.
        closed = len(slots) < cycle and np.median(visits) >= 1.5
        divides = len(slots) % period == 0 or (cycle > day and period % len(slots) == 0)
        if closed and (divides or day == 1):
            return {"cycle": cycle, "slots": slots}
    return {}


def _leap_days(dates: Any) -> Any:
    """How many 29ths of February have begun by each date."""
    year = np.asarray(dates.year) - (np.asarray(dates.day_of_year) < 60)
    return (year // 4 - year // 100 + year // 400).astype(np.int64)
