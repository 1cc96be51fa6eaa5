"""Rows of a stream, read as they come in the layout that its first lines show."""

import codecs
import io
import math
import re
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from datetime import datetime
from itertools import chain, islice
from typing import Any, NamedTuple

import numpy as np

from ._bytes import BINARY, encoding_of, mend, read_bytes, tidy
from ._cells import COMMENT, Kind, is_missing, kind_of
from ._delimited import read_delimited
from ._layout import ends_in_remark
from ._messages import Mistake, quoted
from ._reading import HEAD_ROWS, TELLING_ROWS, Reading
from ._recording import read_file
from ._records import JSON, read_json, record_of
from ._roles import Roles
from ._separator import find_edges, split_fields
from ._table import Table
from ._unfold import unfold

_BLOCK = 2**16
_LONGEST_LINE = 100_000
_MOST_NOTES = 20
_NULS = "\0"


class OtherLayout(Mistake):
    """The lines do not fit the layout of an earlier reader."""


class Row(NamedTuple):
    line: int
    time: str | None
    values: list[Any]

    @property
    def moment(self) -> datetime | None:
        """The time, if it is written as in ISO 8601."""
        try:
            return datetime.fromisoformat(self.time) if self.time else None
        except ValueError:
            return None


def arriving_lines(
    blocks: Iterable[bytes | None], encoding: str | None
) -> Iterator[list[str]]:
    """The lines that each block completes. None ends them in the middle of a line."""
    decoder, begun = None, ""
    for block in chain(blocks, [b""]):
        if block is None:
            return
        if decoder is None:
            sample = re.sub(rb"\0{8,}", b"", block)
            codec = codecs.getincrementaldecoder(encoding or encoding_of(sample))
            decoder = io.IncrementalNewlineDecoder(codec("surrogateescape"), True)
        try:
            text = begun + mend(decoder.decode(block, not block))
        except UnicodeError as error:
            raise Mistake("The input is not text. Name its --encoding.") from error
        if "\0" in text:
            # What a crash leaves in a log. It ends its line, and makes that unreadable.
            text = re.sub(r"\0\n?(?=[^\n])", "\0\n", re.sub(r"\0+", "\0", text))
        *lines, begun = text.split("\n")
        if max(map(len, [begun, *lines])) > _LONGEST_LINE:
            raise Mistake("The input has no line ends. Send one row a line.")
        lines = lines if block else [*lines, begun]
        yield [_NULS if line.endswith("\0") else tidy(line) for line in lines]


class RowReader:
    """Holds back `n_ahead` rows, reads them as a file, and keeps to that layout.

    A line that cannot be read becomes a gap and is counted in `n_faults`, so that
    one garbled line does not stop a monitor. If `head` is set to that of an earlier
    reader, its layout holds from the first line on.
    """

    def __init__(
        self, reading: Reading, n_ahead: int, note: Callable[[str], None]
    ) -> None:
        self._reading, self._note = reading, note
        self._n_ahead = min(max(n_ahead, 1), HEAD_ROWS)
        self._said: set[str] = set()
        self.names: list[str] = []
        self.head: list[str] = []
        self.n_covariates = len(set(reading.covariates))
        self.n_faults = self._n_remarks = 0

    def read(self, source: Any) -> Iterator[Row]:
        first = source.read1(_BLOCK)
        if first and (
            first.startswith(BINARY) or re.match(rb"\s*(\[\s*\{|[\[{]\s*\n)", first)
        ):
            yield from self._replay(first + read_bytes(source))
            return
        later = iter(lambda: first and source.read1(_BLOCK), b"")
        batches = arriving_lines(chain([first], later), self._reading.encoding)
        waiting: deque[str] = deque()
        if resumed := bool(head := self.head):
            self._learn(head)
            lines: Iterable[str] = chain.from_iterable(batches)
        else:
            head = self._settle(batches, waiting)
            lines = chain(head, waiting, chain.from_iterable(batches))
        if unfold(self._table, replace(self._reading, notes=[])) is not self._table:
            yield from self._replay("\n".join(lines).encode(), encoding="utf-8")
            return
        self.head, start = head, int(self._table.columns[0].lines[0])
        self._note(
            self._roles.describe() + f" Position 0 is line {start}." * (not resumed)
        )
        # A logger that starts again repeats its header.
        above = {text for text in head[: start - 1] if kind_of(text) is Kind.TEXT}
        has_comments = not COMMENT.match(head[start - 1])
        numbered: Iterator[tuple[int, str]] = (
            (line, text)
            for line, text in enumerate(lines, 1)
            if (resumed or line >= start) and text.strip(" \t,;")
            if not (has_comments and COMMENT.match(text))
        )
        if resumed:
            numbered = chain(self._first_lines(numbered, head[: start - 1]), numbered)
        for line, text in numbered:
            if text not in above:
                yield self._row(line, text)

    def remark(self, text: str) -> None:
        """Note a line that is passed over, unless there have been many."""
        self._n_remarks += 1
        if self._n_remarks <= _MOST_NOTES:
            self._note(text)

    def _first_lines(
        self, lines: Iterator[tuple[int, str]], header: list[str]
    ) -> list[tuple[int, str]]:
        """The lines up to the first that fits the layout; others' lines are refused."""
        unfit: list[tuple[int, str]] = []
        fitting = []
        for line, text in islice(lines, len(header) + TELLING_ROWS):
            if text in header[-1:]:
                return []  # a title above it may well differ
            if text == _NULS or self._fits(line, text):
                fitting = [(line, text)]
                break
            unfit.append((line, text))
        # One line with a number may have been cut, and one without is a header.
        if unfit[1:] or (unfit and not re.search(r"(?<!\w)\d", unfit[0][1])):
            raise OtherLayout(f"line {unfit[0][0]} has {quoted(unfit[0][1])}")
        return unfit + fitting

    def _fits(self, line: int, text: str) -> bool:
        if (cells := self._cells(line, text)) is None:
            return False
        chosen = [cells[numbers.column.number - 1] for numbers in self._numbers]
        if self._is_json:
            return not set(self.names).isdisjoint(record_of(text, line, lenient=True))
        return any(is_missing(cell) or kind_of(cell) is Kind.NUMBER for cell in chosen)

    def _replay(self, content: bytes, **options: Any) -> Iterator[Row]:
        """The rows of a file that can be read only as a whole."""
        reading = replace(self._reading, **options)
        found = read_file(io.BytesIO(content), reading)
        for each in reading.notes:
            self._note(each)
        self.names = list(found.values)
        times = found.values.index.astype(str)
        for i, values in enumerate(found.values.to_numpy().tolist()):
            line = i + 1 if found.lines is None else int(found.lines[i])
            yield Row(line, times[i] if found.timed else None, values)

    def _settle(self, batches: Iterator[list[str]], waiting: deque[str]) -> list[str]:
        """Take lines until they show the layout; `waiting` keeps those beyond."""
        head: list[str] = []
        n_rows, due = 0, self._n_ahead
        for batch in batches:
            waiting += batch
            while waiting:
                head.append(text := waiting.popleft())
                n_rows += bool(re.search(r"\d", text)) and not COMMENT.match(text)
                if n_rows < due:
                    continue
                # Lines of a title have numbers too, so a failure may yet pass.
                try:
                    short = self._n_ahead - self._learn(head)
                except Mistake:
                    if n_rows >= self._n_ahead + 100:
                        raise
                    short = 1 + n_rows // 10
                if short <= 0:
                    return head
                due = n_rows + short
            if not n_rows and len(head) > HEAD_ROWS:
                break
            if n_rows > 1 and "early" not in self._said:
                self._warn_early(head)
        if not n_rows:
            raise Mistake(
                f"No line has a number: the last is {quoted(last)}."
                if (last := "\n".join(head).strip().rpartition("\n")[2])
                else "No number came on standard input. Send one value a line."
            )
        self._learn(head)
        return head

    def _warn_early(self, head: list[str]) -> None:
        """A slow stream should not run for days before a wrong option is named."""
        self._said.add("early")
        try:
            self._learn(head)
        except Mistake as mistake:
            self._note(f"So far the lines cannot be read: {mistake}")

    def _learn(self, head: list[str]) -> int:
        """Take the layout from these lines, and count their rows of data."""
        reading = replace(self._reading, live=True, notes=[])
        # A garbled line's open quote must not swallow the lines below.
        text = "\n".join(x.replace('"', "'") if x.count('"') % 2 else x for x in head)
        text = text.replace(_NULS, "")
        self._is_json = bool(JSON.match(text))
        table: Table = (read_json if self._is_json else read_delimited)(text, reading)
        n_rows = len(table.columns[0].lines)
        self._table = table
        if unfold(table, replace(reading, notes=[])) is not table:
            return HEAD_ROWS
        self._roles = Roles(table, [], np.zeros(n_rows, dtype=np.int64), reading)
        values = self._roles.values
        # A title such as "Gauge 7" would pass for a labelled row.
        titled = table.columns[0].kind is Kind.TEXT and table.separator == " "
        guessed = not reading.column and not values[0].name and n_rows < TELLING_ROWS
        if guessed and (titled or len(values) > 1):
            raise Mistake(
                f"Line {values[0].lines[0]} has no name for the number to watch. "
                f"Choose it with --column, such as --column {values[-1].number}."
            )
        self._numbers = [self._roles.numbers(column) for column in values]
        for numbers in self._numbers:
            numbers.check_notation()
        self._edges = find_edges(head, table.separator or "")
        self.names = [column.label for column in (*values, *self._roles.words)]
        return n_rows

    def _cells(self, line: int, text: str) -> list[str] | None:
        columns = self._table.columns
        if text == _NULS:
            return None
        if self._is_json:
            record = record_of(text, line, lenient=True)
            return [record.get(c.name, "") for c in columns] if record else None
        if text.count('"') % 2:
            return None
        separator = str(self._table.separator)
        cells = next(split_fields([text], separator, self._edges))
        width = len(columns)
        if len(cells) > width:
            return cells if ends_in_remark(cells, width, columns[-1].kind) else None
        roles = self._roles
        used = max(c.number for c in (*roles.time, *roles.values, *roles.words))
        # Between blanks there is no telling which cell is absent.
        return cells if len(cells) >= (width if separator == " " else used) else None

    def _row(self, line: int, text: str) -> Row:
        cells = self._cells(line, text)
        if cells is None:
            what = "NUL bytes" if text == _NULS else quoted(text)
            self._fault(
                f"Line {line} has {what}, not {len(self._table.columns)} fields."
            )
            return Row(line, None, [math.nan] * len(self.names))
        values: list[Any] = []
        for numbers in self._numbers:
            cell = cells[numbers.column.number - 1]
            try:
                value, remark = numbers.read_next(cell)
            except Mistake:
                value, remark = math.nan, ""
                self._fault(
                    f"Line {line} has {quoted(cell)}, not a number like the rest."
                )
            if remark and remark not in self._said:
                self._said.add(remark)
                self._note(f"Line {line} has {quoted(cell)}: {remark}.")
            values.append(value)
        words = (cells[column.number - 1].strip() for column in self._roles.words)
        values += [None if is_missing(word) else word for word in words]
        time = " ".join(cells[c.number - 1].strip() for c in self._roles.time).strip()
        return Row(line, time or None, values)

    def _fault(self, what: str) -> None:
        self.n_faults += 1
        self.remark(f"{what} It counts as a gap.")
