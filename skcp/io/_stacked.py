"""Choose among tables that are stacked in one grid."""

import re
from dataclasses import replace

import numpy as np

from .._core._common import Bools
from ._cells import Kind, kind_of
from ._dates import month_of
from ._messages import counted, listed, quoted
from ._reading import Reading
from ._table import Grid

# How many lines of title and units may come between an empty line and the data.
_TITLE_ROWS = 6
_PERIOD = re.compile(r"(?:1[5-9]|2[01])\d\d(?:[ -]?(?:(Q[1-4])|M?(\d\d)|([^\W\d]+)))?")
_PERIODS = ("years", "quarters", "months")


def first_large(sizes: list[int]) -> int:
    """The first with a fair share of the largest: a cover or a summary has less."""
    return next(i for i, size in enumerate(sizes) if 4 * size >= max(sizes))


def one_table(grid: Grid, comments: Bools, reading: Reading) -> Grid:
    """The table that `--header` points to, or else the first of a fair size.

    A table starts after an empty line or a comment, with words above rows of data.
    Only the same words again, as in files that were joined, go on with the last one.
    """
    rows = np.flatnonzero(~comments)
    breaks = np.flatnonzero(np.diff(grid.lines[rows], prepend=-1) > 1)
    starts: list[int] = []
    headers: list[int] = []
    stop = 0
    for first in breaks if len(breaks) < len(rows) / 2 else []:
        near = rows[first : first + _TITLE_ROWS]
        data = [_holds_data(grid.cells[row]) for row in near]
        if first < stop or data[0] or sum(data) < 2:
            continue
        words, stop = near[: data.index(True)], first + data.index(True)
        seen = grid.cells[starts[-1] : headers[-1] + _TITLE_ROWS] if starts else []
        if not all(
            any((grid.cells[row] == old).all() for old in seen) for row in words
        ):
            starts.append(words[0])
            headers.append(
                max(words, key=lambda row: np.count_nonzero(grid.cells[row]))
            )
    if len(starts) < 2:
        return grid
    edges = [0, *starts[1:], len(grid.lines)]
    chosen = first_large(np.diff(edges).tolist())
    if reading.header:
        chosen = int(np.searchsorted(grid.lines[starts[1:]], reading.header, "right"))
    names = {
        grid.lines[row]: quoted(", ".join(filter(None, grid.cells[row])))
        for row in headers
    }
    taken = names.pop(grid.lines[headers[chosen]])
    others = listed(f"--header {line} for {name}" for line, name in names.items())
    reading.notes.append(f"Of {len(starts)} tables, {taken} was read. Give {others}.")
    table = grid.take(slice(edges[chosen], edges[chosen + 1]))
    return replace(table, cells=table.cells[:, : table.widths.max()])


def finest_periods(grid: Grid, reading: Reading) -> Grid:
    """Of years, quarters and months in one column, the rows of the finest."""
    for cells in grid.cells.T:
        sample = [_period(cell) for cell in cells[:: len(cells) // 50 + 1]]
        if sum(period > 0 for period in sample) < len(sample) / 2:
            continue
        periods = np.array([_period(cell) for cell in cells])
        finest = periods.max()
        if (coarse := (periods >= 0) & (periods < finest)).sum() > 1:
            reading.notes.append(
                f"Read the {_PERIODS[finest]}, and skipped "
                f"{counted(coarse.sum(), grid.unit)} of longer periods, first "
                f"{quoted(cells[coarse.argmax()])}."
            )
            return grid.take(~coarse)
    return grid


def _holds_data(row: np.ndarray) -> bool:
    return any(kind_of(cell) not in (Kind.TEXT, Kind.EMPTY) for cell in row if cell)


def _period(cell: str) -> int:
    """The place in `_PERIODS` of the period that a cell names, or -1."""
    found = _PERIOD.fullmatch(cell.strip())
    if not found or (found[3] and not month_of(found[3])):
        return -1
    if found[2] and (cell.strip().isdecimal() or int(found[2]) > 12):
        return -1
    return 1 if found[1] else 2 * bool(found[2] or found[3])
