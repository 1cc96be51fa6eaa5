"""A stream is read as the file with the same lines is."""

import gzip
import io
from itertools import chain

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from skcp.io._reading import Reading
from skcp.io._stream import RowReader, arriving_lines
from tests.io.published import KINDS, X
from tests.io.samples import joined

# A stream has one series, and cannot know what comes later.
SEVERAL = [name for name in KINDS if "years across, " in name or "dates across" in name]
UNFORESEEABLE = [
    *("a code with an unknown name", "a code declared below", "a grade for each value"),
    *("json columns", "json records in an object"),
]


class Trickle:
    """A source that gives a line at a time, and counts them."""

    def __init__(self, content):
        self.lines, self.given = content.encode().splitlines(keepends=True), 0

    def read1(self, size):
        self.given += 1
        return b"".join(self.lines[self.given - 1 : self.given])

    read = read1


def rows_of(source, n_ahead=30, **options):
    notes = []
    reader = RowReader(Reading(can_group=False, **options), n_ahead, notes.append)
    return reader, reader.read(source), notes


@pytest.mark.parametrize("name", sorted(KINDS.keys() - {*SEVERAL, *UNFORESEEABLE}))
def test_kind(name):
    content, _, values = KINDS[name]
    reader, rows, notes = rows_of(Trickle(content))
    found = [row.values for row in rows][: len(X)]
    assert reader.names == list(values), notes
    assert_array_equal(found, np.column_stack(list(values.values())))


def test_a_packed_stream():
    _, rows, _ = rows_of(io.BytesIO(gzip.compress(joined(X).encode())))
    assert [row.values[0] for row in rows] == list(X)


@pytest.mark.parametrize("n_ahead", [0, 30])
def test_no_more_rows_are_held_back_than_allowed(n_ahead):
    source = Trickle(joined(["Gauge 7", "# no 12", "flow", *X]))
    _, rows, _ = rows_of(source, n_ahead)
    given = [source.given for _ in rows]
    assert given == [3 + max(row, n_ahead) for row in range(1, len(X) + 1)]


def test_a_code_that_first_comes_later_is_a_gap():
    content = joined([*X, -999, 999.9, 400, 999.9])
    _, rows, notes = rows_of(Trickle(content))
    assert_array_equal(
        [row.values[0] for row in rows][-4:], [np.nan, np.nan, 400, 999.9]
    )
    assert "Line 73 has '-999'" in notes[1] and "--keep -999" in notes[1]
    _, rows, _ = rows_of(Trickle(content), keep=["-999"])
    assert [*rows][-4].values == [-999]


@pytest.mark.parametrize("garbled", ['9,"1', "9,1,2", "9", "9,o", "\x7f", "9,1\0\0\0"])
def test_a_garbled_line_in_the_warm_up_is_one_gap(garbled):
    lines = [garbled if i == 9 else f"{i},{x}" for i, x in enumerate(X)]
    reader, rows, _ = rows_of(Trickle(joined(["step,x", *lines])))
    found = np.array([row.values[0] for row in rows])
    assert_array_equal(np.delete(found, 9), np.delete(X, 9))
    assert np.isnan(found[9]) and reader.n_faults == 1


def test_a_wrong_option_is_named_before_the_warm_up_ends():
    source = Trickle(joined(["flow", *X]))
    said_at = []
    reader = RowReader(
        Reading(column=["flo"]), 60, lambda _: said_at.append(source.given)
    )
    with pytest.raises(ValueError, match="'flo' is not in the file"):
        next(reader.read(source))
    assert said_at == [3]


def test_lines_may_come_in_any_pieces():
    pieces = (bytes([byte]) for byte in "é,1\r\n22\r\n3".encode())
    assert [*chain(*arriving_lines(pieces, None))] == ["é,1", "22", "3"]


@pytest.mark.parametrize("place", [1, 9, 50])
def test_a_run_of_nul_bytes_is_one_bad_line(place):
    content = joined(["x", *X[:place]]) + "\0" * 300_000 + joined(X[place:])
    reader, rows, notes = rows_of(io.BytesIO(content.encode()))
    assert_array_equal([row.values[0] for row in rows], np.insert(X, place, np.nan))
    assert reader.n_faults == 1 and "NUL bytes" in notes[-1]
