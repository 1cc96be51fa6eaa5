"""CSV, TSV and one value a line."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice

import numpy as np

from ._bulk import count, read_rows
from ._bytes import decode, encoding_of
from ._cells import marks_of
from ._layout import find_table
from ._messages import Mistake
from ._reading import HEAD_ROWS, Reading, check_cells
from ._separator import NONE, Edges, find_edges, find_separator, split_fields
from ._table import Grid, Table

# Enough for the longest footer and the rows that it is compared with.
_TAIL_LINES = 100


def read_delimited(text: str, reading: Reading) -> Table:
    if not text or text.isspace():
        raise Mistake("The file is empty.")
    separator, edges = _find_fields(text, reading)
    check_cells(text.count(separator) * (separator != " ") + text.count("\n"))
    return find_table(_split(text, separator, edges), reading)


def read_in_bulk(content: bytes, reading: Reading) -> Table | None:
    """The table of a long file as its two ends show it, if the middle agrees."""
    head, cut = content[: _after(content, 0, HEAD_ROWS)], len(content)
    for _ in range(_TAIL_LINES):
        cut = content.rfind(b"\n", 0, max(cut - 1, 0)) + 1
    if cut <= 2 * len(head):
        return None
    utf8 = (reading.encoding or encoding_of(content)) in ("utf-8", "utf-8-sig")
    signs = count(content, slice(0, len(content)), '\n\r\0\x1a\x1b"#%!')
    if not utf8 or any(signs[control] for control in "\0\x1a\x1b"):
        return None
    outer = head + content[cut:]
    n_lines = signs["\n"] - outer.count(b"\n")
    trial = replace(reading, notes=[])
    try:
        text = decode(outer, trial)
        # Stray bytes must be reported by their true line, and a lone "\r" ends one.
        lone = signs["\r"] - outer.count(b"\r") not in (0, n_lines)
        if trial.notes or lone or b"\r" in outer.replace(b"\r\n", b""):
            return None
        grid = _split(text, *_find_fields(text, reading))
        grid.lines[grid.lines > HEAD_ROWS] += n_lines
        ends = find_table(grid, trial)
    except Mistake:
        return None
    check_cells(n_lines * len(ends.columns))
    first, last = ends.columns[0].lines[[0, -1]]
    skips = np.count_nonzero(np.diff(ends.columns[0].lines) > 1)  # one is the middle
    if first > HEAD_ROWS or last <= HEAD_ROWS or skips > 1:
        return None
    start, stop = (
        _after(head, 0, first - 1),
        _after(content, cut, last - HEAD_ROWS - n_lines),
    )
    if table := read_rows(ends, content, slice(start, stop), signs, reading):
        reading.notes += trial.notes
    return table


def _after(content: bytes, start: int, n_lines: int) -> int:
    for _ in range(n_lines):
        start = content.find(b"\n", start) + 1 or len(content)
    return start


def _find_fields(text: str, reading: Reading) -> tuple[str, Edges]:
    if re.match(r"\s*<[?!a-z]+.*>", text[:200]):
        raise Mistake("The file looks like XML or HTML. Save it as CSV.")
    head = list(islice(_lines(text), HEAD_ROWS))
    separator = find_separator(head, reading)
    return separator, find_edges(head, separator)


def _split(text: str, separator: str, edges: Edges) -> Grid:
    if separator == NONE and '""' in text:
        # This is how a lone empty cell is told from an empty line.
        text = re.sub(r'(?m)^""$', "NA", text)
    reader = split_fields(_lines(text), separator, edges)
    cells: list[str] = []
    widths: list[int] = []
    # The further lines that a row takes up, where a quoted cell has line breaks.
    spills: dict[int, int] = {}
    line = 0
    try:
        for row in reader:
            cells += row
            widths.append(len(row))
            line += 1
            if reader.line_num > line:
                if _swallows_rows(row, separator):
                    raise Mistake(_open_quote(line))
                spills[len(widths)], line = reader.line_num - line, reader.line_num
    except csv.Error as error:
        raise Mistake(
            _open_quote(line + 1)
            if reader.line_num > line + 1
            else f"Line {line + 1} has a field too long to be a name or a number. "
            "Save one row a line."
        ) from error
    steps = np.ones(len(widths) + 1, dtype=np.int64)
    steps[list(spills)] += np.array(list(spills.values()), dtype=np.int64)
    return Grid.from_cells(cells, steps.cumsum()[:-1], widths, separator=separator)


def _lines(text: str) -> Iterator[str]:
    return chain.from_iterable(map(io.StringIO, _blocks(text)))


def _blocks(text: str) -> Iterator[str]:
    """Runs of whole lines; a StringIO takes four bytes for each character."""
    start = 0
    while start < len(text):
        stop = text.find("\n", start + 2**16) + 1 or len(text)
        yield text[start:stop]
        start = stop


def _swallows_rows(row: list[str], separator: str) -> bool:
    """Whether a cell of several lines holds rows of the table, not a remark."""
    inner = (
        line.split(separator) for cell in row for line in cell.split("\n")[1:] if line
    )
    return any(len(part) >= len(row) and any(map(marks_of, part)) for part in inner)


def _open_quote(line: int) -> str:
    return (
        f'Line {line} opens a quote (") that runs on over the rows below. Close or '
        "remove it."
    )
