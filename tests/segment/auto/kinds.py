"""Series as they come, with seasons, drift, counts and bursts."""

import numpy as np
import pandas as pd

from skcp import AutoSegmenter
from skcp.datasets import make_shifts


def _noise(rng, n, ar=0.0):
    return make_shifts(n, [], ar=ar, random_state=rng)[0]


def _season(rng, n, period):
    angle = 2 * np.pi * np.arange(n) / period + rng.uniform(0, 7)
    return 4 * np.cos(angle) + 1.5 * np.sin(2 * angle)


def _rise(n):
    return np.linspace(0, 1, n)


def _working_week(rng, n):
    busy = np.arange(n) % 168 < 120
    return np.where(busy, 1, 0.3) * _season(rng, n, 24) + _noise(rng, n)


def _bursts(rng, n):
    x = _noise(rng, n)
    for start in rng.choice(n, n // 100):
        x[start : start + 5] += rng.uniform(15, 25)
    return x


def _absent_days(rng, after):
    n, days = len(after), pd.date_range("2020", periods=len(after))
    line = pd.Series(30 * _rise(n) + 4 * after + _noise(rng, n), days)
    return line.drop(line.index[n // 5 : n // 5 + 30])


def _own_gaps(rng, n):
    return np.where(rng.random((n, 20)) < 0.1, np.nan, rng.normal(size=(n, 20)))


def _added(draw, size):
    return lambda rng, after: (draw(rng, len(after)).T + size * after).T


def _one_of_many(rng, after):
    X = rng.normal(size=(len(after), 200))
    X[:, 7] += 2 * after
    return X


def _growth(rng, after):
    n = len(after)
    logs = 2 * _rise(n) + 0.05 * _season(rng, n, 12) + 0.04 * _noise(rng, n)
    return np.exp(logs - 0.25 * after)


# Each has its length, a draw from which rows lie `after` the change, the change's size
# in words, and how far off its place may be.
KINDS = {
    "monthly season": (
        240,
        _added(lambda rng, n: _season(rng, n, 12) + _noise(rng, n), 1.5),
        "1.5 sd",
        10,
    ),
    "season of 52.18 rows, AR(1) 0.3": (
        500,
        _added(lambda rng, n: _season(rng, n, 52.18) + _noise(rng, n, 0.3), 2),
        "2 sd",
        10,
    ),
    "daily cycle of 288 rows": (
        2500,
        _added(lambda rng, n: _season(rng, n, 288) + _noise(rng, n, 0.3), 2),
        "2 sd",
        10,
    ),
    "day and week": (1344, _added(_working_week, 2), "2 sd", 10),
    "growth with a season": (200, _growth, "-22 %", 5),
    "season whose size changes": (
        300,
        lambda rng, after: (1 + after) * _season(rng, 300, 12) + _noise(rng, 300),
        "doubled",
        12,
    ),
    "line with absent days": (300, _absent_days, "4 sd", 5),
    "smooth curve": (
        600,
        _added(lambda rng, n: 25 * _rise(n) ** 2.5 + _noise(rng, n), 4),
        "4 sd",
        5,
    ),
    "random walk": (
        600,
        _added(lambda rng, n: _noise(rng, n).cumsum(), 8),
        "8 steps",
        1,
    ),
    "walk under noise": (
        600,
        _added(lambda rng, n: 0.2 * _noise(rng, n).cumsum() + _noise(rng, n), 5),
        "5 sd",
        5,
    ),
    "two modes": (
        600,
        _added(lambda rng, n: 10 * (rng.random(n) < 0.3) + _noise(rng, n), 8),
        "8 sd of a mode",
        20,
    ),
    "bursts that recur": (2000, _added(_bursts, 3), "3 sd", 10),
    "small counts": (
        500,
        lambda rng, after: rng.poisson(0.2 + 0.6 * after),
        "0.2 to 0.8",
        30,
    ),
    "rare 0/1 outcomes": (
        3000,
        lambda rng, after: 1.0 * (rng.random(3000) < 0.01 + 0.07 * after),
        "1 to 8 %",
        150,
    ),
    "rain: mostly zeros": (
        1000,
        lambda rng, after: (
            rng.gamma(0.8, 6, 1000) * (rng.random(1000) < 0.15 + 0.35 * after)
        ),
        "wet 15 to 50 %",
        50,
    ),
    "20 columns with their own gaps": (200, _added(_own_gaps, 0.5), "0.5 sd", 5),
    "200 columns": (200, _one_of_many, "2 sd in one", 5),
}


def tested_changes(x):
    """The changes with a p-value; the rest are the turns of a wandering series."""
    return AutoSegmenter().fit(x).changes().dropna(subset="p_value")


def false_alarms(kind, runs):
    (n, draw, *_), rng = KINDS[kind], np.random.default_rng(0)
    return [len(tested_changes(draw(rng, np.zeros(n)))) > 0 for _ in range(runs)]


def detections(kind, runs):
    """Whether the one change was found alone, and for those whether it is covered."""
    (n, draw, _, tolerance), rng = KINDS[kind], np.random.default_rng(1)
    found, covered = [], []
    for place in rng.integers(0.4 * n, 0.7 * n, runs):
        x = draw(rng, np.arange(n) >= place)
        changes, place = tested_changes(x), place - (n - len(x))
        single = len(changes) == 1
        found.append(single and abs(changes["position"].iloc[0] - place) <= tolerance)
        if single:
            covered.append(
                changes["lower"].iloc[0] <= place <= changes["upper"].iloc[0]
            )
    return found, covered
