"""The cost of a report, beside that of the search that it describes."""

import numpy as np
import pandas as pd

from skcp import OnlineCUSUM, OptimalSegmenter, detect_many, report
from skcp._report._page import document
from skcp.datasets import make_shifts
from tests.benchmarks.harness import Table, best_times


def speed():
    long, _ = make_shifts(
        200_000, range(100, 200_000, 100), means=[0, 5], random_state=0
    )
    long = pd.Series(long, pd.date_range("2020", periods=len(long), freq="min"))
    wide = np.random.default_rng(0).normal(size=(200, 2000))
    wide[100:] += np.linspace(0, 5, 2000)
    wide = pd.DataFrame(wide, pd.date_range("2020", periods=200))
    jobs = {
        "200,000 rows, 1,999 changes": (lambda: OptimalSegmenter().fit(long), None),
        "2,000 columns": (lambda: OptimalSegmenter().fit(wide), None),
        "2,000 series": (lambda: detect_many(OptimalSegmenter(), wide), wide),
        "a monitor on 200,000 rows": (lambda: OnlineCUSUM().partial_fit(long), long),
    }
    table = Table(
        "Reports of large results",
        "Processor seconds of the search, by `OptimalSegmenter` or `OnlineCUSUM`, and "
        "of the report with its page, which includes the intervals and the diagnosis.",
        ["result", "search", "report and page", "sentences", "page in kB"],
    )
    for name, (search, X) in jobs.items():
        fitted = search()
        found = report(fitted, X)

        def write(fitted=fitted, X=X):
            return document(report(fitted, X)._story)

        times = best_times(search, write, repeats=1)
        size = round(len(document(found._story)) / 1000)
        table.add(name, *times, len(found.sentences), size)
    return [table]
