"""Files as agencies and loggers publish them, through `read_series`."""

import bz2
import gzip
import inspect
import io
import lzma
import zipfile
from dataclasses import fields

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from skcp import read_series
from skcp.io import _reading
from tests.io.published import DAYS, KINDS, X, Y, kind
from tests.io.samples import CLEAN, FLOW, FRAME, joined, workbook


def read(content, **options):
    file = io.StringIO(content) if isinstance(content, str) else io.BytesIO(content)
    return read_series(file, **options)


def notes(frame):
    return "\n".join(frame.attrs["notes"])


@pytest.mark.parametrize("name", KINDS)
def test_kind(name):
    content, times, values = KINDS[name]
    frame = read(content)
    assert list(frame) == list(values), notes(frame)
    assert list(frame.index) == list(times)
    assert_array_equal(frame, np.column_stack(list(values.values())))


def test_what_was_left_out_is_named_and_can_be_taken():
    content = KINDS["hours as ten digits"].content
    assert "'QN_9' (code)" in notes(read(content))
    assert set(read(content, column="QN_9")["QN_9"]) == {1, 3, 9}


@pytest.mark.parametrize(
    ("name", "code"), [("gaps as -9999", -9999), ("a declared small code", -1)]
)
def test_a_code_is_noted_and_can_be_kept(name, code):
    content = KINDS[name].content
    assert f"has '{code}' in 'x' (one of 4 such cells)" in notes(read(content))
    assert f"keep={code} keeps it" in notes(read(content))
    assert read(content, keep=code)["x"].iloc[7] == code


def test_a_column_may_have_two_codes():
    values = read(joined(["x", -9999, *X, -99.9, 999]))["x"]
    assert_array_equal(values, [np.nan, *X, np.nan, np.nan])


@pytest.mark.parametrize(
    "values",
    [
        [*(X + 970), 999],
        [*(X + 80), 99.9, 99.99],
        [*(3 * X).round(), 99],
        [1.99] * 9 + [9.99] * 9,
        [*(X - 21), -9.9, -9.99],
        [*(X / 20), -0.99],
        [99.9] * 9,
    ],
    ids=range(7),
)
def test_nines_near_the_other_values_are_values(values):
    assert_array_equal(read(joined(["x", *values]))["x"], values)


@pytest.mark.parametrize(
    "line",
    ["Number of missing values: 10", "10 days are missing", "Missing: 10% of 2011"],
)
def test_a_count_of_gaps_declares_no_code(line):
    assert read(joined([f"# {line}", "x", 10, *X]))["x"].notna().all()


def test_small_values():
    frame = read(joined(["x", "<1", "< 0.2", "T", *X]))
    assert frame["x"].tolist()[:3] == [0.5, 0.1, 0]
    assert "half of the limit" in notes(frame) and "missing" not in notes(frame)


@pytest.mark.parametrize(("line", "names"), [(2, "Lvl"), (3, "furlongs"), (4, "Smp")])
def test_header_names_the_line(line, names):
    frame = read(KINDS["four lines of header"].content, header=line)
    assert_array_equal(frame[names], X)


def test_a_name_that_is_asked_for_finds_its_line():
    content = kind("when,Q\nDate,Mean discharge", "{t:%Y-%m-%d},{x}", DAYS, {}).content
    assert_array_equal(read(content, column="Q")["Q"], X)


def test_column_takes_a_month_or_a_row_of_a_folded_table():
    assert_array_equal(
        read(KINDS["quarters across"].content, column="Q2")["Q2"], X[1::4]
    )
    wide = KINDS["years across, in a databank"].content
    assert_array_equal(read(wide, column="beeland")["Beeland"], Y)
    with pytest.raises(ValueError, match="column='Ceeland' names no column and no row"):
        read(wide, column="Ceeland")


def test_sensors_named_like_years_stay_columns():
    content = kind(
        "date,2001,2002,2003,2004", "{t:%Y-%m-%d},{x},{y},{y},{x}", DAYS, {}
    ).content
    assert list(read(content)) == ["2001", "2002", "2003", "2004"]


def test_numbered_columns_are_not_years():
    frame = pd.DataFrame(np.resize(X, (12, 1510)))
    assert len(read(frame.to_csv())) == 12


def test_prose_with_numbers_below_the_data():
    content = KINDS["months across, between blanks"].content
    assert_array_equal(read(content + "\nDivide by 100 for degrees\n")["value"], X)


def test_a_log_that_is_being_written():
    frame = read(KINDS["json lines, nested"].content + '{"@timestamp": "20')
    assert len(frame) == len(X) and "line 73, which is cut off" in notes(frame)


def test_days_across_skip_those_that_a_month_lacks():
    days = pd.date_range("2019-12-01", "2020-04-30")
    series = pd.Series(np.resize(X, len(days)), [days.year, days.month, days.day])
    content = series.unstack().rename_axis(["year", "month"]).to_csv(na_rep="-99.9")
    assert read(content)["value"].to_dict() == dict(zip(days, series, strict=True))


def test_long_absences_are_noted_and_weekends_are_not():
    days = pd.bdate_range("2011-01-03", periods=72)
    assert "absent" not in notes(
        read(kind("d,x", "{t:%Y-%m-%d},{x}", days, {}).content)
    )
    days = DAYS[:30].append(DAYS[30:] + pd.Timedelta(days=1460))
    said = notes(read(kind("d,x", "{t:%Y-%m-%d},{x}", days, {}).content))
    assert "absent for 4 years, between 2011-12-30 and 2015-12-30 (line 32)" in said
    assert "about 1,460 rows" in said


def zipped(**members):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return packed.getvalue()


PACKERS = {
    "gzip": gzip.compress,
    "bzip2": bz2.compress,
    "xz": lzma.compress,
    "zip": lambda content: zipped(README="Hello", Metadata_1="a,1", data=content),
}


@pytest.mark.parametrize("packer", PACKERS)
def test_packed_files_and_their_limit(packer, monkeypatch):
    pack = PACKERS[packer]
    pd.testing.assert_frame_equal(read(pack(CLEAN.encode())), read(CLEAN))
    monkeypatch.setattr(_reading, "MAX_BYTES", 5000)
    with pytest.raises(ValueError, match="unpacks to more than the limit"):
        read(pack(10 * CLEAN.encode()))


def test_an_archive_with_several_tables():
    content = zipped(one=joined(X), two=workbook([["x"], *([x] for x in Y)]))
    with pytest.raises(ValueError, match="holds 'one', 'two'"):
        read(content)
    assert_array_equal(read(content, sheet="one").iloc[:, 0], X)
    assert_array_equal(read(content, sheet="two")["x"], Y)


def test_a_path_and_labels(tmp_path):
    both = pd.concat([FRAME, FRAME.assign(site="Bern")])
    both.to_csv(tmp_path / "long.csv", index=False)
    frame = read_series(tmp_path / "long.csv", by="site")
    assert frame["site"].tolist() == both["site"].tolist()
    assert_array_equal(frame["flow"], [*FLOW, *FLOW])
    with pytest.raises(FileNotFoundError):
        read_series(tmp_path / "absent.csv")


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("d,x\n1/2/20,1\n1/3/20,2", {}, "date_order='dmy' or date_order='mdy'"),
        ("12,5\n13,5\n11,5", {}, "separator=',' for two.* decimal=','$"),
        ("year,x\n2001,1\n2001,2", {}, "repeats='mean'.* time='none'"),
        ("x\n1\n2\n3\n4\n5\n6\nerr", {}, "another `column`.* missing='err'"),
        (CLEAN, {"column": "rain"}, "column='rain' is not in the file"),
        (CLEAN, {"repeats": "sum"}, "repeats must be 'mean' or .*, not 'sum'"),
        (CLEAN, {"header": -1}, "header must be a line number"),
        (CLEAN, {"encoding": "morse"}, "encoding must be an encoding"),
    ],
    ids=range(8),
)
def test_refusals_speak_python(content, options, message):
    with pytest.raises(ValueError, match=message) as caught:
        read(content, **options)
    assert "--" not in str(caught.value)


def test_every_option_of_the_command_is_a_keyword():
    options = {field.name for field in fields(_reading.Reading)}
    keywords = set(inspect.signature(read_series).parameters)
    of_detect = {"label", "covariates", "words"}
    assert options - keywords == {"can_group", "live", "notes"} | of_detect
