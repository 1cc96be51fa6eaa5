"""Let pandas read the middle of a long file, whose two ends have shown the layout."""

import io
import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._core._common import Ints
from ._cells import MISSING, Kind, usual_kind
from ._numbers import Numbers
from ._reading import Reading
from ._table import Column, Table
from ._times import as_iso

_NOT_TEXT = (Kind.NUMBER, Kind.DATE, Kind.CLOCK)


def count(content: bytes, part: slice, character: str) -> int:
    """As `bytes.count`, in a quarter of the time."""
    codes, step = np.frombuffer(content, np.uint8)[part], 2**18
    blocks = (codes[i : i + step] for i in range(0, len(codes), step))
    return sum(int(np.count_nonzero(block == ord(character))) for block in blocks)


def read_middle(
    ends: Table, content: bytes, part: slice, lines: Ints, reading: Reading
) -> Table | None:
    """The whole table, or None if the `part` holds what the ends did not show."""
    separator, known = str(ends.separator), ends.columns[0].lines
    at = int(np.searchsorted(known, lines[0]))
    typed = dict(enumerate(_typed(column, ends, reading) for column in ends.columns))
    numbers = {j: each for j, each in typed.items() if isinstance(each, Numbers)}
    dates = {j: each for j, each in typed.items() if isinstance(each, pd.Index)}
    marks = {each.mark for each in numbers.values() if each.mark} or {"."}
    if not (0 < at < len(known) and len(marks) == 1 and separator.isascii()):
        return None
    for sign in (b"#", b"%", b"!"):
        found = content.find(sign, part.start, part.stop) >= 0
        if found and content.find(b"\n" + sign, part.start - 1, part.stop) >= 0:
            return None  # a comment among the rows
    asked = {c.casefold() for c in reading.column + reading.time}
    dtypes = {
        # Labels need not become Python's strings, which take most of the time.
        j: float if j in numbers else str if c.kind is Kind.TEXT else object
        for j, c in enumerate(ends.columns)
        if j not in dates
    }
    # Between blanks an empty cell is an absent one, and must stop the reading.
    gaps = (MISSING | set(reading.missing)) - ({""} if separator == " " else set())
    file = io.BytesIO(content)
    file.seek(part.start)
    try:
        frame = pd.read_csv(
            file,
            sep=r"\s+" if separator == " " else separator,
            header=None,
            nrows=len(lines),
            skip_blank_lines=False,
            skipinitialspace=True,
            dtype=dtypes,
            decimal=marks.pop(),
            na_values=dict.fromkeys(numbers, gaps),
            keep_default_na=False,
            parse_dates=list(dates),
            # With "ISO8601", pandas 2 would lend a zone to a row that has none.
            date_format=None if any(d.tz for d in dates.values()) else "ISO8601",
        )
    except (ValueError, IndexError):
        return None
    if not _rows_are_whole(frame, ends, content, part):
        return None

    lines = np.concatenate([known[:at], lines, known[at:]])
    columns = []
    for j, column in enumerate(ends.columns):
        middle = frame[j] if j in frame else pd.Series("", frame.index, dtype=object)
        cells = _joined(column, typed[j], middle, at, separator)
        if cells is None:
            return None
        if column.kind is Kind.TEXT and asked & {column.label.casefold(), str(j + 1)}:
            cells = np.asarray(cells, dtype=object)
        columns.append(whole := replace(column, cells=cells, lines=lines))
        if not whole.is_text:
            whole.kind, whole.sample = column.kind, column.sample
    return replace(ends, columns=columns)


def _typed(column: Column, ends: Table, reading: Reading) -> Numbers | pd.Index | None:
    """The ends of a column that pandas would read as this reader does."""
    if column in ends.find(reading.by, "--by") or reading.time_format:
        return None  # these must stay as written
    if column.kind is Kind.DATE:
        return as_iso(column)
    if column.kind is not Kind.NUMBER:
        return None
    numbers = Numbers(column, ends, reading)
    # pandas knows no thousands here, and counts leading zeros among its 17 digits.
    odd = re.search(r"\b0[.,]0{5}|\d[ ']\d|[.,].*[.,]", "\n".join(column.sample))
    return None if odd or numbers.fault or numbers.remarks or numbers.unit else numbers


def _rows_are_whole(frame: Any, ends: Table, content: bytes, part: slice) -> bool:
    """pandas pads a short row in silence, and takes a line with nothing for a row."""
    separator, last = str(ends.separator), frame.shape[1] - 1
    if last >= len(ends.columns) or any(c.sample for c in ends.columns[last + 1 :]):
        return False
    if separator != " " and last:
        if count(content, part, separator) < last * len(frame):
            return False
    elif frame[last].dtype != float and (frame[last] == "").any():
        return False
    blank = frame[frame[0].isna() | (frame[0] == "")]
    if len(blank) and (blank.isna() | (blank == "")).all(axis=1).any():
        empty = re.compile(rb"\n[\s%b]*\n" % re.escape(separator.encode()))
        if empty.search(content, part.start - 1, part.stop):
            return False
    # A line break within quotes would put the rows out of step with the lines.
    if content.find(b'"', part.start, part.stop) >= 0:
        texts = frame.select_dtypes(exclude=["number", "datetime", "datetimetz"])
        return not any(texts[j].str.contains("\n", regex=False).any() for j in texts)
    return True


def _joined(column: Column, typed: Any, middle: Any, at: int, separator: str) -> Any:
    """The cells of the ends with the middle between them, if the two agree."""
    if isinstance(typed, Numbers):
        sides, values = typed.values, middle.to_numpy()
        # Only the whole column can show that its last row is a total, or settle a
        # decimal mark that the ends never use.
        with np.errstate(all="ignore"):
            if not typed.mark and separator != "," and (values % 1 > 0).any():
                return None
            large = abs(sides[-1]) > 3 * np.fmax.reduce(abs(sides[at:-1]), initial=0)
            if large and np.isclose(
                np.nansum(sides[:-1]) + np.nansum(values), sides[-1]
            ):
                return None
        return pd.Index(np.concatenate([sides[:at], values, sides[at:]]), copy=False)
    if middle.dtype.kind == "M":
        times = typed[:at].append([pd.Index(middle, copy=False), typed[at:]])
        return times if times.dtype.kind == "M" else None
    if not pd.api.types.is_string_dtype(middle):
        return None
    if column.kind is Kind.TEXT:
        if usual_kind(middle[:: len(middle) // 200 + 1], column.missing) in _NOT_TEXT:
            return None
        sides = pd.Index(column.cells, dtype=middle.dtype)
        return sides[:at].append([pd.Index(middle), sides[at:]])
    return np.concatenate(
        [column.cells[:at], middle.to_numpy(object), column.cells[at:]]
    )
