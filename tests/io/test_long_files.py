"""A long file, read in bulk, gives what the reading of each cell gives."""

import io

import numpy as np
import pandas as pd
import pytest

from skcp.io import _delimited
from skcp.io._messages import Mistake
from skcp.io._reading import Reading
from skcp.io._recording import read_file
from tests.io.samples import joined, with_line

N = 2400
TIMES = pd.date_range("2020-01-01", periods=N, freq="h").strftime("%Y-%m-%dT%H:%M")
X = np.random.default_rng(0).normal(50, 5, N).round(2)
ROWS = [f"{t},007,{x}" for t, x in zip(TIMES, X, strict=True)]
CLEAN = joined(["time,site,x", *ROWS])
LINE = 2200  # in neither end


def with_cell(cell, content=CLEAN):
    return with_line(LINE, f"{TIMES[LINE - 2]},007,{cell}", content)


IN_BULK = {
    "clean": CLEAN,
    "no last line end": CLEAN.rstrip(),
    "title and footnote": f"Flow\n\n{CLEAN}\nSource: the canton\n",
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "blanks": CLEAN.replace(",", "  "),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "blanks after separators": CLEAN.replace(",", ", "),
    "zones": CLEAN.replace(",007", "+01:00,007"),
    "labels": CLEAN.replace("007", "Zürich"),
    "thousands": joined(f"{t};{100 * x:,.2f}" for t, x in zip(TIMES, X, strict=True)),
    "one column": joined(X),
    "separator at line end": CLEAN.replace("\n", ",\n"),
    "newest first": joined(["time,site,x", *ROWS[::-1]]),
    "quoted commas": CLEAN.replace("007", '"a,b"'),
    **{f"cell {cell}": with_cell(cell) for cell in ("", "NA", "-999", "***", "1e2")},
}
OTHERS = {
    **{f"cell {c}": with_cell(c) for c in ("5*", "oops", "inf", "1,5", "5,note", '"5')},
    **{
        f"line {line}": with_line(LINE, line, CLEAN)
        for line in ("", " ", ",,", "# a,b,1", "time,site,x", TIMES[LINE - 2], ",007,5")
    },
    "two zones": with_line(
        LINE, f"{TIMES[LINE - 2]}+01:00,007,5", CLEAN.replace(",007", "Z,007")
    ),
    "no zone": with_cell(5, CLEAN.replace(",007", "Z,007")),
    "no such day": with_line(LINE, "2020-02-30T00:00,007,5", CLEAN),
    "a line break": with_line(
        LINE, f'{TIMES[LINE - 2]},"a\nb",5', CLEAN.replace("007", "a")
    ),
    "an empty line in one column": with_line(LINE, "", joined(X)),
    **{
        f"early line {line}": with_line(9, line, CLEAN)
        for line in ("", "# a,b,1", TIMES[7])
    },
    "cut last line": CLEAN[:-8],
    "a mark above no header": "\ufeff" + joined(X),
    "a blank before a gap": with_cell(" NA"),
    "a blank before a time": with_line(LINE, " " + ROWS[LINE - 2], CLEAN),
    "a zone": with_line(LINE, f"{TIMES[LINE - 2]}Z,007,5", CLEAN),
    "short between blanks": with_cell("").replace(",", " "),
    "total": joined([*X, X.sum().round(2)]),
    "thousands in the middle": with_cell("1.234", CLEAN.replace(".", "")).replace(
        ",", ";"
    ),
    "text only at the ends": joined(
        f"{t},{x},{x if 1000 < i < N - 110 else 'off'}"
        for i, (t, x) in enumerate(zip(TIMES, X, strict=True))
    ),
    "many zeros": joined(f"{x * 1e-20:.24f}" for x in X),
}


def outcome(content, **options):
    reading = Reading(**options)
    try:
        found = read_file(io.StringIO(content), reading)
    except Mistake as mistake:
        return str(mistake)
    labels = None if found.groups is None else found.groups.to_csv()
    return found.values.to_csv(), found.lines.tolist(), labels, reading.notes


@pytest.mark.parametrize("kind", IN_BULK | OTHERS)
def test_both_readings_agree(kind, monkeypatch):
    content = (IN_BULK | OTHERS)[kind]
    with monkeypatch.context() as patch:
        patch.setattr(_delimited, "read_rows", lambda *_: None)
        expected = outcome(content)
    if kind in IN_BULK:
        split = _delimited._split
        monkeypatch.setattr(
            _delimited,
            "_split",
            lambda text, *how: (
                split(text, *how) if len(text) < len(content) / 1.5 else pytest.fail()
            ),
        )
    assert outcome(content) == expected


def test_the_result_can_be_changed():
    values = read_file(io.StringIO(CLEAN), Reading()).values
    values.iloc[0, 0] = 7
    assert values["x"].iloc[0] == 7


def test_labels_stay_as_written():
    for label in ("1.10", "NA", "north"):
        assert f"\n0,{label}\n" in outcome(CLEAN.replace("007", label), by=["site"])[2]
    truths = outcome(CLEAN.replace("007", "true"), column=["site"])[0]
    assert truths.count(",1.0\n") == N
