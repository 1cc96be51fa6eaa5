"""The changes or anomalies of `skcp detect`, as the rows that it prints."""

from argparse import Namespace

import numpy as np
import pandas as pd

from .._core._common import Ints
from ..io._messages import counted
from ..io._recording import Recording
from ._output import Record, print_csv, print_json, print_table, show, spell_times

_DIFFERENCES = ("difference", "difference_lower", "difference_upper")
_DETAILS = (
    "kind",
    "earliest",
    "latest",
    "columns",
    "duration",
    "probability",
    *_DIFFERENCES,
)
_PER_CHANNEL = ("before", "after", *_DIFFERENCES)
# Each column of times, the column of positions that it names, and the rows between.
_TIMES = {
    "time": ("position", 0),
    "earliest": ("lower", 0),
    "latest": ("upper", 0),
    "start_time": ("start", 0),
    "stop_time": ("stop", -1),
}


def print_findings(
    table: pd.DataFrame, recording: Recording, arguments: Namespace
) -> None:
    """The table's `first_row` is the row of `recording` at which a series starts."""
    style, are_changes = arguments.format, "position" in table
    first_rows = table["first_row"].to_numpy(np.int64)
    inner = ["series", "first_row", "n_rows"]
    columns: Record = table.drop(columns=inner, errors="ignore").to_dict("list")
    if recording.labels is not None:
        rows = first_rows + table["position" if are_changes else "start"].to_numpy(int)
        columns["label"] = recording.labels[rows].tolist()
    for name in _TIMES.keys() & columns.keys():
        source, shift = _TIMES[name]
        positions = table[source].to_numpy(np.int64) + shift
        columns[name] = (
            spell_times(recording.values.index, first_rows + positions)
            if recording.timed
            else positions.tolist()
        )
    hidden = set(_DETAILS if are_changes and not arguments.details else ())
    if style == "table":
        columns = _for_people(columns, first_rows, recording)
        # Levels need no label, but slopes and spreads would pass for them.
        hidden -= {"earliest", "latest", *["kind"] * bool({*table["kind"]} - {"level"})}
        if arguments.method == "table":  # its before and after are those of one column
            hidden.discard("columns")
    if style != "json":
        shown = {name: cells for name, cells in columns.items() if name not in hidden}
        columns = _spread(shown, recording.measured)
    if recording.groups is not None:
        keys = {
            f"by_{name}" if name in columns else name: labels.iloc[first_rows].tolist()
            for name, labels in recording.groups.items()
        }
        columns = keys | columns

    names, records = list(columns), list(zip(*columns.values(), strict=True))
    if style == "json":
        print_json([dict(zip(names, record, strict=True)) for record in records])
    elif style == "csv":
        print_csv([names, *records])
    elif records:
        print_table(names, records)
    else:
        where = (
            f" in the last {counted(arguments.last, 'row')}" if arguments.last else ""
        )
        print(f"No {'change' if are_changes else 'anomaly'} found{where}.")


def _for_people(columns: Record, first_rows: Ints, recording: Recording) -> Record:
    """Put next to each position its place in time and in the file."""
    first = next(iter(columns))
    shown = columns | {"p_value": [show(p, 2) for p in columns["p_value"]]}
    for name in _TIMES.keys() & columns.keys():
        shown[name] = [show(time, 15) for time in columns[name]]
        if not recording.timed:
            del shown[name]
    if recording.lines is not None:
        rows = first_rows + np.array(columns[first], dtype=np.int64)
        shown[recording.unit] = recording.lines[rows]
    if columns.get("label") == columns.get("time", ()):
        del shown["time"]
    if len(recording.measured) == 1:
        shown.pop("columns", None)
    leading = [
        first,
        "stop",
        "label",
        "time",
        "start_time",
        "stop_time",
        recording.unit,
    ]
    leading += ["lower", "upper", "earliest", "latest"]
    return {name: shown[name] for name in leading if name in shown} | shown


def _spread(columns: Record, channels: list[str]) -> Record:
    """Give each channel its own ``before`` and ``after``, and join lists of names."""
    if "columns" in columns:
        columns["columns"] = [", ".join(map(str, each)) for each in columns["columns"]]
    # A rate or a correlation of two columns is a single number.
    if len(channels) == 1 or set(map(np.ndim, columns.get("before", [0]))) == {0}:
        return columns
    sides = {side: columns.pop(side) for side in _PER_CHANNEL if side in columns}
    return columns | {
        f"{side}_{name}": [cell[j] if np.ndim(cell) else cell for cell in cells]
        for j, name in enumerate(channels)
        for side, cells in sides.items()
    }
