"""Turn the labels of an index into the phases of a whole period.

A grid is a timeline whose steps hold every row. It also has the period, and the leap
days or closed hours that the period skips.
"""

from datetime import UTC
from typing import Any

import numpy as np
import pandas as pd

from .._core._common import Floats, Ints
from .._core._timeline import (
    Timeline,
    dates_at,
    index_kind,
    since_origin,
    start_timeline,
)

_DAY = 86_400.0
_ROUND_STEPS = (_DAY, 3600.0, 60.0, 1.0, 0.1, 0.01, 0.001)
# The share of a step by which a row may be early or late.
_JITTER = 0.2
# Periods that count calendar days even in a series of business days.
_CALENDAR_DAYS = (1, 7, 14, 28, 364, 366)


def learn_grid(index: pd.Index | None, period: int) -> Timeline | None:
    """The regular grid on which `index` lies; None if it does not tell the time."""
    if index is None or index_kind(index) is None:
        return None
    grids = [start_timeline(index)]
    if pattern := grids[0]["pattern"]:
        raise ValueError(
            f"The index of X holds dates written as numbers ({index[0]}). "
            f"Convert it with pandas.to_datetime(X.index, format={pattern!r})."
        )
    if grids[0].get("zone") is not None:
        # Steps that are even in true time, but not on the local clock.
        grids.append(start_timeline(pd.to_datetime(index, utc=True)))
    for choose_step in (np.median, np.min):
        for grid in grids:
            step = _grid_step(since_origin(grid, index), choose_step, grid["kind"])
            if step is not None:
                grid.update(step=step, period=period)
                return {**grid, **_calendar(grid, _ticks(grid, index))}
    raise ValueError(
        "The index of X has no regular step, so its rows have no phase. Resample X "
        "to one frequency (gaps are fine), or pass X.to_numpy() to count rows."
    )


def read_phases(grid: Timeline, index: pd.Index) -> Ints:
    """The phase of each label; phase 0 is that of the grid's first label."""
    ticks = _ticks(grid, index)
    if grid.get("skips_leap_days"):
        days = _leap_days(dates_at(grid, np.append(0.0, ticks)))
        ticks = ticks - (days[1:] - days[0]) * round(_DAY / grid["step"])
    elif "slots" in grid:
        turns, slot = np.divmod(ticks, grid["cycle"])
        unknown = ~np.isin(slot, grid["slots"])
        if unknown.any():
            raise ValueError(
                f"X has a row at {index[unknown.argmax()]}, a day or hour at which the "
                "fitted series was always closed. Drop it, or fit on such rows too."
            )
        ticks = turns * len(grid["slots"]) + np.searchsorted(grid["slots"], slot)
    return ticks % grid["period"]


def upgraded_grid(old: dict[str, Any]) -> Timeline:
    """A grid of format 2, whose origin was a label."""
    first = pd.Index([old["origin"]])
    if old["unit"] == "absolute" and old["zone"] is not None:
        first = first.tz_convert(UTC)
    # One date passes for a month, and two equal ones do not.
    first = first if old["unit"] in ("month", "number") else first.repeat(2)
    return {**old, **start_timeline(first), "step": old["step"]}


def _ticks(grid: Timeline, index: pd.Index) -> Ints:
    return np.rint(since_origin(grid, index) / grid["step"]).astype(np.int64)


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


def _calendar(grid: Timeline, ticks: Ints) -> Timeline:
    """How the period counts: without leap days, without closed days and hours."""
    period, per_day = grid["period"], _DAY / grid["step"]
    if (grid["kind"], grid["unit"]) != ("date", "second") or per_day % 1:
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
