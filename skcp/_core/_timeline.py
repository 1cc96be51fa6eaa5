"""The clock: elapsed time, in typical steps, from the labels of an index.

`Clock` holds the times of one whole series. A timeline is what it learned from them,
as a plain dict that can be saved, and is valid for any other index of that kind.
Unlike rows, times keep their distance across absent rows.
"""

from dataclasses import dataclass, field
from typing import Any, Self, TypeAlias

import numpy as np
import pandas as pd

from ._chronology import local_times, microseconds, misplaced_rows, true_times
from ._common import Floats, Ints

Timeline: TypeAlias = dict[str, Any]

_DAY = 86_400.0
_CALENDAR = {
    "second": {"day": _DAY, "week": 7 * _DAY, "year": 365.25 * _DAY},
    "month": {"year": 12.0},
}
_ROUND_SECONDS = (_DAY, 3600.0, 60.0, 1.0)
# The share of a step by which rows may be early or late and still lie on a grid.
_JITTER = 0.1
# Rows that share a time are put this many steps apart, in their order.
_LEAST_GAP = 0.01
# With more than this share of its dates out of place, an index tells no time.
_MOST_MISPLACED = 0.1


@dataclass(frozen=True)
class Clock:
    """The time of each row of a series, in steps from its first.

    A row whose date the others contradict is put between its neighbours, and named in
    `note`. Without an index that tells the time, the rows are counted.
    """

    #: By the local time as written, which seasons follow. It repeats an hour when
    #: summer time ends.
    time: Floats
    #: By true time, which trends and filters follow. It rises at every row.
    rising: Floats
    timeline: Timeline | None = None
    misplaced: Ints = field(default_factory=lambda: np.empty(0, dtype=np.int64))
    note: str = ""

    @classmethod
    def of(cls, index: pd.Index | None, n_rows: int) -> Self:
        rows = np.arange(float(n_rows))
        if index is None or isinstance(index, pd.RangeIndex):
            return cls(rows, rows)
        timeline, instants, misplaced = _survey(index)
        if timeline is None:
            return cls(rows, rows)
        time = rising = _on_grid(elapsed(timeline, index), misplaced)
        # A local day of 23 or 25 hours is still one step.
        if instants is not None and "day" in calendar_periods(timeline):
            start = np.delete(instants, misplaced)[0]
            rising = _on_grid((instants - start) / (1e6 * timeline["step"]), misplaced)
        if (np.diff(rising) < _LEAST_GAP).any():
            least = rows * _LEAST_GAP
            rising = np.maximum.accumulate(rising - least) + least
        return cls(time, rising, timeline, misplaced, _note(index, misplaced))

    @property
    def calendar(self) -> dict[str, float]:
        """The day, the week and the year in steps."""
        return calendar_periods(self.timeline)

    @property
    def counts_rows(self) -> bool:
        """Whether each row is one step after the last."""
        return bool((np.diff(self.time) == 1).all())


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
    return None if index is None else _survey(index)[0]


def start_timeline(index: pd.Index) -> Timeline:
    """A timeline from the first label of `index`, in steps of one of its unit."""
    kind = index_kind(index)
    pattern = date_pattern(index) if kind == "number" else None
    timeline: Timeline = {"kind": kind, "pattern": pattern, "unit": "second", "step": 1}
    if kind == "date" or pattern:
        zone = getattr(index[0], "tzinfo", None)
        timeline["zone"] = None if zone is None else pd.DatetimeIndex([], tz=zone)
        if is_monthly(_dates(timeline, index)):
            timeline["unit"] = "month"
    elif kind == "number":
        timeline["unit"] = "number"
    return {**timeline, "origin": _readings(timeline, index[:1])[0].item()}


def elapsed(timeline: Timeline, index: pd.Index) -> Floats:
    """The steps from the timeline's origin to each label, whatever the other labels.

    Dates count by the clock on the wall, which daily habits follow. So the result
    goes back once where summer time ends.
    """
    steps = since_origin(timeline, index) / timeline["step"]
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
    clock = Clock.of(index, n_rows)
    return clock.time, clock.calendar


def dates_at(timeline: Timeline | None, time: Floats) -> pd.DatetimeIndex | None:
    """The local dates at these steps, also of rows to come; None without dates."""
    if timeline is None or not (timeline["kind"] == "date" or timeline["pattern"]):
        return None
    scale = 1 if timeline["unit"] == "month" else 1e6
    readings = np.rint(time * timeline["step"] * scale).astype(np.int64)
    readings += timeline["origin"]
    if timeline["unit"] == "month":
        readings = (readings - (1970 * 12 + 1)).view("M8[M]").astype("M8[us]")
    return pd.DatetimeIndex(readings.view("M8[us]"))


def since_origin(timeline: Timeline, index: pd.Index) -> Floats:
    """The months, seconds or plain units from the timeline's origin to each label."""
    since = (_readings(timeline, index) - timeline["origin"]).astype(np.float64)
    return since / 1e6 if timeline["unit"] == "second" else since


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


def _survey(index: pd.Index) -> tuple[Timeline | None, Ints | None, Ints]:
    """The timeline, the true times if the labels have any, and the misplaced rows."""
    kind, instants, misplaced = index_kind(index), None, np.empty(0, dtype=np.int64)
    if kind in ("date", "duration") and not isinstance(index, pd.PeriodIndex):
        instants = true_times(index)
        misplaced = np.flatnonzero(misplaced_rows(instants))
        ordered = len(misplaced) <= _MOST_MISPLACED * len(index)
        index = index.delete(misplaced) if len(misplaced) else index
    else:
        ordered = kind is not None and index.is_monotonic_increasing
    if not ordered:
        return None, None, misplaced
    timeline = start_timeline(index)
    gaps = np.diff(since_origin(timeline, index))
    gaps = gaps[gaps > 0]
    # Rows that mostly share their time, or one row, say nothing of their spacing.
    if 2 * len(gaps) < len(index) or not np.isfinite(gaps).all():
        return None, None, misplaced
    timeline["step"] = _typical_step(gaps, timeline["unit"])
    return timeline, instants, misplaced


def _on_grid(time: Floats, misplaced: Ints) -> Floats:
    """Whole steps if all rows are near one, with misplaced rows among the others."""
    if len(misplaced):
        rows = np.delete(np.arange(len(time)), misplaced)
        beyond = misplaced - np.clip(misplaced, rows[0], rows[-1])
        time[misplaced] = np.rint(np.interp(misplaced, rows, time[rows])) + beyond
    whole = np.rint(time)
    return whole if np.abs(time - whole).max() <= _JITTER else time


def _note(index: pd.Index, misplaced: Ints) -> str:
    if not len(misplaced):
        return ""
    row, more = misplaced[0], len(misplaced) - 1
    return (
        f"The time of row {row}, {index[row]}, does not fit those around it, so the "
        "row is taken to lie where it stands."
    ) + f" The same goes for {more} more." * bool(more)


def _dates(timeline: Timeline, index: pd.Index) -> pd.Index:
    if timeline["pattern"]:
        return pd.to_datetime(index.astype(str), format=timeline["pattern"])
    # Timestamps do not reach the old years that long periods may name.
    if isinstance(index, pd.PeriodIndex) and index.freq.rule_code[0] in "YQM":
        return index
    zone = timeline["zone"]
    return local_times(index, None if zone is None else zone.tz)


def _readings(timeline: Timeline, index: pd.Index) -> np.ndarray:
    """Months, microseconds or plain numbers; integers where they must stay exact."""
    if timeline["unit"] == "number":
        return index.to_numpy(np.int64 if index.inferred_type == "integer" else float)
    if timeline["kind"] == "duration":
        return pd.TimedeltaIndex(index).to_numpy().astype("m8[ns]").view(np.int64) / 1e3
    dates = _dates(timeline, index)
    if timeline["unit"] == "month":
        return np.asarray(dates.year * 12 + dates.month, dtype=np.int64)
    return microseconds(local_times(dates))


def _typical_step(gaps: Floats, unit: str) -> float:
    """The usual gap, made exact by all the gaps near it and by the clock's units."""
    middle = (len(gaps) - 1) // 2
    usual = float(np.partition(gaps, middle)[middle])
    step = float(gaps[np.abs(gaps / usual - 1) <= 2 * _JITTER].mean())
    for size in _ROUND_SECONDS if unit == "second" else (1.0,):
        if abs((rounded := size * round(step / size)) / step - 1) < 0.01:
            return rounded
    return step
