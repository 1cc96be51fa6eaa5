"""A fit's components, in the data's unit."""

from typing import NamedTuple

import numpy as np

from ..._background._fit import Fit
from ..._background._model import BEND
from ..._core._common import Bools, Floats
from ..._core._scale import from_scale, to_scale
from ._parts import Parts

# Normal noise goes beyond this many standard deviations once in two million rows.
_OUTLYING = 5.0


class Components(NamedTuple):
    """Of one column. On a curved scale, each part is what it adds to those before it.

    `adjusted` is the column without its season and its context, and NaN at `outliers`.
    """

    level: Floats
    season: Floats | None
    holidays: Floats | None
    covariates: Floats | None
    outliers: Bools
    adjusted: Floats


def is_flat(fit: Fit) -> bool:
    """Whether the level moves by its shifts alone."""
    bends = any(change.width == BEND for change in fit.changes)
    return not (bends or fit.background.sloped or fit.background.drifts)


@np.errstate(all="ignore")  # a column may hold wild values, or none
def components_of(parts: Parts, fit: Fit, level: Floats, n_holidays: int) -> Components:
    effects = [
        parts.seasonal + parts.effect(fit, slice(parts.n_context, None)),
        parts.effect(fit, slice(min(n_holidays, parts.n_context))),
        parts.effect(fit, slice(n_holidays, parts.n_context)),
    ]
    total: Floats | float = 0.0
    added: list[Floats | None] = []
    last = parts.in_data(level)
    in_data = np.array(last)
    for effect in effects:
        added.append(None)
        if np.any(effect):
            total = total + effect
            whole = parts.in_data(level, total)
            added[-1], last = whole - last, whole

    rest = to_scale(parts.scale, parts.values) - total
    signal = fit.signal
    y = (rest - parts.centre) / parts.unit
    # The weights tell the local scatter; a burst's blanked rows have none.
    weights = np.where(signal.weights > 0, signal.weights, 1.0)
    scatter = np.sqrt(fit.variance * max(fit.background.ar, 1.0) / weights)
    tamed = (np.abs(y - signal.y) > scatter) | (signal.weights == 0)
    outliers = tamed & (np.abs(y - level) > _OUTLYING * scatter) & (signal.n_free > 0)
    adjusted = from_scale(parts.scale, rest) if np.any(total) else parts.values
    adjusted = np.where(outliers, np.nan, adjusted)
    if parts.scale["name"] != "values" and is_flat(fit):
        _to_means(in_data, adjusted, fit)
    season, holidays, covariates = added
    return Components(in_data, season, holidays, covariates, outliers, adjusted)


def _to_means(level: Floats, values: Floats, fit: Fit) -> None:
    """The way back from a scale leads to a median, and users expect a mean."""
    starts = [0, *(change.stop - 1 for change in fit.changes)]
    stops = [*(change.start for change in fit.changes), len(level)]
    for start, stop in zip(starts, stops, strict=True):
        known = values[start:stop][~np.isnan(values[start:stop])]
        if len(known):
            level[start:stop] = known.mean()
