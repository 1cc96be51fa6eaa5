"""A file that can be read in two ways is refused, with the line and the remedy."""

import gzip
import io
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from skcp.io import _reading
from skcp.io._messages import Mistake
from skcp.io._recording import read_file
from tests.io.published import KINDS
from tests.io.samples import (
    CLEAN,
    COUNTS,
    FLOW,
    FRAME,
    german,
    joined,
    rows,
    text,
    with_line,
)

MONTHLY = pd.date_range("2020-01-03", periods=40, freq=pd.DateOffset(months=1))
COMMAS = [f"{x + 0.5}".replace(".", ",") for x in COUNTS]
NIGHT = pd.date_range("2020-01-01 23:40", periods=40, freq="min").strftime("%H:%M")

# The content, what the message holds, and the options that then give the clean values.
SETTLED = {
    "day or month": (
        text(day="%d/%m/%Y", days=MONTHLY),
        "Line 2 has '03/01/2020' … --date-order dmy or --date-order mdy",
        {"date_order": "dmy"},
    ),
    "day or year": (
        text(day="%y-%m-%d"),
        "Line 2 … --date-order dmy or --date-order ymd",
        {"date_order": "ymd"},
    ),
    "repeated time": (
        CLEAN + rows()[3] + "\n",
        "Line 42 … same time as line 5 … --repeats … --time none",
        {"repeats": "first"},
    ),
    "unknown dates": (
        text(day="day %j of %Y"),
        "Line 2 … --time-format",
        {"time_format": "day %j of %Y"},
    ),
    "no such day": (
        with_line(9, f"2020-02-30,x,{FLOW[7]}"),
        "Line 9 … --time none",
        {"time": ["none"]},
    ),
    "no time": (
        with_line(9, f",x,{FLOW[7]}"),
        "Line 9 … no time … --time none",
        {"time": ["none"]},
    ),
    "past midnight": (
        joined(["t,flow", *(f"{t},{x}" for t, x in zip(NIGHT, FLOW, strict=True))]),
        "Line 22 … --time none",
        {"time": ["none"]},
    ),
    "days without a year": (
        text(day="%b-%d"),
        "Line 33 … --time none",
        {"time": ["none"]},
    ),
    "year as title": (
        joined([2020, "flow", *FLOW]),
        "Line 2 … --header 2",
        {"header": 2},
    ),
    "numbers as names": (
        pd.Series(FLOW).to_csv(index=False),
        "Line 1 … --header 1 … --header 0",
        {"header": 1},
    ),
    "same name twice": (
        FRAME.assign(b=FLOW).to_csv(index=False).replace(",b", ",flow"),
        None,
        {"column": ["3"]},
    ),
}


def refusal(read, content, **options):
    with pytest.raises(Mistake) as caught:
        read(content, **options)
    return str(caught.value)


def holds(message, parts):
    return re.search(".*".join(map(re.escape, parts.split(" … "))), message)


@pytest.mark.parametrize("kind", SETTLED)
def test_the_named_option_settles_it(read, kind):
    content, parts, options = SETTLED[kind]
    if parts is None:
        assert holds(
            refusal(read, content, column=["flow"]), "--column 3 or --column 4"
        )
    else:
        assert holds(refusal(read, content), parts)
    assert_array_equal(read(content, **options).values, FLOW[:, None])


@pytest.mark.parametrize("line", [2, 3, 20, 41])
@pytest.mark.parametrize("slip", ["9o5.1", "1.2.3", "1_000", "inf"])
@pytest.mark.parametrize("dated", [True, False])
def test_text_among_the_numbers(read, line, slip, dated):
    clean = CLEAN if dated else joined(["flow", *FLOW])
    start = clean.splitlines()[line - 1].rpartition(",")[0] + "," * dated
    content = with_line(line, start + slip, clean)
    message = refusal(read, content)
    assert f"Line {line} has '{slip}'" in message
    # A cell with a digit may be a measurement, which that option would erase.
    assert ("--missing" in message) == (slip == "inf")
    found = read(content, missing=[slip]).values["flow"]
    assert found.isna().tolist() == [row == line - 2 for row in range(40)]


def test_one_number_or_two(read):
    assert holds(refusal(read, joined(COMMAS)), "Line 1 … --separator , … --decimal ,")
    assert_array_equal(
        read(joined(COMMAS), decimal=",").values.iloc[:, 0], COUNTS + 0.5
    )
    assert_array_equal(read(joined(COMMAS), separator=",").values.iloc[:, 0], COUNTS)


REFUSED = {
    "unquoted decimal comma": (
        text(number=lambda x: str(x).replace(".", ",")),
        "Line 2 has 4 fields where the header has 3",
    ),
    "unquoted thousands": (text(number="{:,}".format), "Line 4 has 4 fields"),
    "thousands that slide into an empty column": (
        with_line(7, "2020-01-06,x,1,005.5,", CLEAN.replace("\n", ",\n")),
        "Line 7 has 5 fields",
    ),
    "cell absent between blanks": (
        with_line(7, "2020-01-06 5", text(" ")),
        "Line 7 has 2",
    ),
    "open quote": (with_line(7, '2020-01-06,"Zürich,5'), "Line 7 opens a quote"),
    "two marks": (with_line(7, "2020-01-06;x;9,5", text(";")), "Line 7 … --decimal"),
    "two units": (with_line(7, "2020-01-06,x,9%"), "Line 7 … one unit"),
    "points or thousands": (
        text("\t", number=german, values=COUNTS),
        "Line 4 … --decimal",
    ),
    "two orders": (
        with_line(15, "01/14/2020,x,5", text(day="%d/%m/%Y")),
        "Line 15 … order",
    ),
    "one zone missing": (
        with_line(7, "2020-01-06T00:00,x,5", text(day="%Y-%m-%dT00:00+01:00")),
        "Line 7 … no time zone",
    ),
    "one zone only": (
        with_line(7, "2020-01-06T00:00+01:00,x,5", text(day="%Y-%m-%dT00:00")),
        "Line 2 … no time zone",
    ),
    "two dates at odds": (
        FRAME.assign(due=FRAME.date).sample(frac=1, random_state=0).to_csv(index=False),
        "out of order … --time 1",
    ),
    "empty": ("", "empty"),
    "only blanks": ("\ufeff \n\n", "empty"),
    "only a header": ("date,flow\n", "no rows of data"),
    "only years": (joined(["year", *range(1950, 1990)]), "'year' looks like a time"),
    "only text": ("a,b\nc,d\ne,f\n", "No column holds numbers"),
    "one row": (",".join(map(str, FLOW)), "only one row"),
    "broken json": ('{"a": 1}\n{"a": 2}\n{"a": \n{"a": 2}', "Line 3 is not valid JSON"),
    "deep json": ("[" * 100_000, "JSON"),
    "html": ("<html><body>1</body></html>", "HTML"),
    "cut gzip": (gzip.compress(CLEAN.encode())[:-20], "damaged"),
    "packed twice": (gzip.compress(gzip.compress(CLEAN.encode())), "twice"),
    "thousands and millions": (joined(["x", "1.5", "900", "1.2k", "3M"]), "one unit"),
    "seconds and less": ("t,x\n1,900.5 ms\n2,1.2 s\n3,800.1 ms", "one unit"),
    "a range": (with_line(7, "2020-01-06,x,10 to 12"), "Line 7 has '10 to 12'"),
    "too many columns": (joined(["1," * 10_001] * 3), "10,000 columns"),
    "old workbook": (b"\xd0\xcf\x11\xe0" + bytes(99), "Save it as xlsx"),
    "binary": (bytes(range(256)) * 9, "not text"),
    "cut utf-16": (CLEAN.encode("utf-16")[:-1], "Line 41 … --encoding"),
}


@pytest.mark.parametrize("kind", REFUSED)
def test_refused(read, kind):
    content, parts = REFUSED[kind]
    message = refusal(read, content)
    assert holds(message, parts), message


def test_unknown_column_lists_the_columns(read):
    message = refusal(read, CLEAN, column=["flo"])
    assert holds(message, "--column 'flo' … 'date', 'site', 'flow'")


def test_an_empty_time_column(read):
    assert "no time in 't'" in refusal(read, "t,x\nNA,1\nNA,2\nNA,5\n", time=["t"])


def test_too_large_a_file_is_refused_unread(skcp, tmp_path):
    with open(tmp_path / "large.csv", "wb") as file:
        file.truncate(_reading.MAX_BYTES + 1)
    assert "limit of 1 GiB" in skcp("detect", tmp_path / "large.csv").err


def test_limits_hold_for_standard_input_and_for_cells(skcp, read, monkeypatch):
    monkeypatch.setattr(_reading, "MAX_CELLS", 200)
    assert "200 cells" in refusal(read, CLEAN + "," * 9)
    monkeypatch.setattr(_reading, "MAX_BYTES", 500)
    assert "input holds more than the limit" in skcp("detect", "-", stdin=CLEAN).err


_PIECES = [
    *("1", "2.5", "3,5", "1999", "2000", "2020-01-02", "1/2/20", "9:30", "20200102"),
    *("x", "year", "mm", "date", "Jan", "NA", "-999", "<1", "1e308", "missing"),
    *('{"a":', "}", "[", "]", *',,;\t "#*-\n\n\n\n'),
]
_TEXTS = st.lists(st.sampled_from(_PIECES), max_size=40).map("".join).map(str.encode)
_STARTS = st.sampled_from([b"", b"\x1f\x8b", b"PK\x03\x04", b"PAR1\x15", b"\xff\xfe"])


@st.composite
def damaged(draw):
    content = bytearray(draw(st.sampled_from([*KINDS.values()])).content.encode())
    for piece in draw(st.lists(st.sampled_from(_PIECES), max_size=4)):
        at = draw(st.integers(0, min(len(content), 400)))
        content[at : at + draw(st.integers(0, 9))] = piece.encode()
    return bytes(content)


@settings(max_examples=250, derandomize=True)
@given(_TEXTS | damaged() | st.builds(bytes.__add__, _STARTS, st.binary()))
def test_any_bytes_give_a_table_or_one_clear_message(content):
    try:
        recording = read_file(io.BytesIO(content), _reading.Reading())
    except Mistake as mistake:
        assert re.fullmatch(r"[A-Z'c\d-].{9,}", str(mistake), re.DOTALL)
    else:
        assert len(recording.values) == len(recording.lines) > 0
        assert not np.isinf(recording.values.to_numpy()).any()
