"""From a file to its series, stage by stage."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .._core._common import Ints
from ._bytes import PARQUET, ZIP, decode, read_bytes, unpack
from ._delimited import read_delimited, read_in_bulk
from ._layout import find_table
from ._messages import Mistake, counted, listed, quoted
from ._names import Role, role_of
from ._numbers import note_remarks
from ._order import is_in_order, note_absences, repeated_time, repeats, time_order
from ._reading import Reading
from ._records import JSON, read_json, read_parquet
from ._roles import Roles
from ._table import Column, Table
from ._times import read_times
from ._unfold import unfold
from ._workbook import read_workbook


@dataclass
class Recording:
    """Series in time order, group after group, and where each row came from.

    `values` is indexed by time if `timed`. `groups` has the labels of the series, and
    `lines` the number of each row's line or, as `unit` says, spreadsheet row.
    """

    values: pd.DataFrame
    timed: bool
    groups: pd.DataFrame | None = None
    lines: Ints | None = None
    unit: str = "line"


def read_file(source: Any, reading: Reading) -> Recording:
    """Read a path, an open file or "-" for standard input, and add to the notes."""
    table = unfold(read_table(source, reading), reading)
    by = table.series or table.find(reading.by, "--by")
    labels, groups = _read_groups(by, len(table.columns[0].lines))
    if table.series and not reading.can_group:
        raise Mistake(
            f"The file has a series in each row. Choose one, as with --column "
            f"{quoted(labels.iloc[0, 0])}."
        )
    roles = Roles(table, by, groups, reading)
    values, first = _read_values(roles, reading), roles.values[0]

    rows: Any = np.argsort(groups, kind="stable") if by else slice(None)
    index = None
    if roles.time:
        index = read_times(roles.time, table, reading).rename(_time_name(roles))
        if by or not is_in_order(index):
            rows = _order_rows(index, values, groups, roles, reading)
            again = repeats(index[rows], groups[rows])
            if again.any() and reading.repeats is None:
                pair = rows[again.argmax() - 1 :][:2]
                raise repeated_time(pair, index, roles.time[0], table, reading)
            if again.any() and reading.repeats != "keep":
                merged = values.iloc[rows].groupby(np.cumsum(~again))
                lasts = np.append(~again[1:], True)
                rows = rows[lasts if reading.repeats == "last" else ~again]
                values.iloc[rows] = merged.agg(reading.repeats).to_numpy()
        index = index[rows]
        if isinstance(index.dtype, pd.Int64Dtype):
            index = index.astype(np.int64)
    values = values.iloc[rows]
    values.index = pd.RangeIndex(len(values)) if index is None else index

    lines = first.lines[rows]
    _describe(roles, values, lines, bool(by), reading)
    if index is not None:
        reading.notes += note_absences(index, groups[rows], lines, first.unit)
    return Recording(
        values,
        timed=index is not None,
        groups=labels.iloc[rows].reset_index(drop=True) if by else None,
        lines=lines,
        unit=first.unit,
    )


def read_table(source: Any, reading: Reading) -> Table:
    content = unpack(read_bytes(source), reading)
    if content.startswith(ZIP):
        return find_table(read_workbook(content, reading), reading)
    if content.startswith(PARQUET):
        return read_parquet(content, reading)
    is_json = JSON.match(content[:2000].decode("utf-8-sig", "ignore"))
    if not is_json and (table := read_in_bulk(content, reading)):
        return table
    text = decode(content, reading)
    if JSON.match(text):
        return read_json(text, reading)
    # Decoding may have made plain UTF-8 of what pandas could not take.
    plain = text.encode(errors="replace")
    as_utf8 = replace(reading, encoding="utf-8")
    table = None if plain == content else read_in_bulk(plain, as_utf8)
    del content, plain
    return table or read_delimited(text, reading)


def _read_groups(by: list[Column], n_rows: int) -> tuple[pd.DataFrame, Ints]:
    """The labels of each row, and its group's number in order of appearance."""
    labels = pd.DataFrame({column.label: column.labels() for column in by})
    if not by:
        return labels, np.zeros(n_rows, dtype=np.int64)
    for column in by:
        if (blank := (labels[column.label] == "").to_numpy()).any():
            raise Mistake(
                f"{column.cell(blank.argmax())}, so --by cannot place that row. Fill "
                "it in."
            )
    return labels, labels.groupby(list(labels), sort=False).ngroup().to_numpy()


def _read_values(roles: Roles, reading: Reading) -> pd.DataFrame:
    chosen = [roles.numbers(column) for column in roles.values]
    for numbers in chosen:
        numbers.checked()
        if np.isnan(numbers.measured).all():
            raise Mistake(
                f"There is no number in {numbers.column}. Choose another --column. "
                f"{' '.join(note_remarks([numbers]))}".strip()
            )
    if len(chosen[0].values) == 1:
        raise Mistake(
            "The file has only one row of data. A series runs down a column, one row "
            "for each time."
        )
    reading.notes += note_remarks(chosen)
    arrays = [np.require(numbers.measured, requirements="W") for numbers in chosen]
    # Joining long columns would take as long as reading them; many must be joined.
    frame = pd.DataFrame(dict(enumerate(arrays)), copy=len(arrays) > 50)
    frame.columns = _distinct_names(roles.values)
    return frame


def _order_rows(
    times: pd.Index, values: pd.DataFrame, groups: Ints, roles: Roles, reading: Reading
) -> Ints:
    column = roles.time[0]
    timeless = np.flatnonzero(times.isna())
    if len(lost := timeless[values.iloc[timeless].notna().to_numpy().any(axis=1)]):
        raise Mistake(
            f"{column.unit.capitalize()} {column.lines[lost[0]]} has a value but no "
            f"time that is valid in {listed(map(str, roles.time))}. Correct it, or "
            "keep the file's order with --time none."
        )
    # Times of day and day numbers start again, and a second date may be the true one.
    calendar = times.dtype.kind == "M" or role_of(column.name) is Role.YEAR
    # Without a whole year, "Jan-31" may be a day as well as a month.
    whole_years = all(re.search(r"\d{4}|^\W*$", cell) for cell in column.sample[:5])
    alone = not set(roles.dates) - set(roles.time)
    sure = bool(reading.time) or (calendar and whole_years and alone)
    return time_order(times, groups, column, sure, reading)


def _time_name(roles: Roles) -> str:
    return roles.time[0].label if len(roles.time) == 1 else "time"


def _distinct_names(columns: list[Column]) -> list[str]:
    counts = Counter(column.label for column in columns)
    return [c.label + f" ({c.number})" * (counts[c.label] > 1) for c in columns]


def _describe(
    roles: Roles, values: pd.DataFrame, lines: Ints, grouped: bool, reading: Reading
) -> None:
    """Note which columns were taken, and how positions map to the file."""
    unit = roles.values[0].unit
    span = (
        "Positions count the rows of each group in time order, from 0."
        if grouped
        else f"Position 0 is {unit} {lines[0]}, and position {len(lines) - 1} is "
        f"{unit} {lines[-1]}."
    )
    reading.notes += [roles.describe(), f"Read {counted(len(lines), 'row')}. {span}"]
    if (gaps := values.isna().any(axis=1).to_numpy()).any():
        reading.notes.append(
            f"A value is missing in {counted(gaps.sum(), 'row')}, first in {unit} "
            f"{lines[gaps].min()}. Such rows keep their position."
        )
