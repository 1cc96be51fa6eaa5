"""The automatic alarm on series whose truth is known."""

import copy
from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from skcp import ARMAXCrossingAlarm, AutoCrossingAlarm, SETARXCrossingAlarm
from tests.alarm.baltic import ARMAX, LEVEL, SETARX, simulate, with_gaps
from tests.alarm.test_stream import assert_stream_is_the_whole
from tests.simulation import assert_rate_at_least, assert_rate_at_most

pytestmark = pytest.mark.filterwarnings("error")

N, TRAIN = 10_000, 3000


def waves(seed, ar=0.8, n=N):
    noise = np.random.default_rng(seed).standard_normal(n)
    return lfilter([np.sqrt(1 - ar**2)], [1, -ar], noise)


def cycle(period, n=N):
    return np.exp(2 * np.cos(2 * np.pi * np.arange(n) / period) - 2)


def river():
    rng = np.random.default_rng(2)
    rain = rng.exponential(size=N) * (waves(3, 0.6) > 0.8)
    return 0.1 + lfilter([1], [1, -1.3, 0.4], rain)


SERIES = {
    "skewed": np.exp(waves(0)),
    "seasonal": 4 * cycle(70) + waves(1, 0.3),
    "river": river(),
    "counts": np.random.default_rng(4).poisson(np.exp(waves(4, 0.95))).astype(float),
    "stormy": lfilter([1], [1, -0.5], waves(5, 0) * np.exp(waves(6, 0.98))),
    "gaps": with_gaps((3 * cycle(12) + waves(7))[:, None], 0.1, 0)[:, 0],
}


@cache
def fit(name, horizon=2, direction="up", **settings):
    x, share = SERIES[name], 0.95 if direction == "up" else 0.1
    level = np.nanquantile(x, share)
    alarm = AutoCrossingAlarm(level, horizon, direction=direction, **settings)
    return alarm.fit(x[:TRAIN]), x


@pytest.mark.parametrize(
    ("name", "horizon", "direction"),
    [
        *((name, 2, "up") for name in SERIES),
        ("river", 3, "down"),
        ("counts", 1, "up"),
    ],
)
def test_chances_and_detection_hold_on_later_rows(name, horizon, direction):
    alarm, x = fit(name, horizon, direction)
    track = alarm._read_track(x[TRAIN:])
    known, event = track.outcomes()
    chances = alarm.predict_proba(x)[TRAIN:, 1]
    within = alarm.predict_proba_within(x)[TRAIN:, 1]
    # The training crossings, which set the line, limit how true the chances can be.
    slack = 3 * np.sqrt(1 / alarm.events(x[:TRAIN]).sum() + 1 / event.sum())
    assert abs(np.log(event.sum() / chances[known].sum())) < slack
    seen, soon = track.outcomes(within=True)
    assert abs(np.log(soon[seen].sum() / within[seen].sum())) < slack
    assert_rate_at_least(chances[event] > alarm.threshold_, 0.85)
    assert alarm.has_skill_ and alarm.score(x[TRAIN:]) > 0.01


def test_it_finds_and_says_what_the_series_has():
    assert fit("skewed", 2, "up")[0].scale_ == "log"
    assert fit("stormy", 2, "up")[0].noise_ == "adaptive"
    alarm, x = fit("seasonal", 2, "up")
    assert alarm.periods_ == pytest.approx([70], abs=0.2) and 140 in alarm.lags_
    assert "a season of 70 rows" in alarm.summary()
    assert f"The Brier skill was {alarm.skill_:.2f}" in alarm.summary()
    blind = fit("seasonal", period=None)[0]
    assert blind.periods_ == [] and blind.score(x) < alarm.score(x)


@pytest.mark.parametrize(
    "case",
    [("stormy", 2, "up"), ("counts", 1, "up"), ("river", 3, "down"), ("gaps", 2, "up")],
)
def test_every_choice_goes_live(case):
    alarm, x = fit(*case)
    assert_stream_is_the_whole(copy.copy(alarm), x[: TRAIN + 40], TRAIN)


@pytest.mark.parametrize(
    ("model", "published", "n_regimes"),
    [(ARMAX, ARMAXCrossingAlarm, 1), (SETARX, SETARXCrossingAlarm, 2)],
)
def test_it_loses_little_to_the_right_model(model, published, n_regimes):
    train, new = simulate(10_000, 0, model), simulate(30_000, 1, model)
    alarm = AutoCrossingAlarm(LEVEL).fit(train)
    assert alarm.n_regimes_ == n_regimes
    assert alarm.score(new) > published(LEVEL).fit(train).score(new) - 0.01


def test_an_input_that_leads_is_found():
    upstream = waves(0, 0.5, 3006)
    X = pd.DataFrame(
        {"up": upstream[6:], "down": upstream[:-6] + 0.1 * waves(1, 0, 3000)}
    )
    X.loc[:1500, "up"] = np.nan  # a gauge that was put in late
    alarm = AutoCrossingAlarm(1.5, 3, target="down").fit(X)
    assert 6 in alarm.input_lags_ and alarm.score(X[1600:]) > 0.6


def test_noise_has_no_skill_and_it_says_so():
    skilled = []
    for seed in range(20):
        with pytest.warns(UserWarning, match="no skill.*Do not rely"):
            alarm = AutoCrossingAlarm().fit(np.exp(waves(seed, 0, 280)))
        skilled.append(alarm.has_skill_)
    assert_rate_at_most(skilled, 0.01)
    assert "no skill" in alarm.summary()


def test_a_series_that_changes_its_ways_is_reported():
    # The daily peak goes on as before, but a limiter comes to cut most of them short.
    x = 4 * cycle(12, 4000) + waves(0, 0, 4000) / 2
    cut = (np.arange(4000) >= 1600) & (waves(1, 0, 4000) < 0.8)
    x[cut] = np.minimum(x[cut], 2.9)
    with pytest.warns(UserWarning, match="changes its ways"):
        AutoCrossingAlarm(3).fit(x)


def test_a_few_wild_values_do_no_harm():
    x = waves(0, 0.95)
    spoiled = x[:TRAIN].copy()
    spoiled[[300, 2000]] = -9999, 9999
    scores = [
        AutoCrossingAlarm(1).fit(each).score(x[TRAIN:]) for each in (x[:TRAIN], spoiled)
    ]
    assert scores[0] > 0.05 and scores[1] == pytest.approx(scores[0], abs=0.01)


def test_skill_is_judged_at_the_horizon():
    with pytest.warns(UserWarning, match="24 ahead, shows no skill"):
        assert not fit("skewed", 24)[0].has_skill_


def test_the_next_row_cannot_cross_from_beyond_the_level():
    alarm, x = fit("counts", 1)
    chances = alarm.predict_proba(x)[:, 1]
    assert ((chances == 0) == (x > alarm.level_)).all()


def test_it_never_sounds_at_a_chance_under_one_in_a_thousand():
    x = waves(0, 0, 12_000)
    x[np.random.default_rng(0).choice(len(x), 7)] = 50
    with pytest.warns(UserWarning) as heard:
        alarm = AutoCrossingAlarm(25).fit(x)
    assert alarm.threshold_ == 0.001
    assert any("at which it never sounds" in str(each.message) for each in heard)


def test_periods_that_are_given():
    assert {23, 24, 25} <= set(fit("skewed", period=24)[0].lags_)
    with pytest.warns(UserWarning, match="period 1000 is left out"):
        assert fit("gaps", period=(12, 1000))[0].periods_ == [12]
    with pytest.raises(ValueError, match="at least 2"):
        fit("gaps", period=(24, 0))


@pytest.mark.parametrize(
    ("x", "message"),
    [
        ([3.0] * 99, "constant"),
        ([1, 2], "Too few"),
        ([1, np.nan, 2, np.nan] * 50, "gaps"),
    ],
)
def test_series_that_no_model_can_fit(x, message):
    with pytest.raises(ValueError, match=message):
        AutoCrossingAlarm().fit(x)


@pytest.mark.parametrize(
    "x", [np.sin(2 * np.arange(22)), np.r_[np.zeros(300), waves(0, 0, 60)]]
)
def test_without_a_back_test_it_claims_nothing(x):
    with pytest.warns(UserWarning, match="too short, or too flat"):
        alarm = AutoCrossingAlarm(0.1).fit(x)
    assert np.isnan(alarm.skill_) and not alarm.has_skill_
