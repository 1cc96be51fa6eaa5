"""Times as people write them: no finer than the record, and with their preposition."""

from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from .._core._common import Floats
from .._core._index import counts_from_zero
from .._core._timeline import (
    Clock,
    Timeline,
    index_kind,
    is_monthly,
    learn_timeline,
    row_times,
)
from ..plot._timeline import as_dates
from ._words import name_of, number

_DAY = 86_400.0
# Each unit of time in seconds, longest first.
_UNITS = {
    "a year": 365.25 * _DAY,
    "a month": 365.25 * _DAY / 12,
    "a day": _DAY,
    "an hour": 3600.0,
    "a minute": 60.0,
    "a second": 1.0,
}
_CYCLES = {"a year": 365.25 * _DAY, "a week": 7 * _DAY, "a day": _DAY}


class Calendar:
    """The way to write the times of one record.

    `index` is all of its times if `whole`, and otherwise some of them.
    """

    def __init__(
        self, index: pd.Index | None, n_rows: int = 0, *, whole: bool = True
    ) -> None:
        self.counts_rows = index is None or (whole and counts_from_zero(index))
        self.index = pd.RangeIndex(n_rows) if index is None else index
        self.whole = whole

    @classmethod
    def of_table(cls, table: pd.DataFrame, timeline: Timeline | None = None) -> Self:
        """For the times in a table of changes or alarms, without their record."""
        counts = table["time"].tolist() == table["position"].tolist()
        when = cls(
            None if counts else pd.Index(table["time"]).rename(None), whole=False
        )
        when._timeline = timeline
        return when

    def label(self, time: Any) -> str:
        """One time by itself, as in a table."""
        if pd.api.types.is_scalar(time) and pd.isna(time):
            return ""
        if self._pattern and not isinstance(time, int | np.integer):
            stamp = time.start_time if isinstance(time, pd.Period) else time
            return pd.Timestamp(stamp).strftime(self._pattern).strip()
        if isinstance(time, float | np.floating):
            return f"{time:.{self._decimals}f}"
        return name_of(time)

    def name(self, time: Any) -> str:
        """One time in a sentence, such as "1899" or "row 28"."""
        return f"{self._noun} {self.label(time)}".lstrip()

    def at(self, time: Any) -> str:
        """Such as "in 1899", "on 2011-03-12" or "at row 28"."""
        return f"{self._preposition} {self.name(time)}"

    def between(self, first: Any, last: Any) -> str:
        return f"between {self._pair(first, 'and', last)}"

    def span(self, first: Any, last: Any) -> str:
        """Such as "1871 to 1970" or "rows 0 to 99"."""
        return self._pair(first, "to", last)

    def extent(self) -> str:
        return self.span(self.index[0], self.index[-1])

    @cached_property
    def elapsed(self) -> Floats:
        """The time of each row in typical steps; it never goes back."""
        index = self.index if self._timeline else None
        return np.maximum.accumulate(row_times(index, len(self.index))[0])

    @cached_property
    def rising(self) -> Floats:
        """The same for the structural model, in which no two rows share a time."""
        return Clock.of(self.index if self._timeline else None, len(self.index)).rising

    @cached_property
    def rate(self) -> tuple[float, str]:
        """The steps in the unit of time that suits a slope, and that unit in words."""
        if self._seconds:
            length = self._seconds * self.elapsed[-1]
            fitting = (unit for unit, size in _UNITS.items() if length >= 3 * size)
            unit = next(fitting, "a second")
            return _UNITS[unit] / self._seconds, unit
        if self._timeline is None or self.counts_rows:
            return 1.0, "a row"
        unit = "a year" if self._counts_years else f"per {self._noun or 'unit of time'}"
        return 1 / self._timeline["step"], unit

    def season(self, period: float, known_as: str = "") -> str:
        """Such as "a season of 12 rows (a year)"."""
        length = period * self._seconds
        if not length and self._counts_years and self._timeline:
            length = period * self._timeline["step"] * _UNITS["a year"]
        named = (k for k, size in _CYCLES.items() if abs(length / size - 1) < 0.02)
        name, rows = f"a {known_as}" if known_as else next(named, ""), number(period)
        if name or not length:
            return f"a season of {rows} rows" + f" ({name})" * bool(name)
        unit = next((k for k, size in _UNITS.items() if length >= 2 * size), "a second")
        count = number(length / _UNITS[unit])
        duration = f"{count} {unit.split()[1]}s"
        return f"a cycle of {duration}" + f" ({rows} rows)" * (count != rows)

    def _pair(self, first: Any, word: str, last: Any) -> str:
        noun = "rows" if self.counts_rows else self._noun
        return f"{noun} {self.label(first)} {word} {self.label(last)}".lstrip()

    @cached_property
    def _timeline(self) -> Timeline | None:
        unread = index_kind(self.index) == "date" and as_dates(self.index) is None
        periods = isinstance(self.index, pd.PeriodIndex)
        return (
            learn_timeline(self.index)
            if self.whole and (periods or not unread)
            else None
        )

    @cached_property
    def _seconds(self) -> float:
        """The length of a typical step; 0 if the times are not those of a clock."""
        if self._timeline is None:
            return 0.0
        size = {"second": 1.0, "month": _UNITS["a month"], "number": 0.0}
        return float(size[self._timeline["unit"]] * self._timeline["step"])

    @cached_property
    def _counts_years(self) -> bool:
        if self.counts_rows or self.index.dtype.kind not in "iuf":
            return False
        name = str(self.index.name).lower()
        # Unnamed numbers are taken for years within the era of measured records.
        era = len(self.index) and 1500 <= self.index.min() <= self.index.max() <= 2200
        return "year" in name or name == "yr" or bool(era and name in ("none", "time"))

    @cached_property
    def _noun(self) -> str:
        if self.counts_rows:
            return "row"
        numbered = self.index.dtype.kind in "iuf" and not self._counts_years
        named = self.index.name is not None and not self._seconds
        return name_of(self.index.name) if numbered and named else ""

    @cached_property
    def _preposition(self) -> str:
        if self._pattern:
            return {"%Y": "in", "%Y-%m": "in", "%Y-%m-%d": "on"}.get(
                self._pattern, "at"
            )
        if isinstance(self.index, pd.PeriodIndex):
            return "in"
        return "in" if self._counts_years else "at"

    @cached_property
    def _decimals(self) -> int:
        """Enough to tell neighbouring times apart."""
        times = np.unique(pd.to_numeric(self.index, errors="coerce").dropna())
        if len(times) < 2 or not self.whole:
            return 0 if (times % 1 == 0).all() else 3
        exact = (d for d in range(3) if np.array_equal(times, times.round(d)))
        needed = max(int(np.ceil(-np.log10(np.median(np.diff(times))))), 1)
        return next(exact, needed)

    @cached_property
    def _pattern(self) -> str:
        """The format of the dates; empty if the times are none, or name themselves."""
        if isinstance(self.index, pd.PeriodIndex):
            coarse = self.index.freqstr.lstrip("0123456789")[0] in "YQMW"
            if coarse:
                return ""
        dates = as_dates(self.index) if index_kind(self.index) == "date" else None
        if dates is None or dates.nanosecond.any():
            return ""
        wall = dates.tz_localize(None)
        clock = wall - wall.normalize()
        if self.whole and len(dates) > 2 and is_monthly(wall):
            return "%Y" if np.ptp(wall.month) == 0 else "%Y-%m"
        daily = self.whole and wall.normalize().is_unique and clock.nunique() == 1
        if (daily and len(dates) > 2) or clock.max() == pd.Timedelta(0):
            return "%Y-%m-%d"
        fine = "%H:%M:%S" if wall.second.any() else "%H:%M"
        # Where summer time ends, only the zone tells two equal readings apart.
        return f"%Y-%m-%d {'%H:%M:%S.%f' if wall.microsecond.any() else fine} %Z"
