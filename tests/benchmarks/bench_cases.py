"""The papers' case studies, run with the code of their examples."""

import contextlib
import io
import runpy
from functools import cache
from pathlib import Path

import matplotlib
import numpy as np

from skcp import ExpLRTSegmenter, PairwiseResampling
from tests.benchmarks.harness import Table
from tests.simulation import STANDARD_ERRORS

EXAMPLES = Path(__file__).parents[2] / "examples"

# From 1,000 runs of an independent rebuild, with the jump and without.
ROUTES = {
    "all past data": (22.47, 20.00),
    "last 5 values": (21.51, 20.11),
    "since the last change": (21.45, 20.03),
    "since the last change, by ranks": (21.57, 20.02),
}
# Printed and rebuilt (10,000 runs), under the true arrivals and at one rate.
QUEUE = {
    "served by Able": ((106.51, 106.56), (106.6, 106.66)),
    "Able busy": ((0.54, 0.988), (0.654, 0.984)),
    "Baker busy": ((0.54, 0.985), (0.648, 0.978)),
    "number in the system": ((17.69, 27.8), (9.43, 18.0)),
    "minutes in the system": ((None, 109.5), (None, 71.6)),
}
# Minutes in the system, from 5,000 runs that each fit one day and simulate another.
MODELS = {"fitted model": 110, "fitted model, by count": 113, "pooled model": 60}


@cache
def example(name):
    """The names that an example leaves behind."""
    from matplotlib import pyplot

    matplotlib.use("Agg")
    with contextlib.redirect_stdout(io.StringIO()):
        names = runpy.run_path(str(EXAMPLES / f"plot_{name}.py"))
    pyplot.close("all")
    return names


def tolerance(values, reference_runs, last_digit):
    """Three standard errors of the gap between two means, and the rounding of one."""
    error = np.std(values, ddof=1) * np.sqrt(1 / len(values) + 1 / reference_runs)
    return float(STANDARD_ERRORS * error + last_digit / 2)


def one_rate(rng):
    return rng.exponential(3.329, 200).cumsum()


def _compare(values, expected, reference_runs, last_digit):
    mean, slack = np.mean(values), tolerance(values, reference_runs, last_digit)
    digits = round(-np.log10(last_digit))
    cells = f"{expected:.{digits}f}", f"{mean:.{digits}f}", slack
    return cells


def _routes():
    table = Table(
        "Route choice (Fiosins, Fiosina and Müller)",
        "Mean minutes on the chosen route, from `examples/plot_route_choice.py`: 30 "
        "runs with a detector and 300 without. The paper prints no figures, so the "
        "reference is an independent rebuild of 1,000 runs.",
        ["estimate", "jump", "reference", "obtained", "tolerance"],
    )
    study = example("route_choice")
    ranks = PairwiseResampling(n_resamples=199, random_state=0)
    estimates = dict(study["estimates"])
    estimates["since the last change, by ranks"] = study["since_last_change"](ranks)
    for name, figures in ROUTES.items():
        for jump, expected in zip((True, False), figures, strict=True):
            runs = 30 if "change" in name else 300
            means = study["drive"](estimates[name], runs, jump).mean(axis=1)
            cells = _compare(means, expected, 1000, 0.01)
            table.add(name, "yes" if jump else "no", *cells)
    return table


def _queue():
    table = Table(
        "The two-server queue (Shams, Ajorlou and Yang)",
        "Means of 600 days from `examples/plot_queue.py`. The reference is an "
        "independent rebuild. It averages up to the last departure; the paper seems "
        "to average over longer, unstated days.",
        [
            *("arrivals", "quantity", "printed"),
            *("reference", "obtained", "tolerance"),
        ],
    )
    study = example("queue")
    cases = {"true": study["true_day"], "one rate": one_rate}
    for case, (name, source) in enumerate(cases.items()):
        days = study["simulate"](source, 600)
        for quantity, figures in QUEUE.items():
            printed, expected = figures[case]
            cells = _compare(days[quantity], expected, 10_000, last_digit(expected))
            table.add(name, quantity, str(printed or "none"), *cells)
    by_count = study["modelled"](ExpLRTSegmenter(), "count")
    sources = {**study["sources"], "fitted model, by count": by_count}
    for name, expected in MODELS.items():
        minutes = study["simulate"](sources[name], 600)["minutes in the system"]
        table.add(name, minutes.name, "none", *_compare(minutes, expected, 5000, 1))
    return table


def last_digit(figure):
    return 10.0 ** -len(str(figure).partition(".")[2])


def papers():
    return [_routes(), _queue()]
