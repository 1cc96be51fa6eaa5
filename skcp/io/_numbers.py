"""A column of numbers, in the notation of any country."""

import re

import numpy as np
import pandas as pd

from .._core._common import Bools, Floats
from ._cells import MISSING, Kind, is_missing, marks_of, number_of, undress
from ._messages import Mistake, quoted
from ._reading import Reading
from ._table import Column, Table

_TRUTH = {"true": 1.0, "false": 0.0}
_MARK_NAMES = {".": "point", ",": "comma"}
# A line with a mark that is not just one group of three digits, as in 1,234.
_TELLING = re.compile(r"(?m)^(?![ +-]*[1-9]\d{0,2}[.,]\d{3} *$)[^.,\n]*[.,].*")
_GROUPED = re.compile(r"\d([.,])\d{3}")
_HUNDREDS = re.compile(r"(?m)^\W*[1-9]\d\d(?![\d.,])\W*$")


def read_numbers(column: Column, table: Table, reading: Reading) -> Floats:
    """The values of a column, NaN where one is missing."""
    if not column.is_text:
        if column.kind in (Kind.DATE, Kind.CLOCK):
            raise Mistake(
                f"{column.cell(0)}, which is a time. Choose another --column."
            )
        values = column.cells.to_numpy(dtype=float, na_value=np.nan, copy=True)
    else:
        values = _parse(column, table, reading)
    values[np.isin(values, missing_numbers(reading))] = np.nan
    if np.isinf(values).any():
        raise Mistake(not_a_number(column, np.isinf(values).argmax()))
    return values


def missing_numbers(reading: Reading) -> list[float]:
    """The codes among `--missing`, which match however they are spelled."""
    codes = (number_of(text, reading.decimal or ".") for text in reading.missing)
    return [code for code in codes if code is not None]


def not_a_number(column: Column, row: int | np.integer) -> str:
    return (
        f"{column.cell(row)}, which is not a finite number. Correct it, skip such "
        f"cells with --missing {quoted(column.cells[row])}, or choose another --column."
        + f" If it is a name, give --header {column.lines[row]}."
        * bool(row < 5)
    )


def _parse(column: Column, table: Table, reading: Reading) -> Floats:
    absent = MISSING | set(reading.missing)
    filled = ~pd.Series(column.cells, dtype=object).isin(absent).to_numpy()
    cells = column.cells[filled]
    text = "\n".join(cells)
    mark = (
        reading.decimal
        or _shown_mark(text)
        or _likely_mark(text, column, table, reading)
    )
    values = np.full(len(filled), np.nan)
    try:
        if "_" in text or ("," if mark == "." else ".") in text:
            raise ValueError("not as Python writes numbers")
        plain = cells if mark == "." else [cell.replace(",", ".") for cell in cells]
        values[filled] = np.fromiter(map(float, plain), float, len(cells))
    except ValueError:
        values[filled] = _parse_each(column, filled, mark, reading)
    return values


def _parse_each(column: Column, filled: Bools, mark: str, reading: Reading) -> Floats:
    codes, distinct = pd.factorize(column.cells[filled])
    values = np.full(len(distinct), np.nan)
    first_unit = None
    for i, cell in enumerate(distinct):
        if is_missing(cell) or cell.strip() in reading.missing:
            continue
        figure, unit = undress(cell)
        first_unit = unit if first_unit is None else first_unit
        value = _TRUTH.get(figure.lower(), number_of(figure, mark))
        if value is not None and unit == first_unit:
            values[i] = value
            continue
        row = np.flatnonzero(filled)[np.argmax(codes == i)]
        if not marks_of(cell):
            raise Mistake(not_a_number(column, row))
        if value is None:
            raise Mistake(
                f"{column.cell(row)}, where the decimal mark is a {_MARK_NAMES[mark]}. "
                "Write all numbers one way, and name the mark with --decimal."
            )
        raise Mistake(
            f"{column.cell(row)}, but the cells above have {first_unit or 'no sign'}. "
            "Write the whole column in one unit."
        )
    return values[codes]


def _shown_mark(text: str) -> str | None:
    """The decimal mark, if one of these lines can be read in one way only."""
    if "." not in text and "," not in text:
        return None
    for line in _TELLING.finditer(text):
        if len(marks := marks_of(line[0])) == 1:
            return marks.pop()
    return None


def _likely_mark(text: str, column: Column, table: Table, reading: Reading) -> str:
    """The decimal mark where every mark has three digits after it."""
    grouped = _GROUPED.search(text)
    if not grouped:
        return "."
    seen, other = grouped[1], "," if grouped[1] == "." else "."
    beside = {
        _shown_mark("\n".join(each.sample))
        for each in table.columns
        if each.kind is Kind.NUMBER
    }
    if len(shown := {mark for mark in beside if mark}) == 1:
        return shown.pop()

    # 987 next to 1.012 speaks for thousands, as does the habit of the separator.
    hundreds = _HUNDREDS.search(text) is not None
    habit = {",": ".", ";": ","}.get(table.separator or "")
    if seen == "." and habit != "," and not hundreds:
        return "."
    row = next(i for i, cell in enumerate(column.cells) if grouped[0] in cell)
    if seen == "," and habit and not hundreds:
        mark = habit
    elif hundreds and habit != seen and (habit or seen == ","):
        mark = other
    else:
        raise Mistake(
            f"{column.cell(row)}, where the {_MARK_NAMES[seen]} may mark decimals or "
            f"thousands. Give --decimal {seen} for decimals or --decimal {other} for "
            "thousands."
        )
    reading.notes.append(
        f"{column.cell(row)}: the {_MARK_NAMES[seen]} was taken to mark "
        f"{'decimals' if mark == seen else 'thousands'}; --decimal overrules that."
    )
    return mark
