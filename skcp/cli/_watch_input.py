"""The input of `skcp watch`: ended by a signal, and without the rows seen before."""

import signal
import sys
import threading
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from itertools import chain
from typing import Any

from ..io._stream import Row

# The rows whose checksums are kept: of the start of an input, and of the stream's end.
_FIRST, _LAST = 200, 1000
# Fewer values without a time may equal the last ones by chance.
_TELLING = 5


class Input:
    """Standard input, which ends at Ctrl-C or SIGTERM, so that no row is half taken.

    `read1` then gives None. A second signal ends the program at once.
    """

    def __init__(self) -> None:
        self.signal, self._waiting = 0, False
        self.read = sys.stdin.buffer.read

    def read1(self, size: int) -> bytes | None:
        try:
            self._waiting = True
            return None if self.signal else sys.stdin.buffer.read1(size)  # type: ignore[union-attr]
        except _Stopped:
            return None
        finally:
            self._waiting = False

    @contextmanager
    def taking_signals(self) -> Iterator[None]:
        is_main = threading.current_thread() is threading.main_thread()
        numbers = (signal.SIGINT, signal.SIGTERM) if is_main else ()
        handlers = [signal.signal(number, self._stop) for number in numbers]
        try:
            yield
        finally:
            for number, handler in zip(numbers, handlers, strict=True):
                signal.signal(number, handler)

    def _stop(self, number: int, frame: Any) -> None:
        if self.signal:
            raise KeyboardInterrupt
        self.signal = number
        if self._waiting:
            raise _Stopped


class _Stopped(Exception):
    pass


@dataclass
class Seen:
    """Enough of a stream's rows to know them when they are sent again."""

    count: int = 0
    #: By position, of the first rows of the stream and of its latest input, which
    #: began at `start`, and of the last rows.
    checksums: dict[int, int] = field(default_factory=dict)
    start: int = 0
    #: The last three times. Their median is safe from one wrong date.
    times: list[datetime] = field(default_factory=list)

    def add(self, row: Row) -> None:
        self.checksums[self.count] = _checksum(row)
        self.count += 1
        if not self._is_kept(old := self.count - _LAST):
            self.checksums.pop(old, None)
        if moment := row.moment:
            self.times = [*self.times[-2:], in_utc(moment)]

    def new_rows(self, rows: Iterator[Row]) -> tuple[Iterator[Row], int]:
        """`rows` from the first that has not been seen, and the number before it."""
        held, n_skipped = self._match(rows)
        rows = chain(held, rows)
        if not n_skipped and self.times:
            reached = sorted(self.times)[len(self.times) // 2]
            latest = {self.checksums.get(self.count - back) for back in (1, 2, 3)}
            for row in rows:
                late = not row.moment or in_utc(row.moment) > reached
                if late and not (row.moment and _checksum(row) in latest):
                    return chain([row], rows), n_skipped
                n_skipped += 1
        return rows, n_skipped

    def _is_kept(self, position: int) -> bool:
        early = position < _FIRST or 0 <= position - self.start < _FIRST
        return early or position > self.count - _LAST

    def _match(self, rows: Iterator[Row]) -> tuple[list[Row], int]:
        """Read on while the rows agree with the stream from some position to its end.

        Returns the rows that were read in vain, and the number that were seen before.
        """
        held: list[Row] = []
        starts = {0, self.start, *range(max(self.count - _LAST + 1, 0), self.count)}
        n_seen = n_read = 0
        while starts and (row := next(rows, None)):
            checksum, n_read = _checksum(row), n_read + 1
            held.append(row)
            starts = {
                start
                for start in starts
                if self.checksums.get(start + n_read - 1, checksum) == checksum
                # The last row may have been read while it was being written.
                or (start + n_read == self.count and n_read > _TELLING)
            }
            ended = (start := self.count - n_read) in starts
            if ended and (n_read >= _TELLING or row.time or not start):
                held, n_seen, self.start = [], n_read, start
            elif starts and n_read > _FIRST:
                held, n_seen = [], n_read
            starts.discard(start)
        if starts and n_read >= _TELLING:  # the input ended among the rows seen
            return [], n_read
        if not n_seen and held:
            self.start = self.count
        self.checksums = {k: v for k, v in self.checksums.items() if self._is_kept(k)}
        return held, n_seen


def _checksum(row: Row) -> int:
    return zlib.crc32(repr((row.time, row.values)).encode())


def in_utc(moment: datetime) -> datetime:
    return moment.replace(tzinfo=None) - (moment.utcoffset() or timedelta())
