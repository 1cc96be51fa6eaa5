import numpy as np
import pytest
from joblib import parallel_config
from numpy.testing import assert_allclose, assert_array_equal

from skcp import ARMAXCrossingAlarm, SETARXCrossingAlarm
from tests.alarm.baltic import (
    LEVEL,
    SETARX,
    assert_calibrated,
    judge,
    simulate,
    soon,
    with_gaps,
)

pytestmark = pytest.mark.filterwarnings("error")

TRAIN, NEW = simulate(30_000, 0, SETARX), simulate(200_000, 1, SETARX)


def printed(**settings):
    settings = {"model": SETARX, "threshold": 0.1, "random_state": 0} | settings
    return SETARXCrossingAlarm(LEVEL, **settings).fit(TRAIN[:5])


@pytest.mark.parametrize(
    ("last_two", "expected"),
    [((15, 28), 0.018117), ((25, 40), 0.210340), ((35, 50), 0.167042)],
)
def test_reference_chances(last_two, expected):
    X = np.column_stack([[0, 0, *last_two, np.nan], np.full((5, 2), 100)])
    chance = printed(inputs="known").predict_proba(X)[3, 1]
    assert chance == pytest.approx(expected, abs=1e-6)


def test_recovers_the_model_and_keeps_its_promises():
    alarm = SETARXCrossingAlarm(LEVEL).fit(TRAIN)
    assert alarm.delay_ == 2
    assert alarm.split_ == pytest.approx(30, abs=0.5)
    assert_allclose(alarm.model_["ar"], SETARX["ar"], atol=0.03)
    assert_allclose(alarm.model_["input_coefs"], SETARX["input_coefs"], atol=0.008)
    assert_allclose(alarm.model_["sigma"], SETARX["sigma"], rtol=0.05)
    result = judge(alarm, NEW)
    assert result["ratio"] == pytest.approx(1, abs=0.08)
    assert result["detection"] == pytest.approx(0.9, abs=0.04)
    assert alarm.score(NEW) > ARMAXCrossingAlarm(LEVEL).fit(TRAIN).score(NEW)


def test_the_split_is_the_best_of_all_splits():
    x = TRAIN[:600, 0]
    rows = np.column_stack([x[2:], x[1:-1], x[:-2], np.ones(598)])
    rows = rows[np.argsort(rows[:, 2])]

    def deviance(part):
        squares = np.linalg.lstsq(part[:, 1:], part[:, 0], rcond=None)[1][0]
        return len(part) * np.log(squares / (len(part) - 3))

    best = min(range(29, 570), key=lambda k: deviance(rows[:k]) + deviance(rows[k:]))
    alarm = SETARXCrossingAlarm(delay=2, threshold=0.1).fit(x)
    assert alarm.split_ == pytest.approx(rows[best - 1 : best + 1, 2].mean())


def test_a_value_at_a_given_split_is_in_the_upper_regime():
    x = np.random.default_rng(0).integers(0, 2, 3000).astype(float) * 0.7 + 0.1
    settings = {"order": 0, "split": x.max(), "delay": 1, "threshold": 0.1}
    alarm = SETARXCrossingAlarm(x.mean(), **settings).fit(x)
    means = [x[1:][x[:-1] == value].mean() for value in (x.min(), x.max())]
    assert_allclose(alarm.model_["mean"] + alarm.model_["intercept"], means)
    model = {"split": 0.3, "delay": 1, "mean": 0.1, "sigma": 0.7, "intercept": [-9, 9]}
    alarm = SETARXCrossingAlarm(1, 1, model=model, threshold=0.1).fit(x)
    assert_array_equal(alarm.predict([0.29, 0.3]), [0, 1])


@pytest.mark.parametrize("inputs", ["predicted", "known"])
def test_paths_agree_with_the_exact_chance_when_the_regimes_are_alike(inputs):
    ar = [0.7, 0, 0, 0, 0, 0, 0, 0.2]
    linear = {key: SETARX[key] for key in ("sigma", "input_ar", "input_sigma")}
    linear |= {"ar": ar, "input_coefs": [[0.01, 0.02], [0.03, 0.05]]}
    twice = {**SETARX, "ar": [ar] * 2, "input_coefs": [linear["input_coefs"]] * 2}
    X = with_gaps(TRAIN[:500], 0.1, 0, 3)
    settings = {"horizon": 4, "inputs": inputs, "threshold": 0.1, "n_paths": 10_000}
    exact = ARMAXCrossingAlarm(LEVEL, model=linear, random_state=1, **settings).fit(X)
    paths = printed(model=twice, **settings)
    assert_allclose(paths.predict_proba(X), exact.predict_proba(X), atol=0.015)
    assert_allclose(
        paths.predict_proba_within(X), exact.predict_proba_within(X), atol=0.03
    )


@pytest.mark.parametrize(("horizon", "share"), [(2, 0), (2, 0.1), (3, 0), (7, 0.1)])
def test_calibrated_up_to_the_delay_and_beyond(horizon, share):
    alarm, X = printed(horizon=horizon, n_paths=300), NEW[:50_000]
    events, seen = alarm.events(X), with_gaps(X, share, 0, 2)
    assert_calibrated(alarm.predict_proba(seen)[:-horizon, 1], events[horizon:])
    within = alarm.predict_proba_within(seen)[:-horizon, 1]
    assert_calibrated(within, soon(events, horizon), spread=horizon)


def test_empirical_noise_is_calibrated_under_skew():
    train, new = (simulate(50_000, seed, SETARX, "skewed") for seed in (2, 3))
    alarm = SETARXCrossingAlarm(LEVEL, noise="empirical", random_state=0).fit(train)
    assert_calibrated(alarm.predict_proba(new)[:-2, 1], alarm.events(new)[2:])


def test_the_paths_depend_on_the_seed_alone(capsys):
    X = NEW[:6000]
    expected = printed(horizon=6).predict_proba(X)
    assert_array_equal(printed(horizon=6, n_jobs=2).predict_proba(X), expected)
    with parallel_config("sequential"):
        assert_array_equal(printed(horizon=6, verbose=True).predict_proba(X), expected)
    assert "%" in capsys.readouterr().err
    assert (printed(horizon=6, random_state=1).predict_proba(X) != expected).any()
    unseeded = printed(horizon=6, random_state=None)
    assert_array_equal(unseeded.predict_proba(X), unseeded.predict_proba(X))


def test_a_split_outside_the_data_is_reported():
    with pytest.warns(UserWarning, match="split=500 leaves one regime too few rows"):
        alarm = SETARXCrossingAlarm(LEVEL, split=500).fit(TRAIN[:3000])
    assert_array_equal(*alarm.model_["ar"])


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ({"sigma": 1, "delay": 1}, "lacks 'split'"),
        ({**SETARX, "delay": 1.5}, "must be 1, 2, 3"),
        ({**SETARX, "ar": [0.5]}, r"must have \(2, lags\)"),
        ({**SETARX, "ma": [0.5]}, "has the key 'ma'"),
    ],
)
def test_bad_models(model, message):
    with pytest.raises(ValueError, match=message):
        printed(model=model)
