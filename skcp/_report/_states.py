"""The story of a StateClusterer."""

from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from .._core._input import Observations
from ..compose._state_clusterer import describe_stays
from ..io._messages import counted
from ..plot._columns import as_frame
from ..plot._states import StateDisplay, signal_and_states
from ._calendar import Calendar
from ._charts import Chart
from ._story import Story
from ._words import MOST_TOLD, joined, numbers, subjects, whole_of

_MOST_DRAWN, _MOST_LISTED = 8, 20


class _ChartedStates(StateDisplay):
    """The display, with its panels as a page draws them."""

    charts: list[Chart]


def states_story(fitted: Any, X: Any) -> Story:
    """The states of the fitted rows, or those that are predicted for other rows."""
    series, states = signal_and_states(fitted, X, "report")
    table, when = describe_stays(series, states), Calendar(series.index, series.n_rows)
    lengths = table["stop"] - table["start"]
    rows = lengths.groupby(table["state"]).sum().sort_values(ascending=False)
    whole = whole_of(series.names)
    span = "" if when.counts_rows else f", {when.extent()}"
    extent = f"{whole} ({counted(series.n_rows, 'row')}{span})"
    told = [f"One state holds throughout {extent}."]
    if len(rows) > 1:
        order = joined([str(state) for state in table["state"]], _MOST_LISTED)
        told = [f"There are {len(rows):,} states in {extent}, in the order {order}."]
        for state, count in rows.iloc[:MOST_TOLD].items():
            own, share = table["state"] == state, 100 * count / series.n_rows
            told.append(
                f"State {state} holds {count:,} rows ({share:.0f} %) "
                f"in {counted(int(own.sum()), 'stay')}, and first comes "
                f"{when.at(table['time'][own].iloc[0])}."
                + _contrast(table, own, series)
            )
    data = as_frame(series, list(range(min(series.n_columns, _MOST_DRAWN))))
    display = _ChartedStates(data=data, states=states)
    marks = [("change", "change of state", table["start"].to_numpy()[1:])]
    display.charts = [Chart("state", when, [("fit", "", states.astype(float))])] + [
        Chart(name, when, [("data", "data", values)], marks=marks)
        for name, values in zip(subjects(series.names), data.to_numpy().T, strict=False)
    ]
    listed = table[["time", "state"]].assign(rows=lengths)
    title = f"States of {whole}"
    return Story(title, "StateClusterer", told, table, display, when, listed=listed)


def _contrast(table: pd.DataFrame, own: pd.Series, series: Observations) -> str:
    """The feature in which one state's stays differ most from the others'."""
    names, d = subjects(series.names), series.n_columns
    features = table.loc[:, "state":].iloc[:, 1:]
    # The cycle of a single stay may be an accident, and so needs most of the rows.
    weights = features.notna().mul(table["stop"] - table["start"], axis=0)
    here, elsewhere = (
        ((features * weights)[side].sum() / weights[side].sum())
        .where(weights[side].sum() > weights[side].max(axis=1).sum() / 2)
        .to_numpy()
        for side in (own, ~own)
    )
    # A standard deviation of level, a factor e of spread or cycle, and a correlation of
    # 1 count about the same.
    with np.errstate(all="ignore"):
        sizes = np.abs(here - elsewhere)
        sizes[:d] /= np.fmax(here, elsewhere)[d : 2 * d]
        sizes[d : 3 * d] = np.abs(np.log(here / elsewhere))[d : 3 * d]
    if not (sizes > 0).any():
        return ""
    kinds = (
        "the mean of {}",
        "the standard deviation of {}",
        "the cycle (in rows) of {}",
    )
    labels = [kind.format(name) for kind in kinds for name in names]
    labels += [f"the correlation of {a} and {b}" for a, b in combinations(names, 2)]
    j = int(np.nanargmax(sizes))
    first, second = numbers(here[j], elsewhere[j])
    return f" In it {labels[j]} averages {first}, against {second} elsewhere."
