"""Error rates of the five published segmenters, and their papers' tables."""

import numpy as np
from scipy import stats as laws
from sklearn.base import clone

from skcp import stats
from skcp.datasets import make_shifts, make_trend_changes
from tests.benchmarks.bench_scan import SEGMENTERS, takes_gaps
from tests.benchmarks.harness import Table
from tests.segment.published.test_max_t_tests import COLUMNS, TABLES_1_AND_2
from tests.segment.published.test_rate_rules import PRINTED, study

MODELS = SEGMENTERS | {
    f'{name}, `block_size="auto"`': clone(SEGMENTERS[name]).set_params(
        block_size="auto"
    )
    for name in ("BootstrapCUSUM", "PairwiseResampling")
}


def error_rates():
    return [_false_alarms(), _coverage(), _counts()]


def papers():
    return [_resampling_paper(), _rate_paper(), _max_t_paper()]


def _fits(model, series):
    model = clone(model)
    if "random_state" in model.get_params():
        model.set_params(random_state=np.random.default_rng(0))
    return map(model.fit, series)


def _noise(model, n, runs, noise="normal", ar=0.0):
    x = make_shifts(n, [], noise=noise, ar=ar, n_columns=runs, random_state=0)[0].T
    if not takes_gaps(model):
        return x
    return np.abs(x) if noise == "t" else -laws.norm.logsf(x)


def _false_alarms():
    runs = 2000
    table = Table(
        "False alarms of the published segmenters",
        f"The share of {runs:,} series without a change in which any is reported, for "
        "`alpha=0.05`; the standard error is 0.005. Clean noise is exponential for the "
        "models of gaps, which get absolute t(3) values. The last two columns have "
        "200 rows. Only `MaxTSegmenter` and blocks allow for AR(1) noise.",
        ["estimator", "promised", "20 rows", "200", "2,000", "t(3)", "AR(1) 0.5"],
    )
    cases = [(20, "normal", 0), (200, "normal", 0), (2000, "normal", 0)]
    cases += [(200, "t", 0), (200, "normal", 0.5)]
    for name, model in MODELS.items():
        rates = [
            float(np.mean([fit.labels_[-1] > 0 for fit in _fits(model, series)]))
            for series in (_noise(model, n, runs, law, ar) for n, law, ar in cases)
        ]
        table.add(name, model.alpha, *rates)
    return table


def _coverage():
    runs = 400
    table = Table(
        "Interval coverage of the published segmenters",
        f"The share of {runs} series of 200 rows in which a 95 % interval holds the "
        "change in the middle: a shift of one standard deviation, a mean gap that "
        "triples, or a ramp to three standard deviations.",
        ["estimator", "promised", "coverage", "median width"],
    )
    after = np.arange(200) >= 100
    for name, model in SEGMENTERS.items():
        series = _noise(model, 200, runs)
        if takes_gaps(model):
            series = series * (1 + 2 * after)
        elif "gradual" in name:
            series = series + make_trend_changes(200, slopes=[0, 0.03], std=0)[0]
        else:
            series = series + after
        found = [fit._change_columns(0.95) for fit in _fits(model, series)]
        held = np.mean(
            [((c["lower"] <= 100) & (c["upper"] >= 100)).any() for c in found]
        )
        width = np.median(np.concatenate([c["upper"] - c["lower"] + 1 for c in found]))
        table.add(name, 0.95, float(held), float(width))
    return table


def _counts():
    table = Table(
        "Counting changes in gaps between arrivals",
        "The share of 500 series of 200 exponential values, whose mean alternates "
        "between 1 and 6, in which the number of changes is right.",
        ["estimator", "changes", "published rule", "skcp"],
    )
    nodes = [10.96, 9.77, 9.81, 9.62, 9.11, 9.34, 9.55]
    for name, count, rule in [
        ("ExpLRTSegmenter", 4, lambda x: stats.exp_lrt_splits(x, nodes)),
        ("ClusterSegmenter, agglomerative", 1, stats.cluster_changes),
    ]:
        series = study(count, 5, 500)
        theirs = float(np.mean([len(rule(x)) == count for x in series]))
        ours = np.mean(
            [fit.labels_[-1] == count for fit in _fits(MODELS[name], series)]
        )
        table.add(name, count, theirs, float(ours))
    return table


def _resampling_paper():
    table = Table(
        "Fiosins, Fiosina and Müller: resampling tests",
        "20 rows without a change, tested in the middle with 100 resamples. The "
        "paper's interval is meant to miss 1/2 in 5 % of such series.",
        ["quantity", "printed", "obtained"],
    )
    for name, printed, moments in [
        ("CUSUM", 0.29, stats.resampled_cusum_moments),
        ("pairwise", 0.14, stats.resampled_pairwise_moments),
    ]:
        spread = moments(10, 10, 100)[1] ** 0.5
        table.add(f"standard deviation of the {name} estimator", printed, spread)
    for name, as_printed in [("as printed", True), ("corrected", False)]:
        held = stats.pairwise_interval_coverage(10, 10, as_printed=as_printed)
        table.add(f"false alarms of the interval, upper index {name}", "none", 1 - held)
    return table


def _rate_paper():
    table = Table(
        "Shams, Ajorlou and Yang: gaps between arrivals",
        "200 exponential values; 10,000 series for the thresholds and 1,000 for the "
        "rest. R is the number of changes and δ the step in the mean.",
        ["quantity", "printed", "obtained"],
    )

    def add(name, printed, obtained, digits):
        cells = (
            " ".join(f"{v:.{digits}f}" for v in row) for row in (printed, obtained)
        )
        table.add(name, *cells)

    add(
        "clustering thresholds",
        PRINTED,
        stats.cluster_thresholds(200, random_state=0),
        3,
    )
    for method, count, delta, printed in [
        ("clustering", 1, 5, [101.1]),
        ("clustering", 3, 5, [51.1, 98.7, 151.0]),
        ("clustering", 4, 5, [41.2, 78.8, 121.2, 158.8]),
        ("clustering", 4, 2, [44.0, 77.2, 121.5, 157.4]),
        ("likelihood ratio", 1, 5, [100.4]),
        ("likelihood ratio", 1, 2, [100.9]),
        ("likelihood ratio", 4, 3, [39.8, 76.5, 123.1, 160.8]),
        ("likelihood ratio", 4, 0.5, [31.2, 78.2, 123.4, 161.4]),
    ]:
        found = [
            np.sort(stats.cluster_boundaries(x, count)[0])
            if method == "clustering"
            else stats.exp_lrt_splits(x, n_changes=count)
            for x in study(count, delta, 1000)
        ]
        name = f"mean positions, {method}, R = {count}, δ = {delta}"
        add(name, printed, np.mean(found, axis=0), 1)
    return table


def _max_t_paper():
    table = Table(
        "Jarušková: critical values of the max-t tests",
        "Each cell is printed / the formula that `MaxTSegmenter` uses / 20,000 "
        "simulations. With AR(1) noise the formula is the paper's scaling by the "
        "long-run factor, which is cautious.",
        ["rows", "AR(1)", *(f"{shape}, {alpha:.0%}" for alpha, shape in COLUMNS)],
    )
    rows = [(n, 0.0, printed) for n, printed in TABLES_1_AND_2.items()]
    rows += [(120, 0.3, [None, None, 3.40, 4.20]), (200, 0.6, [None, None, 4.89, 6.13])]
    for n, ar, printed in rows:
        cells = []
        for value, column in zip(printed, COLUMNS, strict=True):
            formula, simulated = (
                stats.max_t_critical_value(
                    n, *column, method=how, ar=ar, random_state=0
                )
                for how in ("approximation", "simulation")
            )
            shown = "none" if value is None else f"{value:.2f}"
            cells.append(f"{shown} / {formula:.2f} / {simulated:.2f}")
        table.add(n, ar, *cells)
    return table
