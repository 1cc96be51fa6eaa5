import json
import re

import numpy as np
import pandas as pd
import pytest

import skcp as library
from skcp.cli._options import MONITORS
from skcp.datasets import make_shifts
from tests.io.samples import joined, seeded

X = make_shifts(260, [200], means=[10, 14], random_state=0)[0].round(2)
TIMES = pd.date_range("2024-05-01", periods=260, freq="min").astype(str)
PAIRS = [f"{time},{x}" for time, x in zip(TIMES, X, strict=True)]


def alarms(out):
    return [json.loads(line) for line in out.splitlines()]


def positions(out):
    return [alarm["position"] for alarm in alarms(out)]


def expected(x):
    return library.AutoMonitor().partial_fit(x).alarms_.tolist()


@pytest.mark.parametrize("method", MONITORS)
def test_each_method_gives_the_alarms_of_its_class(skcp, method):
    relearn = {} if method == "auto" else {"relearn": True}
    monitor = seeded(MONITORS[method], arl0=40, warmup=120, **relearn)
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
    names = skcp("watch", "--format", "csv", stdin=content).out.splitlines()[0]
    assert names == "position,time,line,change_position,change_time"
    detailed = skcp("watch", "--format", "csv", "--details", stdin=content).out
    assert detailed.startswith(",".join(first))


def test_a_step_behind_a_gap_code_gives_one_alarm_with_its_size(skcp):
    x = X + 6 * (np.arange(260) >= 200)
    x[40] = -999
    status, out, err = skcp("watch", stdin=joined(["flow", *x.round(2)]))
    (line,) = out.splitlines()
    found = re.match(
        rf"Alarm at position 200 .* flow is {x[200]:.5g}, up by (.*) sd", line
    )
    assert float(found[1]) == pytest.approx(x[200] - 10, rel=0.2)
    assert status == 0 and "Line 42 has '-999.0'" in err


@pytest.mark.parametrize(
    ("options", "name"),
    [
        ("--relearn --set side=upper --period none", "AutoMonitor"),
        ("--set delta=2", "OnlineCUSUM"),
    ],
)
def test_the_default_gives_way_to_a_parameter_of_the_cusum(skcp, options, name):
    assert f"{name} is on watch" in skcp("watch", *options.split(), stdin=joined(X)).err


def test_a_season_keeps_in_step_through_a_pause(skcp):
    times = pd.date_range("2024-05-01", periods=700, freq="h")
    noise = np.random.default_rng(0).normal(size=700)
    series = pd.Series(
        20 * np.sin(np.arange(700) * np.pi / 12) + noise, times, name="x"
    )
    content = series.drop(times[600:612]).to_csv()
    options = ("--arl0", 100_000, "--warmup", 300)
    assert skcp("watch", *options, stdin=content).out == ""
    assert (
        "at position 60" in skcp("watch", *options, "--time", "none", stdin=content).out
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
        ("1\n2\n".encode("utf-16")[:-1], "--encoding"),
    ],
    ids=range(7),
)
def test_mistakes(skcp, content, remedy):
    status, out, err = skcp("watch", stdin=content)
    assert (status, out) == (1, "")
    assert remedy in err.splitlines()[-1]


def office(start, zone="Europe/Berlin"):
    hours = pd.date_range(start, periods=600, freq="h", tz=zone, name="time")
    load = np.random.default_rng(1).normal(size=600) + 30 * (hours.hour // 8 == 1)
    return pd.Series(load.round(2), hours, name="load").to_csv().splitlines()


PLAIN = office("2024-04-02", None)
TIMES_AMISS = {
    "into summer": (office("2024-03-10"), ""),
    "out of summer": (office("2024-10-08"), ""),
    "repeated": (PLAIN[:401] + PLAIN[400:], ""),
    "garbled": ([*PLAIN[:50], "soon,0.1", *PLAIN[51:]], ""),
    "ahead": ([*PLAIN[:400], "2042" + PLAIN[400][4:], *PLAIN[401:]], "a mistake"),
    "behind": ([*PLAIN[:400], "1970" + PLAIN[400][4:], *PLAIN[401:]], "goes back"),
    "set back": (PLAIN[:400] + PLAIN[200:], "follows these times"),
}


@pytest.mark.parametrize("name", TIMES_AMISS)
def test_the_clock_outlives_a_wrong_time(skcp, name):
    lines, remark = TIMES_AMISS[name]
    paused = joined(lines[:-60] + lines[-50:])
    status, out, err = skcp("watch", "--arl0", 1e5, "--warmup", 300, stdin=paused)
    assert (status, out) == (0, "") and remark in err


def test_a_column_that_stops_is_noted(skcp):
    lines = [f"{x},{'' if 120 <= i < 150 else -x / 3:.5}" for i, x in enumerate(X)]
    err = skcp("watch", stdin=joined(["a,b", *lines])).err
    assert "'b' has stopped: it has had no value from position 120 on" in err
    assert "'b' is back at line 152" in err


def test_a_counter_is_watched_by_its_rate(skcp):
    totals = pd.Series(X.cumsum().round(2), TIMES.rename("time"), name="bytes")
    totals.iloc[150:] -= totals.iloc[149]
    content = totals.drop(TIMES[170:175]).to_csv()
    out = skcp("watch", "--counter", "--format", "json", stdin=content).out
    (alarm,) = alarms(out)
    assert alarm["time"] in TIMES[200:203] and 12 < alarm["value"] < 17
