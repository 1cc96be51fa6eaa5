"""Holidays as regressors, for rows of any length from seconds to years.

Each calendar day has a few indicators that all holidays share, and some for each
holiday's own departure from those. A row takes the indicators of its day, or their
sum over its days. Each kind of indicator is a group, which the ridge shrinks as one.
"""

import copy
import datetime as dt
import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import special

from .._core._chronology import local_times
from .._core._common import Bools, Floats, Ints
from .._core._timeline import date_pattern, index_kind, is_monthly
from ._ridge import Design

#: The constraint on an estimator's `holidays`.
HOLIDAYS = [str, "array-like", Mapping, set, None]

_COMMON = (
    "holidays",
    "holidays on a weekend",
    "the day before a holiday",
    "the day after a holiday",
    "working days between holidays",
    "weekends next to a holiday",
)
_OWN = ("{}", "{} on a weekend", "the day before {}", "the day after {}")
# The effect is a broken line over the day. Knots two hours apart resolve a rush hour.
_KNOTS_A_DAY = 12
_DAY = np.timedelta64(1, "D")


@dataclass(frozen=True)
class _Calendar:
    """A `country`, or else `days` since 1970 with their names.

    `names` are the holidays that have columns of their own.
    """

    country: str | None
    days: tuple[tuple[int, str], ...] = ()
    names: tuple[str, ...] = ()


@dataclass(frozen=True)
class Holidays:
    """The regressors of a calendar, with the same columns for any times.

    A row lasts `n_months`, or else `n_days`, which may be a fraction. `kept` are the
    columns in use. For months, `usual` has each month's median count.
    """

    calendar: _Calendar
    zone: dt.tzinfo | None
    pattern: str | None
    n_days: float
    n_months: int
    kept: Ints
    groups: Ints
    names: tuple[str, ...]
    usual: Floats | None = None

    @classmethod
    def from_dict(cls, fields: dict[str, Any]) -> Self:
        """The inverse of `dataclasses.asdict`, whose result an estimator can save."""
        return replace(cls(**fields), calendar=_Calendar(**fields["calendar"]))

    def design(self, index: pd.Index) -> Design:
        """The regressors at the times of `index`."""
        times = _wall_times(index, self.zone, self.pattern)
        days = times.astype("M8[D]")
        if self.n_months:
            months = times.astype("M8[M]").astype(np.int64) % 12
            matrix = _counts(self.calendar, *self._spans(days))[:, self.kept]
            matrix -= 0 if self.usual is None else self.usual[months]
        elif self.n_days > 1:
            # A week may be named by its first day or by its last: the evidence decides.
            first, end = self._spans(days)
            ending = _counts(self.calendar, first - (end - first) + 1, first + 1)
            both = np.hstack([_counts(self.calendar, first, end), ending])
            matrix = both[:, self.kept]
        else:
            table, origin = _indicators(self.calendar, days)
            matrix = table[:, self.kept][(days - origin).astype(np.int64)]
        if self.n_days < 1:
            profile = _hats((times - days) / _DAY, _n_knots(self.n_days))
            working, around = matrix[:, :1], matrix[:, 2:5].any(axis=1, keepdims=True)
            matrix = np.hstack([matrix, working * profile, around * profile])
        return Design(matrix, self.groups, self.names)

    def _spans(self, days: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The first day of each row, and the day after its last."""
        if not self.n_months:
            return days, days + max(round(self.n_days), 1)
        months = days.astype("M8[M]")
        months -= months.astype(np.int64) % self.n_months
        return months.astype("M8[D]"), (months + self.n_months).astype("M8[D]")


def learn_holidays(spec: Any, index: pd.Index | None) -> Holidays:
    """The regressors of `spec`: a country, dates, or a mapping from date to name."""
    pattern = date_pattern(index) if index_kind(index) == "number" else None
    if index is None or not (pattern or index_kind(index) == "date"):
        raise ValueError(
            "holidays needs the date of each row, but X has none. Give X a time index "
            "or a column of dates, or leave holidays out."
        )
    zone = getattr(index, "tz", None)
    times = _wall_times(index, zone, pattern)
    distinct = np.unique(times)
    n_days = float(np.median(np.diff(distinct) / _DAY)) if len(distinct) > 1 else 1.0
    # Daily rows that are a little early or late are still daily.
    n_days = round(n_days) if n_days > 0.75 else n_days
    monthly = n_days >= 28 and is_monthly(pd.DatetimeIndex(distinct))
    n_months = round(n_days / 30.44) if monthly else 0

    # The next year counts too, so that a short record has columns for what is to come.
    years = range(_years(times).start, _years(times).stop + 1)
    calendar = _read_calendar(spec, years)
    own = tuple(dict.fromkeys(_named_days(calendar, years).values()))
    calendar = replace(calendar, names=own)
    names = [*_COMMON, *(form.format(name) for form in _OWN for name in own)]
    sizes = [1] * len(_COMMON) + [len(own)] * len(_OWN)
    groups = np.repeat(np.arange(len(sizes), dtype=np.int64), sizes)
    if n_days > 1:
        names, groups = [*_COMMON[:2], *own], np.repeat([0, 1, 2], [1, 1, len(own)])
        if not monthly:
            names, groups = names * 2, np.r_[groups, groups + 3]
        kept = np.arange(len(names), dtype=np.int64)
    else:
        occurs = np.any([_year_table(calendar, y).any(axis=0) for y in years], axis=0)
        kept = np.flatnonzero(occurs | (groups < len(_COMMON)))
        names, groups = [names[j] for j in kept], groups[kept]
    if n_days < 1:
        kinds = np.repeat([0, 1], _n_knots(n_days))
        names += [("holidays", "the days around a holiday")[kind] for kind in kinds]
        groups = np.r_[groups, groups.max() + 1 + kinds]
    found = Holidays(
        calendar, zone, pattern, n_days, n_months, kept, groups, tuple(names)
    )
    return _less_usual(found, index, times) if monthly else found


def recur_yearly(index: pd.Index | None, outliers: Bools) -> bool:
    """Whether a daily series' `outliers` fall on the same days each year.

    An outlier recurs if there is another 52 weeks or one year later. A binomial test
    compares how often that happens with how often it does some weeks off that day.
    """
    if index is None or index_kind(index) != "date" or not outliers.any():
        return False
    days = _wall_times(index, None, None).astype("M8[D]").astype(np.int64)
    if np.median(np.diff(days, prepend=days[0])) != 1:
        return False
    odd = days[outliers]
    # A run of outliers is one event.
    starts = odd[~np.isin(odd - 1, odd) & (odd + 365 <= days[-1])]
    weeks = np.r_[0, -13:-1, 2:14]
    later = starts[:, None] + 364 + 7 * weeks
    hits = (np.isin(later, odd) | np.isin(later + 1, odd)).sum(axis=0)
    chance = (hits[1:].sum() + 1) / (later[:, 1:].size + 2)
    return bool(hits[0] > 2 and special.bdtrc(hits[0] - 1, len(starts), chance) < 1e-3)


def _less_usual(holidays: Holidays, index: pd.Index, times: np.ndarray) -> Holidays:
    """Leave to the season what a month has every year, such as Christmas."""
    counts = holidays.design(index).matrix
    months = times.astype("M8[M]").astype(np.int64) % 12
    usual = np.zeros((12, counts.shape[1]))
    for month in np.unique(months):
        usual[month] = np.median(counts[months == month], axis=0)
    kept = np.flatnonzero((counts != usual[months]).any(axis=0))
    names = tuple(holidays.names[j] for j in kept)
    groups = holidays.groups[kept]
    return replace(
        holidays, kept=kept, groups=groups, names=names, usual=usual[:, kept]
    )


def _read_calendar(spec: Any, years: range) -> _Calendar:
    if isinstance(spec, str):
        return _Calendar(spec)
    if isinstance(spec, pd.Series) and index_kind(spec.index) == "date":
        spec = spec.to_dict()
    if isinstance(spec, Mapping):
        # A calendar of the holidays package fills in a year once it is asked about it.
        spec = copy.deepcopy(spec)
        for year in range(years.start - 1, years.stop + 30):
            spec.get(dt.date(year, 1, 1))
        named = {_day_number(day): _plain_name(str(name)) for day, name in spec.items()}
    else:
        # Dates that come back each year are one holiday, with an effect of its own.
        days = sorted({_day_number(day) for day in spec})
        dates = [f"{d.day} {d:%B}" for d in np.array(days, "M8[D]").tolist()]
        count = Counter(dates)
        names = [date if count[date] > 1 else "a holiday" for date in dates]
        named = dict(zip(days, names, strict=True))
    if not named:
        raise ValueError("holidays holds no dates. Pass at least one, or None.")
    return _Calendar(None, tuple(sorted(named.items())))


def _day_number(value: Any) -> int:
    try:
        if isinstance(value, str | dt.date | np.datetime64 | pd.Period):
            day = pd.Period(value, "D")
            # Text without a year, such as "25 December", is read as the year 1.
            if day.year > 1:
                return int(day.ordinal)
    except ValueError:
        pass
    raise ValueError(
        f"holidays holds {value!r}, which is not a date. Pass a country such as 'US', "
        "a list of dates such as ['2024-12-25'], or a mapping from date to name."
    )


def _plain_name(name: str) -> str:
    """One name for a holiday and the day on which it is "(observed)"."""
    return re.sub(r"\s*\(.*\)$", "", name.split("; ")[0]) or "a holiday"


@lru_cache(maxsize=512)
def _country_year(code: str, year: int) -> tuple[dict[int, str], tuple[int, ...]]:
    """A year's holidays by day, and the days of the weekend, with Monday as 0."""
    import holidays

    country, _, region = code.upper().partition("-")
    try:
        found = holidays.country_holidays(
            country, subdiv=region or None, years=year, language="en_US"
        )
    except NotImplementedError:
        regions = holidays.list_supported_countries().get(country)
        problem = f"there is no country {country!r}"
        if regions is not None:
            problem = f"{country} has no region {region!r}, only {list(regions)}"
        raise ValueError(
            f"holidays={code!r} is not known: {problem}. Pass an ISO 3166 code such as "
            "'US' or 'DE-BY', or a list of dates."
        ) from None
    named = {_day_number(day): _plain_name(name) for day, name in sorted(found.items())}
    return named, tuple(found.weekend)


def _named_days(calendar: _Calendar, years: range) -> dict[int, str]:
    if calendar.country is None:
        return dict(calendar.days)
    each = (_country_year(calendar.country, year)[0] for year in years)
    return {day: name for named in each for day, name in named.items()}


@lru_cache(maxsize=64)
def _year_table(calendar: _Calendar, year: int) -> Floats:
    """The indicators of each day of a year: `_COMMON`, then `_OWN` for each name."""
    named = _named_days(calendar, range(year - 1, year + 2))
    first, end = (
        np.array([year - 1970, year - 1969], "M8[Y]").astype("M8[D]").view("i8")
    )
    days = np.arange(first - 7, end + 7)
    rest = _country_year(calendar.country, year)[1] if calendar.country else (5, 6)
    weekend = np.isin((days + 3) % 7, rest)
    names = np.array([named.get(day, "") for day in days.tolist()])
    holiday = names != ""
    own = names[:, None] == np.array(calendar.names, dtype=str)
    working = ~holiday & ~weekend

    def within(*lags: int) -> Bools:
        return np.any([np.roll(holiday, lag) for lag in lags], axis=0)

    # Such as those between Christmas and the New Year.
    between = np.any(
        [within(k) & within(*range(k - 7, 0)) for k in range(1, 7)], axis=0
    )
    columns = [
        holiday & ~weekend,
        holiday & weekend,
        working & within(-1),
        working & within(1),
        working & between,
        weekend & ~holiday & within(-2, -1, 1, 2),
        own & ~weekend[:, None],
        own & weekend[:, None],
        np.roll(own, -1, axis=0) & ~holiday[:, None],
        np.roll(own, 1, axis=0) & ~holiday[:, None],
    ]
    return np.column_stack(columns)[7:-7].astype(np.float64)


def _indicators(calendar: _Calendar, days: np.ndarray) -> tuple[Floats, np.datetime64]:
    """The table of the whole years that hold `days`, and its first day."""
    years = _years(days)
    table = np.concatenate([_year_table(calendar, year) for year in years])
    return table, np.datetime64(years.start - 1970, "Y").astype("M8[D]")


def _counts(calendar: _Calendar, first: np.ndarray, end: np.ndarray) -> Floats:
    """From `first` to before `end`: the holidays on weekdays, on weekends, by name."""
    table, origin = _indicators(calendar, np.r_[first, end])
    own = np.split(table[:, len(_COMMON) :], len(_OWN), axis=1)
    daily = np.c_[table[:, :2], own[0] + own[1]]
    before = daily.cumsum(axis=0) - daily
    return before[(end - origin).view("i8")] - before[(first - origin).view("i8")]


def _years(times: np.ndarray) -> range:
    years = times.astype("M8[Y]").view("i8") + 1970
    return range(int(years.min()), int(years.max()) + 1)


def _n_knots(n_days: float) -> int:
    return int(np.clip(round(1 / n_days), 2, _KNOTS_A_DAY))


def _hats(share_of_day: Floats, n_knots: int) -> Floats:
    """The basis of periodic broken lines."""
    distance = (share_of_day[:, None] * n_knots - np.arange(n_knots)) % n_knots
    return np.maximum(1 - np.minimum(distance, n_knots - distance), 0)


def _wall_times(index: Any, zone: dt.tzinfo | None, pattern: str | None) -> np.ndarray:
    """The times as the local clock shows them, in `zone` if both have one."""
    if pattern:
        index = pd.to_datetime(index.astype(str), format=pattern)
    return local_times(index, zone).to_numpy()
