"""Let pandas read the rows of a long file, whose two ends have shown the layout."""

import io
import re
from dataclasses import replace
from datetime import timezone
from typing import Any

import numpy as np
import pandas as pd

from ._cells import MISSING, Kind, usual_kind
from ._numbers import Numbers
from ._reading import Reading
from ._table import Column, Table
from ._times import as_iso

# Small enough to stay in the processor's cache.
_BLOCK = 2**18


def count(content: bytes, part: slice, characters: str) -> dict[str, int]:
    """As `bytes.count` for each character, in one pass through the memory."""
    codes, counts = np.frombuffer(content, np.uint8), dict.fromkeys(characters, 0)
    for start in range(part.start, part.stop, _BLOCK):
        stop = min(start + _BLOCK, part.stop)
        for each in counts:
            if content.find(ord(each), start, stop) >= 0:
                counts[each] += int(np.count_nonzero(codes[start:stop] == ord(each)))
    return counts


def read_rows(
    ends: Table, content: bytes, part: slice, signs: dict[str, int], reading: Reading
) -> Table | None:
    """The whole table, or None if its `part` is not as plain as the ends suggest.

    `signs` counts the quotes and the signs of comments in the file.
    """
    separator, known = str(ends.separator), ends.columns[0].lines
    lines = np.arange(known[0], known[-1] + 1, dtype=np.int64)
    typed = dict(enumerate(_typed(column, ends, reading) for column in ends.columns))
    numbers = {j: each for j, each in typed.items() if isinstance(each, Numbers)}
    dates = {
        j: each
        for j, each in typed.items()
        if isinstance(each, pd.Index) and _keeps_offset(ends.columns[j], content, part)
    }
    marks = {each.mark for each in numbers.values() if each.mark} or {"."}
    if len(marks) > 1 or not separator.isascii():
        return None
    for sign in filter(signs.get, "#%!"):
        if content.find(f"\n{sign}".encode(), part.start, part.stop) >= 0:
            return None  # a comment among the rows
    asked = {c.casefold() for c in reading.column + reading.time}
    dtypes = {
        j: float if j in numbers else _text_type(column)
        for j, column in enumerate(ends.columns)
        # Times with a colon can only be text, which pandas reads quickest untold.
        if j not in dates and not (column.kind is Kind.DATE and ":" in column.sample[0])
    }
    # Between blanks an empty cell is an absent one, and must stop the reading.
    gaps = (MISSING | set(reading.missing)) - ({""} if separator == " " else set())
    # Looking for blanks before each field costs a fifth of the time.
    start = content[part.start : part.start + 10_000]
    file = io.BytesIO(content)
    file.seek(part.start)
    try:
        frame = pd.read_csv(
            file,
            sep=r"\s+" if separator == " " else separator,
            header=None,
            nrows=len(lines),
            skip_blank_lines=False,
            skipinitialspace=bool(re.search(rb"(?m)(^|\W) ", start)),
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
    if len(frame) != len(lines) or not _rows_are_whole(frame, ends, content, part):
        return None
    if signs['"'] and _has_line_breaks(frame):
        return None

    columns = []
    for j, column in enumerate(ends.columns):
        found = frame[j] if j in frame else pd.Series("", frame.index, dtype=object)
        cells = _confirmed(column, typed[j], found, separator)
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
    labels = ends.find(reading.by, "--by")
    labels += ends.find([reading.label] if reading.label else [], "--label")
    if column in labels or reading.time_format:
        return None  # these must stay as written
    if column.kind is Kind.DATE:
        times = as_iso(column)
        if times is None or times.dtype == object:
            return None
        return times if times.tz is None or isinstance(times.tz, timezone) else None
    if column.kind is not Kind.NUMBER:
        return None
    numbers = Numbers(column, ends, reading)
    # pandas knows no thousands here, and counts leading zeros among its 17 digits.
    odd = re.search(r"\b0[.,]0{5}|\d[ ']\d|[.,].*[.,]", "\n".join(column.sample))
    return None if odd or numbers.fault or numbers.remarks or numbers.unit else numbers


def _keeps_offset(column: Column, content: bytes, part: slice) -> bool:
    """Whether any offset shows all through the file. pandas is slow to find it not."""
    offset = re.search(rb":.*([+-][\d:]+)$", column.sample[0].encode())
    return not offset or all(
        content.find(offset[1], start, start + _BLOCK) >= 0
        for start in range(part.start, part.stop - _BLOCK, _BLOCK)
    )


def _text_type(column: Column) -> Any:
    """Labels need not become Python's strings, which would take most of the time."""
    if column.kind is not Kind.TEXT:
        return object
    return "category" if 2 * len(set(column.sample)) < len(column.sample) else str


def _rows_are_whole(frame: Any, ends: Table, content: bytes, part: slice) -> bool:
    """pandas pads a short row in silence, and takes a line with nothing for a row."""
    separator, last = str(ends.separator), frame.shape[1] - 1
    if last >= len(ends.columns) or any(c.sample for c in ends.columns[last + 1 :]):
        return False
    if _blank(frame[last]).any():
        if separator == " " and frame[last].dtype != float:
            return False
        if separator != " " and count(content, part, separator)[separator] < last * len(
            frame
        ):
            return False
        empty = re.compile(rb"\n[\s%b]*\n" % re.escape(separator.encode()))
        if _blank(frame[0]).any() and empty.search(content, part.start, part.stop):
            return False
    return True


def _has_line_breaks(frame: Any) -> bool:
    """Within quotes, these would put the rows out of step with the lines."""
    texts = frame.select_dtypes(exclude=["number", "datetime", "datetimetz"])
    return any(texts[j].str.contains("\n", regex=False).any() for j in texts)


def _blank(cells: pd.Series) -> pd.Series:
    return cells.isna() if cells.dtype.kind in "fM" else cells.isna() | (cells == "")


def _confirmed(column: Column, typed: Any, found: Any, separator: str) -> Any:
    """The cells that pandas found, if they are of the kind that the ends have."""
    if isinstance(typed, Numbers):
        values = found.to_numpy()
        # Only the whole column can show that its last row is a total, or settle a
        # decimal mark that the ends never use.
        with np.errstate(all="ignore"):
            doubt = not typed.mark and separator != "," and (values % 1 > 0).any()
            large = abs(values[-1]) > 3 * np.fmax.reduce(abs(values[-20:-1]))
            if doubt or (large and np.isclose(np.nansum(values[:-1]), values[-1])):
                return None
    elif found.dtype.kind != "M":
        if not pd.api.types.is_string_dtype(found):
            return None
        rows = range(0, len(found), len(found) // 100 + 1)
        kind = usual_kind([found.iat[row] for row in rows], column.missing)
        if column.kind is not Kind.TEXT or kind not in (Kind.TEXT, Kind.EMPTY):
            return found.to_numpy(object)
    return pd.Index(found, copy=False)
