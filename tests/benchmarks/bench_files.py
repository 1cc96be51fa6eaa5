"""How fast files are read, against pandas told exactly what they hold."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from skcp import read_series
from tests.benchmarks.harness import Table, best_times

ROWS = 1_000_000


def _files():
    """The name, the lines and pandas' options for each kind of file."""
    times = np.datetime64("2000-01-01T00:00:00") + 60 * np.arange(ROWS)
    stamps = np.datetime_as_string(times).tolist()
    values = [f"{x:.4f}" for x in np.random.default_rng(0).normal(100, 5, ROWS)]
    pairs = list(zip(stamps, values, strict=True))
    dated = {"parse_dates": ["t"]}
    yield "ISO times and a value", ["t,x", *map(",".join, pairs)], dated
    yield (
        "ISO times in UTC, a label and five values",
        ["t,site,a,b,c,d,e", *(f"{t}Z,north,{x},{x},{x},{x},{x}" for t, x in pairs)],
        dated,
    )
    yield (
        "day-first times, decimal commas",
        ["t;x"]
        + [
            f"{t[8:10]}.{t[5:7]}.{t[:4]} {t[11:16]};{x.replace('.', ',')}"
            for t, x in pairs
        ],
        {"sep": ";", "decimal": ",", "dayfirst": True, **dated},
    )
    local = pd.DatetimeIndex(times, tz="UTC").tz_convert("Europe/Berlin").astype(str)
    yield (
        "local times with summer time, against pandas reading them as UTC",
        ["t,x", *(f"{t},{x}" for t, x in zip(local, values, strict=True))],
        {"utc": True},
    )
    yield "one value a line, no times", values, {"header": None}


def _with_pandas(path, utc=False, **options):
    frame = pd.read_csv(path, **options)
    return pd.to_datetime(frame["t"], utc=True) if utc else frame


def speed():
    table = Table(
        "Reading a CSV file",
        f"Processor seconds for {ROWS:,} rows. `read_series` works out the layout, "
        "looks for gap codes and puts the rows in order; `pandas.read_csv` is given "
        "the layout, and parses the dates.",
        ["file", "skcp", "pandas", "skcp / pandas"],
    )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "series.csv")
        for name, lines, options in _files():
            path.write_text("\n".join(lines))
            ours, theirs = best_times(
                lambda: read_series(path),
                lambda options=options: _with_pandas(path, **options),
                repeats=1 if "dayfirst" in options or "utc" in options else 5,
            )
            table.add(name, ours, theirs, ours / theirs)
    return [table]
