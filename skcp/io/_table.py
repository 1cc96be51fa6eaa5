"""The two stages between a file and a series: a grid of text, and named columns."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from .._core._common import Ints
from ._cells import Kind, as_text, label_of, shown_mark, usual_kind
from ._gaps import declared_codes
from ._messages import Mistake, listed, quoted
from ._reading import check_cells


@dataclass
class Grid:
    """Every row of a file as text, with its line number and its count of fields."""

    cells: np.ndarray
    lines: Ints
    widths: Ints
    separator: str | None = None
    unit: str = "line"

    @classmethod
    def from_cells(cls, flat: list[str], lines: Any, widths: Any, **how: Any) -> Self:
        """Cut a run of cells into rows of `widths`, and pad the short ones."""
        widths = np.asarray(widths, dtype=np.int64)
        width = widths.max(initial=1)
        check_cells(len(widths) * width, width)
        cells = np.empty((len(widths), width), dtype=object)
        cells.fill("")
        cells[np.arange(width) < widths[:, None]] = np.array(flat, dtype=object)
        return cls(cells, np.asarray(lines, dtype=np.int64), widths, **how)

    def take(self, rows: Any) -> "Grid":
        parts = self.cells[rows], self.lines[rows], self.widths[rows]
        return Grid(*parts, self.separator, self.unit)


@dataclass(eq=False)
class Column:
    """A column: an array of text, or a pandas index where the file stores types.

    `name` is empty where the file gives none, and `number` counts from 1. `numbers`
    keeps what `_numbers` has made of the cells.
    """

    name: str
    number: int
    cells: Any
    lines: Ints
    unit: str = "line"
    missing: list[str] = field(default_factory=list)
    numbers: Any = field(default=None, init=False)

    @property
    def is_text(self) -> bool:
        return isinstance(self.cells, np.ndarray)

    @property
    def label(self) -> str:
        return self.name or f"column {self.number}"

    def __str__(self) -> str:
        return quoted(self.name) if self.name else self.label

    @cached_property
    def sample(self) -> list[str]:
        """Up to 200 filled cells, from all over a column of text."""
        if not self.is_text:
            return []
        filled = np.flatnonzero(self.cells != "")
        return list(self.cells[filled[:: len(filled) // 200 + 1]])

    @cached_property
    def kind(self) -> Kind:
        if self.is_text:
            return usual_kind(self.sample, self.missing)
        if self.cells.isna().all():
            return Kind.EMPTY
        return {"M": Kind.DATE, "m": Kind.CLOCK}.get(self.cells.dtype.kind, Kind.NUMBER)

    def take(self, rows: Any) -> Self:
        part = replace(self, cells=self.cells[rows], lines=self.lines[rows])
        if not self.is_text:  # what pandas has read keeps the kind of its text
            part.kind, part.sample = self.kind, self.sample
        return part

    def labels(self) -> np.ndarray:
        """The cells as names, empty where there is none."""
        codes, distinct = pd.factorize(self.cells)
        return np.array([*(label_of(as_text(x)) for x in distinct), ""], object)[codes]

    def cell(self, row: Any) -> str:
        """Where a cell is and what it holds, to start a message with."""
        place = f"{self.unit.capitalize()} {self.lines[row]}"
        return f"{place} has {quoted(as_text(self.cells[row]))} in {self}"


@dataclass
class Table:
    """The columns of a file; `separator` hints at the country it was saved in.

    `around` has the text of each line above and below the data. `series` has the
    columns that tell apart the series of a table that had one in each row.
    `day_zero` is the date from which a spreadsheet's day numbers count.
    """

    columns: list[Column]
    separator: str | None = None
    around: dict[int, str] = field(default_factory=dict)
    series: list[Column] = field(default_factory=list)
    day_zero: str = "1899-12-30"

    @cached_property
    def gap_codes(self) -> dict[str, int]:
        return declared_codes(self.around)

    @cached_property
    def shown_marks(self) -> set[str]:
        """The decimal marks that any column or declared code leaves no doubt of."""
        samples = [c.sample for c in self.columns if c.kind is Kind.NUMBER]
        marks = (shown_mark("\n".join(s)) for s in (*samples, self.gap_codes))
        return {mark for mark in marks if mark}

    def find(self, wanted: list[str], option: str) -> list[Column]:
        names = [column.label for column in self.columns]
        return [self.columns[i] for i in find_names(names, wanted, option)]


def find_names(names: list[str], wanted: list[str], option: str) -> list[int]:
    """The places in `names` of the user's choices: names, or numbers from 1."""
    found: list[int] = []
    for choice in wanted:
        places = places_of(names, choice)
        if not places and "," in choice:
            places = find_names(names, choice.split(","), option)
        elif not places:
            raise Mistake(
                f"{option} {quoted(choice)} is not in the file, which has "
                f"{listed(map(quoted, names), 20)}."
            )
        elif len(places) > 1:
            raise Mistake(
                f"{len(places)} columns are named {quoted(choice)}. Choose by number: "
                + " or ".join(f"{option} {place + 1}" for place in places[:3])
            )
        found += places
    return list(dict.fromkeys(found))


def places_of(names: list[str], choice: str) -> list[int]:
    choice = label_of(choice)
    for spell in (str, str.casefold):
        if same := [i for i, name in enumerate(names) if spell(name) == spell(choice)]:
            return same
    if choice.isdecimal() and 1 <= int(choice) <= len(names):
        return [int(choice) - 1]
    return []
