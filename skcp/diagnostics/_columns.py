"""Take a fit apart into its columns, and put each through the checks."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._background._seasons import Season, season_at
from .._core._common import Bools, Floats, Ints
from .._core._timeline import Clock
from . import _residuals as tests
from ._assumptions import Assumptions
from ._drift import drift, drift_text
from ._residuals import FEWEST_ROWS, Finding, variance_share
from ._timing import NO_CYCLE, cycle, cycle_text

#: The checks that a diagnosis lists even where they find nothing.
ALWAYS = ("season", "independence", "tails", "spread")
# A segment this short is more likely to be outliers than a regime.
_SHORT = 3


class FittedColumn(NamedTuple):
    """The observed rows of one column, as the method saw them.

    `labels` number its segments from 0. `usual` rows lie in no anomaly. `trials` are
    those of binomial counts. `modelled` has the findings of an AutoSegmenter's own fit.
    """

    name: Any
    values: Floats
    fitted: Floats
    labels: Ints
    time: Floats
    rising: Floats
    calendar: dict[str, float]
    usual: Bools
    trials: Floats | None
    modelled: dict[str, Finding] | None


def read_columns(
    segmenter: Any, assumed: Assumptions, chosen: list[int] | None
) -> list[FittedColumn]:
    series = segmenter._fitted_series()
    values, labels = series.values, segmenter.labels_[series.rows]
    if assumed.power is None:
        fitted = segmenter._fitted_values()[series.rows]
    else:
        values = values**assumed.power
        fitted = pd.DataFrame(values).groupby(labels).transform("mean").to_numpy()
    clock = Clock.of(series.index, series.n_rows)
    usual = np.ones(series.n_rows, dtype=bool)
    if assumed.has_anomalies:
        usual = ~segmenter.anomalous_
    columns, every = [], range(series.n_columns) if chosen is None else chosen
    for j in [0] if assumed.has_inputs else every:
        seen = ~np.isnan(values[:, j] - fitted[:, j])
        rows = series.rows[seen]
        column = FittedColumn(
            series.names[j],
            values[seen, j],
            fitted[seen, j],
            _renumbered(labels[seen]),
            clock.time[rows],
            clock.rising[rows],
            clock.calendar,
            usual[rows],
            values[seen, 1] if assumed.law == "binomial" else None,
            _modelled(segmenter, j, rows) if assumed.has_components else None,
        )
        columns.append(column)
    return columns


def without_effects(segmenter: Any) -> Floats:
    """An AutoSegmenter's series less its season, holidays and covariates."""
    effects = segmenter._fitted_values() - segmenter._fitted_without_season()
    return segmenter._fitted_series().table - effects


def _modelled(segmenter: Any, j: int, rows: Ints) -> dict[str, Finding]:
    """The season and the drift that an AutoSegmenter has fitted to column `j`."""
    model, parts = segmenter.model_, segmenter._fitted_parts()
    findings = {"season": NO_CYCLE, "drift": Finding(0.0, 1.0, False, "none")}
    if len(rows) < FEWEST_ROWS:
        return findings
    values, level = segmenter._fitted_series().table[rows, j], parts["level"][rows, j]
    if parts["season"] is not None and parts["season"][rows, j].any():
        season = parts["season"][rows, j]
        held = variance_share(season, values - level - season)
        text = cycle_text(
            dict(zip(model.periods, model.period_names, strict=True)), held
        )
        findings["season"] = Finding(model.periods[0], np.nan, True, text, True)
    if model.drift or np.any(model.trend):
        moves = np.diff(level, prepend=level[0])
        moves[np.searchsorted(rows[:-1], segmenter.change_points_)] = 0.0
        held = variance_share(moves.cumsum(), values - level)
        text = drift_text(model.drift, held)
        findings["drift"] = Finding(held, np.nan, True, text, held > 0.1)
    return findings


def examine(
    column: FittedColumn, assumed: Assumptions
) -> tuple[dict[str, Finding], str]:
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
    findings = _noise(values, fitted, labels, column.trials, assumed)
    if column.modelled is not None:
        # Only a period that the user chose can have missed a season.
        left, season = NO_CYCLE, Season()
        if assumed.period != "auto":
            left, season = cycle(
                views[assumed.has_season :], time, column.calendar, labels
            )
        found = left if left.large else column.modelled["season"]
        findings = {"season": found, **findings, "drift": column.modelled["drift"]}
        return findings, _as_parameter(season, time)

    found, season = cycle(
        views[: 2 - assumed.has_inputs], time, column.calendar, labels
    )
    whole -= season_at(season, column.time)
    if assumed.has_season:
        left, other = cycle(views[1:], time, column.calendar, labels)
        found, season = (
            (left, other) if left.large else (found._replace(fitted=True), [])
        )
    pieces = (column.fitted - centre) / unit
    if assumed.has_anomalies:  # they may have bent the season that was just found
        whole = (column.values - column.fitted) / unit
        pieces = pd.Series(whole).groupby(column.labels).transform("mean").to_numpy()
    changes = np.flatnonzero(np.diff(column.labels)) + 1
    slow = drift(whole, pieces, column.rising, changes, assumed.sloped)
    return {"season": found, **findings, "drift": slow}, _as_parameter(season, time)


def _noise(
    values: Floats,
    fitted: Floats,
    labels: Ints,
    trials: Floats | None,
    assumed: Assumptions,
) -> dict[str, Finding]:
    if not assumed.has_inputs and assumed.period is None:
        fitted, labels = _merge_short_segments(fitted, labels)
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


def _merge_short_segments(fitted: Floats, labels: Ints) -> tuple[Floats, Ints]:
    """Give very short segments to a neighbour, or outliers would leave no residual."""
    kept = np.flatnonzero(np.bincount(labels)[labels] > _SHORT)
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
