"""How often `diagnose` blames a sound fit, and how often it passes a bad one."""

import warnings

import numpy as np
import pandas as pd

from skcp import AutoSegmenter, MaxTSegmenter, OptimalSegmenter, diagnose
from skcp.datasets import make_shifts
from tests.benchmarks.harness import Table
from tests.benchmarks.real import collection

RUNS = 100
TIME = np.arange(600)
DAYS = pd.date_range("2022", periods=600)


def _noise(seed, changes=(), **settings):
    return make_shifts(600, list(changes), random_state=seed, **settings)[0]


def _walk(seed):
    return _noise(seed + RUNS).cumsum()


SOUND = {
    "white noise": _noise,
    "a step of 2 sd": lambda seed: _noise(seed, [250], means=[0, 2]),
    "the same, autocorrelation 0.8": lambda s: _noise(s, [250], means=[0, 2], ar=0.8),
    "nine steps of 2 sd": lambda s: _noise(s, range(60, 600, 60), means=[0, 2]),
    "three steps of 1 sd, all up": lambda seed: _noise(seed) + TIME // 150,
}
FLAWED = {
    "a cycle of 150 rows": lambda seed: _noise(seed) + 2 * np.sin(TIME * np.pi / 75),
    "a line that rises 6 sd": lambda seed: _noise(seed) + TIME / 100,
    "a line that rises 1.5 sd": lambda seed: _noise(seed) + TIME / 400,
    "a smooth curve": lambda seed: _noise(seed) + 3 * np.sin(TIME / 70),
    "a random walk": _walk,
    "a walk under noise": lambda seed: _noise(seed) + 0.15 * _walk(seed),
    "a line with 30 absent days": lambda seed: pd.Series(
        _noise(seed) + TIME / 10, DAYS
    ).drop(DAYS[200:230]),
}


def error_rates():
    segmenters = [OptimalSegmenter(), MaxTSegmenter(), AutoSegmenter()]
    table = Table(
        "Violations that diagnose reports",
        f"The share of {RUNS} series of 600 rows. `AutoSegmenter` allows for all of "
        "them, and the other two for those with a promise.",
        ["series", "promised, at most", *(f"`{type(s).__name__}`" for s in segmenters)],
    )
    for name, make in (SOUND | FLAWED).items():
        series = [make(seed) for seed in range(RUNS)]
        shares = [
            float(np.mean([not diagnose(each.fit(x)).ok for x in series]))
            for each in segmenters
        ]
        table.add(name, 0.05 if name in SOUND else "", *shares)
    return [table]


def real_series(folder):
    table = Table(
        "Real results that diagnose passes",
        "TCPD, NAB and SKAB. A result is cut up if it has more than two changes "
        "beyond twice those marked.",
        ["segmenter", "cut up", "of these, passed", "others", "of these, passed"],
    )
    series = [
        (rows, np.mean([len(each) for each in marks["changes"]]))
        for name in ("tcpd", "nab", "skab")
        for rows, marks in collection(folder, name)
    ]
    for segmenter in (OptimalSegmenter(), MaxTSegmenter(), AutoSegmenter()):
        passed = {True: [], False: []}
        for rows, marked in series:
            with warnings.catch_warnings(action="ignore"):
                cut_up = len(segmenter.fit(rows).change_points_) > 2 * marked + 2
            passed[bool(cut_up)].append(diagnose(segmenter).ok)
        counts = [count(passed[key]) for key in (True, False) for count in (len, sum)]
        table.add(f"`{type(segmenter).__name__}`", *counts)
    return [table]
