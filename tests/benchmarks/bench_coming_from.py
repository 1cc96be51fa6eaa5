"""Each row of doc/coming-from.md, run in both libraries."""

import warnings

import numpy as np

import skcp
from skcp import OptimalSegmenter
from tests.benchmarks.harness import Table
from tests.segment.optimal.reference import draw

RUNS, PENALTY = 10, 20.0
TRUTH = [60, 120]


def series(name, n_columns=1, size=1.0):
    levels = size * np.repeat([-1, 1, -1], 60)
    return lambda rng: draw(name, levels, rng, n_columns)


def burst(n_columns):
    def make(rng):
        X = rng.normal(size=(400, n_columns))
        X[200:230, 0] += 3
        return X

    return make


def waveforms(rng):
    steps = np.repeat([0.3, 0.6, 0.3], 400)
    return (np.sin(np.cumsum(steps)) + rng.normal(0, 0.1, len(steps)))[:, None]


def ours(cost="mean", **settings):
    return changes_of(OptimalSegmenter(cost, **settings))


def changes_of(segmenter):
    return lambda X: segmenter.fit(X).change_points_


def ruptures_rows():
    import ruptures as rpt

    def run(search, settings, **question):
        return lambda X: search(**settings).fit(X).predict(**question)[:-1]

    def pelt(model, size, pen=PENALTY, **params):
        settings = {"model": model, "min_size": size, "jump": 1, "params": params}
        return run(rpt.Pelt, settings, pen=pen)

    def with_ones(X):
        return pelt("linear", 5)(np.column_stack([X, np.ones(len(X))]))

    def on_windows(X):
        windows = np.lib.stride_tricks.sliding_window_view(X[:, 0], 20)
        return np.add(run(rpt.KernelCPD, {"kernel": "rbf"}, n_bkps=2)(windows), 10)

    def dynp(model, **params):
        settings = {"model": model, "min_size": 15, "jump": 1, "params": params}
        return run(rpt.Dynp, settings, n_bkps=2)

    mean, plain = series("mean"), {"penalty": PENALTY, "scale": 1.0}
    yield "`Pelt`, l2", mean, pelt("l2", 2), ours(**plain)
    yield "`Dynp`", mean, dynp("l2"), ours(n_changes=2, scale=1.0, min_size=15)
    yield (
        "`KernelCPD`, linear",
        mean,
        run(rpt.KernelCPD, {}, pen=PENALTY),
        ours(**plain),
    )
    for search, settings in [
        (rpt.Binseg, {}),
        (rpt.BottomUp, {}),
        (rpt.Window, {"width": 40}),
    ]:
        theirs = run(search, {"jump": 1, **settings}, n_bkps=2)
        yield f"`{search.__name__}`", mean, theirs, ours(n_changes=2)
    yield "l1", series("robust"), pelt("l1", 5), ours("robust")
    yield (
        "normal",
        series("covariance", 2),
        pelt("normal", 10, 30.0),
        ours("covariance", penalty=30.0, min_size=10),
    )
    yield "rank", mean, pelt("rank", 2), ours("rank", penalty=PENALTY)
    kernel = ours("kernel", penalty=3.0, scale=(2 * 0.5) ** -0.5)
    yield "rbf", mean, pelt("rbf", 2, 3.0, gamma=0.5), kernel
    regression = ours("regression", min_size=5, **plain)
    yield "linear", series("regression"), with_ones, regression
    yield "clinear", series("linear"), dynp("clinear"), ours("linear", n_changes=2)
    yield "ar", series("ar"), dynp("ar", order=2), ours("ar", order=2, n_changes=2)
    yield "mahalanobis", series("mean", 2), dynp("mahalanobis"), ours(n_changes=2)
    cosine = ours(rpt.costs.CostCosine(), penalty=5.0)
    yield "cosine, as a custom cost", series("mean", 2), pelt("cosine", 2, 5.0), cosine
    yield "rbf on windows", waveforms, on_windows, changes_of(skcp.ShapeSegmenter(2))


def skchange_rows():
    from skchange import detectors as skc
    from skchange import interval_scorers as scorers

    def pelt(cost, size, penalty=PENALTY):
        return skc.PELT(cost, penalty, min_segment_length=size).fit_predict

    def path(X):
        found = skc.CROPS(None, 5.0, 50.0, min_segment_length=2).fit(X).predict_all(X)
        return np.concatenate(
            [p for _, p in sorted(found["changepoints_lookup"].items())]
        )

    def our_path(X):
        table = OptimalSegmenter(scale=1.0).penalty_path(X, 5.0, 50.0)
        return np.concatenate(table["change_points"])

    def stretches(X):
        table = skcp.AnomalySegmenter().fit(X).anomalies()
        return table.loc[table["kind"] != "point", ["start", "stop"]].to_numpy().ravel()

    mean, plain = series("mean"), {"penalty": PENALTY, "scale": 1.0}
    yield "`FPOP`", mean, skc.FPOP(PENALTY).fit_predict, ours(min_size=1, **plain)
    for peer, name, n_columns, size, penalty in [
        (scorers.L2Cost, "mean", 1, 2, PENALTY),
        (scorers.GaussianCost, "meanvar", 1, 5, PENALTY),
        (scorers.MultivariateGaussianCost, "covariance", 2, 10, 30.0),
        (scorers.PoissonCost, "poisson", 1, 2, PENALTY),
        (scorers.LinearTrendCost, "linear", 1, 5, PENALTY),
        (scorers.RankCost, "rank", 1, 2, PENALTY),
    ]:
        mine = ours(name, penalty=penalty, scale=1.0, min_size=size)
        yield (
            f"`{peer.__name__}`",
            series(name, n_columns),
            pelt(peer(), size, penalty),
            mine,
        )
    theirs = pelt(scorers.LinearRegressionCost(0), 5)
    yield (
        "`LinearRegressionCost`",
        series("regression"),
        lambda X: theirs(np.column_stack([X, np.ones(len(X))])),
        ours("regression", min_size=5, **plain),
    )
    yield "`L1Cost`", series("robust"), pelt(scorers.L1Cost(), 5), ours("robust")
    yield "`EDFCost`", mean, skc.PELT(scorers.EDFCost()).fit_predict, ours("kernel")
    seeded = skc.SeededBinarySegmentation().fit_predict
    yield "`SeededBinarySegmentation`", mean, seeded, ours(search="seeded")
    auto = changes_of(skcp.AutoSegmenter())
    yield "`MovingWindow`", mean, skc.MovingWindow().fit_predict, auto
    yield "`CROPS`", mean, path, our_path
    for peer, n_columns in [
        (skc.CAPA, 1),
        (skc.CAPA, 10),
        (skc.CircularBinarySegmentation, 1),
    ]:
        yield (
            f"`{peer.__name__}`, {n_columns} column(s)",
            burst(n_columns),
            lambda X, peer=peer: peer().fit(X).predict_segment_anomalies(X).ravel(),
            stretches,
        )


def agreement(library, rows):
    table = Table(
        f"Coming from {library}",
        f"Of {RUNS} simulated series, those on which the two calls of a row of the "
        "manual give the same changes, and the same number each within 5 rows.",
        [library, "identical", "within 5 rows", "mean changes", "in skcp"],
    )
    for label, make, theirs, mine in rows:
        rng, outcomes = np.random.default_rng(0), []
        for _ in range(RUNS):
            X = make(rng)
            a, b = np.asarray(theirs(X.copy())), mine(X)
            apart = np.abs(a - b).max(initial=0) if len(a) == len(b) else np.inf
            outcomes.append([apart == 0, apart <= 5, len(a), len(b)])
        totals = np.sum(outcomes, axis=0)
        table.add(label, *totals[:2].tolist(), *(totals[2:] / RUNS).tolist())
    return table


def measures():
    from ruptures import metrics

    table = Table(
        "Coming from ruptures: measures",
        "True changes at 60 and 120 of 180 rows, and found ones at 58, 100 and 123.",
        ["ruptures", "value", "in skcp"],
    )
    found = [58, 100, 123]
    ends = [*TRUTH, 180], [*found, 180]
    distance = skcp.metrics.hausdorff_distance(TRUTH, found)
    table.add("`hausdorff`", float(metrics.hausdorff(*ends)), distance)
    precision, recall = metrics.precision_recall(*ends, margin=6)
    f1 = 2 * precision * recall / (precision + recall)
    table.add("F1 of `precision_recall`", f1, skcp.metrics.f1_score(TRUTH, found, 5))
    return table


def river():
    from river import drift

    table = Table(
        "Coming from river",
        f"Over {RUNS} streams of 1,000 rows and 300 changed ones: a shift of 2 sd, "
        "or an error rate from 0.1 to 0.4. river runs at its defaults.",
        ["detector", "false alarms a stream", "found", "median delay"],
    )
    rng, step = np.random.default_rng(0), np.repeat([0, 1], [1000, 300])
    levels = rng.normal(2 * step, size=(RUNS, len(step)))
    errors = rng.random((RUNS, len(step))) < 0.1 + 0.3 * step
    again = {"arl0": 5000, "relearn": True}
    for streams, detectors in [
        (levels, [drift.PageHinkley, lambda: skcp.OnlineCUSUM(**again)]),
        (levels, [drift.ADWIN, lambda: skcp.OnlineGLR(**again)]),
        (levels, [lambda: drift.KSWIN(seed=0), lambda: skcp.AutoMonitor(5000)]),
        (
            errors,
            [
                getattr(drift.binary, name)
                for name in ("DDM", "EDDM", "FHDDM", "HDDMA", "HDDMW")
            ],
        ),
        (errors, [lambda: skcp.OnlineGLR("bernoulli", side="upper", **again)]),
    ]:
        for make in detectors:
            alarms = np.array([alarms_of(make(), x.tolist()) for x in streams])
            late = alarms[:, 1000:]
            delays = late.argmax(axis=1)[late.any(axis=1)]
            false = float(alarms[:, :1000].sum() / RUNS)
            delay = float(np.median(delays)) if len(delays) else ""
            table.add(f"`{type(make()).__name__}`", false, len(delays), delay)
    return table


def alarms_of(detector, stream):
    if isinstance(detector, skcp.base.BaseMonitor):
        return [detector.update(x) for x in stream]
    # FHDDM watches for fewer correct predictions, the others for more errors.
    flip = type(detector).__name__ == "FHDDM"
    return [
        detector.update(not x if flip else x) or detector.drift_detected for x in stream
    ]


def error_rates():
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="ruptures")
        tables = [agreement("ruptures", ruptures_rows()), measures()]
    return [*tables, agreement("skchange", skchange_rows()), river()]
