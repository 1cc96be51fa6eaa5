import json
from itertools import chain

import numpy as np
import pandas as pd
import pytest

import skcp as library
from skcp.cli._parser import MONITORS
from skcp.datasets import make_shifts
from skcp.io._stream import arriving_lines
from tests.io.samples import joined, seeded

X = make_shifts(260, [200], means=[10, 14], random_state=0)[0].round(2)
TIMES = pd.date_range("2024-05-01", periods=260, freq="min").astype(str)
PAIRS = [f"{time},{x}" for time, x in zip(TIMES, X, strict=True)]


def alarms(out):
    return [json.loads(line) for line in out.splitlines()]


def positions(out):
    return [alarm["position"] for alarm in alarms(out)]


def expected(x):
    return library.OnlineCUSUM().partial_fit(x).alarms_.tolist()


@pytest.mark.parametrize("method", MONITORS)
def test_each_method_gives_the_alarms_of_its_class(skcp, method):
    monitor = seeded(MONITORS[method], arl0=40, warmup=120, relearn=True)
    options = ("--method", method, "--arl0", 40, "--warmup", 120, "--relearn")
    status, out, _ = skcp("watch", *options, "--format", "json", stdin=joined(X))
    assert status == 0
    assert positions(out) == monitor.partial_fit(X).alarms_.tolist() != []


STREAMS = {
    "header": joined(["Gauge 7", *X]),
    "windows": joined(X).replace("\n", "\r\n").encode("utf-16"),
    "empty lines": joined(X).replace("\n", "\n\n").rstrip(),
    "decimal commas": joined(["x", *X]).replace(".", ","),
    "times": joined(PAIRS),
    "blanks": joined(PAIRS).replace(",", " "),
    "semicolons": joined(["t,x", *PAIRS]).replace(",", ";").replace(".", ","),
    "counter": joined(["step,x", *(f"{i},{x}" for i, x in enumerate(X))]),
    "labels": joined(f"pump,{x}" for x in X),
    "labels between blanks": joined(f"pump {x}" for x in X),
}


@pytest.mark.parametrize("kind", STREAMS)
def test_variant(skcp, kind):
    options = ["--column", 2] * (kind == "labels between blanks")
    status, out, _ = skcp("watch", *options, "--format", "json", stdin=STREAMS[kind])
    assert (status, positions(out)) == (0, expected(X))


def test_alarms_name_times_and_lines(skcp):
    content = joined(["time,x", *PAIRS])
    first = alarms(skcp("watch", "--format", "json", stdin=content).out)[0]
    assert first["time"] == TIMES[first["position"]]
    assert first["change_time"] == TIMES[first["change_position"]]
    assert first["line"] == first["position"] + 2
    assert first["time"] in skcp("watch", stdin=content).out.splitlines()[0]
    assert skcp("watch", "--format", "csv", stdin=content).out.startswith(
        ",".join(first)
    )


def test_gaps_and_garbled_lines_keep_their_positions(skcp):
    cells, x = list(X), X.copy()
    cells[0], cells[7], cells[150] = "NA", "-999", "oops"
    x[[0, 7, 150]] = np.nan
    options = ("--missing", -999, "--format", "json")
    status, out, err = skcp("watch", *options, stdin=joined(cells))
    assert (status, positions(out)) == (1, expected(x))
    assert "Line 151 has 'oops'" in err


@pytest.mark.parametrize(
    ("content", "remedy"),
    [
        ("", "No number came"),
        ("1\n2\n", "--warmup"),
        ("12,5\n", "--decimal"),
        ("1.5,2.5\n", "--column"),
        ("word\n" * 200, "No line has a number"),
        ("1" * 200_000, "one row a line"),
    ],
    ids=range(6),
)
def test_mistakes(skcp, content, remedy):
    status, out, err = skcp("watch", stdin=content)
    assert (status, out) == (1, "")
    assert remedy in err.splitlines()[-1]


def test_lines_may_come_in_any_pieces():
    pieces = (bytes([byte]) for byte in "é,1\r\n22\r\n3".encode())
    assert [*chain(*arriving_lines(pieces, None))] == ["é,1", "22", "3"]
