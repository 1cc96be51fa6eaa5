"""What a report says of monitors and of alarms."""

import pickle
import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

from skcp import (
    ARMAXCrossingAlarm,
    AutoCrossingAlarm,
    LivePipeline,
    OnlineCUSUM,
    Prewhitener,
    report,
)
from skcp._report._charts import charts_of
from skcp.datasets import make_shifts
from tests.estimators import ALARMS, MONITORS, fresh

DAYS = pd.date_range("2020-01-01", periods=1000)
FLOW = pd.DataFrame(
    {"flow": make_shifts(1000, [900], means=[50, 70], random_state=1)[0]}, DAYS
)
PAST, NEW = FLOW[:850], FLOW[850:]
WAVES = pd.DataFrame(
    {"sea": 20 + make_shifts(1000, [], ar=0.9, random_state=0)[0]}, DAYS
)


@pytest.mark.parametrize("monitor", MONITORS, ids=repr)
def test_every_monitor_live_and_afresh(monitor):
    monitor = fresh(monitor).fit(PAST)
    assert "has watched no rows" in str(report(monitor))
    saved = pickle.dumps(monitor)
    afresh = report(monitor, NEW)
    assert pickle.dumps(monitor) == saved
    assert_array_equal(afresh.table["position"], np.flatnonzero(monitor.predict(NEW)))
    for found in (afresh, report(monitor.partial_fit(NEW))):
        assert found.sentences[0].startswith("Alarm on 2022-06-")
        assert re.search("flow (rose|jumped) to", found.sentences[0])
        assert len(found.sentences) <= 7


def test_one_lasting_shift_is_told_once():
    found = report(OnlineCUSUM(arl0=1e6).fit(PAST), NEW)
    assert len(found.table) == 100
    assert found.sentences[0].endswith("came 99 more times up to 2022-09-26.")
    assert found.sentences[1].startswith("There were 100 alarms in 150 rows of flow")
    assert "one false alarm in 1,000,000 rows" in str(found)
    assert "still learning" in str(report(OnlineCUSUM().partial_fit(PAST[:5])))


@pytest.mark.parametrize(
    "step",
    [StandardScaler(), FunctionTransformer(np.negative, np.negative), Prewhitener()],
    ids=str,
)
def test_a_monitor_behind_a_transformer_gives_the_users_values(step):
    live = LivePipeline(make_pipeline(step, OnlineCUSUM(arl0=1e6))).fit(PAST)
    tables = [report(live, NEW).table]
    if not isinstance(step, Prewhitener):
        tables.append(report(live.partial_fit(NEW)).table)
    for table in tables:
        first = table.iloc[0]
        assert (first["time"], first["column"]) == (DAYS[900], "flow")
        assert first["direction"] == "up"
        assert_allclose(first["value"], FLOW["flow"].iloc[900])
        assert_allclose(first["expected"], 50, atol=0.3)


@pytest.mark.filterwarnings("ignore:.*(skill|contradict|AutoCrossingAlarm)")
@pytest.mark.parametrize("alarm", ALARMS, ids=repr)
def test_every_alarm_counts_its_warnings(alarm):
    alarm = fresh(alarm, level=21).fit(WAVES)
    found, sounds = report(alarm, WAVES), alarm.predict(WAVES)
    sea = WAVES["sea"].to_numpy()
    crossings = 2 + np.flatnonzero((sea[1:-1] <= 21) & (sea[2:] > 21))
    warned = sounds[crossings - 2].sum()
    assert f"crossed {len(crossings)} times; the alarm warned of {warned} " in str(
        found
    )
    assert found.table["warned"].sum() == warned
    state = f"The alarm is {'ON' if sounds[-1] else 'off'} on 2022-09-26: the chance"
    assert found.sentences[0].startswith(f"{state} that sea rises above 21 ")
    assert report(alarm).sentences[0] == found.sentences[0]


def test_an_alarm_for_a_fall_behind_a_scaler():
    alarm = ARMAXCrossingAlarm(order=(1, 0), direction="down")
    pipeline = make_pipeline(StandardScaler(), alarm).fit(WAVES)
    level = f"sea falls below {WAVES['sea'].quantile(0.05):.1f}"
    assert level in str(report(pipeline, WAVES))
    assert level in str(report(pipeline))


def test_chances_that_the_record_contradicts_are_doubted():
    alarm = ARMAXCrossingAlarm(level=21.5, order=(1, 0)).fit(WAVES)
    noisy = WAVES + np.resize([2, -2, -2], (1000, 1))
    assert "chances are too low" in str(report(alarm, noisy))


def test_the_page_draws_a_chance_within_the_horizon_where_it_was_issued():
    alarm = AutoCrossingAlarm(21, horizon=5, when="within").fit(WAVES[:800])
    story = report(alarm, WAVES[800:])._story
    _, _, drawn = charts_of(story.display, story.when)[1].lines[0]
    assert_allclose(drawn, 100 * alarm.predict_proba_within(WAVES[800:])[:, 1])
