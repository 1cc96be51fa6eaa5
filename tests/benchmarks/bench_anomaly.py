"""AnomalySegmenter beside skchange's CAPA: speed, error rates and real metrics."""

from functools import partial

import numpy as np
from scipy.stats import median_abs_deviation

from skcp import AnomalySegmenter
from tests.benchmarks.harness import Table, best_times, peak_bytes
from tests.benchmarks.real import collection
from tests.signals import NOISES

RUNS, PEER_RUNS = 100, 5


def _ours(x, points=False):
    table = AnomalySegmenter().fit(x).anomalies()
    return table.loc[points | (table["kind"] != "point"), ["start", "stop"]].to_numpy()


def _capa(x, points=False):
    """The peer expects a baseline of 0 and noise of size 1."""
    from skchange.detectors import CAPA

    x = np.asarray(x, dtype=float).reshape(len(x), -1)
    scale = median_abs_deviation(x, scale="normal")
    z = (x - np.median(x, axis=0)) / np.where(scale > 0, scale, x.std(axis=0))
    return CAPA(include_point_anomalies=points).fit(z).predict_segment_anomalies(z)


def _planted(n, count, seed=0):
    """Normal noise with stretches of 30 rows that are 3 higher or lower."""
    rng = np.random.default_rng(seed)
    x = rng.normal(size=n)
    for place in rng.choice(n // 100, count, replace=False):
        start = 100 * place + rng.integers(10, 60)
        x[start : start + 30] += rng.choice([-3, 3])
    return x


def _inside(stretches, n):
    rows = np.zeros(n, dtype=bool)
    for start, stop in stretches:
        rows[start:stop] = True
    return rows


def speed():
    table = Table(
        "AnomalySegmenter: speed and growth",
        "Stretches of 30 rows and 3 sd in normal noise. Processor time of a warm `fit` "
        "and `anomalies()`, with the search for a season.",
        ["rows", "planted", "found", "seconds", "skchange `CAPA`'s time over ours"],
    )
    sizes = [(10**4, 0), (10**4, 10)]
    for n, count in [*sizes, (10**5, 100), (10**6, 1000)]:
        x = _planted(n, count)
        [ours] = best_times(partial(_ours, x), repeats=5 if n == 10**4 else 1)
        ratio = best_times(partial(_capa, x), repeats=1)[0] / ours if n == 10**4 else ""
        table.add(f"{n:,}", count, len(_ours(x)), ours, ratio)
    setup = (
        "from tests.benchmarks.bench_anomaly import _ours, _planted\n"
        "_ours(_planted(1000, 1)); x = _planted(10**6, 10)"
    )
    peak = peak_bytes(setup, "_ours(x)") / 8e6
    table.method += f" A million rows take {peak:.0f} times their own memory."
    return [table]


def error_rates():
    rng, lengths = np.random.default_rng(0), (200, 1000)
    rates = Table(
        "AnomalySegmenter: false alarms and detections",
        f"The share of {RUNS} series without an anomaly that get a stretch / anything, "
        f"at `alpha=0.05`; and of {RUNS // 4} series of 1,000 rows in which 25 rows, "
        "raised by 3 in one column, are found. skchange's `CAPA` gets robust z-scores "
        f"of {PEER_RUNS} series each.",
        ["noise", *(f"n = {n:,}" for n in lengths), "found", "`CAPA`: stretch; found"],
    )

    def caught(detect, make):
        x = make(rng, 1000).reshape(1000, -1)
        x[400:425, 0] += 3
        return _inside(detect(x), 1000)[400:425].mean() > 0.5

    for name, make in NOISES.items():
        cells = []
        for n in lengths:
            found = (np.diff(_ours(make(rng, n), points=True)) for _ in range(RUNS))
            shares = np.mean([[(each > 1).any(), each.any()] for each in found], axis=0)
            cells.append("{:.3f} / {:.3f}".format(*shares))
        ours = np.mean([caught(_ours, make) for _ in range(RUNS // 4)])
        false = np.mean([len(_capa(make(rng, 1000))) > 0 for _ in range(PEER_RUNS)])
        theirs = np.mean([caught(_capa, make) for _ in range(PEER_RUNS)])
        rates.add(name, *cells, ours, f"{false:.2f}; {theirs:.2f}")

    agreement = Table(
        "AnomalySegmenter: agreement with skchange's CAPA",
        "50 series of 1,000 normal rows with three stretches of 30 rows and 3 sd.",
        ["stretches", "`CAPA`'s", "with the same edges", "within 2 rows"],
    )
    count, apart = 0, []
    for seed in range(50):
        ours, theirs = _ours(x := _planted(1000, 3, seed)), _capa(x)
        count += len(ours)
        apart += [np.abs(ours - each).max(axis=1).min(initial=1000) for each in theirs]
    shares = (np.mean(np.array(apart) <= rows) for rows in (0, 2))
    agreement.add(count, len(apart), *shares)
    return [rates, agreement]


def real_series(folder):
    metrics = collection(folder, "nab")
    counts = {"`AnomalySegmenter`": [], "skchange `CAPA`": []}
    for x, marks in metrics:
        events, n = marks["events"], len(x)
        marked = _inside(events, n)
        for each, detect in zip(counts.values(), (_ours, _capa), strict=True):
            rows = _inside(found := detect(x, points=True), n)
            caught = sum(rows[start:stop].any() for start, stop in events)
            outside = sum(not marked[start:stop].any() for start, stop in found)
            flagged = rows[~marked].sum()
            each.append([caught, len(events), outside, flagged, (~marked).sum()])
    table = Table(
        "AnomalySegmenter: the Numenta Anomaly Benchmark",
        f'{len(metrics)} metrics of Ahmad et al., "Unsupervised real-time anomaly '
        'detection for streaming data", with single rows included. The method was '
        "developed with all of them in view.",
        ["method", "events caught", "other anomalies", "other rows flagged"],
    )
    for method, each in counts.items():
        caught, events, outside, flagged, unmarked = np.sum(each, axis=0)
        table.add(method, f"{caught} of {events}", outside, flagged / unmarked)
    return [table]
