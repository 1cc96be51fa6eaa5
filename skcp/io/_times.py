"""The time of each row, from one column or from several."""

import re
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from .._core._common import Floats
from ._calendar import digit_times, from_parts, full_years, midnights, unix_rate
from ._cells import SPLIT_YEAR, Kind, is_missing
from ._dates import ORDERS, Day, clock_of, day_of, split_clock
from ._messages import Mistake, quoted
from ._names import PARTS, Role, may_name_time, role_of
from ._numbers import numbers_of
from ._reading import Reading
from ._table import Column, Table
from ._zones import named_offsets, with_offsets

_OFFSET = r"Z|[+-]\d\d(?::?\d\d)?"
_ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


def read_times(columns: list[Column], table: Table, reading: Reading) -> pd.Index:
    """Dates, durations or numbers, missing where a row has no time."""
    for column in columns:
        if column.kind is Kind.EMPTY:
            raise Mistake(f"There is no time in {column}. Choose another --time.")
    first, *rest = columns
    if not rest:
        return _read_column(first, table, reading)
    clocks = [column for column in rest if column.kind is Kind.CLOCK][:1]
    is_part = role_of(first.name) in PARTS and first.kind is not Kind.DATE
    days = None if is_part else _read_column(first, table, reading)
    if days is None or days.dtype.kind != "M":
        days, rest = None, columns
    parts = [column for column in rest if column not in clocks]
    times = from_parts(days, parts, table, reading)
    for clock in clocks:  # a date whose time of day is not given is still a date
        times += (
            _read_column(clock, table, reading).fillna(pd.Timedelta(0)).as_unit("us")
        )
    return times


def _read_column(column: Column, table: Table, reading: Reading) -> pd.Index:
    if reading.time_format and column.kind is not Kind.CLOCK:
        return _with_format(column, reading.time_format)
    if column.kind is Kind.NUMBER:
        values = numbers_of(column, table, reading).checked()
        return _from_numbers(values, column, table, reading)
    if column.cells.dtype.kind in "Mm":
        return column.cells
    spans = [SPLIT_YEAR.fullmatch(cell.strip()) for cell in column.sample]
    if len(spans) > 1 and all(s and int(s[2]) == (int(s[1]) + 1) % 100 for s in spans):
        reading.notes.append(f"Each year in {column} is named by its start.")
        years = pd.to_numeric(pd.Series(column.labels()).str[:4], errors="coerce")
        return _from_numbers(years.to_numpy(float), column, table, reading)
    iso = None if column.kind is Kind.CLOCK else as_iso(column)
    return _from_text(column, reading) if iso is None else iso


def _not_a_time(column: Column, row: Any) -> Mistake:
    return Mistake(
        f"{column.cell(row)}, which is not a time that skcp can read. Correct it, "
        "spell it out with --time-format, or keep the file's order with --time none."
    )


def _with_format(column: Column, pattern: str) -> pd.Index:
    cells = column.labels()
    try:
        zoned = "%z" in pattern.lower()
        times = pd.to_datetime(cells, format=pattern, errors="coerce", utc=zoned)
    except (ValueError, re.error) as error:
        raise Mistake(f"--time-format {quoted(pattern)} is faulty: {error}") from error
    for row in np.flatnonzero(times.isna()):
        if not is_missing(cells[row]):
            raise Mistake(
                f"{column.cell(row)}, which does not fit "
                f"--time-format {quoted(pattern)}."
            )
    if pattern.endswith("%z") and times.notna().any():
        local = pd.to_datetime(cells, format=pattern[:-2], errors="coerce", exact=False)
        return with_offsets(
            local, (local - times.tz_localize(None)).total_seconds().values
        )
    return times


def as_iso(column: Column) -> pd.Index | None:
    """pandas' quick reading, where it is sure to agree with `_from_text`."""
    if not (column.is_text and column.sample) or not all(
        re.match(r"\d{4}-\d\d-\d\d", cell) for cell in column.sample
    ):
        return None
    # pandas holds one offset only, and pandas 2 lends it to rows that have none.
    cells, offsets = column.cells, None
    if zone := re.search(f":.*?({_OFFSET})$", column.sample[0]):
        texts, cut = pd.Index(cells).str, -len(zone[1])
        codes, tails = texts[cut:].factorize()
        read = [
            re.fullmatch(_OFFSET, tail) and clock_of("0:00" + tail) for tail in tails
        ]
        if not all(read):
            return None
        offsets = np.array([each.offset for each in read if each])[codes]
        cells = texts[:cut].to_numpy(object)
    text = "".join(cells)
    if "Z" in text or "+" in text or text.count("-") != 2 * len(cells):
        return None
    try:
        times = pd.to_datetime(cells, format="ISO8601", cache=False)
    except ValueError:
        return None
    return times if offsets is None else with_offsets(times, offsets)


def _from_text(column: Column, reading: Reading) -> pd.Index:
    filled = ["" if not c[-1:].isdigit() and is_missing(c) else c for c in column.cells]
    halves = np.array([*chain.from_iterable(map(split_clock, filled))], dtype=object)
    days, clocks = halves.reshape(-1, 2).T
    codes, distinct = pd.factorize(clocks)
    read = [clock_of(text or "0:00") for text in distinct]
    _refuse(np.array([clock is None for clock in read])[codes], column)
    parts = pd.DataFrame(read)
    seconds, offsets = parts[["seconds", "offset"]].to_numpy(float)[codes].T
    since_midnight = np.round(seconds * 1e6).astype("timedelta64[us]")
    if column.kind is Kind.CLOCK:
        _refuse(days != "", column)
        since_midnight[clocks == ""] = np.timedelta64("NaT", "us")
        return pd.TimedeltaIndex(since_midnight)

    _refuse(((days == "") & (clocks != "")) | (seconds > 86_401), column)
    times = pd.DatetimeIndex(_read_days(days, column, reading) + since_midnight)
    # One name leaves the zone in doubt, but two tell summer time from winter time.
    names = set(parts["zone"]) - {""}
    if len(names) > 1 and np.isnan(offsets).any():
        known = named_offsets(names, times.max().year)
        offsets = parts["zone"].map(known).to_numpy(float)[codes]
    zoned = ~np.isnan(offsets)
    if not zoned.any():
        return times
    if (bare := ~zoned & (days != "")).any():
        raise Mistake(
            f"{column.cell(bare.argmax())}, with no time zone, while other rows have "
            "one. Give all a zone or none, or keep the file's order with --time none."
        )
    return with_offsets(times, offsets)


def _refuse(bad: Any, column: Column) -> None:
    if bad.any():
        raise _not_a_time(column, bad.argmax())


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
    return np.append(chosen, np.datetime64("NaT", "D"))[codes].astype("datetime64[us]")


def _travel(days: np.ndarray) -> int:
    return int(np.abs(np.diff(days.astype(np.int64))).sum())


def _as_days(days: list[Day | None]) -> np.ndarray:
    years, months, numbers = np.array(days, dtype=float).reshape(-1, 3).T
    return midnights(full_years(years), months, numbers).astype("datetime64[D]")


def _from_numbers(
    values: Floats, column: Column, table: Table, reading: Reading
) -> pd.Index:
    """Numbers as they are, unless their name and size show them to be dates."""
    known = values[~np.isnan(values)]
    low, high = known.min(initial=np.inf), known.max(initial=-np.inf)
    whole = bool((known % 1 == 0).all() and max(-low, high) < 2**63)
    role = role_of(column.name)
    if (times := digit_times(values)) is not None:
        return times
    if role in (Role.DATE, Role.MONTH) and low >= 3_000 and high < 80_000:
        reading.notes.append(f"{column} was read as a spreadsheet's day numbers.")
        return _since(table.day_zero, np.round(values * 86_400) * 1e6)
    if may_name_time(column.name) and (per_second := unix_rate(known)):
        reading.notes.append(f"{column} was read as Unix time, in UTC.")
        return _since("1970-01-01", np.round(values * (1e6 / per_second)))
    return pd.Index(pd.array(values, dtype="Int64") if whole else values)


def _since(origin: str, microseconds: Floats) -> pd.Index:
    elapsed = microseconds.astype("timedelta64[us]")
    return pd.DatetimeIndex(np.datetime64(origin, "us") + elapsed)
