"""A series that climbs or sinks, by the structural model.

The series is a level, whose slope the filter goes on learning, plus an autoregression.
That has one lag, or else carries the season. The level's variances then come from the
means of whole cycles.
"""

from dataclasses import replace

import numpy as np

from ..._background._families import CURVE, FAMILIES, SLOPING_WALK, Family
from ..._background._fit import Fit, fit_model
from ..._background._model import Signal
from ..._core._common import Bools, Floats
from ..._core._robust import clip_outliers, robust_scale
from ..process._filter import BREAK
from ..process._fit_armax import fit_armax
from ..process._model import Model
from ..process._regression import LEAST_NOISE
from ._design import FilledDesign

_FEWEST_CYCLES = 3


def has_trend(filled: Floats, periods: list[float]) -> bool:
    """Whether a line explains most of the variance, and the model confirms a slope."""
    values, n_resets = _without_resets(filled)
    means = _cycle_means(values, periods)[0]
    if len(means) < _FEWEST_CYCLES or np.ptp(means) == 0:
        return False
    explained = np.corrcoef(np.arange(len(means)), means - means[0])[0, 1] ** 2
    # Undoing a fall leaves a step in any series, and a line explains 3/4 of a step.
    if explained < (0.9 if n_resets else 0.5):
        return False
    return bool(_structure(means, FAMILIES)[0].background.sloped)


def fit_trend(
    filled: Floats, missing: Bools, lags: list[int], periods: list[float]
) -> Model:
    """The model of one column without gaps, of which the `missing` are estimates."""
    values, rows = _without_resets(filled)[0], np.arange(float(len(filled)))
    means, length = _cycle_means(values, periods)
    slope = np.polyfit(rows[: len(means)], means - means[0], 1)[0] / length
    design = FilledDesign((values - slope * rows)[:, None], missing)
    model = replace(fit_armax(design, lags, 0, [], None)[0], mean=float(filled.mean()))
    if length == 1:
        means = np.where(missing, np.nan, means)
    # A straight line is no candidate: where a walk passes for one, which a short record
    # cannot rule out, the forecasts would be far too sure.
    fit, variance = _structure(means, (SLOPING_WALK, CURVE))
    phi, ar, _, walk, curve, _ = fit.background
    if length == 1:
        sigma = max(np.sqrt(variance * ar * (1 - phi**2)), LEAST_NOISE * filled.std())
        model = replace(model, ar=np.array([[phi]]), sigma=np.array([sigma]))
    steps = np.sqrt(variance * np.array([walk / length, curve / length**3]))
    return replace(model, trend=np.append(slope, steps))


def _structure(values: Floats, families: tuple[Family, ...]) -> tuple[Fit, float]:
    """The fit, and its s2 in the unit of the values."""
    signal = Signal.of(values, np.arange(float(len(values))))
    fit = fit_model(signal, families=families)
    span = np.nanmax(values) - np.nanmin(values)
    return fit, fit.variance * (span / np.ptp(signal.observed)) ** 2 if span else 0.0


def _cycle_means(values: Floats, periods: list[float]) -> tuple[Floats, int]:
    """The mean of each of the latest whole cycles, and a cycle's rows."""
    length = round(max(periods, default=1))
    length = length if len(values) >= _FEWEST_CYCLES * length else 1
    return values[len(values) % length :].reshape(-1, length).mean(axis=1), length


def _without_resets(values: Floats) -> tuple[Floats, int]:
    """The series without spikes and resets, such as a disk's, and the resets' number.

    A reset is a jump against the trend, over a third of the range. Where there are
    such jumps both ways, they are just how the series moves.
    """
    moves = np.diff(values)
    usual = np.median(moves)
    limit = BREAK * robust_scale(moves - usual)
    spikes = np.abs(values - (despiked := clip_outliers(values, window=5))) > limit
    moves = np.diff(values := np.where(spikes, despiked, values))
    jumps = np.abs(moves - usual) > max(limit, np.ptp(values) / 3)
    resets = jumps & (moves[jumps] * moves[~jumps].sum() < 0).all()
    rises = np.append(0.0, np.where(resets, usual, moves).cumsum())
    return values[0] + rises, int(resets.sum())
