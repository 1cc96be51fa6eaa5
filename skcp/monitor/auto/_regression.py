"""The effect of covariates and holidays on a column of `AutoMonitor`.

It is a ridge regression with AR(1) errors, fitted together with the levels and the
season by the iteration of Cochrane and Orcutt, with Huber's weights. It is kept as a
plain dict.
"""

from dataclasses import asdict, replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from ..._background._covariates import Covariates, learn_covariates
from ..._background._holidays import Holidays, learn_holidays
from ..._background._ridge import FLAT, Design, fit_ridge
from ..._background._seasons import season_at
from ..._core._common import Floats
from ..._core._robust import robust_scale, without_glitches
from ..._core._scale import Scale, plain_scale, to_scale
from ..._core._timeline import dates_at
from ._history import Sample
from ._state import State

Regression: TypeAlias = dict[str, Any]

_ITERATIONS, _HUBER = 3, 2.0
# These many waves of a season can be confounded with a covariate. The profile of the
# last fit stands in for the finer ones.
_MOST_HARMONICS = 24
# The effect of a missing covariate, or of a holiday on hourly rows, may be off the same
# way for many rows. At this multiple of its variance the charts do not accumulate that.
_GAP_FACTOR = 9.0
# The share at each end of a covariate beyond which a value may be a glitch.
_TAIL = 0.02


def fit_regression(
    state: State, baseline: dict[str, Any], sample: Sample
) -> Regression | None:
    """The regression on the `baseline`'s scale; None if there is nothing to fit."""
    # The same rows and regressors would give the same fit.
    basis: list[Any] = [
        len(sample.counts),
        *sample.counts[[0, -1]].tolist(),
        *sample.edges,
    ]
    basis += baseline["scale"].values()
    for cycle in baseline["season"]:
        basis += [cycle["period"], cycle["harmonics"]]
    if (known := baseline["regression"]) and known["basis"] == basis:
        return known
    covariates, worded = sample.covariates, list(map(bool, state["categories"]))
    covariates = np.where(worded, covariates, without_glitches(covariates, _TAIL))
    sample = replace(sample, covariates=covariates)
    regression = _regressors(state, baseline, sample)
    designs, gaps = _designs(state, regression, sample.times, covariates)
    if not (width := sum(len(design.groups) for design in designs)):
        return None
    design = Design.join(*designs, Design.of(_levels(baseline, sample), "", FLAT))
    y = to_scale(baseline["scale"], sample.values)
    y = y - np.median(y)
    unit = robust_scale(y) or 1.0
    table = np.column_stack([design.matrix, y.clip(-1e6 * unit, 1e6 * unit) / unit])
    usable = ~(gaps[1:] | gaps[:-1]) | (gaps.mean() > 0.5)
    rho, weights, precisions = 0.0, usable * 1.0, None
    for _ in range(_ITERATIONS):
        weighted = table[:-1] * -rho
        weighted += table[1:]
        weighted *= np.sqrt(weights)[:, None]
        gram = weighted.T @ weighted
        sums = gram[:-1, :-1], gram[:-1, -1], gram[-1, -1], usable.sum()
        fit = fit_ridge(*sums, design.groups, precisions)
        residuals, precisions = table @ np.append(-fit.coefficients, 1), fit.precisions
        rho = _lag_one(residuals[:-1][usable], residuals[1:][usable])
        errors = residuals[1:] - rho * residuals[:-1]
        noise = robust_scale(errors[usable]) or 1.0
        weights = usable / np.maximum(np.abs(errors) / (_HUBER * noise), 1)

    # In units of the noise, which suit the variance of a prediction.
    n_first = len(designs[0].groups)
    slopes = fit.coefficients[:width] / noise
    explained = designs[0].matrix @ slopes[:n_first]
    holidays = designs[1].matrix @ slopes[n_first:]
    excess = ((residuals / noise) ** 2 - 1 / max(1 - rho**2, 0.01))[abs(holidays) > 1]
    rest = np.var(residuals.clip(*np.quantile(residuals, [0.01, 0.99])) / noise)
    variance = np.var(explained + holidays)
    return regression | {
        "coefficients": fit.coefficients[:width] * unit,
        "covariance": fit.covariance[:width, :width].copy(),
        "gap_variance": float(
            max(_GAP_FACTOR * np.var(explained), np.max(explained**2))
        ),
        # A holiday's effect varies from year to year, in proportion to its size.
        "holiday_variance": max(float(excess.sum()), 0.0)
        / max(float(np.sum(holidays**2)), 1e-300),
        "basis": basis,
        "last_count": int(sample.counts[-1]),
        "range": [np.fmin.reduce(covariates), np.fmax.reduce(covariates)],
        "rho": rho,
        "noise": float(noise * unit),
        "mean_error": float(np.abs(errors[usable]).mean() * unit),
        "share": float(variance / max(variance + rest, 1e-300)),
    }


def likelier_scale(state: State, baseline: dict[str, Any], sample: Sample) -> Scale:
    """The baseline's scale or the plain one, by the likelihood of their regressions.

    Swings that grow with the level may be the covariates' doing, and not the noise's.
    The errors get a Laplace law: their median size would favour the scale on which they
    are the more uneven, which is the wrong one.
    """
    scale, plain = baseline["scale"], plain_scale()
    if scale == plain or not (curved := fit_regression(state, baseline, sample)):
        return scale
    straight = fit_regression(state, baseline | {"scale": plain}, sample) or curved
    above = np.maximum(sample.values, scale["knee"])
    stretch = np.log(above if scale["name"] == "log" else 2 * np.sqrt(above)).mean()
    likelier = curved["mean_error"] * np.exp(stretch) < straight["mean_error"]
    return scale if likelier else plain


def effects(
    state: State, regression: Regression | None, times: Floats, covariates: Floats
) -> tuple[Floats, Floats]:
    """The effect at each row, and the factor by which its doubt widens the error."""
    if regression is None:
        return np.zeros(len(times)), np.ones(len(times))
    (first, second), gaps = _designs(state, regression, times, covariates)
    matrix = np.hstack([first.matrix, second.matrix])
    slopes = regression["coefficients"]
    holidays = second.matrix @ slopes[len(first.groups) :]
    effect = matrix @ slopes
    bend = np.zeros(len(times))
    inside = covariates.clip(*regression["range"])
    rows = (np.abs(covariates - inside) > 0).any(axis=1)
    if regression["covariates"] and rows.any():
        # Beyond the range seen, what a curve adds to its line is a guess.
        edge = _designs(state, regression, times[rows], inside[rows])[0][0].matrix
        curved = np.flatnonzero(regression["covariates"]["curved"])
        beyond = (first.matrix[rows] - edge)[:, curved]
        bend[rows] = beyond @ slopes[curved] / regression["noise"]
    # The lags take up the error of a slope as far as the noise is persistent.
    matrix[:, : len(first.groups)] *= 1 - regression["rho"]
    doubt = ((matrix @ regression["covariance"]) * matrix).sum(axis=1)
    doubt += regression["holiday_variance"] * (holidays / regression["noise"]) ** 2
    if regression["holidays"] and regression["holidays"]["n_days"] < 1:
        doubt[second.matrix.any(axis=1)] *= _GAP_FACTOR
    return effect, np.sqrt(1 + doubt + bend**2 + regression["gap_variance"] * gaps)


def _regressors(state: State, baseline: dict[str, Any], sample: Sample) -> Regression:
    """What builds the designs of the holidays, and of covariates that have values."""
    columns: dict[int, Any] = {}
    for place, codes in enumerate(sample.covariates.T):
        seen, is_number = codes[~np.isnan(codes)], not state["categories"][place]
        if len(seen) > (1 if is_number else len(np.unique(seen))):
            columns[place] = codes if is_number else pd.Categorical(codes)
    found: Regression = {"covariates": None, "holidays": None}
    if columns:
        learned = learn_covariates(pd.DataFrame(columns), baseline["scale"])
        found["covariates"] = vars(learned)
    dates = dates_at(state["timeline"], sample.times)
    if state["holidays"] is not None and dates is not None:
        found["holidays"] = asdict(learn_holidays(state["holidays"], dates))
    return found


def _designs(
    state: State, regression: Regression, times: Floats, covariates: Floats
) -> tuple[list[Design], np.ndarray]:
    """The designs of the covariates and of the holidays, and the rows with a gap."""
    designs = [Design.of(np.empty((len(times), 0)), "")] * 2
    gaps = np.zeros(len(times), dtype=bool)
    if fields := regression["covariates"]:
        learned, table = Covariates(**fields), covariates[:, list(fields["labels"])]
        designs[0], gaps = learned.design(table), learned.gaps(table)
    if fields := regression["holidays"]:
        dates = dates_at(state["timeline"], times)
        designs[1] = Holidays.from_dict(fields).design(dates)
    return designs, gaps


def _levels(baseline: dict[str, Any], sample: Sample) -> Floats:
    """Regressors for the regimes' levels, a trend and the season."""
    rows, times = np.arange(len(sample.times)), sample.times - sample.times.mean()
    columns = [rows >= edge for edge in sample.edges[:-1]] + [times]
    for cycle in baseline["season"]:
        orders = np.arange(1, min(cycle["harmonics"], _MOST_HARMONICS) + 1)
        angles = np.outer(times * (2 * np.pi / cycle["period"]), orders)
        columns += [np.sin(angles), np.cos(angles)]
        if cycle["harmonics"] > _MOST_HARMONICS:
            columns.append(season_at([cycle], sample.times))
    return np.column_stack(columns).astype(np.float64)


def _lag_one(before: Floats, after: Floats) -> float:
    """The robust correlation of Gnanadesikan and Kettenring, from 0 to 1."""
    sums, differences = robust_scale(after + before), robust_scale(after - before)
    return max((sums**2 - differences**2) / max(sums**2 + differences**2, 1e-300), 0.0)
