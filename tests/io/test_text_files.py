"""Every way of saving the sample gives the sample back."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from tests.io.samples import (
    CLEAN,
    COUNTS,
    DAYS,
    FLOW,
    FRAME,
    german,
    joined,
    rows,
    text,
)

HEADER, ROWS = "date,site,flow", rows()
PAIRS = [f"{day:%Y-%m-%d},{x}" for day, x in zip(DAYS, FLOW, strict=True)]
MONTHS = {"Jan": "Januar", "Feb": "février"}

SAME_TABLE = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-le"),
    "utf-16 big-endian": ("\ufeff" + CLEAN).encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "cp1252": CLEAN.encode("cp1252"),
    "cp1251": CLEAN.replace("Zürich", "Москва").encode("cp1251"),
    "cp932": CLEAN.replace("Zürich", "表ポソ").encode("cp932"),
    "one stray byte": CLEAN.encode().replace("ü".encode(), b"\xfc", 1),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "mixed line ends": CLEAN.replace("\n", "\r\n", 7),
    "no last line end": CLEAN.rstrip(),
    "nul and colours": CLEAN.replace("Zürich", "\x1b[31mZürich\x1b[0m\0"),
    "semicolons": text(";"),
    "tabs": text("\t"),
    "bars": text("|"),
    "blanks": text("   "),
    "space after separator": text(", "),
    "spaces round cells": text(" , "),
    "sep line": "sep=;\n" + text(";"),
    "all quoted": FRAME.to_csv(index=False, quoting=1),
    "separator at line end": CLEAN.replace("\n", ",\n"),
    "separator after data only": joined([HEADER, *(row + "," for row in ROWS)]),
    "empty first column": joined("," + row for row in [HEADER, *ROWS]),
    "semicolon in text": CLEAN.replace("Zürich", "a;b"),
    "line break in text": CLEAN.replace("Zürich", '"Zürich\nWest"', 3),
    "decimal comma": text(";", number=lambda x: str(x).replace(".", ",")),
    "quoted decimal comma": text(number=lambda x: f'"{x}"'.replace(".", ",")),
    "thousands comma": text(number=lambda x: f'"{x:,}"'),
    "thousands point": text(";", number=german),
    "thousands space": text(";", number=lambda x: german(x).replace(".", "\u00a0")),
    "thousands apostrophe": text(";", number=lambda x: f"{x:,}".replace(",", "'")),
    "currency": text(number=lambda x: f'"${x:,}"'),
    "per cent": text(";", number=lambda x: f"{german(x)} %"),
    "exponent": text(number="{:.6E}".format),
    "wide digits": CLEAN.replace(",9", ",\uff19"),
    "title": "Flow at Zürich\n\n" + CLEAN,
    "title with a comma": "Flow, 2020\n" + CLEAN,
    "padded title": "Flow,,\n,,\n" + CLEAN,
    "date as title": "2024-05-06\n" + CLEAN,
    "details": "Station,1234\nExported,2024-05-06\n\n" + CLEAN,
    "details as wide as the table": joined(
        ["Station,12", "Height,408.5", "date,flow", *PAIRS]
    ),
    "comments": "# one\n# two 2\n" * 40 + CLEAN,
    "comment among rows": joined([HEADER, *ROWS[:9], "# new gauge", *ROWS[9:]]),
    "numpy header": "# " + text(" "),
    "code fence": f"```csv\n{CLEAN}```\n",
    "units": joined([HEADER, ",,m³/s", *ROWS]),
    "units of every column": joined([HEADER, "yyyy-mm-dd,-,[m3/s]", *ROWS]),
    "usgs formats": joined([HEADER, "20d,5s,14n", *ROWS]),
    "rule": joined([HEADER, "----,----,----", *ROWS]),
    "group names": "When,Where,What\n" + CLEAN,
    "header in capitals": joined(["DATE ,SITE ,FLOW ", *ROWS]),
    "joined files": joined([HEADER, *ROWS[:9], HEADER, *ROWS[9:]]),
    "empty rows": joined(
        [HEADER, "", *ROWS[:9], "  ", ",,", "\t\t", *ROWS[9:], "", ",,"]
    ),
    "total": CLEAN + f"Total,,{FLOW.sum():.2f}\n",
    "unlabelled total": CLEAN + f",,{FLOW.sum():.2f}\n",
    "mean and footnote": CLEAN + "Mean,,1400\n\nSource: the canton\n",
    "columns reversed": FRAME.iloc[:, ::-1].to_csv(index=False),
    "pandas index": FRAME.to_csv(),
    "r row numbers": joined([HEADER, *(f"{i},{r}" for i, r in enumerate(ROWS, 1))]),
    "id and constant": FRAME.assign(id=COUNTS, depth=3, note="").to_csv(index=False),
    "sparse column": FRAME.assign(check=pd.Series([1.5, 3, 2])).to_csv(index=False),
    "date of export": FRAME.assign(saved="2024-05-06")
    .iloc[:, ::-1]
    .to_csv(index=False),
    "newest first": joined([HEADER, *ROWS[::-1]]),
    "newest first, numbered": FRAME[::-1].reset_index(drop=True).to_csv(),
    "shuffled": FRAME.sample(frac=1, random_state=0).to_csv(index=False),
    "unix time": text(day=lambda day: str(int(day.timestamp()))),
    "unix milliseconds": text(day=lambda day: str(int(day.timestamp()) * 1000)),
    "serial days": text(day=lambda day: str((day - pd.Timestamp("1899-12-30")).days)),
    "unpadded": text(day=lambda day: f"{day.month}/{day.day}/{day.year}"),
    "foreign months": text(day=lambda d: f"{d.day}. {MONTHS[f'{d:%b}']} {d.year}"),
    "year, month and day": joined(["Year,Month,Day,site,flow", *rows(day="%Y,%m,%d")]),
    "month by name": joined(["Year,Month,Day,site,flow", *rows(day="%Y,%b,%d")]),
    **{
        pattern: text(";", day=pattern)
        for pattern in (
            *("%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%Y/%m/%d", "%d-%m-%Y", "%Y%m%d"),
            *("%d %b %Y", "%d-%b-%y", "%d.%m.%y", "%m/%d/%y", "%B %d, %Y", "%d%b%Y"),
            *("%a, %d %b %Y", "%Y-%m-%dT00:00:00", "%m/%d/%Y 12:00 AM"),
        )
    },
}


@pytest.mark.parametrize("kind", SAME_TABLE)
def test_variant_of_a_table(read, kind):
    values = read(SAME_TABLE[kind]).values
    assert [name.lower() for name in values] == ["flow"]
    assert_array_equal(values.iloc[:, 0], FLOW)
    assert list(values.index) == list(DAYS)


@pytest.mark.parametrize("above", ["", "Flow at Zürich\n", "Flow at Zürich\n\n"])
def test_no_header(read, above):
    values = read(above + joined(ROWS)).values
    assert_array_equal(values["column 3"], FLOW)
    assert list(values.index) == list(DAYS)


ONE_COLUMN = {
    "bare": joined(FLOW),
    "header": joined(["flow", *FLOW]),
    "header of several words": joined(["Flow at gauge 7, daily", *FLOW]),
    "header with a decimal": joined(["PM2.5", *FLOW]),
    "title and header": joined(["My river", "", "flow", *FLOW]),
    "units": joined(["flow", "-", *FLOW]),
    "blanks": joined(f"  {x} " for x in FLOW) + "  \n\n",
    "utf-16": joined(FLOW).encode("utf-16"),
    "comma at line end": joined(f"{x}," for x in FLOW),
    "decimal comma": joined(["flow", *(str(x).replace(".", ",") for x in FLOW)]),
    "thousands comma": joined(f"{x:,}" for x in FLOW),
    "thousands point": joined(map(german, FLOW)),
    "thousands space": joined(f"{x:,}".replace(",", " ") for x in FLOW),
    "total": joined([*FLOW, FLOW.sum().round(2)]),
    "pandas series": pd.Series(FLOW).to_csv(),
    "labels": joined(["site,flow", *(f"x,{x}" for x in FLOW)]),
    "details over labels": joined(
        ["No,12", "", "site,flow", *(f"x,{x}" for x in FLOW)]
    ),
}


@pytest.mark.parametrize("kind", ONE_COLUMN)
def test_variant_of_one_column(read, kind):
    assert_array_equal(read(ONE_COLUMN[kind]).values, FLOW[:, None])


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (text(number=lambda x: f'"{x:,}"', values=COUNTS), COUNTS),
        (text(number=lambda x: f'"{x:,}"', values=COUNTS + 1000), COUNTS + 1000),
        (text("\t", number="{:,}".format, values=COUNTS), COUNTS),
        (text(";", number=german, values=COUNTS), COUNTS),
        (text(";", number=german, values=COUNTS + 1000), None),
        (
            text(
                ";", number=lambda x: german(x).replace(".", ","), values=COUNTS + 1000
            ),
            (COUNTS + 1000) / 1000,
        ),
        (text(number=german, values=COUNTS + 1000), (COUNTS + 1000) / 1000),
    ],
    ids=range(7),
)
def test_three_digits_after_the_mark(read, content, expected):
    if expected is None:
        with pytest.raises(Exception, match=r"Line 2 .* --decimal \. .* --decimal ,"):
            read(content)
        assert_array_equal(read(content, decimal=",").values["flow"], COUNTS + 1000)
    else:
        assert_array_equal(read(content).values["flow"], expected)


def test_another_column_settles_the_mark(read):
    recording = read("a;b\n1.234;0,5\n2.345;0,7\n1.111;0,1\n")
    assert recording.values["a"].tolist() == [1234, 2345, 1111]


def test_signs_and_indian_groups(read):
    recording = read('x\n"12,34,567.5"\n(12.5)\n\u22123\n+4\n1.5-\n')
    assert recording.values["x"].tolist() == [1234567.5, -12.5, -3, 4, -1.5]


@pytest.mark.parametrize("line", [2, 10, 41])
@pytest.mark.parametrize("gap", ["", "NA", "n/a", " NaN ", "NULL", "#DIV/0!", "?"])
@pytest.mark.parametrize("start", ["{:%Y-%m-%d},", "x,", ""])
def test_a_gap_keeps_its_position(read, line, gap, start):
    cells = [*FLOW]
    cells[line - 2] = gap or '""'
    lines = [f"{start.format(day)}{x}" for day, x in zip(DAYS, cells, strict=True)]
    recording = read(joined(["key,flow" if start else "flow", *lines]))
    expected = np.where(np.arange(40) == line - 2, np.nan, FLOW)
    assert_array_equal(recording.values["flow"], expected)
    assert f"missing in 1 row, first in line {line}" in recording.notes


def test_a_long_gap_at_the_start_keeps_its_positions(read):
    content = joined(["site,flow", *["x,"] * 12, *(f"x,{x}" for x in FLOW)])
    assert_array_equal(read(content).values["flow"], [np.nan] * 12 + [*FLOW])


@pytest.mark.parametrize("name", ["101", "NO", "index", "m", "speed m/s"])
def test_names_that_could_pass_for_something_else(read, name):
    values = read(joined(["Station,Aswan", f"date,{name}", *PAIRS])).values
    assert_array_equal(values[name], FLOW)


def test_lines_follow_the_rows(read):
    lines = [HEADER, *ROWS[::-1]]
    lines[2] = lines[2].replace("Zürich", '"two\nlines"')
    recording = read(joined(["Title", "", *lines]))
    assert recording.lines.tolist() == [*range(44, 6, -1), 5, 4]
    assert "Position 0 is line 44, and position 39 is line 4." in recording.notes
    assert "newest row comes first" in recording.notes


def test_says_what_it_took(read):
    notes = read(FRAME.to_csv()).notes
    assert "Time: 'date'. Values: 'flow'." in notes
    assert "Left out: 'site' (text), column 1 (numbering)." in notes


def test_code_page_is_noted_and_can_be_named(read):
    content = CLEAN.replace("flow", "сток").encode("cp1251", "replace")
    assert "Line 1 is not UTF-8" in read(content).notes
    assert list(read(content, encoding="cp1251").values) == ["сток"]


def test_columns_by_name_in_any_case_or_by_number(read):
    content = FRAME.assign(rain=FLOW[::-1]).to_csv(index=False)
    assert list(read(content).values) == ["flow", "rain"]
    for wanted in (["RAIN", "3"], ["rain,flow"]):
        assert list(read(content, column=wanted).values) == ["rain", "flow"]


def test_true_and_false_when_asked_for(read):
    values = read("ok,x\nTRUE,1.5\nFALSE,2\ntrue,1\n", column=["ok"]).values
    assert values["ok"].tolist() == [1, 0, 1]


@given(
    values=st.lists(st.integers(-(10**9), 10**9), min_size=2, max_size=40),
    sep=st.sampled_from(",;\t"),
    marks=st.sampled_from([".,", ",.", ", ", ".'"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    title=st.sampled_from(["", "A title\n", "Export 12\n\n"]),
    step=st.sampled_from([1, -1]),
)
def test_variants_combine(read, values, sep, marks, encoding, title, step):
    def spell(x):
        return '"' + f"{x:,.2f}".translate(str.maketrans(".,", marks)) + '"'

    numbers, days = np.array(values) / 100, DAYS[: len(values)]
    lines = rows(sep, "%d.%m.%Y", spell, numbers, days)[::step]
    found = read((title + joined([sep.join(FRAME), *lines])).encode(encoding)).values
    assert_array_equal(found["flow"], numbers)
    assert list(found.index) == list(days)
