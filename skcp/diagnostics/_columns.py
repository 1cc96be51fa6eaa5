"""Take a fit apart into its columns, and put each through the checks."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._core._common import Bools, Floats, Ints
from .._core._seasons import Season, season_at
from .._core._timeline import row_times
from ..segment._base import BaseSegmenter
from . import _residuals as tests
from ._assumptions import Assumptions
from ._drift import drift
from ._residuals import FEWEST_ROWS, Finding
from ._timing import cycle

#: The checks that a diagnosis lists even where they find nothing.
ALWAYS = ("season", "independence", "tails", "spread")
# A segment this short is more likely to be outliers than a regime.
_BLIP = 3


class Column(NamedTuple):
    """The observed rows of one column, as the method saw them.

    `labels` number its segments from 0. `usual` rows lie in no anomaly. `trials` are
    those of binomial counts.
    """

    name: Any
    values: Floats
    fitted: Floats
    labels: Ints
    time: Floats
    calendar: dict[str, float]
    usual: Bools
    trials: Floats | None


def read_columns(segmenter: BaseSegmenter, assumed: Assumptions) -> list[Column]:
    series = segmenter._fitted_series()
    values, labels = series.values, segmenter.labels_[series.rows]
    if assumed.power is None:
        fitted = segmenter._fitted_values()[series.rows]
    else:
        values = values**assumed.power
        fitted = pd.DataFrame(values).groupby(labels).transform("mean").to_numpy()
    time, calendar = row_times(series.index, series.n_rows)
    usual = np.ones(series.n_rows, dtype=bool)
    if assumed.has_anomalies:
        usual = ~segmenter.anomalous_
    columns = []
    for j, name in enumerate(series.names[:1] if assumed.has_inputs else series.names):
        seen = ~np.isnan(values[:, j] - fitted[:, j])
        own, expected, rows = values[seen, j], fitted[seen, j], series.rows[seen]
        trials = values[seen, 1] if assumed.law == "binomial" else None
        rest = _renumbered(labels[seen]), time[rows], calendar, usual[rows], trials
        columns.append(Column(name, own, expected, *rest))
    return columns


def examine(column: Column, assumed: Assumptions) -> tuple[dict[str, Finding], str]:
    """Each check's finding, and the season as the value of a `period` parameter."""
    values, fitted = column.values[column.usual], column.fitted[column.usual]
    if len(values) < FEWEST_ROWS or np.ptp(values - fitted) <= 1e-12 * np.ptp(values):
        few = len(values) < FEWEST_ROWS
        reason = f"fewer than {FEWEST_ROWS} rows" if few else "no noise"
        untested = Finding(np.nan, np.nan, False, reason)
        return dict.fromkeys([*ALWAYS, "drift"], untested), ""
    # The anomalies have been cut out, so what is left is one segment.
    labels = column.labels[column.usual] * (not assumed.has_anomalies)
    time, unit = column.time[column.usual], np.abs(values - fitted).max()
    # A regression's response means little without its inputs.
    centre = column.fitted if assumed.has_inputs else values[0]
    whole = (column.values - centre) / unit
    views = [whole[column.usual], (values - fitted) / unit]
    found, season = cycle(
        views[: 2 - assumed.has_inputs], time, column.calendar, labels
    )
    whole -= season_at(season, column.time)
    if assumed.has_season:
        left, other = cycle(views[1:], time, column.calendar, labels)
        found, season = (
            (left, other) if left.large else (found._replace(fitted=True), [])
        )
    findings = {"season": found}

    if assumed.has_anomalies:  # they may have bent the season that was just found
        whole = (column.values - column.fitted) / unit
    changes = np.flatnonzero(np.diff(column.labels)) + 1
    residuals = (column.values - column.fitted) / unit
    slow = drift(whole, residuals, changes, assumed.sloped)
    findings |= _noise(values, fitted, labels, column.trials, assumed)
    return {**findings, "drift": slow}, _as_parameter(season, time)


def _noise(
    values: Floats,
    fitted: Floats,
    labels: Ints,
    trials: Floats | None,
    assumed: Assumptions,
) -> dict[str, Finding]:
    if not assumed.has_inputs and assumed.period is None:
        fitted, labels = _without_blips(fitted, labels)
    residuals = values - fitted
    if trials is not None:
        residuals /= np.sqrt(np.maximum(trials, 1))
    residuals /= np.abs(residuals).max() or 1.0
    findings = {"independence": tests.correlation(residuals, labels)}
    if assumed.law == "exponential":
        ratios = values[fitted > 0] / fitted[fitted > 0]
        findings["tails"] = tests.exponential_dispersion(ratios)
    elif assumed.law in ("poisson", "binomial"):
        failing = 1.0 if trials is None else 1 - fitted / np.maximum(trials, 1)
        findings["tails"] = tests.dispersion(values - fitted, fitted * failing, labels)
    else:
        findings["tails"] = tests.tails(residuals, labels)
    if assumed.own_spread:
        residuals = tests.by_segment_spread(residuals, labels)
    return {**findings, "spread": tests.spread(residuals)}


def _without_blips(fitted: Floats, labels: Ints) -> tuple[Floats, Ints]:
    """Give very short segments to a neighbour, or outliers would leave no residual."""
    kept = np.flatnonzero(np.bincount(labels)[labels] > _BLIP)
    if len(kept) < len(labels) / 2:
        return fitted, labels
    source = kept[(np.searchsorted(kept, np.arange(len(labels)), "right") - 1).clip(0)]
    return fitted[source], _renumbered(labels[source])


def _renumbered(labels: Ints) -> Ints:
    return np.unique(labels, return_inverse=True)[1]


def _as_parameter(season: Season, time: Floats) -> str:
    periods = [f"{each['period']:.6g}" for each in season]
    # One whole period asks for a table of phases, and so for rows on a grid.
    alone = len(periods) == 1 and not (time % 1).any()
    return periods[0] if alone else f"[{', '.join(periods)}]"
