"""The columns whose labels tell the series of a table apart."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from .._core._common import Bools, Ints
from ._cells import Kind, label_of
from ._messages import Mistake, counted
from ._names import PARTS, role_of
from ._reading import Reading
from ._table import Column, Table, places_of

# A shorter series can show no change, and so many labels separate rows by chance.
_LEAST_ROWS = 4
# Labels may leave a share of the repeats: doubled lines, and the autumn's extra hour.
# A column that accounts for a tenth of that share only is a flag, and no label.
_STRAY_REPEATS = 0.2
_MOST_CANDIDATES = 20


def read_groups(by: list[Column], n_rows: int) -> tuple[pd.DataFrame, Ints]:
    """The labels of each row, and its group's number in order of appearance."""
    labels = pd.DataFrame({column.label: column.labels() for column in by})
    if not by:
        return labels, np.zeros(n_rows, dtype=np.int64)
    if (blank := (labels == "").all(axis=1).to_numpy()).any():
        raise Mistake(
            f"{by[0].cell(blank.argmax())}, so it is in no series. Fill it in."
        )
    return labels, labels.groupby(list(labels), sort=False).ngroup().to_numpy()


def title_of(labels: Iterable[str]) -> str:
    return ", ".join(filter(None, labels))


def fewest_labels(
    columns: list[Column], stamps: Ints, spare: float = 0
) -> list[Column]:
    """The fewest of `columns` within whose labels no stamp repeats, or up to `spare`.

    Earlier columns are preferred. The result is empty if even all of them fail.
    """
    columns = columns[:_MOST_CANDIDATES]
    codes = pd.DataFrame({c: pd.factorize(c.cells)[0] for c in columns} | {0: stamps})

    left = codes.duplicated().sum()

    def separate(key: list[Column]) -> bool:
        return bool(key) and codes.duplicated([0, *key]).sum() <= left + spare / 10

    if left > spare:
        return []
    for column in columns:
        if separate([column]) and (column.labels() != "").all():
            return [column]
    for column in columns[::-1]:
        if separate(rest := [other for other in columns if other is not column]):
            columns = rest
    return columns


def find_labels(free: list[Column], stamps: Ints) -> list[Column]:
    """The columns of words or whole numbers that account for the repeated `stamps`."""
    most = len(stamps) / _LEAST_ROWS
    candidates = [
        column
        for column in sorted(free, key=lambda column: column.kind is not Kind.TEXT)
        if (column.kind is Kind.TEXT or _is_whole(column))
        and 1 < len(pd.unique(column.cells)) <= most
    ]
    repeated = len(stamps) - len(pd.unique(stamps))
    key = fewest_labels(candidates, stamps, _STRAY_REPEATS * repeated)
    return key if key and read_groups(key, len(stamps))[1].max() < most else []


def chosen_series(table: Table, reading: Reading) -> Table:
    if (chosen := chosen_rows(table, reading)).all():
        return table
    return replace(table, columns=[column.take(chosen) for column in table.columns])


def chosen_rows(table: Table, reading: Reading) -> Bools:
    """The rows whose labels `--column` names. Those names then leave the option.

    A label that is a number would choose a column, so it is given as "firm=3".
    """
    names = [column.label for column in table.columns]
    wanted = [name for name in reading.column if not places_of(names, name)]
    chosen = np.ones(len(table.columns[0].lines), dtype=bool)
    for column in table.columns:
        prefix = f"{column.label}=" * any(
            n.startswith(f"{column.label}=") for n in wanted
        )
        if wanted and (column.kind is Kind.TEXT or prefix):
            cells = pd.Series(prefix + column.labels()).str.casefold()
            found = [name for name in wanted if (cells == _folded(name)).any()]
            if found:
                chosen &= cells.isin(map(_folded, found)).to_numpy()
                wanted = [name for name in wanted if name not in found]
                reading.column = [name for name in reading.column if name not in found]
    if not chosen.any():
        raise Mistake("No row has all the labels that --column names.")
    if n_others := (~chosen).sum():
        reading.notes.append(f"Left out {counted(n_others, 'row')} of other series.")
    return chosen


def _folded(name: str) -> str:
    return label_of(name).casefold()


def _is_whole(column: Column) -> bool:
    if column.kind is not Kind.NUMBER or role_of(column.name) in PARTS:
        return False
    return all(map(str.isdecimal, column.take(slice(200)).labels()))
