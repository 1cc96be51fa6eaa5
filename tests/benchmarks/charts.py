"""The chart at the head of each page of figures, drawn from the page's own tables."""

import numpy as np
from matplotlib.figure import Figure

from tests.benchmarks.manual import DOC, read_table

OURS, PEER, OTHER = "#0072B2", "#999999", "#D55E00"


def draw_all():
    for name, draw, size in [
        ("accuracy", _accuracy, (9, 4.6)),
        ("error-rates", _error_rates, (9, 4.2)),
        ("other-rates", _other_rates, (7, 3.4)),
        ("speed", _speed, (8, 4.6)),
        ("papers", _papers, (4.6, 3.8)),
    ]:
        figure = Figure(size, layout="constrained")
        draw(figure)
        for ax in figure.axes:
            ax.spines[["top", "right"]].set_visible(False)
            ax.tick_params(labelsize=8)
        path = DOC / "_static" / f"{name}.png"
        figure.savefig(path, dpi=100, metadata={"Software": None})


def _numbers(cells):
    """The first number in each cell."""
    return cells.str.replace(",", "").str.extract(r"(-?[\d.]+)")[0].astype(float)


def _labels(names):
    return [name.replace("`", "") for name in names]


def _bars(ax, values, title):
    colors = [OURS if "Auto" in name else PEER for name in values.index]
    ax.bar_label(
        ax.barh(_labels(values.index), values, color=colors), padding=2, size=8
    )
    ax.set_title(title, size=9)
    ax.set(xticks=[], xmargin=0.2)
    ax.yaxis.set_inverted(True)


def _dots(ax, values, promised, label, color=OURS):
    ax.plot(values, _labels(values.index), "o", color=color)
    ax.axvline(promised, color="black", linewidth=0.8)
    ax.set_xlabel(label, size=9)
    ax.yaxis.set_inverted(True)
    ax.grid(axis="y", color="0.92")


def _accuracy(figure):
    above, below = figure.subfigures(2)
    table = read_table("Segmenters on marked series")
    for ax, name in zip(above.subplots(1, 4, sharey=True), table.columns, strict=True):
        measure = "% wrong" if "copynumber" in name else "covering"
        _bars(ax, _numbers(table[name]), f"{name.split()[0]}: {measure}")
    above.suptitle("Segmenters, on series that skcp's was developed on", size=10)
    table = read_table("Monitors on real streams").drop("`AutoMonitor(10_000)`")
    axes = iter(below.subplots(1, 4, sharey=True))
    for name, cells in table.items():
        _bars(next(axes), _numbers(cells), f"{name}: rows a false alarm")
        _bars(next(axes), _numbers(cells.str.split(";").str[1]), f"{name}: % caught")
    below.suptitle("Monitors; skcp's are asked for 1,000 rows", size=10)


def _error_rates(figure):
    left, right = figure.subplots(1, 2)
    kinds = read_table("AutoSegmenter: seasons, drift, counts and gaps")
    _dots(left, _numbers(kinds["false alarms"]), 0.05, "AutoSegmenter: false alarms")
    streams = read_table("AutoMonitor: rows between false alarms")
    rows = _numbers(streams["reference of 1,000"])
    _dots(right, rows, 1000, "AutoMonitor: rows a false alarm")
    left.set_xlim(left=-0.005)
    right.set_xlim(0, 2000)
    figure.suptitle("Measured, and the line of what was asked for", size=10)


def _other_rates(figure):
    ax, table = (
        figure.subplots(),
        read_table("False alarms of the published segmenters"),
    )
    for column, color in (("AR(1) 0.5", OTHER), ("t(3)", PEER), ("200", OURS)):
        _dots(ax, _numbers(table[column]), 0.05, "false alarms; 0.05 is asked", color)
    ax.legend(ax.lines[::2], ["AR(1) 0.5", "t(3)", "own model"], fontsize=8)


def _speed(figure):
    def ratios(title, column="ratio", faster=False):
        values = _numbers(read_table(title)[column]).dropna()
        return 1 / values if faster else values

    auto, rows = (
        ratios("AutoSegmenter beside skchange"),
        ratios("Monitors: time per row", "times as fast", True),
    )
    monitor = read_table("AutoMonitor: time per row")
    jobs = {
        "OptimalSegmenter / ruptures": ratios("OptimalSegmenter beside ruptures"),
        "OptimalSegmenter, mean / fastcpd": ratios(
            'OptimalSegmenter: "mean" on a million rows', "ratio to the faster"
        ),
        "OptimalSegmenter, other costs / fastcpd": ratios(
            "OptimalSegmenter: other costs on 100,000 rows"
        ),
        "permutation test / scipy": ratios(
            "One permutation test against scipy", "times as fast", True
        ),
        "AnomalySegmenter / skchange CAPA": ratios(
            "AnomalySegmenter: speed and growth",
            "skchange `CAPA`'s time over ours",
            True,
        ),
        "OnlineCUSUM / river PageHinkley": rows[:2],
        "OnlineGLR / changepoint-online": rows[2:],
        "read_series / pandas": ratios("Reading a CSV file", "skcp / pandas"),
        "AutoSegmenter / Rbeast": ratios(
            "AutoSegmenter beside Rbeast", "times as fast", True
        ),
        "AutoSegmenter, 500 rows / skchange": auto[:3],
        "AutoSegmenter, a million / skchange": auto[3:],
        "AutoMonitor / river ADWIN": _numbers(monitor["ratio"]),
    }
    ax = figure.subplots()
    for name, values in jobs.items():
        _dots(
            ax,
            values.set_axis([name] * len(values)),
            1,
            "skcp's time over the peer's; a dot for each row of the tables",
        )
    ax.set_xscale("log")


def _papers(figure):
    ax = figure.subplots()
    for title, name, color in [
        (
            "Sahki, Gégout-Petit and Wantz-Mézières: thresholds and stop rules",
            "run lengths and delays",
            OURS,
        ),
        ("Jarušková: critical values of the max-t tests", "critical values", OTHER),
    ]:
        cells = read_table(title).iloc[:, 1:].to_numpy().ravel()
        parts = [cell.split(" / ") for cell in cells if "none" not in cell]
        printed, obtained = np.array([(p[0], p[-1]) for p in parts], dtype=float).T
        ax.semilogx(
            printed, 100 * (obtained / printed - 1), ".", color=color, label=name
        )
    ax.axhline(0, color="black", linewidth=0.8)
    ax.set(xlabel="printed", ylabel="obtained less printed, %", ylim=(-10, 10))
    ax.legend(fontsize=8)
