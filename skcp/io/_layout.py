"""Find the table in a grid: below any title, under its header, above any totals."""

from typing import Any

import numpy as np
import pandas as pd

from .._core._common import Bools, Ints
from ._cells import COMMENT, Kind, kind_of, tally, usual_kind
from ._footer import find_end
from ._header import HeaderSearch
from ._messages import Mistake, counted, quoted
from ._reading import HEAD_ROWS, Reading
from ._stacked import finest_periods, one_table
from ._table import Column, Grid, Table


def find_table(grid: Grid, reading: Reading) -> Table:
    empty = _all_blank(grid.cells)
    gaps, grid = grid.lines[empty], grid.take(~empty) if empty.any() else grid
    if not len(grid.lines):
        raise Mistake("The file is empty.")
    if not reading.live:
        grid = finest_periods(one_table(grid, _comments(grid), reading), reading)
    comments = _comments(grid)
    kinds = _column_kinds(grid.take(~comments) if comments.any() else grid, reading)
    search = HeaderSearch(grid, kinds, comments, reading)
    header, start = search.find()
    above = [line for i, line in enumerate(grid.lines[:start]) if i != header]
    _note_skipped(above, "above the data", grid, reading)
    stop = len(grid.lines) if reading.live else find_end(grid, kinds, start)
    _note_skipped(grid.lines[stop:], "below the data", grid, reading)

    body = grid.take(slice(start, stop))
    asides = comments[start:stop] | _repeats_of(grid.cells[:start], body, kinds)
    if asides.any():
        _note_skipped(body.lines[asides], "of comment or header", grid, reading)
        body = body.take(~asides)
    if not len(body.lines):
        raise Mistake("The file has no rows of data below its header.")
    inner = gaps[(gaps > body.lines[0]) & (gaps < body.lines[-1])]
    _note_skipped(inner, "with nothing in it, which is not counted", grid, reading)

    names = [] if header is None else search.names(header)
    counts = [str(i) for i in range(1, len(body.lines[:20]) + 1)]
    if names and len(names) + 1 == body.widths[0] and [*body.cells[:20, 0]] == counts:
        names.insert(0, "")  # R gives its row numbers no name
    width = _fit_rows(body, len(names), kinds, reading)
    columns = [
        Column(name, j + 1, body.cells[:, j], body.lines, grid.unit, reading.missing)
        for j, name in enumerate((names + [""] * width)[:width])
    ]
    outside = [*range(start), *range(stop, len(grid.lines))]
    around = {int(grid.lines[i]): " ".join(grid.cells[i]).strip() for i in outside}
    if header is not None and not comments[header]:
        del around[grid.lines[header]]
    return Table(columns, grid.separator, around)


def ends_in_remark(cells: Any, width: int, last: Kind) -> bool:
    """Whether what a row has beyond `width` is words, with no cell pushed aside."""
    beyond = next((cell for cell in cells[width:] if cell.strip()), "")
    suits = last is Kind.NUMBER or kind_of(cells[width - 1]) in (last, Kind.EMPTY)
    return suits and kind_of(beyond) in (Kind.TEXT, Kind.EMPTY)


def _comments(grid: Grid) -> Bools:
    first = grid.cells[:, 0]
    comments = np.isin(first.astype("U1"), [*"#%/!"])
    comments[comments] = [bool(COMMENT.match(cell)) for cell in first[comments]]
    if grid.separator != " " and grid.cells.shape[1] > 1:  # a column may be named "#"
        comments &= (first != "#") | (grid.cells[:, 1] == "")
    # Where the last rows all begin so, as "#1" or "%5" may, these are labels.
    return comments & ~comments[-max(len(first) // 2, 1) :].all()


def _all_blank(cells: np.ndarray) -> Bools:
    rows = np.arange(len(cells))
    for column in cells.T:
        # The first character rules out nearly every row, and quickly.
        first = column[rows].astype("U1")
        rows = rows[(first <= " ") | (first == "\u00a0") | (first == "\u3000")]
        rows = rows[[not cell.strip() for cell in column[rows]]]
    blank = np.zeros(len(cells), dtype=bool)
    blank[rows] = True
    return blank


def _column_kinds(grid: Grid, reading: Reading) -> list[Kind]:
    """What each column holds, judged away from the top of the file."""
    below = grid.cells[grid.lines > reading.header] if reading.header else grid.cells
    lower = below[min(len(below) // 3, HEAD_ROWS) :]
    sample = lower[:: len(lower) // 100 + 1]
    return [usual_kind(column, reading.missing) for column in sample.T]


def _repeats_of(above: np.ndarray, body: Grid, kinds: list[Kind]) -> Bools:
    """The rows that repeat one above the data, as in files that were joined."""
    headers = {
        tuple(row)
        for row in above
        if Kind.TEXT in map(kind_of, row) and Kind.DATE not in tally(row, kinds)[0]
    }
    again = pd.Series(body.cells[:, 0], dtype=object).isin({row[0] for row in headers})
    repeats = again.to_numpy(copy=True)
    repeats[repeats] = [tuple(row) in headers for row in body.cells[repeats]]
    return repeats


def _fit_rows(body: Grid, n_names: int, kinds: list[Kind], reading: Reading) -> int:
    """The count of columns. Refuses rows whose cells may have slid into another."""
    if not body.separator:
        return body.cells.shape[1]
    width = n_names or int(np.bincount(body.widths).argmax())
    while not n_names and body.separator == " " and width > 1:
        if kinds[width - 1] is not Kind.TEXT or (body.widths >= width).all():
            break
        width -= 1  # a remark that most rows have
    width = min(width, len(kinds))
    long = ~_all_blank(body.cells[:, width:])
    remarks = long.copy()
    last_kind = kinds[width - 1]
    remarks[long] = [ends_in_remark(row, width, last_kind) for row in body.cells[long]]
    short, exact = body.widths < width, body.widths == width
    # An empty last column can take up the slide, and leave only a blank beyond it.
    last = body.cells[:, width - 1] != ""
    if 2 * last[exact].sum() < exact.sum():
        long |= last & (body.widths > width)
    wrong = long & ~remarks
    # Between blanks there is no telling which cell is absent, unless the file ends.
    wrong[:-1] |= short[:-1] & (body.separator == " ")
    if reading.live:  # the stream reports them, one by one
        body.cells[wrong] = ""
        return width
    if wrong.any():
        row = wrong.argmax()
        raise Mistake(
            f"Line {body.lines[row]} has {counted(body.widths[row], 'field')} where "
            f"{'the header has' if n_names else 'most have'} {width}. Put quotes round "
            "a value that holds the separator, or check --separator and --header."
        )
    if short.any() and not short.all():
        reading.notes.append(
            f"Line {body.lines[short.argmax()]} has too few fields (in all, "
            f"{counted(short.sum(), 'line')}); the last ones count as missing."
        )
    if remarks.any():
        row = remarks.argmax()
        remark = quoted(" ".join(body.cells[row, width:]))
        reading.notes.append(
            f"Line {body.lines[row]} ends in {remark}, which was taken as a remark (in "
            f"all, {counted(remarks.sum(), 'line')})."
        )
    return width


def _note_skipped(
    lines: Ints | list[int], why: str, grid: Grid, reading: Reading
) -> None:
    if len(lines):
        more = f" (and {len(lines) - 1:,} more)" if len(lines) > 1 else ""
        reading.notes.append(f"Skipped {grid.unit} {lines[0]}{more} {why}.")
