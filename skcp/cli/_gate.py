"""`--last` and `--direction COLUMN=WAY`: the findings that a CI run should fail on."""

from argparse import Namespace
from typing import Any

import numpy as np
import pandas as pd

from ..io._messages import Mistake, counted, listed, quoted
from ..io._recording import Recording
from ..segment._details import cell
from ._messages import note

_SIGNS = {"up": 1, "down": -1, "both": 0}
# One more row makes a segment, which is tested as any other.
_LAST_OUTLIERS = 2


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


def far_rows(
    changes: pd.DataFrame, components: dict[str, pd.DataFrame], last: int
) -> pd.DataFrame:
    """`changes`, and the outliers that the series ends in: too few to be tested yet."""
    outliers = pd.DataFrame({name: c["outliers"] for name, c in components.items()})
    far = outliers.to_numpy()[-min(last, _LAST_OUTLIERS) :]
    moved = np.abs(far[-1]) > 0
    if not moved.any():
        return changes
    # Those before the last count if they lie on the same side.
    row = len(outliers) - int((far * far[-1] > 0).any(axis=1).sum())
    own = ["level", "outliers", "residual"]  # without the season, as in other changes
    before = np.array([c["level"].ffill().iloc[row - 1] for c in components.values()])
    after = np.array(
        [c[own].iloc[row:].dropna().sum(axis=1).mean() for c in components.values()]
    )
    note(f"From position {row} on the values lie far out, too few for a test.")
    found = dict.fromkeys(changes.columns, np.nan) | {
        **dict.fromkeys(("position", "lower", "upper"), row),
        "before": cell(before),
        "after": cell(after),
        "kind": "outlier",
        "difference": cell(after - before),
        "columns": tuple(outliers.columns[moved]),
    }
    # A turn or a burst that rests on these rows is the same finding.
    apart = (changes["kind"] == "level") | (changes["position"] < row - _LAST_OUTLIERS)
    records = [*changes[apart].to_dict("records"), found]
    return pd.DataFrame(records, columns=changes.columns)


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
        others = counted(int((~kept).sum()), "finding")
        note(f"Left out {others}, as too old, too small or the other way.")
    return table[kept]


def _matters(finding: dict[str, Any], recording: Recording, arguments: Any) -> bool:
    """Whether a column that moved went far enough, and the way that is asked for."""
    ways = arguments.directions
    default = ways.get(None, arguments.direction or "both")
    if recording.groups is not None:
        labels = recording.groups.iloc[finding["first_row"]]
        default = next((ways[label] for label in labels if label in ways), default)
    before, shift = finding.get("before", np.nan), finding.get("difference")
    if shift is None:  # an anomaly, whose size is a ratio for the spread
        shift = finding["size"] - (finding["kind"] == "spread")
    moved = finding.get("columns", recording.measured)
    # A single number is that of the most involved column.
    names = recording.measured if np.ndim(shift) else moved[:1]
    least = arguments.min_shift or 0.0
    if finding["kind"] not in ("level", "outlier"):
        least = 0.0  # --min-shift is in the unit of levels
    elif isinstance(least, str):
        least = float(least.removesuffix("%")) / 100 * np.abs(before)
    return any(
        name in moved
        and abs(size) >= bar
        and size * _SIGNS[ways.get(name, default)] >= 0
        for name, size, bar in np.broadcast(np.array(names, object), shift, least)
    )
