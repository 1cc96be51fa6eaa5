"""Let pandas read the middle of a long file, whose two ends have shown the layout."""

import io
import re
from dataclasses import replace

import numpy as np
import pandas as pd

from .._core._common import Ints
from ._cells import MISSING, Kind
from ._numbers import Numbers
from ._reading import Reading
from ._table import Table


def read_middle(ends: Table, text: str, lines: Ints, reading: Reading) -> Table | None:
    """The whole table, or None if `text` holds anything that the ends did not show."""
    separator, known = str(ends.separator), ends.columns[0].lines
    at = int(np.searchsorted(known, lines[0]))
    plain = _plain_numbers(ends, reading)
    marks = {numbers.mark for numbers in plain.values() if numbers.mark} or {"."}
    if not (plain and 0 < at < len(known) and len(marks) == 1 and separator.isascii()):
        return None
    if any(sign in text and re.search(rf"(?m)^\s*{sign}", text) for sign in "#%!"):
        return None
    # Between blanks an empty cell is an absent one, and must stop the reading.
    gaps = (MISSING | set(reading.missing)) - ({""} if separator == " " else set())
    width = len(ends.columns)
    try:
        frame = pd.read_csv(
            io.BytesIO(text.encode()),
            sep=r"\s+" if separator == " " else separator,
            header=None,
            dtype={j: float if j in plain else object for j in range(width)},
            decimal=marks.pop(),
            na_values=dict.fromkeys(plain, gaps),
            keep_default_na=False,
            skipinitialspace=True,
        )
    except ValueError:
        return None
    # Columns that are in neither end, or are in no row of the middle, are empty.
    if len(frame) != len(lines) or frame.shape[1] > width:
        return None
    if not _rows_are_whole(frame, text, separator):
        return None

    lines = np.insert(known, at, lines)
    columns = []
    for j, column in enumerate(ends.columns):
        if j >= frame.shape[1] and column.kind is not Kind.EMPTY:
            return None
        middle = frame[j].to_numpy() if j in frame else np.full(len(frame), "", object)
        sides = plain[j].values if j in plain else column.cells
        cells = np.concatenate([sides[:at], middle, sides[at:]])
        if j in plain:
            # Only the whole column can show that its last row is a total, or settle
            # a decimal mark that the ends never use.
            with np.errstate(all="ignore"):
                total = np.isclose(cells[-1], np.nansum(cells[:-1]), 1e-6, 0)
                doubt = (
                    separator != "," and not plain[j].mark and (middle % 1 > 0).any()
                )
            if (total and cells[-1]) or doubt:
                return None
            cells = pd.Index(cells, copy=False)
        columns.append(replace(column, cells=cells, lines=lines))
    return replace(ends, columns=columns)


def _plain_numbers(ends: Table, reading: Reading) -> dict[int, Numbers]:
    """The columns that pandas reads as `Numbers` would. Labels must stay as written."""
    labels = ends.find(reading.by, "--by")
    found = {}
    for j, column in enumerate(ends.columns):
        if column.kind is Kind.NUMBER and column not in labels:
            numbers = Numbers(column, ends, reading)
            # pandas drops digits beyond the seventeenth, leading zeros included.
            exact = not any(re.match(r"\s*(-?0[.,]0{5}|0\d)", c) for c in column.sample)
            odd = numbers.fault or numbers.remarks or numbers.unit
            if exact and not odd:
                found[j] = numbers
    return found


def _rows_are_whole(frame: pd.DataFrame, text: str, separator: str) -> bool:
    """pandas pads a short row in silence, and takes `,,` for a row."""
    between = frame.shape[1] - 1
    if separator == " ":
        return frame[between].dtype != object or not (frame[between] == "").any()
    if text.count(separator) < between * len(frame):
        return False
    first = frame[0].to_numpy()
    starts_blank = first == "" if first.dtype == object else np.isnan(first)
    rest = frame[starts_blank]
    return not between or not (rest.isna() | (rest == "")).all(axis=1).any()
