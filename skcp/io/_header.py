"""Tell the names from the titles and comments above them and the units below."""

import re
from functools import cached_property
from itertools import pairwise

import numpy as np

from .._core._common import Bools
from ._cells import COMMENT, Kind, kind_of, label_of, tally
from ._messages import Mistake, quoted
from ._names import PARTS, Role, role_of
from ._reading import HEAD_ROWS, Reading
from ._table import Grid
from ._unfold import periods_among

_UNITS = re.compile(
    r"[(\[].*[)\]]|[-=:\s]+|(?=.{1,11}$)(\S*[/%°²³$€]\S*|\d+[sdn]|units?|utc"
    r"|[ymd]{2,4}([-.][ymd]+)+|[kcmµ]?[mgslvaw]|[kmg]wh?|[hk]?pa|m?bar|cfs|ft|pp[mb]"
    r"|deg(rees?)?[ _]?[cft]?|m3|eur|usd|pcs|met[er]{2}s|volts|percent|days|hours)",
    re.IGNORECASE,
)
_GARBLED = re.compile(r"[\W_]*\d.*|.*\s\d+([.,]\d+)?")
# A name for the time is the surest sign of a header; "t" and "s" may also be units.
_TIME_NAMES = {Role.DATE: 1.5, Role.YEAR: 1.5, Role.ELAPSED: 1.0}
# How far down a line such as "Station,1234" can still be a detail of the export.
_DETAIL_ROWS = 50
# How many lines of units and descriptions may lie between the names and the data.
_HEADER_ROWS = 12
_TIMES = (Kind.DATE, Kind.CLOCK)
_WORDS_OR_NONE = (Kind.TEXT, Kind.EMPTY)


class HeaderSearch:
    """Works upward from the first row that is clearly data.

    `kinds` says what each column holds. A doubtful row goes to the data, where a
    slip is reported, and not to the titles, where it would be lost.
    """

    def __init__(
        self, grid: Grid, kinds: list[Kind], comments: Bools, reading: Reading
    ) -> None:
        self._grid, self._kinds, self._reading = grid, kinds, reading
        self._rows, self._comments = grid.cells, comments
        self._usual_width = np.median(grid.widths[~comments])

    def find(self) -> tuple[int | None, int]:
        """The row of the names, if there is one, and the first row of the data."""
        if line := self._reading.header:
            if line not in self._grid.lines:
                raise Mistake(f"--header {line}: that {self._grid.unit} is empty.")
            return self._under(int(np.searchsorted(self._grid.lines, line)))
        start = self._first_clean(0)
        if start is None:
            return (None, 0) if line == 0 else self._under(0)
        if line == 0:
            return None, self._first_data(start, 0)
        for row in range(start, max(start - _DETAIL_ROWS, -1), -1):
            cells = zip(self._rows[row], self._kinds, strict=True)
            if periods_among([c for c, kind in cells if kind not in _TIMES]):
                return self._under(row)
        start = self._first_data(start, 0)
        above = range(start - 1, max(start - 1 - _HEADER_ROWS, -1), -1)
        # Of equals, max takes the first, which is the nearest to the data.
        fitting = [row for row in above if self._fits(row, nearest=row == start - 1)]
        if fitting:
            return max(fitting, key=self._merit), start
        return (start, start + 1) if self._names_by_number(start) else (None, start)

    def names(self, row: int) -> list[str]:
        """The cells of a row, each over the column that it names."""
        width = self._grid.widths[row] if self._grid.separator else len(self._kinds)
        names = [label_of(cell) for cell in self._rows[row, :width]]
        if self._comments[row]:
            names[0] = COMMENT.sub("", names[0], count=1).strip()
        if self._grid.separator != " ":
            return names
        # Between blanks, a unit is no name, and a date and its time may share one.
        joined = re.sub(r"\n(?=[(\[])", " ", "\n".join(names).strip("\n"))
        names = joined.split("\n")
        if len(names) + 1 == self._usual_width and Kind.CLOCK in self._kinds:
            names.insert(self._kinds.index(Kind.CLOCK), "")
        return names

    def _under(self, header: int) -> tuple[int, int]:
        self._first_names = header
        start = self._first_clean(header + 1)
        return header, self._first_data(start or header + 1, header + 1)

    def _first_clean(self, first: int) -> int | None:
        rows = range(first, min(len(self._rows), first + 10 * HEAD_ROWS))
        return next(filter(self._is_clean, rows), None)

    def _first_data(self, start: int, floor: int) -> int:
        for row in range(start - 1, floor - 1, -1):
            if not self._comments[row]:
                if not self._is_flawed(row):
                    break
                start = row
        return start

    def _fits(self, row: int, nearest: bool) -> bool:
        """Whether a row could name the columns, by its count of fields."""
        if not self._can_name(row):
            return False
        # Rows that disagree with a plain header right above them are reported.
        if nearest and not self._comments[row] and self._grid.separator != " ":
            return True
        names = self.names(row)
        if self._comments[row] and any(len(name.split()) > 3 for name in names):
            return False
        needed = max(j for j, k in enumerate(self._kinds) if k not in _WORDS_OR_NONE)
        # R gives its row numbers no name.
        numbered = nearest and self._rows[row + 1, 0] == "1" and not self._comments[row]
        widest = self._grid.widths[row + 1 :][~self._comments[row + 1 :]].max()
        return len(names) + numbered > needed and not any(names[widest:])

    def _merit(self, row: int) -> float:
        """How well a row names the columns: with different words that are no units."""
        names = self.names(row)
        pairs = list(zip(names, self._kinds, strict=False))
        measured = (Kind.NUMBER, Kind.EMPTY)
        over = [name for name, kind in pairs[len(pairs) > 1 :] if kind in measured]
        words = {n for n in over if kind_of(n) is Kind.TEXT and not _is_unit(n)}
        times = [role_of(name) for name, kind in pairs if kind is not Kind.TEXT]
        asked = {name.casefold() for name in self._reading.column + self._reading.time}
        return (
            len(words)
            + max(_TIME_NAMES.get(role, 0) for role in [*times, Role.OTHER])
            * (len(names) > 1)
            - any(kind_of(name) is Kind.DATE for name in names)
            - self._comments[row] / 4
            + len(self._kinds) * 9 * any(n.casefold() in asked for n in words)
        )

    def _over_numbers(self, row: int) -> list[str]:
        pairs = zip(self._rows[row], self._kinds, strict=True)
        return [cell.strip() for cell, kind in pairs if kind is Kind.NUMBER]

    def _is_clean(self, row: int) -> bool:
        suited, n_unsuited = tally(self._rows[row], self._kinds)
        return bool(suited) and not (
            n_unsuited or self._comments[row] or self._is_detail(row)
        )

    def _is_detail(self, row: int) -> bool:
        """Whether a row such as `Station,1234` suits the columns only by chance."""
        cells = [cell for cell in self._rows[row] if cell]
        if row >= _DETAIL_ROWS or len(cells) > 2:
            return False
        if self._grid.separator and 2 * self._grid.widths[row] < self._usual_width:
            return self._first_names > row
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

    def _has_word_for_time(self, row: int) -> bool:
        return any(
            role_of(cell) in (Role.DATE, Role.YEAR)
            or (kind is Kind.DATE and kind_of(cell) is Kind.TEXT and cell[-1].isalpha())
            for cell, kind in zip(self._rows[row], self._kinds, strict=True)
            if kind is not Kind.TEXT
        )

    def _is_flawed(self, row: int) -> bool:
        """Whether a row is data with a gap or a slip in it."""
        suited, n_unsuited = tally(self._rows[row], self._kinds)
        over = self._over_numbers(row)
        if Kind.DATE in suited or Kind.CLOCK in suited:
            return self._can_name(row)
        if any(cell in self._reading.missing for cell in over):
            return True
        under_names = self._first_names < row
        fractions = any(re.match(r"\W?\d+[.,]\d", cell) for cell in over)
        if self._has_word_for_time(row):
            return under_names and fractions and self._first_names == row - 1
        if suited:
            return (under_names and self._is_full(row - 1)) or fractions
        if self._is_units(row):
            return False
        if not n_unsuited:
            return under_names or any(over)
        # A word such as "ERR" is no name if it comes again among the numbers.
        below = self._rows[row + 1 : row + HEAD_ROWS]
        slips = (_GARBLED.fullmatch(c) or (c and (below == c).any()) for c in over)
        return fractions or (under_names and any(slips))

    def _is_units(self, row: int) -> bool:
        cells = [cell.strip() for cell in self._rows[row] if cell.strip()]
        # A dash means "no unit", unless the rows below use it for a gap.
        below = self._rows[row + 1 : row + HEAD_ROWS]
        if all(kind_of(cell) is Kind.EMPTY for cell in cells) and (
            row == 0 or not cells or (below == cells[0]).any()
        ):
            return False
        return 2 * sum(map(_is_unit, cells)) >= len(cells)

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


def _is_unit(cell: str) -> bool:
    if cell.lower() == "n/a" or "#" in cell or cell == ":" or role_of(cell) in PARTS:
        return cell == "mm"
    return _UNITS.fullmatch(cell) is not None
