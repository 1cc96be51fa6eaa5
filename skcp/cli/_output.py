"""Results as a table, CSV or JSON."""

import csv
import json
import math
import re
import sys
import unicodedata
from argparse import Namespace
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from ..io._messages import one_line

Record = dict[str, Any]

_FORMULA = re.compile(r"\s*[=+\-@]")
_PLAIN_NUMBER = re.compile(r"[+-]?\d+(\.\d+)?")


def spell_times(times: pd.Index, rows: Any) -> list[Any]:
    """The times of some rows: numbers, or ISO 8601 as short as the series allows."""
    chosen = times[np.asarray(rows, dtype=np.int64)]
    if times.dtype.kind == "m":
        return [str(time).removeprefix("0 days ") for time in chosen]
    if times.inferred_type not in ("datetime64", "datetime"):
        return chosen.tolist()
    if times.dtype.kind == "M" and times.tz is None and times.is_normalized:
        return [time.date().isoformat() for time in chosen]
    return [time.isoformat() for time in chosen]


def print_record(result: Record, details: Record, arguments: Namespace) -> None:
    """One result as JSON, or as CSV, which has the `details` only if asked."""
    if arguments.format == "json":
        print_json(result | details)
    else:
        fields = result | details if arguments.details else result
        print_csv([fields.keys(), fields.values()])


def print_json(value: Any) -> None:
    print(json.dumps(_strict(value), allow_nan=False), flush=True)


def print_csv(rows: Iterable[Iterable[Any]], file: Any = None) -> None:
    writer = csv.writer(file or sys.stdout, lineterminator="\n")
    writer.writerows([_csv_cell(value) for value in row] for row in rows)
    sys.stdout.flush()


def print_table(names: list[str], rows: Iterable[Iterable[Any]]) -> None:
    lines = [[show(value) for value in row] for row in (names, *rows)]
    widths = [max(map(_width, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        cells = zip(line, widths, strict=True)
        print("  ".join(" " * (width - _width(cell)) + cell for cell, width in cells))


def show(value: Any, digits: int = 5) -> str:
    """A value for people to read."""
    if not isinstance(value, float):
        return "-" if value is None else one_line(value)
    if math.isnan(value):
        return "-"
    return f"{value:.0f}" if 10**digits <= abs(value) < 1e15 else f"{value:.{digits}g}"


def _width(text: str) -> int:
    return sum(1 + (unicodedata.east_asian_width(c) in "WF") for c in text)


def _strict(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _strict(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(each) for each in value]
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _csv_cell(value: Any) -> Any:
    if not isinstance(value, str):
        return _strict(value)
    text = one_line(value)
    # The apostrophe keeps a spreadsheet from running a name as a formula.
    return (
        f"'{text}"
        if _FORMULA.match(text) and not _PLAIN_NUMBER.fullmatch(text)
        else text
    )
