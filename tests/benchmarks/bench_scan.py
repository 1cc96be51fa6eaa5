"""Speed and memory of the five published segmenters."""

import time
from functools import partial

import numpy as np
from scipy.stats import permutation_test
from sklearn.base import clone

from skcp import (
    BootstrapCUSUM,
    ClusterSegmenter,
    ExpLRTSegmenter,
    MaxTSegmenter,
    PairwiseResampling,
)
from skcp.datasets import make_rate_changes, make_shifts, make_trend_changes
from tests.benchmarks.harness import Table, best_times, peak_bytes

SEGMENTERS = {
    "BootstrapCUSUM": BootstrapCUSUM(n_resamples=199, random_state=0),
    "PairwiseResampling": PairwiseResampling(n_resamples=199, random_state=0),
    "ExpLRTSegmenter": ExpLRTSegmenter(),
    "ClusterSegmenter, agglomerative": ClusterSegmenter(),
    "ClusterSegmenter, divisive": ClusterSegmenter("divisive"),
    "MaxTSegmenter, abrupt": MaxTSegmenter(),
    "MaxTSegmenter, gradual": MaxTSegmenter("gradual"),
}


def takes_gaps(model):
    return model.__sklearn_tags__().input_tags.positive_only


def speed():
    return [_against_scipy(), _workers_and_memory(), _growth()]


def _against_scipy():
    table = Table(
        "One permutation test against scipy",
        "1,000 rows and 10,000 resamples on one thread, in processor time. "
        "`scipy.stats.permutation_test` gets the same statistic, vectorised.",
        ["estimator", "skcp (ms)", "scipy (ms)", "times as fast"],
    )
    x, k = np.random.default_rng(0).normal(size=1000), np.arange(1, 1000)
    weights = np.sqrt(1000 / (k * (1000 - k)))

    def statistic(rows, axis):
        return (np.abs(np.cumsum(rows, axis=axis)[..., :-1]) * weights).max(axis=axis)

    peer = partial(
        permutation_test,
        (x - x.mean(),),
        statistic,
        permutation_type="pairings",
        vectorized=True,
        n_resamples=10_000,
        alternative="greater",
    )
    kinds = BootstrapCUSUM, PairwiseResampling
    fits = [partial(kind(n_resamples=10_000, random_state=0).fit, x) for kind in kinds]
    theirs, *ours = best_times(peer, *fits, repeats=9)
    for kind, own in zip(kinds, ours, strict=True):
        table.add(kind.__name__, own * 1e3, theirs * 1e3, theirs / own)
    return table


def _workers_and_memory():
    table = Table(
        "Workers and memory of a permutation test",
        "`BootstrapCUSUM`. The speed-up is in wall time, for 10,000 rows and 50,000 "
        "resamples. Memory is the peak that a fit of 200 rows adds to the process.",
        ["quantity", "measured"],
    )
    x = np.random.default_rng(0).normal(size=10_000)
    fits = (
        partial(BootstrapCUSUM(n_resamples=50_000, n_jobs=j).fit, x) for j in (1, 2)
    )
    one, two = best_times(*fits, repeats=7, clock=time.perf_counter)
    table.add("speed-up with `n_jobs=2`", one / two)
    setup = "import skcp, numpy\nx = numpy.random.default_rng(0).normal(size=200)\n"
    setup += "skcp.BootstrapCUSUM().fit(x)"
    few, many = (
        peak_bytes(setup, f"skcp.BootstrapCUSUM(n_resamples={count}).fit(x)") / 1e6
        for count in (50_000, 5_000_000)
    )
    table.add("MB for 50,000 resamples", few)
    table.add("MB for 5,000,000 resamples", many)
    return table


def _growth():
    table = Table(
        "Growth of the published segmenters with the rows",
        "Processor seconds to fit a series with four changes; 199 resamples. The "
        "ratio is that of the times for ten times the rows. Beyond 131,072 rows an "
        "evident change is not shuffled until `critical_value_` is read. Without one "
        "the shuffles set the pace, and slow down outside the processor's cache.",
        ["estimator", "10,000", "100,000", "1,000,000", "largest ratio"],
    )
    cases = {name: (m, partial(_four_changes, m)) for name, m in SEGMENTERS.items()}
    noise = np.random.default_rng(0).standard_normal
    cases["BootstrapCUSUM, no change"] = (SEGMENTERS["BootstrapCUSUM"], noise)
    for name, (model, draw) in cases.items():
        series = map(draw, (10**4, 10**5, 10**6))
        times = best_times(*(partial(clone(model).fit, x) for x in series), repeats=5)
        ratio = max(times[1] / times[0], times[2] / times[1])
        table.add(name, *times, ratio)
    return table


def _four_changes(model, n):
    truth = np.arange(1, 5) * n // 5
    if takes_gaps(model):
        return make_rate_changes(n, truth, random_state=0)[0]
    if getattr(model, "shape", None) == "gradual":
        return make_trend_changes(n, truth, slopes=[0, 20 / n], random_state=0)[0]
    return make_shifts(n, truth, random_state=0)[0]
