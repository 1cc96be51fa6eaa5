"""A monitor's run over a stream, in the user's times, names and units."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._core._common import Floats
from .._core._pipelines import Wrapped
from ..segment._details import times_at
from ._terms import Terms, own_terms


@dataclass(frozen=True)
class Run:
    """`monitor` is a copy, whose live stream is this run."""

    monitor: Any
    terms: Terms
    alarms: pd.DataFrame
    margins: Floats
    expected: Floats | None


def run_over(wrapped: Wrapped, X: Any) -> Run:
    """Run a fresh copy of the monitor inside `wrapped` over `X`."""
    received = wrapped.transform(X)
    monitor, margins, expected = wrapped.estimator._rerun(received)
    seen = monitor._read_like_fit(received)
    terms = own_terms(wrapped, seen, X, mixing=False)
    alarms = monitor.alarms(details=True)
    rows = alarms["position"].to_numpy()
    columns = _rename(alarms, monitor._stream["names"], terms.series.names)
    alarms["time"] = times_at(terms.series, rows)
    if terms.way_back.steps:
        foreseen = terms.restore_cells(rows, columns, alarms["expected"].to_numpy())
        _revalue(alarms, terms.series.table[rows, columns], foreseen)
        if expected is not None:
            expected = None if wrapped.remembers else terms.restore(expected)
    return Run(monitor, terms, alarms, margins, expected)


def live_alarms(wrapped: Wrapped) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """The live stream's alarms, and the transformers whose unit they are left in."""
    monitor = wrapped.estimator
    alarms, names = monitor.alarms(details=True), monitor._stream["names"]
    steps = tuple(type(step).__name__ for step in wrapped.steps)
    own = wrapped.names or names
    if not steps or wrapped.mixes or len(own) != len(names):
        return alarms, steps
    sides = [
        wrapped.restore_values(np.tile(alarms[[name]].to_numpy(float), len(names)))
        for name in ("value", "expected")
    ]
    if sides[0] is None or sides[1] is None:
        if len(names) == 1:
            _rename(alarms, names, own)
        return alarms, steps
    at = np.arange(len(alarms)), _rename(alarms, names, own)
    _revalue(alarms, sides[0][at], sides[1][at])
    return alarms, ()


def _rename(alarms: pd.DataFrame, seen: Any, own: Any) -> np.ndarray:
    """Put the user's names in the table, and return the number of each `column`."""
    place = {name: j for j, name in enumerate(seen)}
    numbers = np.array([place[name] for name in alarms["column"]], dtype=np.int64)
    each = [tuple(own[place[name]] for name in names) for names in alarms["columns"]]
    alarms["columns"] = pd.Series(each, dtype=object)
    alarms["column"] = pd.Series([own[j] for j in numbers], dtype=object)
    return numbers


def _revalue(alarms: pd.DataFrame, values: Floats, expected: Floats) -> None:
    """Put the user's values in the table; a step may have turned the series over."""
    seen = np.sign(alarms["value"] - alarms["expected"])
    turned = (seen * np.sign(values - expected) < 0).to_numpy()
    alarms["value"], alarms["expected"] = values, expected
    alarms["size"] = np.where(turned, -alarms["size"], alarms["size"])
    other = {"up": "down", "down": "up"}
    for i in np.flatnonzero(turned & (alarms["kind"] != "spread")):
        alarms.at[i, "direction"] = other[alarms.at[i, "direction"]]
        alarms.at[i, "directions"] = tuple(map(other.get, alarms.at[i, "directions"]))
