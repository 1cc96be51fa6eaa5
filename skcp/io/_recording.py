"""From a file to its series, stage by stage."""

import re
from collections import Counter
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from .._core._common import Bools, Ints
from ._bytes import PARQUET, ZIP, decode, read_bytes, unpack
from ._delimited import read_delimited, read_in_bulk
from ._events import count_events
from ._labels import chosen_series, find_labels, read_groups
from ._messages import Mistake, counted, listed, quoted
from ._names import Role, role_of
from ._numbers import note_remarks
from ._order import in_true_time, is_in_order, note_absences, repeats, time_order
from ._parquet import read_parquet
from ._reading import Reading
from ._records import JSON, read_json
from ._roles import Roles
from ._table import Column, Table
from ._times import read_times
from ._unfold import unfold
from ._workbook import read_workbook


@dataclass
class Recording:
    """Series in time order, group after group, and where each row came from.

    `values` is indexed by time, or else by label, if `timed`.
    `groups` has the labels of the series, and
    `lines` the number of each row's line or, as `unit` says, spreadsheet row.
    `labels` names the rows, and `covariates` those columns of `values` that are such.
    """

    values: pd.DataFrame
    timed: bool
    groups: pd.DataFrame | None = None
    lines: Ints | None = None
    unit: str = "line"
    labels: np.ndarray | None = None
    covariates: list[str] = field(default_factory=list)

    @property
    def measured(self) -> list[str]:
        return [name for name in self.values if name not in self.covariates]


def read_file(source: Any, reading: Reading) -> Recording:
    """Read a path, an open file or "-" for standard input, and add to the notes."""
    table = chosen_series(unfold(read_table(source, reading), reading), reading)
    by, first = table.series or table.find(reading.by, "--by"), table.columns[0]
    labels, groups = read_groups(by, len(first.lines))
    roles = Roles(table, by, groups, reading)
    index = None
    if roles.time:
        name = roles.time[0].label if len(roles.time) == 1 else "time"
        index = read_times(roles.time, table, reading).rename(name)
    if reading.events:
        return _events(index, labels, groups, roles, reading)
    in_order = index is not None and not by and is_in_order(index)
    key = [] if in_order else _separating_labels(index, groups, roles, reading)
    if key:
        by = by + key
        labels, groups = read_groups(by, len(groups))
        roles = Roles(table, by, groups, reading, roles.time)
        reading.notes.append(
            f"The file holds {groups.max() + 1:,} series, told apart by "
            f"{listed(map(str, by))}."
        )
    if by and not reading.can_group:
        pairs = labels.iloc[0].items()
        names = (f"{name}=" * x.isdecimal() + x for name, x in pairs if x)
        one = " ".join(f"--column {quoted(name)}" for name in names)
        raise Mistake(f"The file holds several series. Choose one, as with {one}.")
    values = _read_values(roles, len(groups), reading)

    rows: Any = np.argsort(groups, kind="stable") if by else slice(None)
    if index is not None:
        if not in_order:
            rows = _order_rows(index, values, groups, roles, key, reading)
        index = index[rows]
        if isinstance(index.dtype, pd.Int64Dtype):
            index = index.astype(np.int64)
    values = values.iloc[rows]
    row_names = roles.label[0].labels()[rows] if roles.label else None
    if index is not None:
        values.index = index
    elif roles.label:
        values.index = pd.Index(row_names, name=roles.label[0].label)
    else:
        values.index = pd.RangeIndex(len(values))
    titles = dict(zip(roles.values, values, strict=True))
    for column in roles.words:
        titles[column], cells = column.label, column.labels()[rows]
        values = values.assign(**{column.label: np.where(cells == "", None, cells)})

    lines = first.lines[rows]
    _describe(roles, values, lines, first.unit, bool(by), reading)
    if index is not None:
        reading.notes += note_absences(index, groups[rows], lines, first.unit)
    return Recording(
        values,
        timed=index is not None or bool(roles.label),
        groups=labels.iloc[rows].reset_index(drop=True) if by else None,
        lines=lines,
        unit=first.unit,
        labels=row_names,
        covariates=[titles[column] for column in roles.covariates],
    )


def read_table(source: Any, reading: Reading) -> Table:
    content = unpack(read_bytes(source), reading)
    if content.startswith(ZIP):
        return read_workbook(content, reading)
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


def _events(
    times: Any, labels: pd.DataFrame, groups: Ints, roles: Roles, reading: Reading
) -> Recording:
    if times is None:
        raise Mistake("--events needs the time of each row. Name it with --time.")
    if roles.values or roles.words or roles.label:
        raise Mistake("--events counts rows, and reads no column but the time.")
    _check_times(times, np.ones(len(times), dtype=bool), roles)
    others = f" Not read: {listed(map(str, roles.free))}." * bool(roles.free)
    reading.notes.append(f"Time: {' + '.join(map(str, roles.time))}.{others}")
    counts, n_intervals = count_events(times, groups, reading)
    if labels.empty:
        return Recording(counts, timed=True)
    each = labels.drop_duplicates()
    return Recording(counts, True, each.loc[each.index.repeat(n_intervals)])


def _stamps(times: pd.Index | None, groups: Ints, roles: Roles) -> Ints:
    """A number for each row, which two rows share if nothing tells them apart."""
    parts = [groups, *(column.labels() for column in roles.label)]
    stamps = pd.DataFrame(dict(enumerate(parts + [times] * (times is not None))))
    return stamps.groupby(list(stamps), dropna=False).ngroup().to_numpy()


def _separating_labels(
    times: pd.Index | None, groups: Ints, roles: Roles, reading: Reading
) -> list[Column]:
    """The labels of several series that share their times, if the file holds such."""
    if reading.repeats or reading.words or reading.timeless:
        return []
    counters = [c for c, why in roles.left_out.items() if why == "numbering"]
    guessed = times is None and not roles.label
    if guessed and not counters:
        return []
    stamps = _stamps(pd.Index(counters[0].cells) if guessed else times, groups, roles)
    # Labels that differ at a few repeated times only are flags, and not series.
    if 2 * pd.Series(stamps).duplicated(keep=False).sum() <= len(stamps):
        return []
    key = _find_key(stamps, roles)
    if key and guessed:
        reading.notes.append(
            f"{counters[0]} starts again with each {listed(map(str, key))}. The rows "
            f"were taken as one series; {_by_options(key)} separates them."
        )
    return [] if guessed else key


def _find_key(stamps: Ints, roles: Roles) -> list[Column]:
    lone = roles.values if len(roles.values) == 1 else []
    key = find_labels([column for column in roles.free if column not in lone], stamps)
    return [] if set(roles.values) <= set(key) else key


def _by_options(key: list[Column]) -> str:
    return " ".join(
        f"--by {column if column.name else column.number}" for column in key
    )


def _read_values(roles: Roles, n_rows: int, reading: Reading) -> pd.DataFrame:
    chosen = [roles.numbers(column) for column in roles.values]
    for numbers in chosen:
        numbers.checked()
        if np.isnan(numbers.measured).all():
            raise Mistake(
                f"There is no number in {numbers.column}. Choose another --column. "
                f"{' '.join(note_remarks([numbers]))}".strip()
            )
    if n_rows == 1:
        raise Mistake(
            "The file has only one row of data. A series runs down a column, one row "
            "for each time."
        )
    reading.notes += note_remarks(chosen)
    arrays = [np.require(numbers.measured, requirements="W") for numbers in chosen]
    # Joining long columns would take as long as reading them; many must be joined.
    frame = pd.DataFrame(dict(enumerate(arrays)), range(n_rows), copy=len(arrays) > 50)
    frame.columns = _distinct_names(roles.values)
    return frame


def _check_times(times: pd.Index, needed: Bools, roles: Roles) -> None:
    column = roles.time[0]
    if (lost := times.isna() & needed).any():
        raise Mistake(
            f"{column.unit.capitalize()} {column.lines[lost.argmax()]} has a value but "
            f"no time that is valid in {listed(map(str, roles.time))}. Correct it, or "
            "keep the file's order with --time none."
        )


def _order_rows(
    times: pd.Index,
    values: pd.DataFrame,
    groups: Ints,
    roles: Roles,
    key: list[Column],
    reading: Reading,
) -> Ints:
    """The rows in time order. Those of one time are merged, in `values` itself."""
    column = roles.time[0]
    _check_times(times, values.notna().to_numpy().any(axis=1), roles)
    times = in_true_time(times, groups, column, reading)
    # Times of day and day numbers start again, and a second date may be the true one.
    calendar = times.dtype.kind == "M" or role_of(column.name) is Role.YEAR
    # Without a whole year, "Jan-31" may be a day as well as a month.
    whole_years = all(re.search(r"\d{4}|^\W*$", cell) for cell in column.sample[:5])
    alone = not set(roles.dates) - set(roles.time)
    sure = bool(reading.time) or (calendar and whole_years and alone)
    rows = time_order(times, groups, roles.time, sure, reading)
    again = repeats(times[rows], groups[rows])
    # Several commits of one day are rows of their own, as are a table's records.
    how = reading.repeats or ("keep" if roles.label or reading.words else None)
    if not again.any() or how == "keep":
        return rows
    if how is None:
        earlier, later = sorted(rows[again.argmax() - 1 :][:2])
        merge = f"{_by_options(key)} --repeats mean (or first, last or keep)".strip()
        more = _find_key(_stamps(times, groups, roles), roles) * reading.can_group
        apart = f"{_by_options(key + more)} for separate series, or " * bool(more)
        raise Mistake(
            f"{column.cell(later)}, the same time as {column.unit} "
            f"{column.lines[earlier]}. Give {apart}{merge}. If it is no time, give "
            "--time none, and if each row is an event, --events."
        )
    reading.notes.append(
        f"Merged {counted(again.sum(), 'row')} with others of the same time ({how})."
    )
    merged = values.iloc[rows].groupby(np.cumsum(~again))
    rows = rows[np.append(~again[1:], True) if how == "last" else ~again]
    values.iloc[rows] = merged.agg(how).to_numpy()
    return rows


def _distinct_names(columns: list[Column]) -> list[str]:
    counts = Counter(column.label for column in columns)
    return [c.label + f" ({c.number})" * (counts[c.label] > 1) for c in columns]


def _describe(
    roles: Roles,
    values: pd.DataFrame,
    lines: Ints,
    unit: str,
    grouped: bool,
    reading: Reading,
) -> None:
    """Note which columns were taken, and how positions map to the file."""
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
