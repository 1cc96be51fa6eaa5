"""ShapeSegmenter and StateClusterer: growth, error rates, and real signals."""

import time
from functools import partial
from importlib.util import find_spec

import numpy as np
from sklearn.metrics import adjusted_rand_score

from skcp import ShapeSegmenter, StateClusterer
from skcp.metrics import covering, f1_score
from tests.benchmarks.harness import Table, best_times
from tests.benchmarks.real import HALVES, collection, margin
from tests.segment.shape.channels import CHANNEL_CHANGES, activities
from tests.signals import STEADY, autoregression, sine, tones

RUNS = 30


def _found(x, n_changes=None):
    return ShapeSegmenter(n_changes).fit(x).change_points_


def speed():
    from ruptures import KernelCPD

    table = Table(
        "ShapeSegmenter: speed and growth",
        "A noisy sine whose period alternates between 50 and 33 rows. Processor time "
        "of a warm `fit`. The peer is ruptures' `KernelCPD` with a Gaussian kernel on "
        "windows of 16 rows, told the number of changes; its time is quadratic.",
        [
            "rows",
            "changes",
            "found",
            "largest miss",
            "seconds",
            "peer's time over ours",
        ],
    )
    _found(tones([50, 33], 500))
    for n, count in ((10**4, 9), (10**5, 9), (10**6, 9)):
        size = n // (count + 1)
        x, start = tones(np.resize([50, 33], count + 1), size, 0.3), time.process_time()
        found = _found(x)
        seconds, ratio = time.process_time() - start, ""
        if n == 10**4:
            windows = np.lib.stride_tricks.sliding_window_view(x, 16).copy()
            peer = KernelCPD("rbf", params={"gamma": 1 / 16})
            job = partial(peer.fit_predict, windows, count)
            ratio = best_times(job, repeats=1)[0] / seconds
        miss = np.abs((found + size // 2) % size - size // 2).max(initial=0)
        table.add(f"{n:,}", count, len(found), miss, seconds, ratio)
    return [table, _speed_on_channels()]


def _clasp(x):
    vars(np).setdefault("trapz", np.trapezoid)  # claspy 0.2.8 uses the older name
    from claspy.segmentation import BinaryClaSPSegmentation

    return BinaryClaSPSegmentation(n_jobs=1).fit_predict(x)


def _speed_on_channels():
    table = Table(
        "ShapeSegmenter: speed on three channels",
        "Ten stays in three activities. Processor time of a warm `fit`. The peer is "
        "claspy's `BinaryClaSPSegmentation` at its defaults, where it is installed.",
        ["rows", "found of 9", "seconds", "with states", "peer's time over ours"],
    )
    states, has_peer = np.arange(10) % 3, find_spec("claspy") is not None
    small = activities(states[:2], 500)
    _found(small)
    if has_peer:
        _clasp(small)
    for n in (10**4, 10**5):
        x, start = activities(states, n // 10), time.process_time()
        found = _found(x)
        seconds, ratio = time.process_time() - start, ""
        [with_states] = best_times(partial(StateClusterer().fit, x), repeats=1)
        if n == 10**4 and has_peer:
            ratio = best_times(partial(_clasp, x), repeats=1)[0] / seconds
        table.add(f"{n:,}", len(found), seconds, with_states, ratio)
    return table


def _halves(first, second):
    def make(rng, split, n):
        return np.where(np.arange(n) < split, first(rng, n), second(rng, n))

    return make


def _wave(shape):
    return lambda rng, n: shape(np.arange(n) / 40) + rng.normal(0, 0.2, n)


def _noise(ar):
    return lambda rng, n: autoregression(rng.normal(size=n), ar) * np.sqrt(1 - ar**2)


def _retuned(periods, noise):
    return lambda rng, at, n: tones(periods, [at, n - at], noise, rng)


CHANGING = {
    "period 20 to 30, noise 0.2": _retuned([20, 30], 0.2),
    "period 20 to 22, noise 0.3": _retuned([20, 22], 0.3),
    "period 20 to 25, noise 1": _retuned([20, 25], 1.0),
    "sine to sawtooth": _halves(_wave(sine), _wave(lambda t: (t % 1 - 0.5) * 6**0.5)),
    "white noise to AR(1) 0.6": _halves(_noise(0.0), _noise(0.6)),
    "AR(1) 0.5 to 0.8": _halves(_noise(0.5), _noise(0.8)),
}


def error_rates():
    rng, lengths = np.random.default_rng(0), (500, 3000)
    false = Table(
        "ShapeSegmenter: false alarms",
        f"The share of {RUNS} steady signals with any change. Promised: 0.01.",
        ["signal", *(f"n = {n:,}" for n in lengths)],
    )
    for name, make in STEADY.items():
        cut = [[len(_found(make(rng, n))) > 0 for n in lengths] for _ in range(RUNS)]
        false.add(name, *np.mean(cut, axis=0).tolist())

    true = Table(
        "ShapeSegmenter: detections",
        f"{RUNS // 2} signals of 2,000 rows with one change in the middle third, and "
        "the same mean and spread on both sides. A period changes without a jump.",
        ["change", "found alone", "median miss, rows", "95 % interval covers"],
    )
    for name, make in CHANGING.items():
        results = []
        for at in rng.integers(667, 1333, RUNS // 2):
            table = ShapeSegmenter().fit(make(rng, at, 2000)).changes()
            if len(table) == 1:
                row = table.iloc[0]
                results.append([abs(row.position - at), row.lower <= at <= row.upper])
        misses, covered = np.transpose(results)
        true.add(name, len(results) / (RUNS // 2), np.median(misses), covered.mean())
    return [false, true, channel_rates()]


def channel_rates(runs=RUNS):
    rng = np.random.default_rng(0)
    table = Table(
        "ShapeSegmenter: three channels",
        f"{runs} signals of 1,000 rows. A steady one has independent channels, each "
        "with its own period, and the share with any change is given (promised: 0.01). "
        "The others change once, and the share with that change alone is given.",
        ["signal", "share", "95 % interval covers"],
    )
    for name, make in STEADY.items():
        signals = (np.transpose([make(rng, 1000) for _ in "abc"]) for _ in range(runs))
        table.add(f"steady: {name}", np.mean([len(_found(x)) > 0 for x in signals]), "")
    for name, make in CHANNEL_CHANGES.items():
        covered = []
        for at in rng.integers(333, 667, runs):
            found = ShapeSegmenter().fit(make(rng, np.arange(1000) >= at)).changes()
            if len(found) == 1 and abs(found["position"][0] - at) <= 50:
                covered.append(found["lower"][0] <= at <= found["upper"][0])
        table.add(f"change of {name}", len(covered) / runs, np.mean(covered))
    return table


def real_series(folder):
    signals = collection(folder, "tssb")
    methods = {
        "`ShapeSegmenter`": lambda x, count: _found(x),
        "`ShapeSegmenter`, told the number": _found,
        "no change": lambda x, count: [],
    }
    scores = {name: [] for name in methods}
    for rows, marks in signals:
        x, [truth] = rows.iloc[:, -1].to_numpy(), marks["changes"]
        for method, detect in methods.items():
            found = detect(x, len(truth))
            f1 = f1_score(truth, found, margin(marks, len(x)), include_start=True)
            scores[method].append([covering(truth, found, len(x)), f1])
    table = Table(
        "ShapeSegmenter: the Time Series Segmentation Benchmark",
        f"Covering / F1 on {len(signals)} signals of Ermshaus, Schäfer and Leser, "
        '"ClaSP: parameter-free time series segmentation". The method was developed '
        "on every second signal by name; the others were held out.",
        ["method", *HALVES, "all"],
    )
    for method, each in scores.items():
        parts = (
            np.mean(each[half], axis=0) for half in (*HALVES.values(), slice(None))
        )
        table.add(method, *(f"{cover:.3f} / {f1:.3f}" for cover, f1 in parts))
    return [table, recordings(folder)]


def recordings(folder):
    table = Table(
        "ShapeSegmenter and StateClusterer: recordings of several channels",
        "Motion capture as marked by Matsubara, Sakurai and Faloutsos, and the bees' "
        "dances of Oh, Rehg, Balch and Dellaert. The last two of the motions were held "
        "out; the method was developed on all the others. The number of states is not "
        "given, and they are scored by the adjusted Rand index.",
        ["recording", "changes", "found", "covering", "states", "found", "Rand index"],
    )
    for name in ("mocap", "bees"):
        for number, (rows, marks) in enumerate(collection(folder, name), 1):
            [truth], fitted = marks["changes"], StateClusterer().fit(rows)
            found, of_states = fitted.segmenter_.change_points_, ["", "", ""]
            if states := marks.get("states"):
                true = np.repeat(states, np.diff([0, *truth, len(rows)]))
                index = adjusted_rand_score(true, fitted.states_)
                of_states = [len(set(states)), fitted.n_states_, index]
            cover = covering(truth, found, len(rows))
            table.add(f"{name} {number}", len(truth), len(found), cover, *of_states)
    return table
