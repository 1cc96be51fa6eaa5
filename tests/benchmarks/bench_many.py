"""Many series at once, drawing long ones, and models that follow regimes."""

import io

import numpy as np
import pandas as pd
from sklearn.linear_model import LinearRegression

from skcp import AutoSegmenter, OnlineCUSUM, SinceLastChange, detect_many, plot
from skcp.datasets import make_shifts
from tests.benchmarks.harness import Table, best_times

N_SERIES, N_ROWS = 300, 500
NOISES = {"clean": {}, "t(3)": {"noise": "t"}, "AR(1) 0.5": {"ar": 0.5}}


def speed():
    return [_many_series(), _drawing()]


def error_rates():
    return [_false_discoveries(), _following_regimes()]


def _bare_loop(wide):
    for _, series in wide.items():
        segmenter = AutoSegmenter().fit(series)
        if len(segmenter.change_points_):
            segmenter.changes()


def _many_series():
    values = np.random.default_rng(0).normal(size=(N_ROWS, N_SERIES))
    values[N_ROWS // 2 :, ::10] += 1
    wide = pd.DataFrame(values, pd.date_range("2020", periods=N_ROWS, name="day"))
    part = wide.iloc[:, : N_SERIES // 10]
    long = part.reset_index().melt("day", var_name="key").astype({"key": str})

    def many(data, **options):
        return lambda: detect_many(AutoSegmenter(), data, verbose=False, **options)

    loop, one, detailed, short_loop, keyed = best_times(
        lambda: _bare_loop(wide),
        many(wide),
        many(wide, details=True),
        lambda: _bare_loop(part),
        many(long, by="key", time="day"),
        repeats=2,
    )

    table = Table(
        "Many series",
        f"`detect_many` with `AutoSegmenter` on {N_SERIES:,} dated series of {N_ROWS} "
        "rows, a tenth with a change. The bare loop fits each column and calls "
        "`changes()` where there is one, but builds no joint table. Processor time "
        "on one core, the least of two rounds.",
        ["run", "seconds", "against the bare loop"],
    )
    table.add("bare loop", loop, "")
    for name, cost, ratio in (
        ("wide frame, one core", one, one / loop),
        ("the same with `details=True`", detailed, detailed / loop),
        ("a tenth as a long frame, one core", keyed, keyed / short_loop),
    ):
        table.add(name, cost, f"{ratio:.2f} times the cost")
    return table


def _drawing():
    from matplotlib.figure import Figure

    values, _ = make_shifts(
        1_000_000, range(100_000, 1_000_000, 100_000), random_state=0
    )
    series = pd.Series(values, pd.date_range("2020", periods=len(values), freq="min"))
    segmenter, monitor = (
        AutoSegmenter().fit(series),
        OnlineCUSUM(arl0=1e6, relearn=True),
    )
    drawings = {
        "`SegmentationDisplay`": lambda ax: plot.SegmentationDisplay.from_estimator(
            segmenter, ax
        ),
        "`MonitorDisplay`": lambda ax: plot.MonitorDisplay.from_estimator(
            monitor, series, ax
        ),
        "matplotlib's `plot` of the data alone": lambda ax: ax.plot(series, lw=0.8),
    }

    def save(draw):
        figure = Figure(figsize=(9, 3.6), layout="constrained")
        draw(figure.subplots())
        figure.savefig(io.BytesIO(), format="png")

    table = Table(
        "Drawing a million rows",
        "Processor time from the estimator to a PNG file, with dates on the axis. It "
        "includes the intervals of nine changes, or the monitor's run.",
        ["picture", "seconds"],
    )
    for name, draw in drawings.items():
        (cost,) = best_times(lambda draw=draw: save(draw), repeats=1)
        table.add(name, cost)
    return table


def _false_discoveries(runs=10, n_series=100, n_changed=10, fdr=0.1):
    table = Table(
        "False discoveries across series",
        f"`detect_many` with `AutoSegmenter` and `fdr={fdr}`, {runs} runs on "
        f"{n_series} series of 200 rows, of which {n_changed} shift by 1.5 standard "
        "deviations. The false share is that of the named series with no change.",
        ["noise", "promised", "false share", "standard error", "found"],
    )
    for name, noise in NOISES.items():
        shares, found = [], []
        for run in range(runs):
            X, _ = make_shifts(200, [], n_columns=n_series, random_state=run, **noise)
            X[100:, :n_changed] += 1.5
            named = detect_many(AutoSegmenter(), X, fdr=fdr)["series"].unique()
            shares.append((named >= n_changed).sum() / max(len(named), 1))
            found.append((named < n_changed).sum() / n_changed)
        share, error = np.mean(shares), np.std(shares, ddof=1) / np.sqrt(runs)
        table.add(name, fdr, share, error, np.mean(found))
    return table


def _following_regimes(runs=60, n_rows=1000, windows=(50, 100, 200, 500)):
    table = Table(
        "A model that follows regimes",
        f"`SinceLastChange(LinearRegression())` on {n_rows:,} rows of five features, "
        f"{runs} runs. False alarms are counted with no change, against the promised "
        "0.05. Then all slopes are drawn anew 50 to 950 rows before the end, and the "
        "last three columns give the squared error of the next prediction, beyond the "
        f"noise's variance of 1. The window is the best, in hindsight, of "
        f"{windows} rows.",
        ["noise", "false alarms", "since last change", "window", "all rows"],
    )
    for name, noise in NOISES.items():
        rng, alarms, errors = np.random.default_rng(0), [], []
        model = SinceLastChange(LinearRegression())
        for _ in range(runs):
            X, (old, new) = rng.normal(size=(n_rows, 5)), rng.normal(size=(2, 5))
            y = X @ new + make_shifts(n_rows, [], random_state=rng, **noise)[0]
            alarms.append(len(model.fit(X, y).change_points_) > 0)
            change = rng.integers(50, n_rows - 50)
            y[:change] += X[:change] @ (old - new)
            fits = [model.fit(X, y).estimator_]
            fits += [LinearRegression().fit(X[-n:], y[-n:]) for n in (*windows, n_rows)]
            errors.append(
                [((f.coef_ - new) ** 2).sum() + f.intercept_**2 for f in fits]
            )
        rate, (ours, *fixed, everything) = np.mean(alarms), np.mean(errors, axis=0)
        table.add(name, rate, ours, min(fixed), everything)
    return table
