"""From a path to a series."""

import os
import re
import sys
from dataclasses import dataclass
from typing import BinaryIO

import numpy as np
import pandas as pd

from .._core._common import Floats, Ints
from ._delimited import read_delimited
from ._layout import find_table
from ._messages import Mistake, counted, listed
from ._names import Role, role_of
from ._order import repeated_time, repeats, time_order
from ._parquet import read_parquet
from ._reading import Reading, check_bytes
from ._roles import Roles
from ._table import Column, Table
from ._text import decode
from ._times import read_times
from ._workbook import read_workbook

_UNREAD = {
    b"\xd0\xcf\x11\xe0": "an old or a locked workbook. Save it as xlsx or CSV.",
    b"\x1f\x8b": "compressed. Unpack it first, for example with gunzip.",
    b"%PDF": "a PDF. Save its table as CSV.",
}
_GAP_CODES = (-99999, -9999, -999.9, -999, -99.99, -99.9, 999.9, 9999, 99999)


@dataclass
class Recording:
    """Series in time order, group after group, and where each row came from.

    `values` is indexed by time if `timed`. `groups` has the `--by` columns, and
    `lines` the number of each row's line or, as `unit` says, spreadsheet row.
    """

    values: pd.DataFrame
    timed: bool
    groups: pd.DataFrame | None = None
    lines: Ints | None = None
    unit: str = "line"


def read_file(path: str, reading: Reading) -> Recording:
    """Read `path`, or standard input for "-", and add to `reading.notes`."""
    table = _read_table(path, reading)
    by = table.find(reading.by, "--by")
    labels, groups = _read_groups(by, len(table.columns[0].lines))
    roles = Roles(table, groups, reading)
    values = np.column_stack([roles.numbers(column) for column in roles.values])
    first = roles.values[0]
    _check_values(values, roles.values, reading)

    rows, index = np.argsort(groups, kind="stable"), None
    if roles.time:
        times = read_times(roles.time, table, reading).rename(roles.time[0].label)
        rows = _order_rows(times, values, groups, roles, reading)
        again = repeats(times[rows], groups[rows])
        if again.any() and reading.repeats is None:
            pair = rows[again.argmax() - 1 :][:2]
            raise repeated_time(pair, times, roles.time[0], table, reading)
        if again.any() and reading.repeats != "keep":
            merged = pd.DataFrame(values[rows]).groupby(np.cumsum(~again))
            lasts = np.append(~again[1:], True)
            rows = rows[lasts if reading.repeats == "last" else ~again]
            values[rows] = merged.agg(reading.repeats).to_numpy()
        index = times[rows]
        if isinstance(index.dtype, pd.Int64Dtype):
            index = index.astype(np.int64)

    _describe(roles, values[rows], first.lines[rows], bool(by), reading)
    return Recording(
        pd.DataFrame(values[rows], index=index, columns=_distinct_names(roles.values)),
        timed=index is not None,
        groups=labels.iloc[rows].reset_index(drop=True) if by else None,
        lines=first.lines[rows],
        unit=first.unit,
    )


def _read_table(path: str, reading: Reading) -> Table:
    """The table of a file, whose kind is told by its content and not its name."""
    if path == "-":
        content = _read_bytes(sys.stdin.buffer)
    else:
        with open(path, "rb") as file:
            check_bytes(os.fstat(file.fileno()).st_size, "The file holds")
            content = _read_bytes(file)
    for start, what in _UNREAD.items():
        if content.startswith(start):
            raise Mistake(f"The file is {what}")
    if content.startswith(b"PK\x03\x04"):
        return find_table(read_workbook(content, reading), reading)
    if content.startswith(b"PAR1\x15"):
        return read_parquet(content, reading)
    text = decode(content, reading)
    del content
    return find_table(read_delimited(text, reading), reading)


def _read_bytes(file: BinaryIO) -> bytes:
    blocks, size = [], 0
    while block := file.read(2**22):
        blocks.append(block)
        size += len(block)
        check_bytes(size, "The input holds")
    return b"".join(blocks)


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


def _check_values(values: Floats, columns: list[Column], reading: Reading) -> None:
    if len(values) == 1:
        raise Mistake(
            "The file has only one row of data. A series runs down a column, one row "
            "for each time."
        )
    for column, numbers in zip(columns, values.T, strict=True):
        if np.isnan(numbers).all():
            raise Mistake(f"There is no number in {column}. Choose another --column.")
        if (code := _gap_code(numbers[~np.isnan(numbers)])) is not None:
            reading.notes.append(
                f"{column.cell(np.argmax(numbers == code))}, which was taken as a "
                f"value. If it marks a gap, give --missing {code:g}."
            )
    if np.isnan(values).any(axis=1).all():
        raise Mistake(
            f"No row has a number in all of {listed(map(str, columns))}. Choose among "
            "them with --column."
        )


def _gap_code(numbers: Floats) -> float | None:
    """A customary code for a gap that stands apart from the other values."""
    for code in {numbers.min(), numbers.max()} & set(_GAP_CODES):
        rest = numbers[numbers != code]
        if abs(code) > 1.5 * np.abs(rest).max(initial=0) or code < 0 <= rest.min():
            return code
    return None


def _order_rows(
    times: pd.Index, values: Floats, groups: Ints, roles: Roles, reading: Reading
) -> Ints:
    column = roles.time[0]
    timeless = np.asarray(times.isna())
    if (lost := timeless & ~np.isnan(values).all(axis=1)).any():
        raise Mistake(
            f"{column.unit.capitalize()} {column.lines[lost.argmax()]} has a value but "
            f"no time in {listed(map(str, roles.time))}. Fill it in, or keep the "
            "file's order with --time none."
        )
    # Times of day and day numbers start again, and a second date may be the true one.
    calendar = times.dtype.kind == "M" or role_of(column.name) is Role.YEAR
    # Without a whole year, "Jan-31" may be a day as well as a month.
    whole_years = all(re.search(r"\d{4}|^\W*$", cell) for cell in column.sample[:5])
    sure = bool(reading.time) or (calendar and whole_years and not roles.other_dates)
    return time_order(times, groups, column, sure, reading)


def _distinct_names(columns: list[Column]) -> list[str]:
    names = [column.label for column in columns]
    return [
        name if names.count(name) == 1 else f"{name} ({column.number})"
        for name, column in zip(names, columns, strict=True)
    ]


def _describe(
    roles: Roles, values: Floats, lines: Ints, grouped: bool, reading: Reading
) -> None:
    """Note which columns were taken, and how positions map to the file."""
    unit = roles.values[0].unit
    time = " + ".join(map(str, roles.time)) or "none, so the file's order"
    taken = f"Time: {time}. Values: {listed(map(str, roles.values))}."
    if roles.left_out:
        reasons = (f"{column} ({why})" for column, why in roles.left_out.items())
        taken += f" Left out: {listed(reasons)}."
    span = (
        "Positions count the rows of each group in time order, from 0."
        if grouped
        else f"Position 0 is {unit} {lines[0]}, and position {len(lines) - 1} is "
        f"{unit} {lines[-1]}."
    )
    reading.notes += [taken, f"Read {counted(len(lines), 'row')}. {span}"]
    if (gaps := np.isnan(values).any(axis=1)).any():
        reading.notes.append(
            f"A value is missing in {counted(gaps.sum(), 'row')}, first in {unit} "
            f"{lines[gaps].min()}. Such rows keep their position but are not used."
        )
