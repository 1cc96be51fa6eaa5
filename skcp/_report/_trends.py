"""How the level moved apart from the changes, in words.

An AutoSegmenter's fit tells. For any other method, the structural model is asked.
"""

from typing import NamedTuple

import numpy as np

from .._background._cleaning import clean
from .._background._families import FLAT, LINE
from .._background._fit import fit_model
from .._background._window import smoothed_level
from .._core._common import Floats
from .._core._scale import choose_scale, from_scale, to_scale
from ..diagnostics._drift import MIN_SIZE, best_fit
from ..diagnostics._residuals import variance_share
from ..io._messages import counted
from ..plot._found import Found
from ._calendar import Calendar
from ._clauses import pace
from ._words import MOST_NAMED, from_to, numbers, rose_or_fell, subjects

# Fewer values show no trend that one could tell from chance.
_FEWEST = 10
# A drift that holds this share of the variance is plain to the eye.
_PLAIN_SHARE = 0.2
# A level that ends this share of its range from its start has gone one way.
_ONE_WAY = 0.75
# A line that ends beyond the data by this share of their range would misstate them.
_OVERSHOOT = 0.05
# A smaller difference of cost is weak evidence (Kass and Raftery, "Bayes Factors").
_NEARLY_AS_WELL = 6.0


class Trend(NamedTuple):
    """One column's `level` at its observed rows, and the `time` of those.

    `share` is its part of the variance, and `compound` says that it moves by ratios.
    """

    level: Floats
    time: Floats
    share: float
    steady: bool
    compound: bool


def trends(found: Found, when: Calendar) -> list[str]:
    """Clauses on the columns that moved over the whole record without a change."""
    names = subjects(found.series.names, bool(found.terms.lost_to))
    # A change that a filter left out is told as such, and is no gradual move.
    columns = np.flatnonzero(~found.left_out.moved.any(axis=0)).tolist()
    fits = {j: fit for j in columns if (fit := _trend(found, when, j)) is not None}
    moving = [j for j, fit in fits.items() if fit.steady or fit.share > _PLAIN_SHARE]
    moving.sort(key=lambda j: -fits[j].share)
    told = [
        _clause(names[j], fits[j], found.positive[j], when) for j in moving[:MOST_NAMED]
    ]
    if more := sum(fits[j].steady for j in moving[MOST_NAMED:]):
        told.append(f"steady trends also run through {counted(more, 'more column')}")
    return told


def slope_between_changes(found: Found, when: Calendar) -> str:
    """Such as "a steady rise of 2.1 % a year", for a model with a trend."""
    if found.series.n_columns > 1:
        return "steady trends"
    level = found.level_curve[:, 0]
    seen = np.isfinite(level)
    compound = found.model.scale == "log" and bool((level[seen] > 0).all())
    level = np.log(level[seen]) if compound else level[seen]
    # The median passes over the shifts.
    slope = float(np.median(np.diff(level) / np.diff(when.rising[seen])))
    return (
        f"a steady {'rise' if slope > 0 else 'fall'} of {pace(slope, when, compound)}"
    )


def rival_trend(found: Found, when: Calendar, j: int) -> list[str]:
    """A sentence if one line explains column `j` nearly as well as its steps do."""
    if found.model is not None:
        close = found.model.trend_fits_as_well
    else:
        close = set(found.changes["kind"]) == {"level"} and _line_is_close(
            found, when, j
        )
    if not close:
        return []
    before, after = found.level_curve[np.isfinite(found.level_curve[:, j]), j][[0, -1]]
    return [
        f"A steady {'rise' if after > before else 'fall'} over the whole record fits "
        f"nearly as well as the step{'s' * (len(found.changes) > 1)}."
    ]


def _line_is_close(found: Found, when: Calendar, j: int) -> bool:
    signal = clean(found.terms.adjusted[:, j], when.rising, MIN_SIZE)[0]
    if signal.n_free < _FEWEST:
        return False
    places = found.segmenter.change_points_
    line, flat, steps = (
        best_fit(signal, [changes], (family,))[0]
        for changes, family in ((places[:0], LINE), (places[:0], FLAT), (places, FLAT))
    )
    return line < min(flat, steps + _NEARLY_AS_WELL)


def _trend(found: Found, when: Calendar, j: int) -> Trend | None:
    values, model = found.deseasonalized[:, j], found.model
    seen = np.isfinite(values)
    values, time = values[seen], when.rising[seen]
    if len(values) < _FEWEST or not np.ptp(values):
        return None
    if model is not None and not found.terms.way_back.mixes:
        steady = np.broadcast_to(model.trend, found.series.n_columns)[j] != 0
        steady &= not model.drift
        level, scale = found.level_curve[seen, j], model.scale
        # Otherwise the level moves only by its minor changes.
        if not (steady or model.drift or model.change == "trend"):
            return None
    else:
        level, steady, scale = _fitted_level(values, time)
    share = variance_share(level, values - level)
    inside = level.clip(values.min(), values.max())
    if np.abs(level - inside).max() > _OVERSHOOT * np.ptp(values):
        level = inside
    return Trend(level, time, share, bool(steady), scale == "log")


def _fitted_level(values: Floats, time: Floats) -> tuple[Floats, bool, str]:
    """The structural model's level, whether it is a line, and the name of its scale."""
    scale = choose_scale(values)
    signal, centre, unit = clean(to_scale(scale, values), time, MIN_SIZE)
    background = fit_model(signal).background
    level = from_scale(scale, centre + unit * smoothed_level(signal, background, ()))
    return level, bool(background.sloped and not background.drifts), scale["name"]


def _clause(name: str, trend: Trend, positive: bool, when: Calendar) -> str:
    level, span = trend.level, trend.time[-1] - trend.time[0]
    level = level.clip(0) if positive else level
    first, last = level[0], level[-1]
    if abs(last - first) <= _ONE_WAY * np.ptp(level):
        start, end, low, high = numbers(first, last, level.min(), level.max())
        return (
            f"{name} drifted between about {low} and {high}, starting near {start} "
            f"and ending near {end}"
        )
    how = from_to(first, last, relative=positive, about=True)
    moved = f"{name} {rose_or_fell(first, last)} {how} over the record"
    # Up to a doubling, a line and compound growth are nearly the same curve.
    compound = positive and min(first, last) > 0
    compound = compound and (trend.compound or 0.5 <= last / first <= 2)
    slope = (np.log(last / first) if compound else last - first) / span
    rate = pace(slope, when, compound)
    if trend.steady:
        return f"{moved}, a steady trend of {rate}"
    return f"{moved}, by {rate} on average"
