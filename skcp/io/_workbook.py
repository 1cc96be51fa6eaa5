"""Excel workbooks, through openpyxl."""

import io
import re
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import chain, islice
from typing import Any

from ._bytes import tidy
from ._cells import as_text, marks_of
from ._layout import find_table
from ._messages import Mistake, listed, needing, quoted
from ._reading import HEAD_ROWS, Reading, check_bytes, check_cells
from ._stacked import first_large
from ._table import Grid, Table, find_names

_EXCEL_ROWS = 2**20
_MERGED = re.compile(rb"""mergeCell\s+ref=["'](\w+:\w+)""")


def read_workbook(content: bytes, reading: Reading) -> Table:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            # zipfile unpacks no more than a member declares, so this is a true bound.
            size = sum(member.file_size for member in archive.infolist())
        check_bytes(size, "The workbook unpacks to")
        with needing("openpyxl", "Reading a workbook"):
            from openpyxl import load_workbook
        book = load_workbook(
            io.BytesIO(content), read_only=True, data_only=True, keep_links=False
        )
        sheet = _choose_sheet(book.worksheets, reading)
        rows = list(_rows(sheet))
        cells, widths = list(chain.from_iterable(rows)), list(map(len, rows))
        grid = Grid.from_cells(cells, range(1, len(rows) + 1), widths, unit="row")
        _fill_merged(grid, sheet)
    except (Mistake, MemoryError):
        raise
    except Exception as error:  # a broken archive can fail in any layer
        raise Mistake(
            f"The workbook is damaged ({error}). Open it and save it again."
        ) from error
    return replace(find_table(grid, reading), day_zero=f"{book.epoch:%Y-%m-%d}")


def _choose_sheet(sheets: list[Any], reading: Reading) -> Any:
    """The user's sheet, or else the first with a fair share of numbers."""
    if reading.sheet is not None:
        titles = [sheet.title for sheet in sheets]
        return sheets[find_names(titles, [reading.sheet], "--sheet")[0]]
    shown = [sheet for sheet in sheets if sheet.sheet_state == "visible"] or sheets
    chosen = shown[0]
    if len(shown) > 1:
        heads = (islice(_rows(sheet), HEAD_ROWS) for sheet in shown)
        counts = [sum(any(map(marks_of, row)) for row in head) for head in heads]
        chosen = shown[first_large(counts)]
    if others := listed(quoted(each.title) for each in sheets if each is not chosen):
        reading.notes.append(
            f"Took sheet {quoted(chosen.title)}; --sheet chooses another: {others}."
        )
    return chosen


def _fill_merged(grid: Grid, sheet: Any) -> None:
    """A cell that is merged down a column holds for each of its rows."""
    from openpyxl.utils import range_boundaries

    # In its sparing read-only mode, openpyxl passes over the merged ranges.
    with sheet._get_source() as source:
        ranges = _MERGED.findall(source.read())
    for span in ranges:
        left, top, _, bottom = range_boundaries(span.decode())
        cells = grid.cells[top - 1 : bottom, left - 1 : left]
        cells[1:] = cells[:1]


def _rows(sheet: Any) -> Iterator[list[str]]:
    # Some programs declare too small a range, which would cut the data short.
    sheet.reset_dimensions()
    seen = 0
    for number, values in enumerate(sheet.iter_rows(), 1):
        if number > _EXCEL_ROWS:
            raise Mistake(f"The sheet goes past Excel's last row, {_EXCEL_ROWS:,}.")
        seen += len(values)
        check_cells(seen)
        row = [tidy(as_text(_value(cell))) for cell in values]
        while row and not row[-1]:
            row.pop()
        yield row


def _value(cell: Any) -> Any:
    """openpyxl takes 24:00 in a cell for times of day as the calendar's first day."""
    value = cell.value
    if isinstance(value, datetime) and value.year <= 1904:
        from openpyxl.styles.numbers import is_datetime
        from openpyxl.utils.datetime import to_excel

        if is_datetime(cell.number_format) == "time":
            return timedelta(to_excel(value, cell.parent.parent.epoch))
    return value
