"""Monitors: speed beside river and changepoint-online, true rates, and the papers."""

import time
import warnings

import numpy as np

from skcp import OnlineCUSUM, OnlineGLR, OrderStatisticChart, stats
from skcp.datasets import make_shifts
from tests.benchmarks.harness import Table, best_times, peak_bytes
from tests.monitor import paper
from tests.monitor.rates import correlated

KNOWN = {"mean": 0, "std": 1}
NOISES = {
    "normal": {},
    "t(3)": {"noise": "t"},
    "exponential": {"noise": "exponential"},
    "AR(1) 0.5": {"ar": 0.5},
}


def speed():
    return [_throughput(), _costs()]


def error_rates():
    return [_known_rates(), _noisy_rates(), _learned_rates(), _delays()]


def papers():
    return [_sahki(), _bairamov()]


def feed(detector, values):
    for value in values:
        detector.update(value)


def _throughput():
    from changepoint_online import Focus, Gaussian
    from river.drift import PageHinkley

    x = np.random.default_rng(0).standard_normal(10**6)
    rows = x[:100_000].tolist()
    cusum, glr = OnlineCUSUM(**KNOWN), OnlineGLR(**KNOWN)

    def focus():
        detector, threshold = Focus(Gaussian(loc=0)), stats.glr_threshold(1000)
        for value in rows[:10_000]:
            detector.update(value)
            if detector.statistic() >= threshold:
                detector = Focus(Gaussian(loc=0))

    seconds = best_times(
        lambda: cusum.predict(x),
        lambda: feed(cusum, rows),
        lambda: glr.predict(x),
        lambda: feed(glr, rows),
        lambda: feed(PageHinkley(), rows),
        focus,
        repeats=12,
    )
    ours = np.array(seconds) / [10**6, 10**5, 10**6, 10**5, 10**5, 10**4] * 1e9
    river, online = ("river PageHinkley", ours[4]), ("changepoint-online", ours[5])
    table = Table(
        "Monitors: time per row",
        "Normal rows, known parameters, both sides; `predict` on a million rows.",
        ["call", "ns", "peer", "peer's ns", "times as fast"],
    )
    for call, ns, (peer, theirs) in [
        ("OnlineCUSUM.predict", ours[0], river),
        ("OnlineCUSUM.update", ours[1], river),
        ("OnlineGLR.predict", ours[2], online),
        ("OnlineGLR.update", ours[3], online),
    ]:
        table.add(call, ns, peer, theirs, theirs / ns)
    return table


def _costs():
    table = Table(
        "Monitors: fit and memory",
        "A compiled `fit` on 1,000 rows, with a threshold that is not yet cached; the "
        "peak memory that ten million rows add, in chunks of 10,000.",
        ["measure", "measured"],
    )
    counts = np.random.default_rng(0).poisson(3, 1000)
    for monitor in [
        OnlineCUSUM(),
        OnlineCUSUM(threshold="bootstrap"),
        OnlineGLR(),
        OnlineGLR("poisson"),
        OrderStatisticChart(),
    ]:
        type(monitor)(**{**monitor.get_params(), "arl0": 5}).fit(counts[:50])
        start = time.process_time()
        monitor.fit(counts)
        seconds = time.process_time() - start
        table.add(f"`{monitor!r}.fit`, s", seconds)
    for name in ("AutoMonitor", "OnlineCUSUM", "OnlineGLR"):
        setup = (
            "import numpy, skcp\nrng = numpy.random.default_rng(0)\n"
            f"monitor = skcp.{name}(arl0=1e6)\n"
            "feed = lambda: monitor.partial_fit(rng.standard_normal(10_000))\nfeed()"
        )
        added = peak_bytes(setup, "for _ in range(1000): feed()") / 1e6
        table.add(f"{name}, MB added", added)
    return table


def peer_alarms(detector, values):
    for position, value in enumerate(values):
        detector.update(value)
        if detector.drift_detected:
            yield position


def _delays():
    from river.drift import ADWIN, PageHinkley

    rng, shifts, before = np.random.default_rng(0), (0.5, 1, 3), 200
    quiet = rng.standard_normal(1_000_000)
    runs = rng.standard_normal((400, before + 1000))
    table = Table(
        "Monitors: delay at an equal false-alarm rate",
        "Each peer's rate is measured on a million normal rows, and skcp is asked for "
        "the same. The mean shifts after 200 rows, in 400 runs; runs with an earlier "
        "alarm are left out. The peers learn the mean as they go and are tuned to "
        "the unit. skcp is told `std`, relearns the mean from 150 rows, and has its "
        "rate counted on the rows that it watches.",
        ["monitor", "rows per false alarm", *(f"delay, shift {s:g}" for s in shifts)],
    )

    def add(name, between, alarms_of):
        delays = []
        for shift in shifts:
            changed = runs + shift * (np.arange(runs.shape[1]) >= before)
            first = np.array([next(iter(alarms_of(x)), len(x)) for x in changed])
            delays.append(float(np.mean(first[first >= before] - before + 1)))
        table.add(name, between, *delays)

    for name, build in [
        ("PageHinkley(threshold=45)", lambda: PageHinkley(threshold=45)),
        ("PageHinkley(delta=0.5, threshold=6)", lambda: PageHinkley(30, 0.5, 6)),
        ("ADWIN(delta=0.9, clock=1)", lambda: ADWIN(delta=0.9, clock=1)),
    ]:
        between = len(quiet) / len(list(peer_alarms(build(), quiet.tolist())))
        add(f"river {name}", between, lambda x, b=build: peer_alarms(b(), x.tolist()))
        for kind in (OnlineCUSUM, OnlineGLR):
            monitor = kind(arl0=between, std=1, warmup=150, relearn=True)
            watched = np.isfinite(monitor.decision_function(quiet)).sum()
            measured = watched / monitor.predict(quiet).sum()
            add(kind.__name__, measured, lambda x, m=monitor: m.predict(x).nonzero()[0])
    return table


def _known_rates():
    table = Table(
        "Monitors: rows between false alarms, known parameters",
        "About 2,000 false alarms each, so the standard error is 2.2 %.",
        ["monitor", "stream", "arl0", "measured"],
    )
    rng = np.random.default_rng(0)
    normal = ("normal", rng.standard_normal)
    five = ("5 columns, correlation 0.8", lambda n: correlated(rng, n, 5, 0.8))
    for monitor, (name, draw) in [
        (OnlineCUSUM(arl0=10, **KNOWN), normal),
        (OnlineCUSUM(**KNOWN), normal),
        (OnlineCUSUM(arl0=50_000, **KNOWN), normal),
        (OnlineCUSUM(n_consecutive=3, **KNOWN), normal),
        (OnlineCUSUM(q=0.5, **KNOWN), normal),
        (OnlineCUSUM(delta=0, q=2, **KNOWN), normal),
        (OnlineCUSUM(**KNOWN), five),
        (OnlineGLR(arl0=10, **KNOWN), normal),
        (OnlineGLR(**KNOWN), normal),
        (OnlineGLR(arl0=10_000, **KNOWN), normal),
        (OnlineGLR(arl0=500, **KNOWN), five),
        (OnlineGLR("exponential", mean=1), ("exponential", rng.standard_exponential)),
        (OnlineGLR("poisson", mean=3), ("Poisson", lambda n: rng.poisson(3, n))),
        (OnlineGLR("bernoulli", mean=0.1), ("0/1", lambda n: rng.random(n) < 0.1)),
    ]:
        monitor.fit(draw(2000))
        for _ in range(20):
            monitor.partial_fit(draw(100 * monitor.arl0))
        measured = 2000 * monitor.arl0 / len(monitor.alarms_)
        table.add(f"`{monitor!r}`", name, monitor.arl0, measured)
    return table


def _noisy_rates():
    warnings.filterwarnings("ignore", ".* alarms on its own")
    table = Table(
        "Monitors: rows between false alarms, by noise",
        "Asked for 1,000. Over 20 references of 5,000 rows, each followed by 50,000 "
        "rows; in brackets, the single references within a factor 1.5.",
        ["monitor", *NOISES],
    )
    for monitor in [
        OnlineCUSUM(),
        OnlineCUSUM(threshold="bootstrap"),
        OnlineGLR(),
        OrderStatisticChart(1000),
    ]:
        cells = []
        for law in NOISES.values():
            streams = (
                make_shifts(55_000, [], random_state=s, **law) for s in range(20)
            )
            rates = [monitor.fit(x[:5000]).predict(x[5000:]).mean() for x, _ in streams]
            near = sum(1 / 1500 <= rate <= 1.5 / 1000 for rate in rates)
            cells.append(f"{1 / np.mean(rates):,.0f} ({near})")
        table.add(f"`{monitor!r}`", *cells)
    return table


def _learned_rates():
    table = Table(
        "Monitors: rows between false alarms, learned reference",
        "Asked for 1,000. Each of 500 normal streams starts itself from 100 rows and "
        "runs for 20,000 more. The first line ignores the reference's error.",
        ["monitor", "over all streams", "median stream", "streams reaching 1,000"],
    )
    for monitor in [
        OnlineCUSUM(threshold=round(stats.cusum_threshold(1000), 3)),
        OnlineCUSUM(),
        OnlineCUSUM(guarantee=0.9),
        OnlineGLR(),
    ]:
        rng = np.random.default_rng(0)
        streams = (rng.standard_normal(20_100) for _ in range(500))
        counts = np.array([monitor.predict(x).sum() for x in streams])
        lengths = 20_000 / counts.mean(), 20_000 / np.median(counts)
        table.add(f"`{monitor!r}`", *lengths, f"{np.mean(counts <= 20):.0%}")
    return table


def _sahki():
    table = Table(
        "Sahki, Gégout-Petit and Wantz-Mézières: thresholds and stop rules",
        "Printed / obtained in 50,000 runs of 100 rows at alpha = 0.02. The delays are "
        "for a shift of 1 after row 50, with c consecutive exceedances.",
        ["threshold", "delta", "between alarms", "c = 1", "c = 2", "c = 3"],
    )
    noise = np.random.default_rng(0).standard_normal((100, 50_000))
    for (name, delta), printed in paper.PRINTED.items():
        found = paper.obtained(name, delta, noise)
        cells = [f"{a:g} / {b:.3g}" for a, b in zip(printed, found, strict=True)]
        table.add(name, delta, *cells)
    return table


def _bairamov():
    table = Table(
        "Bairamov, Kljushin and Petunin: limits on dependent values",
        "The share of the next 30 values inside the limits from 30 reference values, "
        "in 2,000 runs. Each value is a moving sum of k uniform terms.",
        ["limits", "printed", "k = 1", "k = 5", "k = 10", "k = 100"],
    )
    sums = np.random.default_rng(0).random((2000, 160)).cumsum(axis=1)
    for name, printed, chart in [
        ("least and greatest", "0.935", OrderStatisticChart(15, warmup=30)),
        ("3s", "about 1", OrderStatisticChart(rule="3s", warmup=30)),
    ]:
        inside = []
        for k in (1, 5, 10, 100):
            runs = sums[:, k : k + 60] - sums[:, :60]
            inside.append(1 - np.mean([chart.predict(x)[30:] for x in runs]))
        table.add(name, printed, *inside)
    return table
