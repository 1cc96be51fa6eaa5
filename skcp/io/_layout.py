"""Find the table in a grid: below any title, under its header, above any totals."""

import numpy as np

from .._core._common import Bools, Ints
from ._cells import Kind, kind_of, label_of, tally, usual_kind
from ._footer import find_end
from ._header import HeaderSearch
from ._messages import Mistake, counted
from ._reading import HEAD_ROWS, Reading
from ._table import Column, Grid, Table


def find_table(grid: Grid, reading: Reading) -> Table:
    empty = _all_blank(grid.cells)
    gaps, grid = grid.lines[empty], grid.take(~empty) if empty.any() else grid
    if not len(grid.lines):
        raise Mistake("The file is empty.")
    kinds = _column_kinds(grid, reading)
    header, start = HeaderSearch(grid, kinds, reading).find()
    above = [line for i, line in enumerate(grid.lines[:start]) if i != header]
    _note_skipped(above, "above the data", grid, reading)
    stop = find_end(grid, kinds, start)
    _note_skipped(grid.lines[stop:], "below the data", grid, reading)

    body = grid.take(slice(start, stop))
    asides = _asides(body, kinds, None if header is None else grid.cells[header])
    if asides.any():
        _note_skipped(body.lines[asides], "of comment or header", grid, reading)
        body = body.take(~asides)
    if not len(body.lines):
        raise Mistake("The file has no rows of data below its header.")
    inner = gaps[(gaps > body.lines[0]) & (gaps < body.lines[-1])]
    _note_skipped(inner, "with nothing in it, which is not counted", grid, reading)

    names = [] if header is None else _names(grid, header, body)
    _check_widths(body, len(names), reading)
    names += [""] * (body.cells.shape[1] - len(names))
    columns = [
        Column(name, j + 1, body.cells[:, j], body.lines, grid.unit, reading.missing)
        for j, name in enumerate(names)
    ]
    return Table(columns, grid.separator)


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


def _asides(body: Grid, kinds: list[Kind], header: np.ndarray | None) -> Bools:
    """Comments among the rows, and the headers of files that were joined."""
    first = body.cells[:, 0]
    asides = np.zeros(len(first), dtype=bool)
    for row in np.flatnonzero(first.astype("U2") == "# "):
        asides[row] = not tally(body.cells[row], kinds)[0]
    if header is not None and Kind.TEXT in map(kind_of, header):
        for row in np.flatnonzero(first == header[0]):
            asides[row] = (body.cells[row] == header).all()
    return asides


def _names(grid: Grid, header: int, body: Grid) -> list[str]:
    width = grid.widths[header] if grid.separator else grid.cells.shape[1]
    names = [label_of(cell) for cell in grid.cells[header, :width]]
    if names[0] == "#" and width > body.widths[0]:
        del names[0]  # numpy writes "# a b"
    names[0] = names[0].removeprefix("# ")
    counts = [str(i) for i in range(1, len(body.lines[:20]) + 1)]
    if len(names) + 1 == body.widths[0] and list(body.cells[:20, 0]) == counts:
        names.insert(0, "")  # R gives its row numbers no name
    return names


def _check_widths(body: Grid, n_names: int, reading: Reading) -> None:
    """Refuse rows whose cells may have slid into the wrong column."""
    if not body.separator:
        return
    width = n_names or int(np.bincount(body.widths).argmax())
    long = ~_all_blank(body.cells[:, width:])
    short, exact = body.widths < width, body.widths == width
    # An empty last column can take up the slide, and leave only a blank beyond it.
    last = body.cells[:, width - 1] != ""
    if 2 * last[exact].sum() < exact.sum():
        long |= last & (body.widths > width)
    # Between blanks, there is no telling which cell is the absent one.
    wrong = long | short if body.separator == " " else long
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


def _note_skipped(
    lines: Ints | list[int], why: str, grid: Grid, reading: Reading
) -> None:
    if len(lines):
        more = f" (and {len(lines) - 1:,} more)" if len(lines) > 1 else ""
        reading.notes.append(f"Skipped {grid.unit} {lines[0]}{more} {why}.")
