"""Excel workbooks, through openpyxl."""

import io
import zipfile
from collections.abc import Iterator
from itertools import islice
from typing import Any

from ._bytes import tidy
from ._cells import as_text, marks_of
from ._messages import Mistake, listed, needing, quoted
from ._reading import HEAD_ROWS, Reading, check_bytes, check_cells
from ._table import Grid, find_names

_EXCEL_ROWS = 2**20


def read_workbook(content: bytes, reading: Reading) -> Grid:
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
        return _read_sheet(_choose_sheet(book.worksheets, reading))
    except (Mistake, MemoryError):
        raise
    except Exception as error:  # a broken archive can fail in any layer
        raise Mistake(
            f"The workbook is damaged ({error}). Open it and save it again."
        ) from error


def _choose_sheet(sheets: list[Any], reading: Reading) -> Any:
    """The user's sheet, or else the first with a fair share of numbers."""
    if reading.sheet is not None:
        titles = [sheet.title for sheet in sheets]
        return sheets[find_names(titles, [reading.sheet], "--sheet")[0]]
    sheets = [sheet for sheet in sheets if sheet.sheet_state == "visible"] or sheets
    if len(sheets) == 1:
        return sheets[0]
    counts = [
        sum(any(map(marks_of, row)) for row in islice(_rows(sheet), HEAD_ROWS))
        for sheet in sheets
    ]
    chosen = sheets.pop(next(i for i, n in enumerate(counts) if 4 * n >= max(counts)))
    reading.notes.append(
        f"Took sheet {quoted(chosen.title)}; --sheet chooses another: "
        f"{listed(quoted(sheet.title) for sheet in sheets)}."
    )
    return chosen


def _read_sheet(sheet: Any) -> Grid:
    cells: list[str] = []
    widths = []
    for row in _rows(sheet):
        cells += row
        widths.append(len(row))
    return Grid.from_cells(cells, range(1, len(widths) + 1), widths, unit="row")


def _rows(sheet: Any) -> Iterator[list[str]]:
    # Some programs declare too small a range, which would cut the data short.
    sheet.reset_dimensions()
    seen = 0
    for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
        if number > _EXCEL_ROWS:
            raise Mistake(f"The sheet goes past Excel's last row, {_EXCEL_ROWS:,}.")
        seen += len(values)
        check_cells(seen)
        row = [tidy(as_text(value)) for value in values]
        while row and not row[-1]:
            row.pop()
        yield row
