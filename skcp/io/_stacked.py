"""Choose among tables that are stacked in one grid."""

import re
from dataclasses import replace

import numpy as np

from .._core._common import Bools, Ints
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
    """The table that `--header` points to, or else the first series of a fair size."""
    found = _find_tables(grid, np.flatnonzero(~comments))
    if len(found) < 2:
        return grid
    starts, headers, are_series = map(np.array, zip(*found, strict=True))
    edges = np.array([0, *starts[1:], len(grid.lines)])
    chosen = first_large((np.diff(edges) * (are_series | ~are_series.any())).tolist())
    if reading.header:
        chosen = int(np.searchsorted(grid.lines[starts[1:]], reading.header, "right"))
    if not are_series[:chosen].any() and 2 * edges[chosen] < edges[chosen + 1]:
        edges[chosen] = 0  # details of the export, which may declare a code for gaps
    names = {
        grid.lines[row]: quoted(", ".join(filter(None, grid.cells[row])))
        for row in headers
    }
    taken = names.pop(grid.lines[headers[chosen]])
    others = listed(f"--header {line} for {name}" for line, name in names.items())
    reading.notes.append(f"Of {len(starts)} tables, {taken} was read. Give {others}.")
    table = grid.take(slice(edges[chosen], edges[chosen + 1]))
    return replace(table, cells=table.cells[:, : table.widths.max()])


def _find_tables(grid: Grid, rows: Ints) -> list[tuple[int, int, bool]]:
    """Each table's first row, its header, and whether it has more than named numbers.

    A table starts after an empty line or a comment, with words above rows of data.
    Only the same words again, as in files that were joined, go on with the last one.
    """
    breaks = np.flatnonzero(np.diff(grid.lines[rows], prepend=-1) > 1).tolist()
    found: list[tuple[int, int, bool]] = []
    seen: set[tuple[str, ...]] = set()
    stop = 0
    for first in breaks if len(breaks) < len(rows) / 2 else []:
        near = grid.cells[rows[first : first + _TITLE_ROWS]]
        n_data = [sum(map(_is_data, row)) for row in near]
        if first < stop or n_data[0] or np.count_nonzero(n_data) < 2:
            continue
        n_words = int(np.flatnonzero(n_data)[0])
        words, stop = set(map(tuple, near[:n_words])), first + n_words
        filled = np.count_nonzero(near != "", axis=1)
        header = int(filled[:n_words].argmax())
        # A lone remark between rows of several cells names no columns.
        if not words <= seen and filled[header] >= min(filled[n_words], 2):
            is_series = n_data[n_words] > 1 or _is_data(near[n_words, 0])
            found.append((rows[first], rows[first + header], is_series))
            seen = words
    return found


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


def _is_data(cell: str) -> bool:
    return kind_of(cell) not in (Kind.TEXT, Kind.EMPTY)


def _period(cell: str) -> int:
    """The place in `_PERIODS` of the period that a cell names, or -1."""
    found = _PERIOD.fullmatch(cell.strip())
    if not found or (found[3] and not month_of(found[3])):
        return -1
    if found[2] and (cell.strip().isdecimal() or int(found[2]) > 12):
        return -1
    return 1 if found[1] else 2 * bool(found[2] or found[3])
