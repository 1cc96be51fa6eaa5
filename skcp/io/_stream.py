"""Rows of a stream, read as they come, with no way to look ahead."""

import codecs
import io
import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

from ._cells import Kind, kind_of, label_of, marks_of, number_of, undress
from ._messages import Mistake, listed, quoted
from ._names import Role, role_of
from ._numbers import missing_numbers
from ._reading import Reading
from ._separator import NONE, best_separator, find_separator, split_fields
from ._table import find_names
from ._text import encoding_of, mend, tidy

_LONGEST_LINE = 100_000
_MOST_TITLES = 100
_MOST_NOTES = 20


class Row(NamedTuple):
    line: int
    time: str | None
    values: list[float]


def arriving_lines(source: Any, encoding: str | None) -> Iterator[str]:
    """Each line, as soon as its end has come."""
    block = source.read1(2**16)
    codec = codecs.getincrementaldecoder(encoding or encoding_of(block))
    decoder = io.IncrementalNewlineDecoder(codec("surrogateescape"), translate=True)
    begun = ""
    while block:
        *lines, begun = (begun + mend(decoder.decode(block))).split("\n")
        if len(begun) > _LONGEST_LINE:
            raise Mistake("The input has no line ends. Send one row a line.")
        yield from map(tidy, lines)
        block = source.read1(2**16)
    yield from tidy(begun + mend(decoder.decode(b"", final=True))).split("\n")


class RowReader:
    """Learns the layout from the first line with a number, and keeps to it.

    A line that cannot be read becomes a gap and is counted in `n_faults`, so that
    one garbled line does not stop a monitor.
    """

    def __init__(self, reading: Reading, note: Callable[[str], None]) -> None:
        self._note = note
        self._reading, self._mark = reading, reading.decimal
        self._codes = missing_numbers(reading)
        self._line = 0
        self._header = ""
        self._n_titles = 0
        self._early_gaps: list[int] = []
        self._separator = NONE
        self._names: list[str] = []
        self._times: list[int] = []
        self._values: list[int] = []
        self.n_faults = 0

    def read(self, lines: Iterable[str]) -> Iterator[Row]:
        for text in lines:
            self._line += 1
            if not text.strip(" \t,;") or (text == self._header and self._values):
                continue
            if not self._values:
                if not self._settle(text):
                    continue
                yield from map(self._gap, self._early_gaps)
            if not text.startswith("# "):
                yield self._row(text)

    def _gap(self, line: int) -> Row:
        return Row(line, None, [math.nan] * len(self._values))

    def _settle(self, text: str) -> bool:
        """Take the layout from this line, if it is the first with a number."""
        separator = self._reading.separator or best_separator([text])
        if marks_of(text):
            above = [""] * (self._line - 2) + [self._header] * (self._line > 1)
            separator = find_separator([*above, text], self._reading)
        cells = _split(text, separator)
        kinds = [
            Kind.EMPTY if c in self._reading.missing else kind_of(c) for c in cells
        ]
        # A header may hold numbers too, as in "Gauge 7", but then between blanks.
        titled = separator == " " and kinds[0] is Kind.TEXT and not self._reading.column
        if Kind.NUMBER not in kinds or titled or text.startswith("#"):
            if Kind.EMPTY in kinds and (Kind.TEXT not in kinds or Kind.DATE in kinds):
                self._early_gaps.append(self._line)
            else:
                self._header, self._n_titles = text, self._n_titles + 1
            if self._n_titles > _MOST_TITLES:
                raise Mistake(f"No line has a number: the last is {quoted(text)}.")
            return False
        names = [label_of(name) for name in _split(self._header, separator)]
        self._separator = separator
        self._choose(names if len(names) == len(cells) else [""] * len(cells), kinds)
        return True

    def _choose(self, names: list[str], kinds: list[Kind]) -> None:
        self._names = [name or f"column {j}" for j, name in enumerate(names, 1)]
        wanted = self._reading.time
        values = find_names(self._names, self._reading.column, "--column")
        free = [j for j in range(len(names)) if j not in values]
        numbers = [
            j
            for j in free
            if kinds[j] is Kind.NUMBER or (names[j] and kinds[j] is Kind.EMPTY)
        ]
        counters = [j for j in numbers if role_of(names[j]) is not Role.OTHER]
        if len(counters) == len(numbers) and not values:
            counters = counters[:-1]
        if not wanted:
            dated = [j for j in free if kinds[j] in (Kind.DATE, Kind.CLOCK)]
            self._times = dated[:2] or counters[:1]
        elif not self._reading.timeless:
            self._times = find_names(self._names, wanted, "--time")
        if not values:
            values = [j for j in numbers if j not in counters + self._times]
            if not values or (len(values) > 1 and not any(names)):
                raise Mistake(
                    f"Line {self._line} has {len(numbers)} number(s) and no name for "
                    "the one to watch. Choose it with --column, such as --column "
                    f"{len(names)}."
                )
        self._values = values
        time = " + ".join(self._names[j] for j in self._times) or "none"
        self._note(
            f"Time: {time}. Values: {listed(self._names[j] for j in values)}. Position "
            f"0 is line {[*self._early_gaps, self._line][0]}."
        )

    def _row(self, text: str) -> Row:
        cells = _split(text, self._separator)
        if len(cells) != len(self._names):
            return self._fault(f"{quoted(text)}, not {len(self._names)} fields")
        values = []
        for cell in (cells[j] for j in self._values):
            if (value := self._number(cell)) is None:
                return self._fault(f"{quoted(cell)}, not a finite number")
            values.append(math.nan if value in self._codes else value)
        return Row(self._line, " ".join(cells[j] for j in self._times) or None, values)

    def _number(self, cell: str) -> float | None:
        figure = undress(cell)[0]
        if self._mark is None and ("." in cell or "," in cell) and marks_of(cell):
            self._mark = self._first_mark(cell)
        value = number_of(figure, self._mark or ".")
        if value is not None and math.isfinite(value):
            return value
        absent = cell in self._reading.missing or kind_of(cell) is Kind.EMPTY
        return math.nan if absent else None

    def _first_mark(self, cell: str) -> str:
        marks = marks_of(cell)
        if len(marks) == 1:
            return marks.pop()
        if "." in cell and self._separator != ";":
            return "."
        raise Mistake(
            f"Line {self._line} has {quoted(cell)}, whose mark may be of decimals or "
            "of thousands. Name the decimal mark with --decimal."
        )

    def _fault(self, what: str) -> Row:
        self.n_faults += 1
        if self.n_faults <= _MOST_NOTES:
            self._note(f"Line {self._line} has {what}. It counts as a gap.")
        return self._gap(self._line)


def _split(text: str, separator: str) -> list[str]:
    if separator == NONE and '"' not in text:
        return [text.strip()]
    return [cell.strip() for cell in next(split_fields([text], separator))]
