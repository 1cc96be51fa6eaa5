"""What an alarm says of its own chances."""

import warnings

import numpy as np
import pytest

from skcp import ARMAXCrossingAlarm, SETARXCrossingAlarm
from skcp.alarm._words import chance_in_words, skill_in_words
from skcp.datasets import make_shifts
from tests.simulation import assert_rate_at_least, assert_rate_at_most

KINDS = {
    "skewed": lambda noise: np.exp(noise),
    "heavy tails": lambda noise: np.sinh(2 * noise),
    "mostly zero": lambda noise: np.maximum(noise - 0.5, 0) ** 2,
}


def contradicted(alarm, x):
    with warnings.catch_warnings(record=True, action="always") as heard:
        alarm.fit(x)
    words = [str(each.message) for each in heard]
    return any("contradicts" in w and "AutoCrossingAlarm" in w for w in words)


@pytest.mark.parametrize("kind", KINDS)
def test_chances_that_the_crossings_contradict_are_reported(kind):
    series = [KINDS[kind](make_shifts(4000, [], random_state=s)[0]) for s in range(10)]
    heard = [contradicted(ARMAXCrossingAlarm(np.quantile(x, 0.9)), x) for x in series]
    assert_rate_at_least(heard, 0.95)


@pytest.mark.parametrize(
    "alarm",
    [
        ARMAXCrossingAlarm(np.exp(2.3), threshold=0.1),
        ARMAXCrossingAlarm(np.exp(-1.5), direction="down"),
        SETARXCrossingAlarm(np.exp(2.3), random_state=0),
    ],
    ids=repr,
)
def test_whatever_the_settings(alarm):
    assert contradicted(alarm, np.exp(make_shifts(4000, [], random_state=0)[0]))


def test_a_right_model_is_left_alone():
    heard = [
        contradicted(
            ARMAXCrossingAlarm(horizon=horizon, order=(1, 0)),
            make_shifts(n, [], ar=0.9, random_state=seed)[0],
        )
        for seed in range(20)
        for n, horizon in [(500, 2), (3000, 1), (3000, 8)]
    ]
    assert_rate_at_most(heard, 0.005)


@pytest.mark.parametrize(
    ("chance", "words"),
    [
        (0, "0%"),
        (1e-9, "under 1 in a million"),
        (0.00042, "1 in 2,400"),
        (0.001, "0.1%"),
        (0.0236, "2.4%"),
        (0.234, "23%"),
        (0.999, "over 99%"),
        (1, "100%"),
    ],
)
def test_a_chance_keeps_two_digits(chance, words):
    assert chance_in_words(chance) == words


def test_skill_in_words():
    starts = [skill_in_words(s, 50).split(":")[0] for s in (-1, 0.004, 0.03, 0.4)]
    assert starts == ["no skill", "no skill", "slight skill", "clear skill"]
    assert "too few" in skill_in_words(0.9, 2)
