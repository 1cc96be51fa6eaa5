"""Turn a table whose times run across the columns, so that they run down."""

import re
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from .._core._common import Ints
from ._cells import Kind, is_missing, kind_of
from ._dates import clock_of, month_of
from ._labels import chosen_rows, fewest_labels
from ._messages import Mistake, counted, listed, quoted
from ._names import PARTS, Role, role_of
from ._reading import Reading
from ._table import Column, Table

# Also as R, databanks and footnotes dress a year: X1990, 1990 [YR1990], 2020*.
_YEAR = re.compile(r"[XYF]?((?:1[5-9]|2[01])\d\d)(?:\.0|\s*[*(\[].*| [a-z])?")
# A time of day, or the interval that it starts.
_SLOT = re.compile(
    r"(\d\d?:\d\d(?::[\d.]+)?(?: ?[AP]M)?)(?: ?[-\u2013] ?\d\d?:\d\d.*)?"
)


def periods_among(names: list[str]) -> dict[int, str]:
    """The years, dates or times of day among names, by place, if no run by chance."""
    years = {j: y[1] for j, n in enumerate(names) if (y := _YEAR.fullmatch(n.strip()))}
    steps = {int(b) - int(a) for a, b in pairwise(years.values())}
    enough = len(years) >= (4 if len(steps) == 1 else 6)
    # Columns that are only numbered pass through the years too.
    if enough and "1499" not in names and (min(steps) > 0 or max(steps) < 0):
        return years
    dates = {j: name for j, name in enumerate(names) if kind_of(name) is Kind.DATE}
    slots = {j: slot[1] for j, n in enumerate(names) if (slot := _SLOT.fullmatch(n))}
    if slots and clock_of(slots[max(slots)]) == clock_of("0:00"):
        slots[max(slots)] = "24:00"
    return next((each for each in (dates, slots) if len({*each.values()}) >= 4), {})


def unfold(table: Table, reading: Reading) -> Table:
    """One row for each cell, if the columns are years, dates, months or the like."""
    role, across = _across(table.columns)
    own = {text.casefold() for c in table.columns for text in (c.label, str(c.number))}
    if not across or own & {each.casefold() for each in reading.column + reading.time}:
        return table
    beside = [c for j, c in enumerate(table.columns) if j not in across]
    parts = {_part(column): column for column in reversed(beside)}
    parts.pop(Role.OTHER, None)
    if role is Role.HOUR:
        unfolds = Role.DATE in parts or parts.keys() >= {Role.YEAR, Role.DAY}
    else:  # only if no other time runs down the rows, and there is a year
        has_year = (Role.YEAR in parts) != (role in (Role.YEAR, Role.DATE))
        unfolds = has_year and Role.DATE not in parts
    if role in parts or not unfolds:
        return table

    folded = [table.columns[j] for j in across]
    cells = np.column_stack([c.cells if c.is_text else c.labels() for c in folded])
    labels = table.find(reading.by, "--by")
    labels += [c for c in beside if c.kind is Kind.TEXT and c not in labels]
    labels = [column for column in labels if column not in parts.values()]
    rows, title = np.arange(len(cells)), "value"
    said = f"The columns {folded[0]} to {folded[-1]} were unfolded into one series"
    if parts:
        kept = [replace(c, name=part.name.lower()) for part, c in parts.items()]
        kept, series = kept + labels, []
    else:
        chosen = np.flatnonzero(chosen_rows(table, reading))
        for name in reading.column:
            raise Mistake(f"--column {quoted(name)} names no column and no row.")
        rows = chosen if len(chosen) < len(rows) else _filled_rows(cells, reading)
        among = np.arange(len(cells)) if len(rows) == 1 else rows
        kept = series = table.find(reading.by, "--by") or _key(labels, among, folded[0])
        if len(rows) == 1 and not reading.by:
            title, kept, series = kept[0].labels()[rows[0]] or title, [], []
        said += " for each row" * bool(series)
    used = (*kept, *parts.values())
    others = listed(str(c) for c in beside if c not in used and c.name)
    reading.notes.append(f"{said}{f', without {others}' * bool(others)}.")

    each = np.repeat(rows, len(folded))
    lines = folded[0].lines[each]
    columns = [replace(c, cells=c.labels()[each], lines=lines) for c in kept]
    times = np.tile(np.array(list(across.values()), dtype=object), len(rows))
    if role is Role.MONTH:
        year = next(column for column in columns if column.name == "year")
        year.cells = _calendar_years(year.cells, list(across.values()), reading)
    for name, content in ((role.name.lower(), times), (title, cells[rows].ravel())):
        columns.append(replace(folded[0], name=name, cells=content, lines=lines))
    return replace(table, columns=columns, series=columns[: len(series)])


def _across(columns: list[Column]) -> tuple[Role, dict[int, str]]:
    """What part of the time the names give, and that part for each such column."""
    names = [column.name for column in columns]
    if periods := periods_among(names):
        first = min(periods.values())
        if first.isdecimal():
            return Role.YEAR, periods
        return Role.HOUR if _SLOT.fullmatch(first) else Role.DATE, periods
    if not any(names) and len(names) in (13, 14):  # a year, its months and their mean
        return Role.MONTH, {j: str(j) for j in range(1, 13)}
    months = {j: str(month_of(n)) for j, n in enumerate(names) if month_of(n)}
    if len(set(months.values())) == len(months) >= 4:
        return Role.MONTH, months
    prefixes = {Role.QUARTER: "Q", Role.MONTH: "M?", Role.DAY: "D?", Role.HOUR: "H?"}
    for role, prefix in prefixes.items():
        found = (re.fullmatch(rf"{prefix}0?(\d\d?)", name.upper()) for name in names)
        numbered = {j: match[1] for j, match in enumerate(found) if match}
        low, high = PARTS[role]
        whole = [*range(1, high + 1)], [*range(low, low + high)]  # hours may start at 0
        if sorted(map(int, numbered.values())) in whole:
            return role, numbered
    return Role.OTHER, {}


def _part(column: Column) -> Role:
    """The part of the time that a column beside the folded ones gives."""
    role, cells = role_of(column.name), column.labels()[:200]
    if column.kind is Kind.TEXT:
        return Role.MONTH if all(map(month_of, cells)) else Role.OTHER
    if column.kind in (Kind.DATE, Kind.CLOCK):
        return Role.DATE if len(set(cells)) > 1 else Role.OTHER
    if role in PARTS:
        return role
    if column.number == 1 and np.mean([bool(_YEAR.fullmatch(c)) for c in cells]) > 0.5:
        return Role.YEAR
    return Role.DATE if role in (Role.DATE, Role.ELAPSED) else Role.OTHER


def _filled_rows(cells: np.ndarray, reading: Reading) -> Ints:
    gap = np.frompyfunc(is_missing, 1, 1)(cells).astype(bool)
    filled = (~gap).sum(axis=1) > 1
    if filled.any() and not filled.all():
        reading.notes.append(
            f"Left out {counted((~filled).sum(), 'row')} with one value or none."
        )
    return np.flatnonzero(filled | ~filled.any())


def _key(labels: list[Column], rows: Ints, folded: Column) -> list[Column]:
    """The fewest labels that tell the rows apart, or else their lines."""
    chosen = {column.take(rows): column for column in labels}
    if key := fewest_labels(list(chosen), np.zeros(len(rows), dtype=np.int64)):
        return [chosen[column] for column in key]
    lines = folded.lines.astype(str).astype(object)
    return [replace(folded, name=folded.unit, cells=lines)]


def _calendar_years(years: np.ndarray, months: list[str], reading: Reading) -> Any:
    """A row from October to September bears the year in which most of it lies."""
    turned = np.cumsum(np.diff([*map(int, months)], prepend=0) < 0)
    if turned[-1] != 1:
        return years
    ends_in = int(2 * turned.sum() > len(turned))
    when = "ends" if ends_in else "starts"
    reading.notes.append(f"Each row was taken to bear the year in which it {when}.")
    first = pd.to_numeric(pd.Series(years).str[:4], errors="coerce").to_numpy(float)
    return pd.Index(first + np.resize(turned - ends_in, len(years)))
