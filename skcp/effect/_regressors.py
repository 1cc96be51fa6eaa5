"""The regressors of a counterfactual, and the scale on which they add up."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from .._background._covariates import Covariates, learn_covariates
from .._background._fit import DECISIVE, fit_model
from .._background._holidays import Holidays, learn_holidays
from .._background._ridge import Design
from .._background._seasons import find_season
from .._core._common import Floats
from .._core._index import warn_caller
from .._core._scale import Scale, choose_scale, to_scale
from .._core._timeline import Clock
from ._counterfactual import standardise

# A season has at least the harmonics of a year of months, and at most those of a week
# of hours. The ridge drops those that it does not need.
_FEWEST_HARMONICS, _MOST_HARMONICS = 6, 84
# A covariate is far from its earlier values at this multiple of their range.
_FAR = 5.0


@dataclass(frozen=True)
class Regressors:
    """`harmonics` has the number of those for each period."""

    scale: Scale
    harmonics: dict[float, int]
    holidays: Holidays | None
    covariates: Covariates | None

    @classmethod
    def from_dict(cls, fields: dict[str, Any]) -> Self:
        """The inverse of `dataclasses.asdict`."""
        holidays, covariates = fields["holidays"], fields["covariates"]
        return cls(
            fields["scale"],
            fields["harmonics"],
            None if holidays is None else Holidays.from_dict(holidays),
            None if covariates is None else Covariates(**covariates),
        )

    def design(self, time: Floats, index: pd.Index, table: Any) -> Design:
        """A season's columns are named by its period."""
        parts = [Design.of(np.empty((len(time), 0)), "")]
        for period, count in self.harmonics.items():
            orders = np.arange(1, count + 1)
            angles = 2 * np.pi * (time[:, None] * orders / period % 1)
            # Harmonics shrink by octaves. Rounding makes the sine of pi exactly 0.
            octaves = np.tile(np.ceil(np.log2(orders)).astype(np.int64), 2)
            waves = np.c_[np.cos(angles), np.sin(angles)].round(12)
            parts.append(Design(waves, octaves, (str(period),) * 2 * count))
        if self.holidays:
            parts.append(self.holidays.design(index))
        if self.covariates:
            parts.append(self.covariates.design(table))
        return Design.join(*parts)


def informative(table: pd.DataFrame | None, window: slice) -> pd.DataFrame | None:
    """The covariates that vary before `window`, with a warning of those that do not.

    One that leaves its earlier range far behind in `window` gets a warning too.
    """
    if table is None:
        return None
    varies = table.iloc[: window.start].nunique() > 1
    for label, column in table.items():
        before, after = column.iloc[: window.start], column.iloc[window]
        if not varies[label]:
            warn_caller(
                f"The covariate {label!r} does not vary before the action, so its "
                "effect cannot be learned, and it is not allowed for."
            )
        elif column.dtype.kind in "iuf" and after.notna().any():
            low, high = float(before.min()), float(before.max())
            if max(low - after.min(), after.max() - high) > _FAR * (high - low):
                warn_caller(
                    f"The covariate {label!r} lies between {low:g} and {high:g} before "
                    f"the action, but between {after.min():g} and {after.max():g} "
                    "after it. So the counterfactual is a far extrapolation."
                )
    return table.loc[:, varies.to_numpy()] if varies.any() else None


def learn_regressors(
    values: Floats,
    clock: Clock,
    index: pd.Index,
    table: Any,
    period: Any,
    holidays: Any,
) -> Regressors:
    """From `values`, which are the first rows of the clock, the index and the table."""
    past = slice(len(values))
    index, table = index[past], None if table is None else table.iloc[past]
    harmonics = _harmonics(values, clock, period)
    holidays = None if holidays is None else learn_holidays(holidays, index)

    def on(scale: Scale) -> Regressors:
        covariates = None if table is None else learn_covariates(table, scale)
        return Regressors(scale, harmonics, holidays, covariates)

    def deviance(each: Regressors) -> float:
        signal, _, unit = standardise(to_scale(each.scale, values), clock.rising)
        fit = fit_model(signal, (), each.design(clock.time[past], index, table))
        return fit.cost + 2 * signal.n_free * math.log(unit)

    usual, least = on(choose_scale(values)), float(np.nanmin(values))
    if usual.scale["name"] != "values" or least <= 0:
        return usual
    # Positive series mostly move in proportion, which shows in a long forecast sooner
    # than in their noise. So they take the logarithm unless the data clearly reject it.
    logged, jacobian = on({"name": "log", "knee": least / 2}), np.nansum(np.log(values))
    rejected = deviance(logged) + 2 * jacobian > deviance(usual) + DECISIVE
    return usual if rejected else logged


def _harmonics(values: Floats, clock: Clock, period: Any) -> dict[float, int]:
    """The periods to fit, and the number of harmonics of each."""
    time = clock.time[: len(values)]
    season = find_season(values, time, period, clock.calendar)
    counts = {cycle["period"]: cycle["harmonics"] for cycle in season}
    if isinstance(period, str):
        # The covariates may hide a cycle of the calendar, and two are enough to fit it.
        seen = [
            each for each in clock.calendar.values() if 2 * each <= np.ptp(time) + 1
        ]
        counts = dict.fromkeys(seen, 0) | counts
    return {
        each: min(max(count, _FEWEST_HARMONICS), _MOST_HARMONICS, math.floor(each / 2))
        for each, count in sorted(counts.items())
    }
