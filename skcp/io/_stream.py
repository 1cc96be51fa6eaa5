"""Rows of a stream, read as they come in the layout that its first lines show."""

import codecs
import io
import math
import re
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from datetime import UTC, datetime
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from ._bytes import BINARY, encoding_of, mend, read_bytes, tidy
from ._cells import COMMENT, Kind, kind_of
from ._delimited import read_delimited
from ._layout import ends_in_remark
from ._messages import Mistake, quoted
from ._reading import HEAD_ROWS, Reading
from ._recording import read_file
from ._records import JSON, read_json, record_of
from ._roles import Roles
from ._separator import find_edges, split_fields
from ._table import Table
from ._traits import TELLING_ROWS
from ._unfold import unfold

_BLOCK = 2**16
_LONGEST_LINE = 100_000
_MOST_NOTES = 20


class Row(NamedTuple):
    line: int
    time: str | None
    values: list[float]


def arriving_lines(
    blocks: Iterable[bytes], encoding: str | None
) -> Iterator[list[str]]:
    """The lines that each block completes."""
    decoder, begun = None, ""
    for block in chain(blocks, [b""]):
        if decoder is None:
            codec = codecs.getincrementaldecoder(encoding or encoding_of(block))
            decoder = io.IncrementalNewlineDecoder(codec("surrogateescape"), True)
        try:
            *lines, begun = (begun + mend(decoder.decode(block, not block))).split("\n")
        except UnicodeError as error:
            raise Mistake("The input is not text. Name its --encoding.") from error
        if max(map(len, [begun, *lines])) > _LONGEST_LINE:
            raise Mistake("The input has no line ends. Send one row a line.")
        yield [tidy(line) for line in (lines if block else [*lines, begun])]


def with_moments(rows: Iterable[Row], wanted: bool) -> Iterator[tuple[Row, Any]]:
    """Each row with its ISO time, if any, until the times first fail to move on."""
    last = datetime.min
    for row in rows:
        try:
            moment = datetime.fromisoformat(row.time) if wanted and row.time else None
            if moment and moment.tzinfo:
                moment = moment.astimezone(UTC).replace(tzinfo=None)
        except (ValueError, OverflowError):
            moment = None
        if moment and moment <= last:
            moment, wanted = None, False
        last = moment or last
        yield row, moment


class RowReader:
    """Holds back `n_ahead` rows, reads them as a file, and keeps to that layout.

    A line that cannot be read becomes a gap and is counted in `n_faults`, so that
    one garbled line does not stop a monitor.
    """

    def __init__(
        self, reading: Reading, n_ahead: int, note: Callable[[str], None]
    ) -> None:
        self._reading, self._note = reading, note
        self._n_ahead = min(max(n_ahead, 1), HEAD_ROWS)
        self._said: set[str] = set()
        self.names: list[str] = []
        self.n_faults = 0

    def read(self, source: Any) -> Iterator[Row]:
        first = source.read1(_BLOCK)
        if first.startswith(BINARY) or re.match(rb"\s*(\[\s*\{|[\[{]\s*\n)", first):
            yield from self._replay(first + read_bytes(source))
            return
        later = iter(lambda: first and source.read1(_BLOCK), b"")
        batches = arriving_lines(chain([first], later), self._reading.encoding)
        waiting: deque[str] = deque()
        head = self._settle(batches, waiting)
        lines = chain(head, waiting, chain.from_iterable(batches))
        if unfold(self._table, replace(self._reading, notes=[])) is not self._table:
            yield from self._replay("\n".join(lines).encode(), encoding="utf-8")
            return
        start = int(self._table.columns[0].lines[0])
        self._note(f"{self._roles.describe()} Position 0 is line {start}.")
        # A logger that starts again repeats its header.
        above = {text for text in head[: start - 1] if kind_of(text) is Kind.TEXT}
        has_comments = not COMMENT.match(head[start - 1])
        for line, text in enumerate(lines, 1):
            aside = text in above or (has_comments and COMMENT.match(text))
            if line >= start and text.strip(" \t,;") and not aside:
                yield self._row(line, text)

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
        self.names = [column.label for column in values]
        return n_rows

    def _cells(self, line: int, text: str) -> list[str] | None:
        columns = self._table.columns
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
        used = max(c.number for c in (*self._roles.time, *self._roles.values))
        # Between blanks there is no telling which cell is absent.
        return cells if len(cells) >= (width if separator == " " else used) else None

    def _row(self, line: int, text: str) -> Row:
        cells = self._cells(line, text)
        if cells is None:
            width = len(self._table.columns)
            self._fault(f"Line {line} has {quoted(text)}, not {width} fields.")
            return Row(line, None, [math.nan] * len(self._numbers))
        values = []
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
        time = " ".join(cells[c.number - 1].strip() for c in self._roles.time).strip()
        return Row(line, time or None, values)

    def _fault(self, what: str) -> None:
        self.n_faults += 1
        if self.n_faults <= _MOST_NOTES:
            self._note(f"{what} It counts as a gap.")
