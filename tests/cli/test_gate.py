"""`skcp detect` as the guard of a benchmark history."""

import json

import numpy as np
import pandas as pd
import pytest

N = 80
COMMITS = [f"c{i:03}f" for i in range(N)]


def history(**steps):
    """Times near 100 and a throughput near 500; `steps` gives each a row and a size."""
    random = np.random.default_rng(0)
    frame = pd.DataFrame({"commit": COMMITS})
    for name, level in (("ms", 100), ("ops", 500)):
        row, size = steps.get(name, (0, 0))
        frame[name] = level + size * (np.arange(N) >= row) + random.normal(0, 1, N)
    return frame


@pytest.fixture
def gate(skcp):
    def gate(frame, options=""):
        arguments = ["detect", "-", "--fail-on-change", "--format", "json"]
        done = skcp(*arguments, *options.split(), stdin=frame.to_csv(index=False))
        found = json.loads(done.out)
        assert done.status == (3 if found else 0)
        return found

    return gate


def positions(found):
    return [change["position"] for change in found]


def test_the_status_is_3_only_when_asked_for(skcp, gate):
    assert gate(history()) == []
    assert positions(gate(history(ms=(40, 9)))) == [40]
    assert skcp("detect", "-", stdin=history(ms=(40, 9)).to_csv()).status == 0


def test_last_counts_rows_from_the_end(gate):
    frame = history(ms=(70, 9), ops=(20, 200))
    assert positions(gate(frame, "--last 10")) == [70]
    assert gate(frame, "--last 9") == []


def test_a_label_names_the_row(skcp, gate):
    frame = history(ms=(70, 9))
    (change,) = gate(frame, "--label commit")
    assert change["label"] == change["time"] == "c070f"
    done = skcp("detect", "-", "--label", "commit", stdin=frame.to_csv(index=False))
    assert "c070f" in done.err and done.out.split()[1] == "label"
    # Two commits a day, newest first.
    dated = frame.assign(date=pd.date_range("2024", periods=N // 2).repeat(2))[::-1]
    (change,) = gate(dated, "--label commit")
    assert (change["label"], change["time"]) == ("c070f", "2024-02-05")


@pytest.mark.parametrize(
    ("steps", "expected"),
    [
        ({"ms": (30, 9), "ops": (60, 9)}, [30]),
        ({"ms": (30, -9), "ops": (60, -9)}, [60]),
        ({"ms": (30, -9), "ops": (30, 9)}, []),
    ],
)
def test_each_column_or_series_has_its_direction(gate, steps, expected):
    frame = history(**steps)
    assert positions(gate(frame, "--direction ms=up --direction ops=down")) == expected
    long = frame.melt("commit", var_name="bench")
    options = "--label commit --direction up --direction ops=down"
    assert positions(gate(long, options)) == expected


def test_a_large_gain_does_not_lend_its_size_to_a_small_loss(gate):
    frame = history(ms=(40, 4), ops=(40, 100))
    options = "--direction ms=up,ops=down --min-shift "
    assert gate(frame, options + "10%") == []
    assert positions(gate(frame, options + "2%")) == [40]


def test_a_misspelled_name_does_not_open_the_gate(skcp):
    done = skcp("detect", "-", "--direction", "mss=up", stdin=history().to_csv())
    assert done.status == 1 and "'mss'" in done.err and "'ms', 'ops'" in done.err
    assert skcp("detect", "-", "--direction", "ms=left").status == 2


def test_a_counter_is_searched_by_its_rate(gate):
    totals = history(ms=(50, 9))["ms"].groupby(np.arange(N) // 30).cumsum().to_frame()
    (change,) = gate(totals, "--counter")
    assert change["position"] == 50
    assert change["after"] == pytest.approx(109, abs=1)
    both = pd.concat([totals.assign(host="a"), totals.assign(host="b")])
    assert positions(gate(both, "--counter --by host")) == [50, 50]


@pytest.mark.parametrize("n_far", [1, 2])
def test_last_rows_that_lie_far_out_count(gate, n_far):
    frame = history(ms=(N - n_far, 30))
    (found,) = gate(frame, "--last 5 --label commit")
    assert (found["position"], found["label"]) == (N - n_far, COMMITS[-n_far])
    assert found["columns"] == ["ms"]
    assert found["after"][0] - found["before"][0] == pytest.approx(30, abs=3)
    assert gate(frame, "--last 5 --direction down") == []
    assert gate(frame, "--last 5 --min-shift 50%") == []
    long = frame.melt("commit", var_name="bench")
    assert [each["bench"] for each in gate(long, "--last 5 --label commit")] == ["ms"]


def test_a_spike_that_has_passed_does_not_count(gate):
    frame = history()
    frame.loc[N - 2, "ms"] += 30
    assert gate(frame, "--last 5") == []
