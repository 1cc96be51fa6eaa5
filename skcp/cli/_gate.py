"""`--last` and `--direction COLUMN=WAY`: the findings that a CI run should fail on."""

from argparse import Namespace
from typing import Any

import numpy as np
import pandas as pd

from ..io._messages import Mistake, counted, listed, quoted
from ..io._recording import Recording
from ._messages import note

_SIGNS = {"up": 1, "down": -1, "both": 0}


def check_directions(recording: Recording, arguments: Namespace) -> None:
    """A misspelled name must not open the gate."""
    known = dict.fromkeys(recording.values)
    if recording.groups is not None:
        known |= dict.fromkeys(pd.unique(recording.groups.to_numpy().ravel()))
    for name in arguments.directions.keys() - known.keys() - {None}:
        raise Mistake(
            f"--direction names {quoted(name)}, which is no value column and no "
            f"series. There are {listed(map(quoted, known))}."
        )


def reported(table: pd.DataFrame, recording: Recording, arguments: Namespace) -> Any:
    """The findings that are recent enough, and go a way that matters."""
    kept = np.ones(len(table), dtype=bool)
    if arguments.last:
        latest = table["position"] if "position" in table else table["stop"] - 1
        kept &= (latest >= table["n_rows"] - arguments.last).to_numpy()
    for row, finding in enumerate(table.to_dict("records")):
        # The segmenter has judged the rest by --min-shift and a single --direction.
        if arguments.directions or finding["kind"] == "outlier":
            kept[row] &= _matters(finding, recording, arguments)
    if not kept.all():
        options = ["--last"] * bool(arguments.last)
        options += ["--direction"] * bool(arguments.directions or not options)
        found = counted(len(table), "finding")
        note(f"With {' and '.join(options)}, {kept.sum()} of the {found} count.")
    return table[kept]


def _matters(finding: dict[str, Any], recording: Recording, arguments: Any) -> bool:
    """Whether a column that moved went far enough, and the way that is asked for."""
    ways = arguments.directions
    default = ways.get(None, arguments.direction or "both")
    if recording.groups is not None:
        labels = recording.groups.iloc[finding["first_row"]]
        default = next((ways[label] for label in labels if label in ways), default)
    names = recording.measured
    if "size" in finding:  # an anomaly has that of its first column only
        names, before = finding["columns"][:1], np.nan
        shift = finding["size"] - (finding["kind"] == "spread")
    else:
        before, shift = finding["before"], finding["difference"]
    least = arguments.min_shift or 0.0
    if finding["kind"] not in ("level", "outlier"):
        least = 0.0  # --min-shift is in the unit of levels
    elif isinstance(least, str):
        least = float(least.removesuffix("%")) / 100 * np.abs(before)
    moved = finding.get("columns", names)
    return any(
        name in moved
        and abs(size) >= bar
        and size * _SIGNS[ways.get(name, default)] >= 0
        for name, size, bar in np.broadcast(np.array(names, object), shift, least)
    )
