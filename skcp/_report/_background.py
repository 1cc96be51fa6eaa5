"""What lies behind the changes: what was allowed for, and assumptions that fail."""

from typing import Any

import numpy as np

from .._core._pipelines import Wrapped
from ..diagnostics._diagnose import DYNAMICS, diagnose_columns
from ..plot._found import Found
from ..preprocessing._box_cox import BoxCox
from ..preprocessing._deseasonalizer import Deseasonalizer
from ._calendar import Calendar
from ._trends import slope_between_changes
from ._words import MOST_NAMED, joined, sentence, subjects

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
# Halfway between the root and no transformation.
_CURVED_POWER = 0.75


def allowances(
    wrapped: Wrapped, when: Calendar, more: tuple[str, ...] = ()
) -> list[str]:
    """A sentence on what the estimator and the steps before it have allowed for."""
    things: list[str] = []
    for step in wrapped.steps:
        if isinstance(step, Deseasonalizer):
            things += map(when.season, _periods(step))
        elif isinstance(step, BoxCox) and (step.power_ < _CURVED_POWER).any():
            things.append(_GROWING)
    things += map(when.season, _periods(wrapped.estimator)[:MOST_NAMED])
    things += [*more, *[_ALIKE] * wrapped.remembers]
    listing = joined(list(dict.fromkeys(things)))
    return [f"This allows for {listing}."] if things else []


def segmenter_allowances(found: Found, when: Calendar, trend: bool) -> list[str]:
    """Those of a segmenter; with its `trend` or drift, unless that has been told."""
    if (model := found.model) is None:
        return allowances(found.wrapped, when)
    things = list(map(when.season, model.periods, model.period_names))
    things += [_GROWING] * (model.scale != "values")
    if model.drift:
        things += ["a slow drift"] * trend
    elif trend and np.any(model.trend):
        things.append(slope_between_changes(found, when))
    if model.autocorrelation >= _NOTABLE_CORRELATION and not model.drift:
        things.append(_ALIKE)
    told = allowances(found.wrapped, when, tuple(things))
    context = ["holidays"] * model.holidays
    context += subjects(model.covariates) if model.covariates else []
    if context:
        verb = "explain" if len(context) > 1 or model.holidays else "explains"
        listing, share = joined(context, MOST_NAMED), f"{100 * model.explained:.0f} %"
        told.append(
            f"{'It also' if told else 'This'} allows for {listing}, which {verb} "
            f"{share} of the variance about the level"
            f"{' and the season' * bool(model.periods)}."
        )
    return told


def failed_assumptions(found: Found, when: Calendar, chosen: list[int]) -> list[str]:
    """Sentences on what the `chosen` columns show and the method does not expect."""
    same = found.terms.seen.n_columns == found.series.n_columns
    checks = diagnose_columns(found.segmenter, chosen if same else None).checks
    failed = checks[checks["verdict"] == "violated"].drop_duplicates("check")
    told = []
    if (dynamics := failed["check"] == "dynamics").any():
        told.append(f"Take care: {failed['finding'][dynamics].iloc[0]}. {DYNAMICS}")
    if (failed := failed[~dynamics]).empty:
        return told
    flaws = [
        when.season(row.statistic) if row.check == "season" else _FLAWS[row.check]
        for row in failed.itertuples()
    ]
    risk = "false or misplaced" if len(found.changes) else "missed"
    remedy = f"AutoSegmenter allows for {'these' if len(flaws) > 1 else 'that'}."
    if found.model is not None:
        remedy = failed["advice"].iloc[0]
    warning = sentence(
        f"take care: the record shows {joined(flaws)}, which this method assumes to "
        f"be absent, so changes may be {risk}"
    )
    return [f"{warning} {remedy}", *told]


def _periods(estimator: Any) -> list[float]:
    """The periods that an estimator removes, whether given or found, of any column."""
    found = getattr(estimator, "periods_", [])
    periods = (float(p) for each in found for p in np.ravel(each))
    return [period for period in dict.fromkeys(periods) if period > 1]
