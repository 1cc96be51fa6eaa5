"""The time of each row, from one column or from several."""

import re
import warnings
from itertools import chain, takewhile
from typing import Any

import numpy as np
import pandas as pd

from .._core._common import Floats
from ._cells import MISSING, Kind, is_missing
from ._dates import ORDERS, Day, clock_of, day_of, month_of, split_clock
from ._messages import Mistake, quoted
from ._names import CALENDAR_PARTS, Role, role_of
from ._numbers import read_numbers
from ._reading import Reading
from ._table import Column, Table

_ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_LAST_SHORT_YEAR = 2049


def read_times(columns: list[Column], table: Table, reading: Reading) -> pd.Index:
    """Dates, durations or numbers, missing where a row has no time."""
    for column in columns:
        if column.kind is Kind.EMPTY:
            raise Mistake(f"There is no time in {column}. Choose another --time.")
    first, *rest = columns
    if not rest:
        return _read_column(first, table, reading)
    if all(
        role_of(column.name) in (*CALENDAR_PARTS, Role.QUARTER) for column in columns
    ):
        return _from_parts(columns, table, reading)
    days, clocks = (_read_column(c, table, reading) for c in (first, rest[0]))
    if role_of(rest[0].name) is Role.HOUR and clocks.dtype.kind in "if":
        clocks = pd.to_timedelta(clocks, unit="h")
    if len(rest) > 1 or (days.dtype.kind, clocks.dtype.kind) != ("M", "m"):
        raise Mistake(
            "--time takes one column, a date and a time of day, or columns named "
            "year, month, day, hour, minute and second."
        )
    return days + clocks.as_unit("us")


def _read_column(column: Column, table: Table, reading: Reading) -> pd.Index:
    if reading.time_format and column.kind is not Kind.CLOCK:
        return _with_format(column, reading.time_format)
    if column.kind is Kind.NUMBER:
        return _from_numbers(read_numbers(column, table, reading), column, reading)
    if not column.is_text:
        return column.cells
    iso = None if column.kind is Kind.CLOCK else _as_iso(column)
    return _from_text(column, reading) if iso is None else iso


def _not_a_time(column: Column, row: Any) -> Mistake:
    return Mistake(
        f"{column.cell(row)}, which is not a time that skcp can read. Correct it, "
        "spell it out with --time-format, or keep the file's order with --time none."
    )


def _with_format(column: Column, pattern: str) -> pd.Index:
    cells = column.labels()
    times = pd.to_datetime(cells, format=pattern, errors="coerce", utc="%z" in pattern)
    for row in np.flatnonzero(times.isna()):
        if not is_missing(cells[row]):
            raise Mistake(
                f"{column.cell(row)}, which does not fit "
                f"--time-format {quoted(pattern)}."
            )
    return times


def _as_iso(column: Column) -> pd.Index | None:
    """pandas' quick reading, where it is sure to agree with `_from_text`."""
    if not all(re.match(r"\d{4}-\d\d-\d\d", cell) for cell in column.sample):
        return None
    with warnings.catch_warnings():
        warnings.simplefilter("error")  # pandas 2 only warns of mixed offsets
        try:
            times = pd.to_datetime(column.cells, format="ISO8601")
        except (ValueError, Warning):
            return None
    if not isinstance(times, pd.DatetimeIndex):
        return None
    # pandas 2 lends a zone to the rows that have none.
    if times.tz is not None:
        ends = {cell[-6:] for cell in column.cells[times.notna()]}
        if not all(re.search(r"Z$|[+-]\d\d:?\d\d$", end) for end in ends):
            return None
    return times


def _from_text(column: Column, reading: Reading) -> pd.Index:
    filled = pd.Series(column.cells, dtype=object).mask(lambda c: c.isin(MISSING), "")
    halves = np.array([*chain.from_iterable(map(split_clock, filled))], dtype=object)
    days, clocks = halves.reshape(-1, 2).T
    seconds, offsets = _read_clocks(clocks, column)
    since_midnight = np.round(seconds * 1e6).astype("timedelta64[us]")
    if column.kind is Kind.CLOCK:
        _refuse(days != "", column)
        since_midnight[clocks == ""] = np.timedelta64("NaT", "us")
        return pd.TimedeltaIndex(since_midnight)

    _refuse(((days == "") & (clocks != "")) | (seconds > 86_400), column)
    times = pd.DatetimeIndex(_read_days(days, column, reading) + since_midnight)
    zoned = ~np.isnan(offsets)
    if not zoned.any():
        return times
    if (bare := ~zoned & (days != "")).any():
        raise Mistake(
            f"{column.cell(bare.argmax())}, with no time zone, while other rows have "
            "one. Give all a zone or none, or keep the file's order with --time none."
        )
    shift = np.nan_to_num(offsets).astype("timedelta64[s]")
    if np.ptp(offsets[zoned]):
        reading.notes.append(
            f"The offsets in {column} vary, so times are shown in UTC."
        )
    return (times - shift).tz_localize("UTC")


def _refuse(bad: Any, column: Column) -> None:
    if bad.any():
        raise _not_a_time(column, bad.argmax())


def _read_clocks(clocks: np.ndarray, column: Column) -> tuple[Floats, Floats]:
    codes, distinct = pd.factorize(clocks)
    read = [clock_of(text or "0:00") for text in distinct]
    _refuse(np.array([clock is None for clock in read])[codes], column)
    seconds, offsets = np.array(read, dtype=float)[codes].T
    return seconds, offsets


def _read_days(days: np.ndarray, column: Column, reading: Reading) -> np.ndarray:
    """Midnight of each day, in the one order of day and month that fits all rows."""
    codes, distinct = pd.factorize(pd.Series(days).mask(days == "").to_numpy())
    orders = [reading.date_order] if reading.date_order else ORDERS
    read = {order: [day_of(text, order) for text in distinct] for order in orders}
    fitting = {o: _as_days(each) for o, each in read.items() if None not in each}
    if not fitting:
        best = min(read.values(), key=lambda each: each.count(None))
        row = np.argmax(codes == best.index(None))
        if any(day_of(days[row], order) for order in ORDERS):
            raise Mistake(
                f"{column.cell(row)}, with day and month in another order than "
                f"{'--date-order says' if reading.date_order else 'other rows'}. "
                "Write all dates one way, or keep the file's order with --time none."
            )
        raise _not_a_time(column, row)

    (order, chosen), *rivals = fitting.items()
    for rival, others in rivals:
        # Dots never put the month first, and a short year leads only if that makes
        # the dates lie closer together.
        if rival == "mdy" and "." in distinct[0]:
            continue
        if rival == "ymd" and _travel(others) >= _travel(chosen):
            continue
        if (differs := others != chosen).any():
            i = differs.argmax()
            raise Mistake(
                f"{column.cell(np.argmax(codes == i))}, which is {chosen[i]} with the "
                f"{_ORDER_NAMES[order]} or {others[i]} with the {_ORDER_NAMES[rival]}. "
                f"Give --date-order {order} or --date-order {rival}."
            )
    return _midnights(chosen, codes)


def _travel(days: np.ndarray) -> int:
    return int(np.abs(np.diff(days.astype(np.int64))).sum())


def _as_days(days: list[Day | None]) -> np.ndarray:
    years, months, numbers = np.array(days, dtype=np.int64).reshape(-1, 3).T
    short = years < 100
    if short.any():
        # Follow the rows across the turn of a century.
        running = np.unwrap(years[short], period=100)
        years[short] = running + (_LAST_SHORT_YEAR - running.max()) // 100 * 100
    first = (12 * (years - 1970) + months - 1).astype("datetime64[M]")
    return first.astype("datetime64[D]") + (numbers - 1).astype("timedelta64[D]")


def _from_numbers(values: Floats, column: Column, reading: Reading) -> pd.Index:
    """Numbers as they are, unless their name and size show them to be dates."""
    known = values[~np.isnan(values)]
    low, high = known.min(initial=np.inf), known.max(initial=-np.inf)
    whole = bool((known % 1 == 0).all() and max(-low, high) < 2**63)
    role = role_of(column.name)
    for digits in (values, 100 * values + 1):  # 20200131, and 202001
        if whole and (days := _from_digits(digits)) is not None:
            return days
    if role in (Role.DATE, Role.MONTH) and low >= 3_000 and high < 80_000:
        reading.notes.append(f"{column} was read as a spreadsheet's day numbers.")
        return _since("1899-12-30", np.round(values * 86_400) * 1e6)
    if role in (Role.DATE, Role.ELAPSED):
        for per_second in (1, 1e3, 1e6, 1e9):
            if low >= 3e8 * per_second and high < 4e9 * per_second:
                reading.notes.append(f"{column} was read as Unix time, in UTC.")
                return _since("1970-01-01", np.round(values * (1e6 / per_second)))
    return pd.Index(pd.array(values, dtype="Int64") if whole else values)


def _since(origin: str, microseconds: Floats) -> pd.Index:
    elapsed = microseconds.astype("timedelta64[us]")
    return pd.DatetimeIndex(np.datetime64(origin, "us") + elapsed)


def _day_of_digits(value: float) -> Day | None:
    return day_of(f"{value:.0f}", "ymd") if value < 3000_00_00 else None


def _from_digits(values: Floats) -> pd.Index | None:
    """The days that numbers such as 20200131 name, if they all do."""
    codes, distinct = pd.factorize(values)
    days = list(takewhile(bool, map(_day_of_digits, distinct)))
    if len(days) < len(distinct):
        return None
    return pd.DatetimeIndex(_midnights(_as_days(days), codes))


def _midnights(days: np.ndarray, codes: np.ndarray) -> np.ndarray:
    """The day of each code, where -1 stands for none."""
    return np.append(days, np.datetime64("NaT", "D"))[codes].astype("datetime64[us]")


def _from_parts(columns: list[Column], table: Table, reading: Reading) -> pd.Index:
    """Times from columns for the year, the month and so on."""
    named = {role_of(column.name): column for column in columns}
    if Role.YEAR not in named:
        raise Mistake("--time needs a column named year among the parts of a date.")
    parts: dict[Role, Any] = {}
    for role, column in named.items():
        if role is Role.MONTH and column.kind is Kind.TEXT:
            parts[role] = np.array([month_of(c) for c in column.cells], dtype=float)
        elif role is Role.QUARTER:
            quarters = {f"{q}{n}": 3 * n - 2 for q in ("", "Q") for n in (1, 2, 3, 4)}
            months = [quarters.get(cell.upper(), 0) for cell in column.labels()]
            parts[Role.MONTH] = np.array(months, dtype=float)
        else:
            parts[role] = read_numbers(column, table, reading)
    ones = np.ones(len(columns[0].lines))
    year, month, day = (parts.get(role, ones) for role in CALENDAR_PARTS[:3])
    digits = 10_000 * year + 100 * month + day
    digits[(month > 12) | (day > 31)] = 0
    days = _from_digits(digits)
    if days is None:
        row = next(i for i, x in enumerate(digits) if x == x and not _day_of_digits(x))
        raise _not_a_time(named.get(Role.DAY, columns[-1]), row)
    scales = zip(CALENDAR_PARTS[3:], (3600e6, 60e6, 1e6), strict=True)
    clock = sum((scale * parts.get(role, 0) for role, scale in scales), 0 * ones)
    return days + np.round(clock).astype("timedelta64[us]")
