"""AutoSegmenter: speed, error rates, and accuracy on marked real series."""

from functools import partial

import numpy as np

from skcp import AutoSegmenter
from skcp.datasets import make_rate_changes, make_shifts
from skcp.metrics import covering, f1_score
from tests.benchmarks.harness import Table, best_times, peak_bytes
from tests.benchmarks.real import collection, margin
from tests.scenarios import CHANGING, DEPENDENT, INDEPENDENT, faint_line
from tests.segment.auto.kinds import KINDS, detections, false_alarms
from tests.segment.auto.test_uncertainty import SIZES, calibration, size_coverage

RUNS = 200


def _steps(n, n_changes, seed=0):
    points = np.arange(1, n_changes + 1) * n // (n_changes + 1)
    return make_shifts(n, points, random_state=seed)[0]


def _found(x):
    return AutoSegmenter().fit(x).change_points_


def _error(runs):
    """The standard error of a share of 0.05."""
    return f"{np.sqrt(0.05 * 0.95 / runs):.3f}"


def speed():
    return [_against_skchange(), _growth()]


def _against_skchange():
    from skchange.detectors import FPOP, MovingWindow

    table = Table(
        "AutoSegmenter beside skchange",
        "Shifts of 2 sd in normal noise; 100 series of 500 rows. The peers look for "
        "shifts of the mean in white noise alone.",
        ["series", "skcp, ms", "peer", "peer, ms", "ratio"],
    )
    for n, n_changes, peer, count in [
        *((500, n_changes, MovingWindow, 100) for n_changes in (0, 1, 4)),
        *((10**6, n_changes, FPOP, 1) for n_changes in (0, 9, 999)),
    ]:
        series = [_steps(n, n_changes, seed)[:, None] for seed in range(count)]
        ours, theirs = best_times(
            lambda series=series: [_found(x) for x in series],
            lambda series=series, peer=peer: [peer().fit_predict(x) for x in series],
            repeats=2,
        )
        table.add(
            f"{n:,} rows, {n_changes} change{'s' * (n_changes != 1)}",
            *(1e3 * ours / count, f"`{peer.__name__}`", 1e3 * theirs / count),
            ours / theirs,
        )
    return table


def _growth():
    table = Table(
        "AutoSegmenter: growth and memory",
        "Long series have nine changes; wide ones have 500 rows and a shift in three "
        "columns.",
        ["measure", "measured"],
    )
    wide = np.random.default_rng(0).normal(size=(500, 2000))
    wide[250:, :3] += 2
    for name, pair in {
        "time of a million rows over 100,000": (_steps(10**6, 9), _steps(10**5, 9)),
        "time of 2,000 columns over 200": (wide, wide[:, :200]),
    }.items():
        large, small = best_times(*(partial(_found, x) for x in pair), repeats=1)
        table.add(name, large / small)
    setup = (
        "from tests.benchmarks.bench_auto import _found, _steps\n"
        "_found(_steps(1000, 1)); x = _steps(10**6, 9)"
    )
    peak = peak_bytes(setup, "_found(x)")
    table.add("peak memory over the input, a million rows", peak / 8e6)
    return table


def error_rates():
    return [_kinds(), _false_alarms(), _power(), _sizes(), _probabilities()]


def _kinds():
    runs = 100
    table = Table(
        "AutoSegmenter: seasons, drift, counts and gaps",
        f"{runs} series without a change, and {runs} with one; turns without a p-value "
        "are not counted. Promised: false alarms in at most 0.05 (standard error "
        f"{_error(runs)}), and intervals that cover in 0.95. Where a change is found "
        "to the row, they cover more.",
        ["series", "rows", "false alarms", "change", "found alone", "covered"],
    )
    for kind, (n, _, change, _) in KINDS.items():
        false, (found, covered) = false_alarms(kind, runs), detections(kind, runs)
        table.add(
            kind, f"{n:,}", np.mean(false), change, *map(np.mean, (found, covered))
        )
    return table


def _false_alarms():
    lengths = (100, 300, 1000)
    table = Table(
        "AutoSegmenter: false alarms by noise",
        f"The share of {RUNS:,} series without a change that get one, turns "
        f"included. Promised: 0.05 (standard error {_error(RUNS)}). The last four rows "
        "are the hard cases. The faint line has a slope of five standard errors, and "
        "the faint walk steps of 0.03 sd.",
        ["noise", *(f"n = {n:,}" for n in lengths)],
    )
    beyond = {
        "Cauchy": lambda rng, n: rng.standard_cauchy(n),
        "AR(1) 0.9": lambda rng, n: make_shifts(n, [], ar=0.9, random_state=rng)[0],
        "faint line": faint_line,
        "faint walk": lambda rng, n: rng.normal(0.03 * rng.normal(size=n).cumsum()),
    }
    for name, draw in (INDEPENDENT | DEPENDENT | beyond).items():
        rng = np.random.default_rng(1)
        cut = ([len(_found(draw(rng, n))) > 0 for _ in range(RUNS)] for n in lengths)
        table.add(name, *map(np.mean, cut))
    return table


def _power():
    table = Table(
        "AutoSegmenter: counts and intervals",
        f"{RUNS:,} series, of 300 rows unless stated. Coverage is that of the first "
        "change's 95 % interval where the count is right.",
        ["series", "right count", "covered"],
    )
    scenarios = {name: draw for name, (draw, _) in CHANGING.items()} | {
        "shift of 1 sd, 100 rows": lambda rng: make_shifts(
            100, means=[0, 1], random_state=rng
        ),
        "exponential, means 1 and 6 every 40 of 200 rows": lambda rng: (
            make_rate_changes(200, range(40, 200, 40), random_state=rng)
        ),
    }
    for name, draw in scenarios.items():
        rng, covered = np.random.default_rng(1), []
        for x, labels in (draw(rng) for _ in range(RUNS)):
            changes, first = AutoSegmenter().fit(x).changes(), np.argmax(labels > 0)
            if len(changes) == labels[-1]:
                covered.append(changes["lower"][0] <= first <= changes["upper"][0])
        table.add(name, len(covered) / RUNS, np.mean(covered))
    return table


def _sizes():
    table = Table(
        "AutoSegmenter: intervals of size",
        f"{RUNS} series of 200 rows with one change. The share in which it is found "
        "alone and within 10 rows, and the share of those whose interval holds its "
        f"true size. Promised: 0.95 (standard error {_error(RUNS)}).",
        ["change", "found alone", "covered"],
    )
    for kind in SIZES:
        table.add(kind, *map(np.mean, size_coverage(kind, RUNS)))
    return table


def _probabilities():
    runs = 1000
    table = Table(
        "AutoSegmenter: probabilities",
        f"{runs:,} series of 200 normal rows, half with a step of a standard normal "
        "size. `change_probability_` is summed over each stretch of ten rows, and the "
        "stretches are binned by that sum.",
        ["mean probability", "share with a change", "standard error", "stretches"],
    )
    for said, true, count in calibration(runs):
        table.add(said, true, np.sqrt(true * (1 - true) / count), f"{count:,}")
    return table


def real_series(folder):
    from ruptures import KernelCPD
    from skchange.detectors import MovingWindow, SeededBinarySegmentation

    def z(rows):
        rows = rows.reset_index(drop=True).interpolate(limit_direction="both")
        return ((rows - rows.mean()) / rows.std(ddof=0)).fillna(0).to_numpy()

    def by_ruptures(rows):
        penalty = 3 * np.log(len(rows)) * rows.shape[1]
        return KernelCPD().fit(z(rows)).predict(pen=penalty)[:-1]

    def by_skchange(detector):
        return lambda rows: detector().fit_predict(z(rows))

    methods = {
        "`AutoSegmenter()`": lambda rows: _found(rows.to_numpy(float)),
        "ruptures": by_ruptures,
        "skchange `MovingWindow`": by_skchange(MovingWindow),
        "skchange `SeededBinarySegmentation`": by_skchange(SeededBinarySegmentation),
        "no change": lambda rows: [],
    }
    names = ("copynumber", "tcpd", "skab", "nab")
    series = {name: collection(folder, name) for name in names}
    table = Table(
        "Segmenters on marked series",
        "For copynumber, the share of marked regions with too few or too many changes; "
        "for the rest, mean covering / F1, which allows 1 % of the rows (5 rows for "
        "tcpd). All methods get the values without their times, and the peers as "
        "z-scores. ruptures uses least squares and a penalty of 3 ln n a column. "
        "AutoSegmenter was developed with all these series in view.",
        ["method", *(f"{name} ({len(series[name])})" for name in names)],
    )
    for method, detect in methods.items():
        scores = [[_judge(detect, *each) for each in series[name]] for name in names]
        table.add(method, *map(_summary, scores))
    return [table]


def _judge(detect, rows, marks):
    """Whether each marked region is wrong, or else the covering and the F1."""
    found, n = np.asarray(detect(rows), dtype=np.int64), len(rows)
    if "regions" in marks:
        wrong = []
        for start, stop, least, most in marks["regions"]:
            count = np.count_nonzero((start < found) & (found < stop))
            wrong.append(not least <= count <= (np.inf if most is None else most))
        return wrong
    people = dict(enumerate(marks["changes"]))
    f1 = f1_score(people, found, margin(marks, n), include_start=True)
    return covering(people, found, n), f1


def _summary(scores):
    if isinstance(scores[0], tuple):
        return "{:.2f} / {:.2f}".format(*np.mean(scores, axis=0))
    return f"{100 * np.concatenate(scores).mean():.1f} %"
