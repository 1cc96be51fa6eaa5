"""Times from numbers: columns for the year, the month and so on, or their digits."""

import re
from typing import Any

import numpy as np
import pandas as pd

from .._core._common import Floats
from ._cells import Kind
from ._dates import month_of
from ._messages import Mistake
from ._names import PARTS, Role, role_of
from ._numbers import numbers_of
from ._reading import Reading
from ._table import Column, Table

# The parts that can follow each part of a time, the usual one first.
FINER = {
    Role.OTHER: (Role.YEAR,),
    Role.YEAR: (Role.MONTH, Role.QUARTER, Role.DAY_OF_YEAR, Role.WEEK),
    Role.MONTH: (Role.DAY,),
    **dict.fromkeys((Role.DATE, Role.DAY, Role.DAY_OF_YEAR), (Role.HOUR,)),
    Role.HOUR: (Role.MINUTE,),
    Role.MINUTE: (Role.SECOND,),
}
_LAST_SHORT_YEAR = 2049


def part_after(coarser: Role, column: Column) -> Role | None:
    """The part that a column's name gives it, coming after `coarser`."""
    role = role_of(column.name)
    # "mm" is a month or a minute, and a day with no month counts through the year.
    same = {
        (Role.HOUR, Role.MONTH): Role.MINUTE,
        (Role.YEAR, Role.DAY): Role.DAY_OF_YEAR,
        (Role.YEAR, Role.ELAPSED): Role.MONTH if column.kind is Kind.TEXT else role,
        (Role.DATE, Role.ELAPSED): Role.HOUR,
        (Role.DAY, Role.ELAPSED): Role.HOUR,
    }
    role = same.get((coarser, role), role)
    return role if role in FINER.get(coarser, ()) else None


def part_numbers(column: Column, table: Table, reading: Reading) -> Floats:
    """A part of a date as numbers, also if it is written as Jan, M01 or Q1."""
    if column.kind is not Kind.TEXT:
        return numbers_of(column, table, reading).values
    codes, names = pd.factorize(column.labels())
    numbered = (re.fullmatch(r"[MQWmqw]?(\d\d?)", name) for name in names)
    pairs = zip(numbered, names, strict=True)
    return np.array([int(n[1]) if n else month_of(t) for n, t in pairs], float)[codes]


def from_parts(
    days: pd.Index | None, columns: list[Column], table: Table, reading: Reading
) -> pd.Index:
    """Times from their parts, which refine `days` if given; missing where invalid."""
    roles = [role_of(column.name) for column in columns]
    if len(set(roles) & set(PARTS)) == len(roles) and Role.HOUR not in roles:
        columns = sorted(columns, key=lambda c: list(PARTS).index(role_of(c.name)))
    parts: dict[Role, Floats] = {}
    role = Role.OTHER if days is None else Role.DATE
    for column in columns:
        named = part_after(role, column)
        unfit = column.kind is not Kind.NUMBER or role_of(column.name) in PARTS
        if named is None and (unfit or role not in FINER):
            raise Mistake(
                "--time takes one column, a date and a time of day, or columns for the "
                "year, month, day, hour, minute and second, in that order."
            )
        role = named or FINER[role][0]
        parts[role] = part_numbers(column, table, reading)

    zeros = np.zeros(len(table.columns[0].lines))
    if days is None:
        years = full_years(parts[Role.YEAR])
        months = parts.get(Role.MONTH, 3 * parts.get(Role.QUARTER, zeros + 1) - 2)
        days = pd.DatetimeIndex(
            midnights(years, months, parts.get(Role.DAY, zeros + 1))
        )
        later = parts.get(Role.DAY_OF_YEAR, zeros + 1) - 1
        if Role.WEEK in parts:  # the first week is the one with 4 January in it
            later = 7 * parts[Role.WEEK] - 4 - (days.day_of_week.to_numpy() + 3) % 7
        days += _lasting(86_400 * later)
    hours, minutes, seconds = (parts.get(role, zeros) for role in list(PARTS)[-3:])
    if np.nanmax(hours, initial=0) >= 100:  # 1430 for half past two
        hours, minutes = np.divmod(hours, 100)
    return days + _lasting(3600 * hours + 60 * minutes + seconds)


def digit_times(values: Floats) -> pd.Index | None:
    """The times that numbers from 202001 to 20200131235959 name, if they all do."""
    if len(values) > 100 and digit_times(values[:: len(values) // 50]) is None:
        return None
    known = values[~np.isnan(values)]
    n_digits = len(f"{known.max(initial=0):.0f}")
    if n_digits not in (6, 8, 10, 12, 14) or known.min() < 0 or (known % 1).any():
        return None
    digits = values * 10 ** (14 - n_digits) + 10**6 * (n_digits == 6)
    years = digits // 1e10
    months, days, hours, minutes, seconds = (
        digits // 100**k % 100 for k in range(5)[::-1]
    )
    # Unix time has ten digits too, and starts with 17 at most.
    first_year = 1800 if n_digits == 10 else 1000
    valid = (years >= first_year) & (years < 2200) & (hours <= 24) & (minutes < 60)
    times = midnights(years, months, days) + _lasting(
        3600 * hours + 60 * minutes + seconds
    )
    if np.count_nonzero(valid & ~np.isnat(times)) < len(known):
        return None
    return pd.DatetimeIndex(times)


def unix_rate(values: Floats) -> float | None:
    """The ticks in a second, if these numbers have the size of Unix times."""
    low, high = values.min(initial=np.inf), values.max(initial=-np.inf)
    for per_second in (1, 1e3, 1e6, 1e9):
        if 3e8 * per_second <= low <= high < 4e9 * per_second:  # 1979 to 2096
            return per_second
    # Older dates show by being midnights, in the milliseconds that JSON uses.
    return 1e3 if -1e13 < low < high < 1e13 and not (values % 864e5).any() else None


def full_years(years: Floats) -> Floats:
    """Years with their century, following the rows across the turn of one."""
    years = years.copy()
    if (short := (years >= 0) & (years < 100)).any():
        running = np.unwrap(years[short], period=100)
        years[short] = running + (_LAST_SHORT_YEAR - running.max()) // 100 * 100
    return years


def midnights(years: Floats, months: Floats, days: Floats) -> Any:
    """The start of each day, missing where there is no such day."""
    valid = (years >= 1) & (years < 10_000) & np.isin(months, range(1, 13))
    valid &= np.isin(days, range(1, 32))
    y, m, d = (np.where(valid, x, 1).astype(np.int64) for x in (years, months, days))
    month = (12 * (y - 1970) + m - 1).astype("datetime64[M]")
    day = month + (d - 1).astype("timedelta64[D]")
    day[~valid | (day.astype("datetime64[M]") != month)] = np.datetime64("NaT", "D")
    return day.astype("datetime64[us]")


def _lasting(seconds: Floats) -> Any:
    """Durations of up to a year or so, missing where they are none."""
    micro = np.round(np.where(np.abs(seconds) < 4e7, seconds, np.nan) * 1e6)
    return micro.astype("timedelta64[us]")
