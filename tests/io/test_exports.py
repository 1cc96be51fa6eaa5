"""Exports of tools: nested, stacked, labelled, folded, or a row for each event."""

import io
import json
import re
import shlex
from datetime import datetime

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from skcp import read_series
from skcp.cli._parser import build_parser
from skcp.io import _reading
from skcp.io._messages import Mistake
from skcp.io._recording import read_file
from tests.io.samples import CLEAN, DAYS, FLOW, FRAME, joined, rows, workbook
from tests.io.test_doubtful_files import COMMAS, REFUSED, SETTLED

WIDE = pd.DataFrame({"a": FLOW, "b": FLOW[::-1]}, DAYS.rename("date"))
LONG = WIDE.melt(ignore_index=False, var_name="site", value_name="x").reset_index()
DATES = list(DAYS.strftime("%Y-%m-%d"))
UNIX = [int(day.timestamp()) for day in DAYS]
SERIES = {name: WIDE[name].tolist() for name in WIDE}


def read(content, **options):
    if not isinstance(content, str | bytes):
        content = json.dumps(content)
    file = io.StringIO(content) if isinstance(content, str) else io.BytesIO(content)
    return read_series(file, **options)


def notes(frame):
    return "\n".join(frame.attrs["notes"])


def pairs(first, second):
    return [list(pair) for pair in zip(first, second, strict=True)]


SAME_SERIES = {
    **{
        orient: WIDE.to_json(orient=orient, date_format="iso")
        for orient in ("split", "columns", "index", "table")
    },
    "labelled pairs": {
        "data": [
            {"about": {"job": name, "dc": "x"}, "values": pairs(UNIX, map(str, x))}
            for name, x in SERIES.items()
        ]
    },
    "value before time": [
        {"target": name, "points": pairs(x, UNIX)} for name, x in SERIES.items()
    ],
    "a key for each series": {name: pairs(DATES, x) for name, x in SERIES.items()},
    "lists at two depths": [{"timestamp": UNIX, "inner": {"quote": [SERIES]}}],
    "names as the first row": [
        ["t", "a", "b"],
        *zip(DATES, *SERIES.values(), strict=True),
    ],
    "the time outside": [
        {"date": day, "runs": [{"name": n, "value": x[i]} for n, x in SERIES.items()]}
        for i, day in enumerate(DATES)
    ],
    "a series a line": joined(
        json.dumps({"job": name, "values": x, "times": UNIX})
        for name, x in SERIES.items()
    ),
    "in blocks": LONG.to_csv(index=False),
    "interleaved": LONG.sort_values("date", kind="stable").to_csv(index=False),
    "newest first": LONG.sort_values(
        ["site", "date"], ascending=[True, False]
    ).to_csv(),
    "words before numbers": LONG.assign(table=np.repeat([0, 1], 40))
    .iloc[:, ::-1]
    .to_csv(index=False),
    "parquet": LONG.to_parquet(),
}


@pytest.mark.parametrize("kind", SAME_SERIES)
def test_both_series_are_read(kind):
    found = read(SAME_SERIES[kind])
    assert list(found) == ["a", "b"] and list(found.index) == list(DAYS)
    assert_array_equal(found, WIDE)


@pytest.mark.parametrize("start", ["1950", "2020"])
def test_keys_in_milliseconds_are_dates(start):
    months = pd.date_range(start, periods=40, freq="MS")
    keys = months.as_unit("ms").asi8.tolist()
    assert list(read(dict(zip(keys, FLOW, strict=True))).index) == list(months)


def test_what_json_holds_besides_is_named():
    records = [{"t": t, "x": x, "tags": [1, 2]} for t, x in pairs(DATES, FLOW)]
    found = read({"unit": "m3", "rows": records, "peaks": [{"y": 1}, {"y": 2}]})
    assert list(found) == ["x"]
    assert "not read: 'tags', 'peaks', 'unit'." in notes(found)


def test_a_name_beside_pairs_names_the_values():
    found = read([{"about": {"name": "load"}, "values": pairs(UNIX, FLOW)}])
    assert list(found) == ["load"]


def test_the_limits_hold_for_json(monkeypatch):
    with pytest.raises(ValueError, match="nested too deeply"):
        read('{"a":' * 600 + "[1, 2]" + "}" * 600)
    monkeypatch.setattr(_reading, "MAX_CELLS", 1000)
    with pytest.raises(ValueError, match="1,000 cells"):
        read("[" + "1," * 2000 + "broken, so refused before it is parsed")
    labels = {f"label {i}": i for i in range(40)}
    with pytest.raises(ValueError, match="1,000 cells"):
        read([labels | {"values": pairs(UNIX, FLOW)}])


_KEYS = st.sampled_from(["a", "name", "columns", "2020-01-01", "2020-01-02", "1", ""])
_JSON = st.recursive(
    st.none() | st.integers(0, 9) | _KEYS,
    lambda inner: st.lists(inner, max_size=9) | st.dictionaries(_KEYS, inner),
    max_leaves=40,
)


@settings(max_examples=120, derandomize=True, deadline=None)
@given(_JSON)
def test_any_json_gives_a_table_or_a_message(value):
    try:
        found = read_file(io.StringIO(json.dumps({"x": value})), _reading.Reading())
    except Mistake as mistake:
        assert str(mistake).endswith(".")
    else:
        assert len(found.values) == len(found.lines)


TWO_LABELS = pd.concat([LONG.assign(kind="real"), LONG.assign(kind="net", x=-LONG.x)])


def test_the_fewest_labels_name_the_series():
    content = TWO_LABELS.assign(unit="m3").to_csv(index=False)
    found = read(content)
    assert list(found) == ["a, real", "b, real", "a, net", "b, net"]
    assert "4 series, told apart by 'site', 'kind'" in notes(found)
    assert_array_equal(read(content, column=["b", "net"])["x"], -WIDE["b"])
    assert list(read(content, by="site")) == ["site", "kind", "x"]


def test_a_flag_at_one_repeated_time_makes_no_series():
    with pytest.raises(ValueError, match="the same time"):
        read(CLEAN + rows()[3].replace("Zürich", "revised"))


def test_rows_that_are_joined_are_noted():
    found = read(LONG.to_csv(index=False), repeats="mean")
    assert_array_equal(found["x"], WIDE.mean(axis=1))
    assert "Merged 40 rows" in notes(found)
    runs = LONG.drop(columns="date").assign(pass_=np.tile(range(40), 2))
    assert "by='site' separates them" in notes(read(runs.to_csv(index=False)))


def test_blank_labels_in_a_table_of_dates_across():
    labels = [("", "Arland"), ("North", "Corland"), ("South", "Corland"), ("", "Dor")]
    index = pd.MultiIndex.from_tuples(labels, names=["province", "country"])
    table = pd.DataFrame([FLOW] * 4, index, DATES)
    table.insert(0, "lat", 1.5)
    found = read(table.to_csv())
    assert list(found) == ["Arland", "North, Corland", "South, Corland", "Dor"]
    assert "without 'lat'" in notes(found)


def test_a_clock_beside_the_step_is_no_measurement():
    clock = 1.7e9 + np.random.default_rng(0).uniform(9, 99, 40).cumsum()
    table = pd.DataFrame({"Wall time": clock, "Step": range(40), "loss": FLOW})
    assert list(read(table.to_csv(index=False))) == ["loss"]


def test_of_several_header_lines_the_one_whose_names_differ():
    lines = [",in,out,net", ",Analog,Analog,Analog", "date,[Wh],[Wh],[Wh]"]
    found = read(joined(lines + [f"{t},{x},NaN,NaN" for t, x in pairs(DATES, FLOW)]))
    assert list(found) == ["in"]


@pytest.mark.parametrize("between", ["\n", "# next\n", "\nThe second river\n\n"])
def test_stacked_tables(between):
    content = CLEAN + between + WIDE.assign(c=-FLOW).to_csv()
    first = read(content)
    assert_array_equal(first, FLOW[:, None])
    line = int(re.search(r"header=(\d+) for 'date, a, b, c'", notes(first))[1])
    assert_array_equal(read(content, header=line)[["a", "b"]], WIDE)


def test_many_details_above_a_table_are_not_the_series():
    details = [
        "Key,Value",
        *(f"Detail {i}x,{i}" for i in range(15)),
        "Gaps,missing = -1",
    ]
    found = read(
        joined([*details, "", "date,site,flow", *rows(values=[-1, *FLOW[1:]])])
    )
    assert_array_equal(found["flow"], [np.nan, *FLOW[1:]])


def test_a_remark_among_the_rows_does_not_cut_the_table():
    lines = ["date,site,flow", *rows()[:20], "", "New gauge", *rows()[20:]]
    with pytest.raises(ValueError, match="Line 23"):
        read(joined(lines))


def test_a_title_starts_a_new_table_under_the_same_names():
    found = read(f"Upper gauge\n{CLEAN}\nLower gauge\n{CLEAN}")
    assert len(found) == 40 and "Of 2 tables" in notes(found)


def test_of_years_quarters_and_months_the_finest_is_read():
    months = pd.date_range("2015", periods=40, freq="MS")
    coarse = [f"{year}{part},1.5" for part in ("", " Q1") for year in range(2015, 2019)]
    fine = [f"{month:%Y %b},{x}" for month, x in pairs(months, FLOW)]
    found = read(joined(["period,x", *coarse, *fine]))
    assert found["x"].to_dict() == dict(pairs(months, FLOW))
    assert "skipped 8 lines of longer periods" in notes(found)


@pytest.mark.parametrize(
    ("names", "first"),
    [
        ([f"{h:02}:00-{(h + 1) % 24:02}:00" for h in range(24)], 0),
        ([f"{h % 24}:00" for h in range(1, 25)], 1),
        (range(24), 0),
        ([f"H{h}" for h in range(1, 25)], 1),
    ],
)
def test_days_by_times_of_day(names, first):
    x = np.random.default_rng(0).normal(5, 1, (40, 24)).round(2)
    found = read(pd.DataFrame(x, DAYS.rename("date"), names).to_csv())
    assert_array_equal(found["value"], x.ravel())
    assert list(found.index) == list(
        DAYS[0] + pd.to_timedelta(first + np.arange(960), "h")
    )


def test_merged_labels_hold_for_their_rows():
    LONG.set_index(["site", "date"]).to_excel(file := io.BytesIO())
    assert_array_equal(read(file.getvalue()), WIDE)


@pytest.mark.parametrize("zero", [datetime(1899, 12, 30), datetime(1904, 1, 1)])
def test_day_numbers_and_midnight_in_a_workbook(zero):
    from openpyxl import load_workbook

    times = DAYS[0] + pd.to_timedelta(6 * np.arange(1, 41), "h")
    cells = [[(DAYS[i // 4] - zero).days, (i % 4 + 1) / 4, FLOW[i]] for i in range(40)]
    book = load_workbook(
        io.BytesIO(workbook([["date", "at", "x"], *cells], epoch=zero))
    )
    for cell in book.active["B"]:
        cell.number_format = "h:mm"
    book.save(file := io.BytesIO())
    assert list(read(file.getvalue()).index) == list(times)


@pytest.mark.parametrize("line", ["{}", "{} ERROR disk full", "{},login,3.5"])
def test_events_are_counted_in_whole_intervals(line):
    seconds = np.random.default_rng(0).integers(0, 100 * 86_400, 150)
    times = DAYS[0] + pd.to_timedelta(seconds, "s")
    found = read(joined(map(line.format, times)), events=True)
    counts = np.bincount(seconds // 86_400)[seconds.min() // 86_400 :]
    assert_array_equal(found["events per day"], counts[1:-1])


def test_events_with_dates_alone_and_by_label():
    table = pd.DataFrame({"date": DAYS.repeat(3), "who": ["a", "a", "b"] * 40})
    found = read(table.to_csv(index=False), events=True, by="who")
    assert found.groupby("who")["events per day"].agg(list).to_dict() == {
        "a": [2] * 40,
        "b": [1] * 40,
    }


def test_events_are_counted_no_finer_than_their_dates():
    months = pd.date_range("2015", periods=40, freq="MS")
    found = read(joined(["month", *months.repeat(50).strftime("%Y-%m")]), events=True)
    assert found["events per month"].to_dict() == dict.fromkeys(months, 50)


HINTED = {
    **{kind: case[0] for kind, case in (SETTLED | REFUSED).items() if case[1]},
    "one number or two": joined(COMMAS),
    "a short second series": pd.concat([FRAME, FRAME[:9].assign(site="B")]).to_csv(),
    "a doubled line in a series": pd.concat([LONG, LONG[3:4]]).to_csv(index=False),
    "times alone": joined(["time,who", *(f"{day},x" for day in DATES)]),
    "numbers as labels": LONG.assign(site=np.repeat([1, 2], 40)).to_csv(index=False),
    "date and time apart, out of order": joined(
        [
            "day,at,due,x",
            *(f"2020-01-01,{7 * i % 24}:30,2021-01-01,{i % 5}" for i in range(24)),
        ]
    ),
    "two labels": TWO_LABELS.to_csv(index=False),
}
# The wrong one of two orders, and a file with two faults, lead on to another hint.
SECOND_DOUBT = {
    ("day or year", "--date-order dmy"),
    ("a doubled line in a series", "--column 'a'"),
}
# A run of options with their values; one that leaves its value to the user has none.
_HINT = re.compile(
    r"(?:--(?:events|[a-z-]+ (?:'[^']*'|\d+|(?:none|mean|[dmy]{3}|space)\b|[.,])) ?)+"
)


@pytest.mark.parametrize("command", [["detect"], ["alarm", "--level", "1"]])
def test_every_hint_works_when_it_is_followed(command):
    def attempt(content, hint=""):
        arguments = build_parser().parse_args([*command, "-", *shlex.split(hint)])
        content = content.encode() if isinstance(content, str) else content
        try:
            read_file(io.BytesIO(content), _reading.Reading.from_arguments(arguments))
        except Mistake as mistake:
            return str(mistake)
        return ""

    hints = [(k, h) for k, c in HINTED.items() for h in _HINT.findall(attempt(c))]
    assert len(hints) > 25
    for kind, hint in hints:
        if (kind, hint.strip()) in SECOND_DOUBT:
            hint += " " + _HINT.findall(attempt(HINTED[kind], hint))[0]
        assert attempt(HINTED[kind], hint) == "", (kind, hint)
