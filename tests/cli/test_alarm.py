import io
import json
from argparse import Namespace

import numpy as np
import pandas as pd
import pytest

from skcp.cli._inputs import build_estimator
from skcp.cli._options import ALARMS
from skcp.datasets import make_shifts
from tests.io.samples import joined, seeded

X = np.append(make_shifts(2499, [], ar=0.9, random_state=0)[0].round(4), 0.8)
OPTIONS = ("alarm", "-", "--level", 1, "--horizon", 2)


@pytest.mark.parametrize("method", ALARMS)
def test_chances_and_an_out_of_sample_back_test(skcp, method):
    out = skcp(*OPTIONS, "--method", method, "--format", "json", stdin=joined(X)).out
    found = json.loads(out)
    alarm = seeded(ALARMS[method], level=1, horizon=2).fit(X)
    assert found["chance"] == pytest.approx(alarm.predict_proba(X)[-1, 1])
    assert found["alarm"] == alarm.predict(X)[-1]
    within = alarm.predict_proba_within(X)[-1, 1]
    assert found["chance_within"] == pytest.approx(within)
    assert found["chance"] < found["chance_within"] < 1

    sounded = alarm.fit(X[:1750]).predict(X)[1750:-2] == 1
    crossed = (X[1751:-1] <= 1) & (X[1752:] > 1)
    assert (found["backtest_rows"], found["backtest_crossings"]) == (750, crossed.sum())
    assert found["backtest_detection"] == pytest.approx(sounded[crossed].mean())
    assert found["backtest_correct"] == pytest.approx(crossed[sounded].mean())
    assert found["backtest_size"] == pytest.approx(sounded.mean())


def test_report_and_csv_agree(skcp):
    row = pd.read_csv(
        io.StringIO(skcp(*OPTIONS, "--format", "csv", stdin=joined(X)).out)
    )
    lines = skcp(*OPTIONS, stdin=joined(X)).out.splitlines()
    assert "rises above 1, from 0.8 at position 2499" in lines[0]
    assert lines[1].split() == ["within", "2", "rows", f"{row.chance_within[0]:.1%}"]
    assert "last 750 rows, fitted on the 1,750 before" in lines[5]
    assert f"threshold is {row.threshold[0]:.1%}" in lines[3]
    assert lines[-1].startswith("The back-test shows clear skill")
    assert "skill" not in row


def test_a_fall_mirrors_a_rise(skcp):
    options = ("--method", "armax", "--format", "json")
    up = json.loads(skcp(*OPTIONS, *options, stdin=joined(X)).out)
    falling = ("alarm", "-", "--level", -1, "--horizon", 2, "--direction", "down")
    down = json.loads(skcp(*falling, *options, stdin=joined(-X)).out)
    for name in ("chance", "backtest_crossings", "backtest_detection"):
        assert down[name] == pytest.approx(up[name], rel=1e-3)
    assert "falls below -1" in skcp(*falling, *options[:2], stdin=joined(-X)).out


def test_says_when_there_is_no_skill(skcp, tmp_path):
    noise = np.random.default_rng(0).normal(size=1500).round(3)
    out = skcp(*OPTIONS, "--report", tmp_path / "a.html", stdin=joined(noise)).out
    assert "The back-test shows no skill" in out
    assert "no skill" in (tmp_path / "a.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("settings", "name"), [(["detection=0.8"], "auto"), (["order=(2,0)"], "armax")]
)
def test_the_default_gives_way_to_a_parameter_of_armax(settings, name):
    arguments = Namespace(method=None, period=None, set=settings)
    assert type(build_estimator(ALARMS, arguments)).__name__ == ALARMS[name]


def test_several_columns_need_the_series_named(skcp):
    content = pd.DataFrame({"wind": np.roll(X, -1), "sea": X}).to_csv(index=False)
    assert "any of 'wind', 'sea'" in skcp(*OPTIONS, stdin=content).err
    out = skcp(*OPTIONS, "--column", "sea", "--column", "wind", stdin=content).out
    assert out.startswith("The chance that sea rises")


def test_says_what_weakens_the_answer(skcp):
    options = ("alarm", "-", "--level", "-9e1", "--method", "armax", "--format", "json")
    status, out, err = skcp(*options, stdin=joined(X))
    assert (status, json.loads(out)["backtest_detection"]) == (0, None)
    for remark in ("never crosses", "above the level already", "too few to judge"):
        assert remark in err


def test_the_chance_stands_without_a_back_test(skcp):
    status, out, err = skcp(*OPTIONS, "--holdout", 1e-4, stdin=joined(X))
    assert status == 0 and "no back-test" in err
    assert "within 2 rows" in out and "Back-test" not in out


def test_a_counter_is_judged_by_its_rate(skcp):
    rate = np.round(100 * (X[:600] + 20))
    total = np.r_[rate[:300].cumsum(), rate[300:].cumsum()]
    options = ("alarm", "-", "--level", 2100, "--counter", "--format", "json")
    found = json.loads(skcp(*options, stdin=joined(total)).out)
    rate[[0, 300]] = np.nan
    expected = seeded(ALARMS["auto"], level=2100, horizon=1).fit(rate)
    assert (found["value"], found["chance"]) == (rate[-1], expected.chance_)


def test_says_when_a_disk_will_be_full(skcp):
    used = 60 + 0.9 * np.arange(30) + 0.3 * np.random.default_rng(0).normal(size=30)
    days = pd.date_range("2024-01-01", periods=30, name="day")
    content = pd.Series(used.round(2), days, name="used").to_csv()
    options = ("alarm", "-", "--level", 90, "--horizon", 14)
    out = skcp(*options, stdin=content).out
    assert out.startswith("A crossing is near") and "5 rows (2024-02-04)" in out
    more = ("--when", "within", "--holidays", "US", "--format", "json")
    found = json.loads(skcp(*options, *more, stdin=content).out)
    assert found["alarm"] and found["when"] == "within"
    assert (found["crossing_rows"], found["crossing_time"]) == (5, "2024-02-04")
    assert "no country 'XX'" in skcp(*options, "--holidays", "XX", stdin=content).err
