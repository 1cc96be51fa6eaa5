"""What lies behind the changes: trends, seasons, and assumptions that fail."""

import copy
from dataclasses import replace
from typing import Any

import numpy as np

from .._core._common import Floats
from .._core._pipelines import Wrapped, removes_season
from .._core._scaling import lag_one
from ..diagnostics._diagnose import diagnose
from ..io._messages import counted
from ..plot._found import Found
from ..segment._details import clear_evidence, fit_line
from ._calendar import Calendar
from ._words import (
    MOST_NAMED,
    from_to,
    joined,
    number,
    numbers,
    rose_or_fell,
    sentence,
    subjects,
)

_ALIKE = "neighbouring values being alike"
_GROWING = "swings that grow with the level"
_FLAWS = {
    "independence": _ALIKE,
    "tails": "outliers or lopsided values",
    "spread": "scatter that changes in size",
    "drift": "a trend or slow drift",
    "times": "times without a row",
}
# Below this, allowing for the likeness of neighbours hardly changes an answer.
_NOTABLE_CORRELATION = 0.3
# Fewer values show no trend that one could tell from chance.
_FEWEST = 10
_PLAIN_SHARE = 0.2


def trends(found: Found, when: Calendar) -> list[str]:
    """Clauses on the columns that moved over the whole record without a change."""
    model, values = found.model, found.terms.adjusted - found.season
    names = subjects(found.series.names, bool(found.terms.lost_to))
    strength, share = _strength(values, when)
    steady, fit = strength > clear_evidence(len(names)), None
    # A line that explains this much is plain to the eye, whatever a test makes of it.
    drifting = share > _PLAIN_SHARE
    if model is not None and not found.terms.way_back.mixes:
        steady = np.broadcast_to(model.trend, len(names)) != 0
        fit = found.baseline - found.season
        drifting |= model.drift & (np.fmax.reduce(fit) > np.fmin.reduce(fit))
    moving = [j for j in np.argsort(-share) if steady[j] or drifting[j]]
    told = []
    for j in moving[:MOST_NAMED]:
        relative = found.positive[j]
        if steady[j]:
            own = steady_curve(values[:, j], when.elapsed) if fit is None else fit[:, j]
            ends = _ends(own)
            how = from_to(*ends, relative=relative, about=True)
            moved = f"{names[j]} {rose_or_fell(*ends)} {how}"
            told.append(f"{moved} over the record, taken as a steady trend")
        else:
            told.append(_wandered(names[j], values[:, j], relative))
    if more := sum(bool(steady[j]) for j in moving[MOST_NAMED:]):
        told.append(f"steady trends also run through {counted(more, 'more column')}")
    return told


def rival_trend(found: Found, when: Calendar, j: int) -> list[str]:
    """A sentence if one line explains column `j` nearly as well as its steps do."""
    model, n_changes = found.model, len(found.changes)
    values = found.terms.adjusted[:, j] - found.season[:, j]
    if model is not None:
        close = model.trend_fits_as_well
    else:
        close = set(found.changes["kind"]) == {"level"} and _line_is_close(
            values, found.baseline[:, j], when, n_changes
        )
    if not close:
        return []
    ends = _ends(steady_curve(values, when.elapsed))
    return [
        f"A steady {'rise' if ends[1] > ends[0] else 'fall'} "
        f"{from_to(*ends, relative=False, about=True)}, a trend over the whole record, "
        f"fits nearly as well as the step{'s' * (n_changes > 1)}."
    ]


def steady_curve(values: Floats, time: Floats) -> Floats:
    """A line through the values, or steady growth where that fits clearly better."""
    line = _line(values, time)
    if np.nanmin(values) < 0:
        return np.where(np.isnan(values), np.nan, line)
    curves = [line.clip(0), _line(np.sqrt(values), time).clip(0) ** 2]
    if np.nanmin(values) > 0:
        curves.append(np.exp(_line(np.log(values), time)))
    curves = [np.where(np.isnan(values), np.nan, curve) for curve in curves]
    # Growth must win by a tenth, or a plain line would be told with bent ends.
    errors = [np.nanstd(values - curve) for curve in curves]
    best = int(np.argmin(np.array(errors) * np.array([1.0, 1.1, 1.1])[: len(errors)]))
    return curves[best] * (np.nanmean(values) / (np.nanmean(curves[best]) or 1.0))


def _ends(curve: Floats) -> tuple[float, float]:
    first, last = curve[np.isfinite(curve)][[0, -1]]
    return float(first), float(last)


def allowances(
    wrapped: Wrapped, when: Calendar, more: tuple[str, ...] = ()
) -> list[str]:
    """A sentence on what the estimator and the steps before it have allowed for."""
    estimator = wrapped.estimator
    things: list[str] = []
    model: Any = getattr(estimator, "model_", None)
    for step in wrapped.steps:
        if removes_season(step):
            things += map(when.season, _periods(step))
        elif hasattr(step, "power_") and (np.asarray(step.power_) < 0.75).any():
            things.append(_GROWING)
    if hasattr(model, "periods"):
        things += map(when.season, model.periods, model.period_names)
        things += [_GROWING] * (model.scale != "values")
    things += map(when.season, _periods(estimator)[:MOST_NAMED])
    things += more
    correlated = getattr(model, "autocorrelation", 0) >= _NOTABLE_CORRELATION
    if wrapped.remembers or (correlated and not getattr(model, "drift", False)):
        things.append(_ALIKE)
    listing = joined(list(dict.fromkeys(things)))
    return [f"This allows for {listing}."] if things else []


def failed_assumptions(found: Found, when: Calendar, chosen: list[int]) -> list[str]:
    """A sentence on what the `chosen` columns show and the method does not expect."""
    segmenter = found.segmenter
    seen = found.terms.seen
    if len(chosen) < seen.n_columns == found.series.n_columns:
        segmenter = _with_columns(found, sorted({0, *chosen}))
    checks = diagnose(segmenter).checks
    failed = checks[checks["verdict"] == "violated"].drop_duplicates("check")
    flaws = [
        _FLAWS.get(row.check)
        or (when.season(row.statistic) if row.check == "season" else row.finding)
        for row in failed.itertuples()
    ]
    if not flaws:
        return []
    risk = "false or misplaced" if len(found.changes) else "missed"
    remedy = f"AutoSegmenter allows for {'these' if len(flaws) > 1 else 'that'}."
    if hasattr(segmenter, "model_"):
        remedy = failed["advice"].iloc[0]
    return [
        sentence(
            f"take care: the record shows {joined(list(dict.fromkeys(flaws)))}, which "
            f"this method assumes to be absent, so changes may be {risk}"
        )
        + f" {remedy}"
    ]


def _with_columns(found: Found, chosen: list[int]) -> Any:
    """The segmenter with a few of its columns, since a diagnosis of each takes time."""
    seen, few = found.terms.seen, copy.copy(found.segmenter)
    table = np.where(seen.observed[:, None], seen.table[:, chosen], np.nan)
    fitted = found.segmenter._fitted_values()[:, chosen]
    few._fitted_series = lambda: replace(seen, table=table, columns=None)
    few._fitted_values = lambda: fitted
    return few


def _periods(estimator: Any) -> list[float]:
    """The periods that an estimator removes, whether given or found, of any column."""
    found = getattr(estimator, "periods_", [])
    periods = (float(p) for each in found for p in np.ravel(each))
    return [period for period in dict.fromkeys(periods) if period > 1]


def _wandered(name: str, values: Floats, relative: bool) -> str:
    """Where a drifting column began and ended, and how far it strayed."""
    values = values[np.isfinite(values)]
    # A twentieth of the record averages the noise, and keeps the slow moves.
    width = max(len(values) // 20, 1)
    sums = np.cumsum(np.append(0.0, values - values[0]))
    means = values[0] + (sums[width:] - sums[:-width]) / width
    first, last, low, high = numbers(means[0], means[-1], means.min(), means.max())
    if abs(means[-1] - means[0]) > 0.75 * np.ptp(means):
        # Each mean stands half a window from the end; its neighbour gives the slope.
        near = min(width, len(means) - 1)
        ends = 1.5 * means[[0, -1]] - 0.5 * means[[near, -1 - near]]
        ends = ends.clip(values.min(), values.max())
        how = from_to(*ends, relative=relative, about=True)
        return f"{name} {rose_or_fell(means[0], means[-1])} gradually, {how}"
    return (
        f"{name} drifted between about {low} and {high}, starting near {first} and "
        f"ending near {last}"
    )


def _line(values: Floats, time: Floats) -> Floats:
    mean, slope, centre = fit_line(values.reshape(len(values), -1), time)
    return (mean + slope * (time[:, None] - centre)).reshape(values.shape)


def _long_run(rest: Floats) -> Floats:
    """How much the likeness of neighbours inflates the variance of a mean."""
    # A short record understates the correlation by about this much (Kendall).
    rho = lag_one(np.nan_to_num(rest))
    rho = np.clip(rho + (2 + 4 * rho) / len(rest), 0.0, 0.99)
    return (1 + rho) / (1 - rho)


def _strength(values: Floats, when: Calendar) -> tuple[Floats, Floats]:
    """The normal score of each column's slope, and the variance that it explains."""
    reach = np.fmax.reduce(values) - np.fmin.reduce(values)
    values = (values - np.fmin.reduce(values)) / np.where(reach > 0, reach, 1.0)
    rest = values - _line(values, when.elapsed)
    count = np.isfinite(values).sum(axis=0)
    left = np.nansum(rest**2, axis=0)
    total = np.nansum((values - fit_line(values, when.elapsed)[0]) ** 2, axis=0)
    noise = np.maximum(left / np.maximum(count - 2, 1) * _long_run(rest), 1e-20)
    explained = np.maximum(total - left, 0.0) * (count >= _FEWEST)
    # What noise alone may explain in a short record is no share.
    beyond = explained - clear_evidence(values.shape[1]) ** 2 * left / count.clip(1)
    return np.sqrt(explained / noise), beyond / np.maximum(total, 1e-20)


def _line_is_close(values: Floats, steps: Floats, when: Calendar, count: int) -> bool:
    seen = np.isfinite(values - steps)
    values, steps, n = values[seen], steps[seen], int(seen.sum())
    scale = np.ptp(values)
    if n < _FEWEST or not (left := np.std((values - steps) / scale)) > 1e-9:
        return False
    line = np.std((values - steady_curve(values, when.elapsed[seen])) / scale)
    gain = (
        2
        * n
        * np.log(max(float(line), 1e-9) / left)
        / _long_run((values - steps) / scale)
    )
    if 2 * n * np.log(np.std(values / scale) / max(float(line), 1e-9)) < 2:
        return False  # there is no slope to speak of
    # By BIC: each step has a place and a size, against the line's one slope. A lead
    # of under 2 is, for Kass and Raftery, "not worth more than a bare mention".
    return bool(gain < (2 * count - 1) * np.log(n) + 2)


def typical(found: Found) -> str:
    """A clause on the level of one column that did not change."""
    values = found.terms.adjusted[np.isfinite(found.terms.adjusted)]
    if np.ptp(values) == 0:
        return f"it is {number(values[0])} throughout"
    spread = np.ptp(values) * np.std(values / np.ptp(values))  # no square overflows
    return f"its mean is {numbers(values.mean(), values.mean() + spread)[0]}"
