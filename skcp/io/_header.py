"""Tell the header from the titles above it and from the units and data below."""

import re
from functools import cached_property
from itertools import pairwise

import numpy as np

from ._cells import Kind, kind_of, marks_of, tally
from ._messages import Mistake, quoted
from ._names import Role, role_of
from ._reading import HEAD_ROWS, Reading
from ._table import Grid

_UNITS = re.compile(
    r"[(\[].*[)\]]|[-=:\s]+|(?=.{1,11}$)(\S*[/%°²³$€]\S*|\d+[sdn]|units?|utc"
    r"|[ymd]{2,4}([-.][ymd]+)+|[kcmµ]?[mgslvaw]|[kmg]wh?|[hk]?pa|m?bar|cfs|ft|ppm"
    r"|deg ?[cf]|m3|eur|usd|pcs)",
    re.IGNORECASE,
)
# A number with a remark, such as "<0.5", "12*" or "about 7".
_MARKED_NUMBER = re.compile(
    r"([<>~≈≤≥]=?|(ca|about|approx)\.?)\s*-?\d[\d.,]*|-?\d[\d.,]*\s*[*?†]+"
    r"|-?\d+[.,]\d+.*"
)
_GARBLED = re.compile(r"[\W_]*\d[\W\d_]*|.*\s\d+[.,]\d+")
_TIMES = (Role.DATE, Role.ELAPSED)
# How far down a line such as "Station,1234" can still be a detail of the export.
_DETAIL_ROWS = 50


class HeaderSearch:
    """Works upward from the first row that is clearly data.

    `kinds` says what each column holds. A doubtful row goes to the data, where a
    slip is reported, and not to the titles, where it would be lost.
    """

    def __init__(self, grid: Grid, kinds: list[Kind], reading: Reading) -> None:
        self._grid, self._kinds, self._reading = grid, kinds, reading
        self._rows = grid.cells
        self._usual_width = np.median(grid.widths)

    def find(self) -> tuple[int | None, int]:
        """The row of the names, if there is one, and the first row of the data."""
        if line := self._reading.header:
            if line not in self._grid.lines:
                raise Mistake(f"--header {line}: that {self._grid.unit} is empty.")
            return self._under(int(np.searchsorted(self._grid.lines, line)))
        head = range(min(len(self._rows), 10 * HEAD_ROWS))
        start = next(filter(self._is_clean, head), None)
        if start is None:
            return (None, 0) if line == 0 else self._under(0)
        while start and self._is_flawed(start - 1):
            start -= 1
        if line == 0:
            return None, start
        header = start - 1
        while header > 0 and self._is_units(header) and self._names_all(header - 1):
            header -= 1
        if header >= 0 and self._can_name(header):
            return header, start
        return (start, start + 1) if self._names_by_number(start) else (None, start)

    def _under(self, header: int) -> tuple[int, int]:
        below = header + 1
        return header, below + (below < len(self._rows) and self._is_units(below))

    def _over_numbers(self, row: int) -> list[str]:
        pairs = zip(self._rows[row], self._kinds, strict=True)
        return [cell.strip() for cell, kind in pairs if kind is Kind.NUMBER]

    def _is_clean(self, row: int) -> bool:
        suited, n_unsuited = tally(self._rows[row], self._kinds)
        return bool(suited) and not n_unsuited and not self._is_detail(row)

    def _is_detail(self, row: int) -> bool:
        """Whether a row such as `Station,1234` suits the columns only by chance."""
        cells = [cell for cell in self._rows[row] if cell]
        if row >= _DETAIL_ROWS or len(cells) > 2:
            return False
        near = range(row, min(row + 10, len(self._rows)))
        set_apart = (np.diff(self._grid.lines[near]) > 1).any()
        labelled = len(cells) == 2 and kind_of(cells[0]) is Kind.TEXT
        odd = len(cells) < self._usual_width or (
            labelled and (set_apart or cells[0].endswith(":"))
        )
        return (
            bool(odd)
            and any(map(self._names_all, near))
            and not any(self._names_all(i) and self._is_full(i) for i in range(row))
        )

    def _is_full(self, row: int) -> bool:
        return bool(np.count_nonzero(self._rows[row]) >= self._usual_width - 1)

    def _can_name(self, row: int) -> bool:
        """A title fills only the first cell, so names must reach further."""
        cells = self._rows[row]
        used = [j for j, kind in enumerate(self._kinds) if kind is not Kind.EMPTY]
        return any(cells[j] for j in used[1:] or used) and cells[0][:3] != "```"

    def _names_all(self, row: int) -> bool:
        """Whether a row has a word over every column of numbers, and no data."""
        return (
            all(kind_of(cell) is Kind.TEXT for cell in self._over_numbers(row))
            and self._can_name(row)
            and not tally(self._rows[row], self._kinds)[0]
        )

    @cached_property
    def _first_names(self) -> float:
        """The first row that could be the header."""
        head = range(min(len(self._rows), HEAD_ROWS))
        return next(filter(self._names_all, head), np.inf)

    def _names_a_time(self, row: int) -> bool:
        pairs = zip(self._rows[row], self._kinds, strict=True)
        cells = (cell for cell, kind in pairs if kind is not Kind.TEXT)
        return any(role_of(cell) in (Role.DATE, Role.YEAR) for cell in cells)

    def _is_flawed(self, row: int) -> bool:
        """Whether a row is data with a gap or a slip in it."""
        suited, n_unsuited = tally(self._rows[row], self._kinds)
        over = self._over_numbers(row)
        if Kind.DATE in suited or Kind.CLOCK in suited:
            return self._can_name(row)
        if any(cell in self._reading.missing for cell in over):
            return True
        if self._names_a_time(row):
            return False
        under_names = self._first_names < row
        if suited:
            fractions = (re.search(r"\d[.,]\d", c) for c in over if marks_of(c))
            return (under_names and self._is_full(row - 1)) or any(fractions)
        if not n_unsuited:
            return (under_names or any(over)) and not self._is_units(row)
        if any(map(_MARKED_NUMBER.fullmatch, over)):
            return True
        if not under_names or self._is_units(row):
            return False
        # A word such as "ERR" is no name if it comes again among the numbers.
        below = self._rows[row + 1 : row + HEAD_ROWS]
        return any(_GARBLED.fullmatch(c) or (c and (below == c).any()) for c in over)

    def _is_units(self, row: int) -> bool:
        cells = [cell.strip() for cell in self._rows[row] if cell.strip()]
        kinds = set(map(kind_of, cells))
        if kinds - {Kind.TEXT, Kind.EMPTY} or not cells or role_of(cells[0]) in _TIMES:
            return False
        # A dash means "no unit", unless the rows below use it for a gap.
        below = self._rows[row + 1 : row + HEAD_ROWS]
        if kinds == {Kind.EMPTY} and (row == 0 or (below == cells[0]).any()):
            return False
        units = [c for c in cells if _UNITS.fullmatch(c) and c.lower() != "n/a"]
        return 2 * len(units) >= len(cells) and "#" not in "".join(cells)

    def _names_by_number(self, row: int) -> bool:
        """Whether a first row of whole numbers is a header, as pandas writes them."""
        cells = list(self._rows[row, : self._grid.widths[row]])
        if len(cells) > 1 and cells == ["", *map(str, range(len(cells) - 1))]:
            return True
        below = self._rows[row + 1 : row + HEAD_ROWS, : len(cells)]
        if len(below) < 10 or not all(cell.isdecimal() for cell in cells):
            return False
        rising = all(int(a) < int(b) for a, b in pairwise(cells))
        if (
            rising
            and (len(cells) > 1 or cells == ["0"])
            and all("." in cell for cell in below.flat)
        ):
            line = self._grid.lines[row]
            raise Mistake(
                f"{self._grid.unit.capitalize()} {line} has only whole numbers "
                f"({quoted(' '.join(cells))}), unlike the rest. Give --header {line} "
                "if they name the columns, or --header 0 if they are data."
            )
        return False
