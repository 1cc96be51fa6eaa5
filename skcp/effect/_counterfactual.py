"""What a series would have done, forecast from the rows before an action.

The forecast averages over the structural model's families of backgrounds, by their
posterior probabilities. Its errors at placebo dates may then widen its intervals.
"""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy import optimize, special

from .._background._cleaning import clean
from .._background._families import FAMILIES
from .._background._filter import ERROR, PRECISION
from .._background._fit import DECISIVE, Fit, fit_model
from .._background._forecast import Forecast
from .._background._model import Change, Changes, Signal
from .._background._ridge import Design
from .._background._window import Filtered
from .._core._common import Floats
from .._core._scale import Scale, from_scale, to_scale
from ..segment.auto._segmenter import AutoSegmenter
from ._error_law import ErrorLaw

#: The fewest observed rows to forecast from.
FEWEST_ROWS = 10
_N_PLACEBOS = 12
# In deviance. A drift's variance sets the width, and the likelihood is flat in it.
_TOLERANCE = 0.02
# A step is fitted only below this p-value, since a false one narrows the intervals.
_CERTAIN = 1e-4
# The model's own variance counts for this many independent placebos, so that one or
# two do not set the width. Chosen by the interval score on real monthly series.
_PRIOR_PLACEBOS = 8


@dataclass(frozen=True)
class Counterfactual:
    """The forecast on the fitted scale. Before the action it looks one row ahead."""

    #: For each row, the forecast without the regressors.
    baseline: Floats
    coefficients: Floats
    degrees_of_freedom: Floats
    #: For each family: its probability, and its level, slope, noise and phi at the last
    #: row before the action.
    states: Floats
    #: The laws of the errors in the rows before the action, in those after it, and in
    #: the mean of the judged rows; and how far that mean lies from its forecast.
    before: ErrorLaw
    after: ErrorLaw
    mean: ErrorLaw
    departure: float
    #: For each placebo: its first row, the row after its last, and its p-value.
    placebos: Floats
    widening: float

    @classmethod
    def from_dict(cls, fields: dict[str, Any]) -> Self:
        """The inverse of `dataclasses.asdict`."""
        laws: dict[str, Any] = {
            name: ErrorLaw(**fields[name]) for name in ("before", "after", "mean")
        }
        return replace(cls(**fields), **laws)

    def baseline_ahead(self, steps: Floats) -> Floats:
        """The baseline so many steps after the last row before the action."""
        weight, level, slope, noise, phi = self.states.T[:, :, None]
        return (weight * (level + slope * steps + noise * phi**steps)).sum(axis=0)


def forecast_counterfactual(
    values: Floats,
    scale: Scale,
    time: Floats,
    design: Design,
    weights: Floats,
    window: slice,
) -> Counterfactual:
    """Forecast from the rows before `window`, and judge the rows in it."""
    start, scaled = window.start, to_scale(scale, values)
    model = _Model(scaled[:start], scale, time, design, weights[:start])
    whole = model.forecast(start, len(values))
    fitted, before = model.one_step(whole.fits[whole.weights.argmax()])
    # The mean of the values is not the inverse scale of their mean, and it includes the
    # outliers (Duan, "Smearing Estimate: A Nonparametric Retransformation Method").
    bias = np.nanmean(model.tamed - fitted)
    offset = _departure(scale, scaled[:start] - bias, fitted)

    # A forecast from under half of the rows would be a poorer one than that in hand.
    length = min(window.stop - start, start // 4)
    firsts = np.linspace(start // 2, start - length, _N_PLACEBOS).astype(int)
    placebos, of_rows = [], []
    for first in np.unique(firsts).tolist():
        rows, earlier = scaled[first : first + length], model.tamed[:first]
        if can_forecast(earlier) and not np.isnan(rows).all():
            placebo = model.forecast(first, first + length)
            departure, law = placebo.judge(rows, offset)
            placebos.append((first, first + length, law.p_values(departure)[0]))
            of_rows.append(placebo.errors().p_values(rows - placebo.mean))
    table = np.reshape(placebos, (-1, 3))
    # Placebos that overlap are not independent.
    count = min(len(table), np.ptp(table[:, :2]) / length) if placebos else 0
    widening = _widening(table[:, 2], count)

    departure, law = whole.judge(scaled[window], offset)
    coefficients, degrees_of_freedom = whole.regression()
    return Counterfactual(
        np.r_[fitted, whole.mean] + offset - design.matrix @ coefficients,
        coefficients,
        degrees_of_freedom,
        whole.states(offset),
        before,
        whole.errors().widened(_widening(np.array(of_rows), count)),
        law.widened(widening),
        departure,
        table,
        widening,
    )


def can_forecast(values: Floats) -> bool:
    seen = values[~np.isnan(values)]
    return len(seen) >= FEWEST_ROWS and bool(np.ptp(seen) > 0)


def standardise(values: Floats, time: Floats) -> tuple[Signal, float, float]:
    """The signal, and the centre and unit that give `values` back."""
    seen = values[~np.isnan(values)]
    signal = Signal.of((values - seen[0]) / np.ptp(seen), time[: len(values)])
    return signal, seen[0], np.ptp(seen) / np.ptp(signal.observed)


class _Model:
    """The rows before the action, with their outliers clipped, as a signal."""

    def __init__(
        self, past: Floats, scale: Scale, time: Floats, design: Design, weights: Floats
    ) -> None:
        self.scale, self.time, self.design, self.weights = scale, time, design, weights
        self.best: Fit | None = None
        self.shifts: Changes = ()
        self._standardise(past, 0.0)
        # A holiday or a seasonal peak is no outlier, so the regressors go first.
        self.best = fit = self._fit(len(past))
        explained = self.unit * fit.explained()
        if not can_forecast(past - explained):
            return
        rest, centre, unit = clean(past - explained, time[: len(past)], min_size=3)
        tamed = np.where(rest.weights > 0, centre + unit * rest.y, np.nan)
        if can_forecast(tamed):
            self._standardise(tamed, explained)
        # An earlier step would pass for a large drift. The placebos still meet it
        # unforeseen, so the intervals allow for another.
        found = AutoSegmenter(period=None).fit(past - explained).changes(details=True)
        steps = (found["kind"] == "level") & (found["duration"] == 1)
        starts = found["position"][steps & (found["p_value"] < _CERTAIN)]
        self.shifts = tuple(map(Change, starts))

    def forecast(self, start: int, stop: int) -> "_Mixture":
        """Of the rows up to `stop`, with everything fitted on those before `start`."""
        best = self._fit(start)
        rivals = [p.family for p, c in best.costs.items() if c < best.cost + DECISIVE]
        fits = [best]
        if len(rivals) > 1:
            fits = [self._fit(start, (family,), best) for family in rivals]
        return _Mixture(self, fits, slice(start, stop))

    def one_step(self, fit: Fit) -> tuple[Floats, ErrorLaw]:
        """Each row's forecast from the rows before it, and the law of its error."""
        filtered = Filtered(fit.signal, fit.background, fit.changes)
        known = np.flatnonzero(~np.isnan(filtered.errors()))
        surprise = filtered.results[:, ERROR].copy()
        # The first rows have nothing to be forecast from, and stand for themselves.
        surprise[: known[0]] = 0
        deviations = np.sqrt(fit.variance / filtered.results[known, PRECISION])
        scales = self.unit * np.interp([np.arange(len(surprise))], known, deviations)
        law = ErrorLaw(np.ones(1), np.array([fit.freedom]), 0 * scales, scales)
        return self.centre + self.unit * (self.signal.y - surprise), law

    def _standardise(self, rest: Floats, explained: Floats | float) -> None:
        """In the unit of the `rest`, however much larger the `explained` part is."""
        signal, self.centre, self.unit = standardise(rest, self.time)
        signal = signal.less(np.asarray(-explained / self.unit))
        self.signal = replace(signal, weights=signal.weights * self.weights)
        self.tamed = rest + explained

    def _fit(
        self, n_rows: int, families: tuple = FAMILIES, near: Fit | None = None
    ) -> Fit:
        whole, rows = self.signal, slice(n_rows)
        weights = whole.weights[rows]
        n_seen = float(np.count_nonzero(weights))
        signal = Signal(whole.y[rows], weights, whole.time[rows], n_seen, whole.floor)
        design = replace(self.design, matrix=self.design.matrix[rows])
        shifts = tuple(each for each in self.shifts if each.stop < n_rows)
        return fit_model(
            signal, shifts, design, families, near or self.best, _TOLERANCE
        )


class _Mixture:
    """The forecasts of rival fits, weighted by their probabilities."""

    def __init__(self, model: _Model, fits: list[Fit], rows: slice) -> None:
        self.model, self.fits = model, fits
        self.weights = special.softmax([-fit.cost / 2 for fit in fits])
        ahead = model.time[rows], model.design.matrix[rows]
        self.forecasts = [Forecast(fit, *ahead) for fit in fits]
        means = np.array([forecast.mean for forecast in self.forecasts])
        self.mean = model.centre + model.unit * (self.weights @ means)
        self.disagreement = model.unit * (means - self.weights @ means)

    def errors(self) -> ErrorLaw:
        """Of each row."""
        return self._law(self.disagreement, [f.variances() for f in self.forecasts])

    def judge(self, rows: Floats, offset: float) -> tuple[float, ErrorLaw]:
        """How far the mean of the first `rows` is from its forecast, and its law."""
        if not len(rows):
            return np.nan, self.errors()
        scale, unit, mean = self.model.scale, self.model.unit, self.mean[: len(rows)]
        # Each row counts by how much an error in it would move the total.
        shares = np.zeros(len(self.mean))
        moves = from_scale(scale, mean + unit) - from_scale(scale, mean - unit)
        shares[: len(rows)] = moves * ~np.isnan(rows)
        shares /= shares.sum()
        variances = [[forecast.variance_of(shares)] for forecast in self.forecasts]
        law = self._law(self.disagreement @ shares[:, None], variances)
        return _departure(scale, rows, mean + offset), law

    def regression(self) -> tuple[Floats, Floats]:
        """The mean coefficients, and their degrees of freedom."""
        ridges = [fit.ridge for fit in self.fits if fit.ridge is not None]
        if not ridges:
            return np.empty(0), np.empty(0)
        coefficients = self.weights @ [ridge.coefficients for ridge in ridges]
        used = self.weights @ [ridge.degrees_of_freedom for ridge in ridges]
        return self.model.unit * coefficients, used

    def states(self, offset: float) -> Floats:
        last = np.array(
            [Filtered(f.signal, f.background, f.changes).last for f in self.fits]
        )
        level, slope, _, noise = self.model.unit * last[:, :4].T
        phi = [fit.background.phi for fit in self.fits]
        level += self.model.centre + offset
        return np.c_[self.weights, level, slope, noise, phi]

    def _law(self, centres: Floats, variances: list[Any]) -> ErrorLaw:
        freedom = np.array([fit.freedom for fit in self.fits])
        scales = self.model.unit * np.sqrt(variances)
        return ErrorLaw(self.weights, freedom, centres, scales)


def _departure(scale: Scale, rows: Floats, forecast: Floats) -> float:
    """The shift that gives `forecast` the total of `rows`, in the data's unit."""
    seen = ~np.isnan(rows)
    differences, total = (rows - forecast)[seen], from_scale(scale, rows[seen]).sum()
    if scale["name"] == "values":
        return float(differences.mean())
    margin = 1e-6 * np.abs(rows[seen]).max() + np.abs(differences).max()
    return optimize.brentq(
        lambda shift: from_scale(scale, forecast[seen] + shift).sum() - total,
        -margin,
        margin,
        xtol=1e-12 * margin,
    )


def _widening(p_values: Floats, count: float) -> float:
    """The factor for the errors, from the `p_values` of `count` independent placebos.

    The mean of their normal scores is less swayed by a recession than the mean square.
    """
    if not count:
        return 1.0
    scores = -special.ndtri(np.maximum(p_values, 1e-300) / 2)
    variance = np.pi / 2 * np.nanmean(scores) ** 2
    pooled = (_PRIOR_PLACEBOS + count * variance) / (_PRIOR_PLACEBOS + count)
    return max(float(np.sqrt(pooled)), 1.0)
