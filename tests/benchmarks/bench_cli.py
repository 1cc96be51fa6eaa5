"""How fast the command reads files, against pandas told exactly what they hold."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from skcp.io._read import read_file
from skcp.io._reading import Reading
from tests.benchmarks.harness import Table, best_times, verdict

ROWS = 1_000_000
MOST_SECONDS = 5


def _files():
    """The name, the text and pandas' options for each kind of file."""
    times = np.datetime64("2000-01-01T00:00:00") + 60 * np.arange(ROWS)
    stamps = np.datetime_as_string(times).tolist()
    values = [f"{x:.4f}" for x in np.random.default_rng(0).normal(100, 5, ROWS)]
    pairs = list(zip(stamps, values, strict=True))
    yield "one value a line", values, {"header": None}
    yield "ISO times", ["t,x", *map(",".join, pairs)], {"parse_dates": ["t"]}
    yield (
        "day-first times, decimal commas",
        ["t;x"]
        + [
            f"{t[8:10]}.{t[5:7]}.{t[:4]} {t[11:16]};{x.replace('.', ',')}"
            for t, x in pairs
        ],
        {"sep": ";", "decimal": ",", "parse_dates": ["t"], "dayfirst": True},
    )


def speed():
    table = Table(
        "Reading a CSV file",
        f"Processor seconds for {ROWS:,} rows. The command works out the layout, "
        "checks every cell and keeps line numbers; `pandas.read_csv` is given the "
        f"layout. The target is {MOST_SECONDS} seconds.",
        ["file", "skcp", "pandas", "skcp / pandas", "target"],
    )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "series.csv")
        for name, lines, options in _files():
            path.write_text("\n".join(lines))
            ours, theirs = best_times(
                lambda: read_file(str(path), Reading()),
                lambda options=options: pd.read_csv(path, **options),
                repeats=1,
            )
            table.add(name, ours, theirs, ours / theirs, verdict(ours <= MOST_SECONDS))
    return [table]
