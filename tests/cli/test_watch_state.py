"""`skcp watch --state`: restarts, refusals, and real signals."""

import json
import os
import signal
import subprocess
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from skcp.cli._options import MONITORS
from skcp.cli._watch_input import Seen
from skcp.cli._watch_state import load_state
from skcp.io._stream import Row
from tests.io.samples import joined

N = 700
X = np.random.default_rng(0).normal(size=N).round(2) + 30 * (np.arange(N) // 150 % 2)
HOURS = pd.date_range("2024-10-15", periods=N, freq="h", tz="Europe/Berlin")
LINES = {
    "dated": [f"{time.isoformat()},{x:.2f}" for time, x in zip(HOURS, X, strict=True)],
    "bare": [f"{x:.2f}" for x in X],
}
HEADERS = {"dated": ["time,flow"], "bare": ["flow"]}


def alarms(out):
    """Without their lines, which count in each input."""
    return [json.loads(line) | {"line": 0} for line in out.splitlines()]


@pytest.fixture
def state(tmp_path):
    return tmp_path / "state"


@pytest.fixture
def watch(skcp, state):
    def watch(lines, *options):
        options = ("--state", state, "--format", "json", *options)
        return skcp("watch", *options, stdin=joined(lines))

    return watch


@pytest.mark.parametrize("kind", LINES)
@pytest.mark.parametrize(
    "resent", [N, 10, 0], ids=["the whole file", "its tail", "new rows alone"]
)
def test_restarts_give_the_alarms_of_one_run(skcp, watch, kind, resent):
    header, lines = HEADERS[kind], LINES[kind]
    whole = skcp("watch", "--format", "json", stdin=joined(header + lines)).out
    found, last = [], 0
    for stop in (40, 151, 320, 320, N):
        first = max(last - resent, 0)
        status, out, err = watch(header * (not first) + lines[first:stop])
        assert status == 0, err
        found, last = found + alarms(out), stop
    assert found == alarms(whole) and len(found) >= 4


def test_dated_rows_are_skipped_from_anywhere_and_past_a_wrong_date(watch, state):
    lines = LINES["dated"]
    watch([*HEADERS["dated"], *lines[:319], "2042-01-01T00:00:00+01:00,0.1"])
    status, _, err = watch([f"{line}1" for line in lines[200:330]])  # other digits
    assert (status, load_state(state)["seen"]["count"]) == (0, 331)
    assert "Skipped 119 rows" in err


@pytest.mark.parametrize(
    "options",
    [
        *(["--method", name, "--arl0", 40] for name in MONITORS),
        ["--covariate", "heat", "--covariate", "shift", "--holidays", "DE"],
        ["--counter", "--column", "total"],
    ],
    ids=str,
)
def test_every_kind_of_monitor_goes_on(skcp, watch, options):
    table = pd.DataFrame({"flow": X, "heat": X[::-1] % 3}, HOURS.rename("time"))
    table["shift"], table["total"] = np.resize(["a", "b", "b"], N), (X + 9).cumsum()
    lines = table[:170].round(2).to_csv().splitlines()
    options = [*options, *["--column", "flow"] * ("--column" not in options)]
    whole = alarms(skcp("watch", "--format", "json", *options, stdin=joined(lines)).out)
    parts = watch(lines[:130], *options).out + watch(lines[130:], *options).out
    assert alarms(parts) == whole
    assert any(150 <= alarm["position"] <= 151 for alarm in whole)


def with_format(path, number):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("skcp-watch.json", json.dumps({"format": number}))


def flip(path):
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content)


DATED = HEADERS["dated"] + LINES["dated"]
REFUSALS = {
    "cut": (lambda p: p.write_bytes(p.read_bytes()[:-99]), DATED, [], "is damaged"),
    "one bit": (flip, DATED, [], "is damaged"),
    "a table": (lambda p: p.write_text("a,b\n1,2\n"), DATED, [], "no state of"),
    "later": (lambda p: with_format(p, 99), DATED, [], "Upgrade skcp"),
    "name": (id, ["time,level", *DATED[1:]], [], "is for 'flow', but line 1"),
    "width": (id, [f"{line},1" for line in DATED[1:]], [], "is for 'flow'"),
    "arl0": (id, DATED, ["--arl0", 50], "saved with arl0=1000"),
}


@pytest.mark.parametrize("name", REFUSALS)
def test_a_file_that_does_not_fit_is_refused_and_left(watch, state, name):
    spoil, lines, options, message = REFUSALS[name]
    watch(DATED[:120])
    spoil(state)
    before = state.read_bytes()
    status, out, err = watch(lines, *options)
    assert (status, out, state.read_bytes()) == (1, "", before)
    assert message in err


def start(state, *options):
    command = [sys.executable, "-m", "skcp", "watch", "--state", state, *options]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    return subprocess.Popen([*command, "--format", "json"], text=True, **pipes)


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM"])
def test_a_signal_saves_the_state_and_the_report(state, name):
    page = state.with_suffix(".html")
    with start(state, "--report", page) as process:
        # The last line is half written.
        process.stdin.write(joined(DATED[:161]) + DATED[161][:-2])
        process.stdin.flush()
        assert json.loads(process.stdout.readline())["position"] == 150
        process.send_signal(number := getattr(signal, name))
        assert process.wait(120) == 128 + number
    assert load_state(state)["seen"]["count"] == 160
    assert "1 alarm in 160 rows of flow" in page.read_text()


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
def test_a_kill_loses_no_alarm_and_repeats_at_most_the_last(skcp, watch, state):
    options = ("--method", "cusum")  # it alarms at nearly every row of a shift
    whole = alarms(skcp("watch", *options, "--format", "json", stdin=joined(DATED)).out)
    runs = []
    for n_lines in (3, 40):
        with start(state, *options) as process:
            process.stdin.write(joined(DATED))
            process.stdin.flush()
            out = "".join(process.stdout.readline() for _ in range(n_lines))
            process.kill()
            runs.append(alarms(out + process.stdout.read()))
    found = []
    for run in (*runs, alarms(watch(DATED, *options).out)):
        found += run[1:] if run[:1] == found[-1:] else run
    assert found == whole


@settings(max_examples=20)
@given(st.lists(st.tuples(st.integers(1, 1500), st.booleans()), min_size=1, max_size=5))
def test_a_log_that_grows_and_rotates_is_taken_once(steps):
    values = np.random.default_rng(0).normal(size=7500).tolist()
    rows = [Row(0, None, [value]) for value in values]
    seen, taken, first = Seen(), [], 0
    for n_new, rotates in steps:
        first = len(taken) if rotates else first
        sent = iter(rows[first : (stop := len(taken) + n_new)])
        for row in seen.new_rows(sent)[0] if taken else sent:
            seen.add(row)
            taken.append(row)
        assert taken == rows[:stop] and len(seen.checksums) <= 1400
