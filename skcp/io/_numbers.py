"""A column of numbers, in the notation of any country, with its flags and gaps."""

import math
import re
from functools import cached_property

import numpy as np
import pandas as pd

from .._core._common import Bools, Floats
from ._cells import (
    MISSING,
    Kind,
    is_missing,
    marks_of,
    number_of,
    shown_mark,
    undress,
    unflag,
)
from ._gaps import is_far, is_nines
from ._messages import Mistake, quoted
from ._reading import Reading
from ._table import Column, Table

# Words that have these meanings among numbers, and others elsewhere.
_WORDS = {
    **{word: (float(word == "true"), "") for word in ("true", "false")},
    **dict.fromkeys(("t", "tr", "trace"), (0.0, "a trace counts as 0")),
    **dict.fromkeys(("m", "mm", "x"), (math.nan, "it counts as a gap")),
}
_MARK_NAMES = {".": "point", ",": "comma"}
_GROUPED = re.compile(r"\d([.,])\d{3}")
_HUNDREDS = re.compile(r"(?m)^\W*[1-9]\d\d(?![\d.,])\W*$")


def numbers_of(column: Column, table: Table, reading: Reading) -> "Numbers":
    if column.numbers is None:
        column.numbers = Numbers(column, table, reading)
    return column.numbers


class Numbers:
    """The numbers of a column, and the notation in which to read further cells.

    A cell that cannot be read is NaN in `values`, and the first such `fault` matters
    only if the column is chosen. So do the `remarks`: for each thing to be said, the
    first row that it concerns and the count of such rows.
    """

    def __init__(self, column: Column, table: Table, reading: Reading) -> None:
        self.column, self._table, self._reading = column, table, reading
        self.mark = reading.decimal
        self.unit: str | None = None
        self.fault: str | None = None
        self.remarks: dict[str, tuple[int, int]] = {}
        self._low, self._high = math.inf, -math.inf
        if column.is_text:
            self.values = self._parse()
        elif column.kind in (Kind.DATE, Kind.CLOCK):
            raise Mistake(f"{column.cell(0)}, a time. Choose another --column.")
        else:
            plain = column.cells.dtype == float
            cells = (
                column.cells if plain else column.cells.to_numpy(float, na_value=np.nan)
            )
            self.values = np.asarray(cells)
        if (void := np.isinf(self.values)).any():
            row = int(void.argmax())
            self._refuse(row, _not_a_number(str(column.cells[row])))
        if void.any() or self._missing:
            void |= np.isin(self.values, list(self._missing))
            self.values = np.where(void, np.nan, self.values)

    def checked(self) -> Floats:
        if self.fault:
            raise Mistake(self.fault)
        return self.values

    def check_notation(self) -> None:
        """Before further cells: refuse a doubtful mark, and learn the usual range."""
        if self.fault and self.mark is None and _GROUPED.search(self.fault):
            raise Mistake(self.fault)
        _ = self.measured

    @cached_property
    def measured(self) -> Floats:
        """The values without the codes for a gap, which a time does not have."""
        values = self.values
        if self._declared:
            self._low, self._high = _range(values)
        for code in self._declared:
            values = self._without(code, values)
        nines = []
        others = values
        # Set the nines aside from both ends inward, as a column may have several codes.
        while ends := list(filter(is_nines, limits := _range(others))):
            nines += ends
            others = others[~np.isin(others, ends)]
        self._low, self._high = limits
        for code in nines:
            values = self._without(code, values)
        return values

    def read_next(self, cell: str) -> tuple[float, str]:
        """The value of a cell that follows the column, and any remark on it."""
        value, remark = self._read(cell)
        if value in self._missing:
            return math.nan, ""
        if reason := self._why_a_gap(value):
            return math.nan, reason
        if value < self._low or value > self._high:
            self._low, self._high = min(self._low, value), max(self._high, value)
        return value, remark

    def _codes(self, texts: list[str]) -> dict[float, str]:
        """Codes by value, so that they match however they are spelled."""
        marks = (self._reading.decimal or ".", ".", ",")
        pairs = (
            (next((x for m in marks if (x := number_of(t, m)) is not None), None), t)
            for t in texts
        )
        return {code: text for code, text in pairs if code is not None}

    @cached_property
    def _missing(self) -> dict[float, str]:
        return self._codes(self._reading.missing)

    @cached_property
    def _declared(self) -> dict[float, str]:
        return self._codes([code.replace(",", ".") for code in self._table.gap_codes])

    def _why_a_gap(self, value: float) -> str:
        # "9 = missing" may explain a column of flags, and spare a temperature of 9.
        among = 0 <= value < 99 and self._low < value < self._high
        if value in self._declared and not among:
            why = "the file declares it"
        elif is_nines(value) and is_far(value, self._low, self._high):
            why = "it is a run of nines far from the other values"
        else:
            return ""
        if value in self._codes(self._reading.keep):
            return ""
        return f"it counts as a gap, since {why}; --keep {value:.10g} keeps it"

    def _without(self, code: float, values: Floats) -> Floats:
        if (reason := self._why_a_gap(code)) and (coded := values == code).any():
            self._remark(reason, coded)
            return np.where(coded, np.nan, values)
        return values

    def _remark(self, remark: str, rows: Bools) -> None:
        self.remarks[remark] = int(rows.argmax()), int(rows.sum())

    def _refuse(self, row: int, why: object) -> None:
        if self.fault is None:
            self.fault = f"{self.column.cell(row)}, {why}"
            if (
                row < 5
                and self.column.is_text
                and not re.match(r"\W*\d", self.column.cells[row])
            ):
                self.fault += (
                    f" If it is a name, give --header {self.column.lines[row]}."
                )

    def _parse(self) -> Floats:
        absent = MISSING | set(self._reading.missing)
        filled = ~pd.Series(self.column.cells, dtype=object).isin(absent).to_numpy()
        cells = self.column.cells[filled]
        text = "\n".join(cells)
        self.mark = self.mark or shown_mark(text) or self._likely_mark(text)
        values = np.full(len(filled), np.nan)
        try:
            if "_" in text or ("." if self.mark == "," else ",") in text:
                raise ValueError("not as Python writes numbers")
            plain = [c.replace(",", ".") for c in cells] if "," in text else cells
            values[filled] = np.fromiter(map(float, plain), float, len(cells))
        except ValueError:
            return self._parse_each()
        return values

    def _parse_each(self) -> Floats:
        codes, distinct = pd.factorize(self.column.cells)
        values = np.full(len(distinct), np.nan)
        remarks = np.full(len(distinct), "", dtype=object)
        for i, cell in enumerate(distinct):
            try:
                values[i], remarks[i] = self._read(cell)
            except Mistake as why:
                if self.fault is None:
                    self._refuse(int(np.argmax(codes == i)), why)
        for remark in filter(None, dict.fromkeys(remarks)):
            self._remark(remark, (remarks == remark)[codes])
        return values[codes]

    def _read(self, cell: str) -> tuple[float, str]:
        cell = cell.strip()
        if is_missing(cell) or cell in self._reading.missing:
            return math.nan, ""
        if cell.isalpha() and cell in self._table.gap_codes:
            return math.nan, "it counts as a gap, since the file declares it"
        if cell.lower() in _WORDS:
            return _WORDS[cell.lower()]
        bare, scale, flag = unflag(cell)
        figure, sign = undress(bare)
        self.mark = self.mark or shown_mark(figure)
        value = number_of(figure, self.mark or ".")
        if value is None and marks_of(figure):
            raise Mistake(
                f"where the decimal mark is a {_MARK_NAMES[self.mark or '.']}. Write "
                "all numbers one way, and name the mark with --decimal."
            )
        if value is None or math.isinf(value):
            raise Mistake(_not_a_number(cell))
        if self.unit is None:
            self.unit = sign + scale
        if sign + scale != self.unit:
            raise Mistake(
                f"but the cells above have {self.unit or 'no unit'}. Write the whole "
                "column in one unit."
            )
        if flag.startswith(("<", "≤")) and value > 0:
            return value / 2, "a value below a limit counts as half of the limit"
        return value, "the number counts, without its mark" if flag else ""

    def _likely_mark(self, text: str) -> str | None:
        """The decimal mark where every mark has three digits after it."""
        grouped = _GROUPED.search(text)
        if not grouped:
            return None
        if len(shown := self._table.shown_marks) == 1:
            return min(shown)
        seen, other = grouped[1], "," if grouped[1] == "." else "."
        # 987 next to 1.012 speaks for thousands, as does the habit of the separator.
        hundreds = _HUNDREDS.search(text) is not None
        habit = {",": ".", ";": ","}.get(self._table.separator or "")
        if seen == "." and habit != "," and not hundreds:
            return "."
        row = next(i for i, cell in enumerate(self.column.cells) if grouped[0] in cell)
        if seen == "," and habit and not hundreds:
            mark = habit
        elif hundreds and habit != seen and (habit or seen == ","):
            mark = other
        else:
            self._refuse(
                row,
                f"where the {_MARK_NAMES[seen]} may mark decimals or thousands. Give "
                f"--decimal {seen} for decimals or --decimal {other} for thousands.",
            )
            return None
        meaning = "decimals" if mark == seen else "thousands"
        remark = f"the {_MARK_NAMES[seen]} was taken to mark {meaning}"
        self.remarks[f"{remark}; --decimal overrules that"] = row, 1
        return mark


def note_remarks(chosen: list[Numbers]) -> list[str]:
    """One note for each remark, however many columns it concerns."""
    places: dict[str, str] = {}
    counts: dict[str, int] = {}
    for numbers in chosen:
        for remark, (row, count) in numbers.remarks.items():
            places.setdefault(remark, numbers.column.cell(row))
            counts[remark] = counts.get(remark, 0) + count
    return [
        f"{place}{f' (one of {counts[remark]:,} such cells)' * (counts[remark] > 1)}: "
        f"{remark}."
        for remark, place in places.items()
    ]


def _range(values: Floats) -> tuple[float, float]:
    low = np.fmin.reduce(values, initial=np.inf)
    return float(low), float(np.fmax.reduce(values, initial=-np.inf))


def _not_a_number(cell: str) -> str:
    # A cell with a digit may hold a measurement, which --missing would erase.
    gap = f" If it marks a gap, give --missing {quoted(cell)}."
    return "which is not a finite number. Correct it, or choose another --column." + (
        "" if re.search(r"\d", cell) else gap
    )
