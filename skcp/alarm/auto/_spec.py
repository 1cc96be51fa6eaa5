"""The choices that make a model, its fit, and its chances before recalibration."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypedDict

import numpy as np

from ..._core._common import Floats, Ints
from ..._core._scale import Scale, to_scale
from .._track import Track
from ..process._fit_armax import fit_armax
from ..process._fit_setarx import DELAYS, fit_setarx
from ..process._model import read_model
from ..process._predictor import Predictor, Rows
from ..process._shocks import Simulation, residual_quantiles
from ._design import FilledDesign
from ._holidays import fit_effects
from ._trend import fit_trend

_PATHS = 1000
# What no path reaches is rarer than one in all of them, but not impossible.
_UNREACHED = 0.1 / _PATHS
# To judge or recalibrate a model, paths start at this many rows in each horizon. Nearer
# rows have all but the same outcome.
_STARTS_A_HORIZON = 16


@dataclass(frozen=True)
class Specification:
    scale: Scale
    lags: list[int]
    input_lags: list[int]
    periods: list[float]
    noise: str = "normal"
    n_regimes: int = 1
    trend: bool = False


class Fit(TypedDict):
    """A fitted specification, as plain data.

    `correction`, for continuity, is added to the level on its scale. `effects` are the
    coefficients of the holidays.
    """

    scale: Scale
    model: dict[str, Any]
    residuals: list[Floats] | None
    adaptive: bool
    correction: float
    effects: Floats | None


def on_scale(scale: Scale, track: Track) -> Track:
    return track.through(partial(to_scale, scale))


def without_holidays(fit: Fit, scaled: Track) -> Track:
    """The series and its level, both less the holidays' effects."""
    if scaled.holidays is None or fit["effects"] is None:
        return scaled
    effects, table = scaled.holidays @ fit["effects"], scaled.table.copy()
    table[:, 0] -= effects[: len(table)]
    return replace(scaled, table=table, levels=scaled.levels - effects, holidays=None)


def fit_spec(
    spec: Specification, scaled: Track, filled: Floats, groups: Ints | None
) -> Fit:
    """Fit to a track on the spec's scale; `filled` is its table without gaps.

    `groups` are those of its holidays' regressors.
    """
    effects, missing = None, np.isnan(scaled.values)
    if scaled.holidays is not None and groups is not None:
        holidays = scaled.holidays[: len(filled)]
        effects, filled = fit_effects(filled, missing, spec.lags, holidays, groups)
    design = FilledDesign(filled, missing)
    if spec.trend:
        model = fit_trend(filled[:, 0], missing, spec.lags, spec.periods)
    elif spec.n_regimes == 1:
        model = fit_armax(design, spec.lags, 0, spec.input_lags, None)[0]
    else:
        model = fit_setarx(
            design, spec.lags, spec.input_lags, DELAYS, None, scaled.sign
        )[0]
        model = design.with_input_models(model, None)
    residuals, adaptive = None, spec.noise == "adaptive"
    if spec.noise != "normal":
        # The filled rows pass the filter at no cost, and a gap's own shock is left out.
        residuals = residual_quantiles(model, filled, adaptive, ~design.unusable)
    return Fit(
        scale=spec.scale,
        model=model.to_dict(),
        residuals=residuals,
        adaptive=adaptive,
        correction=_continuity_correction(scaled),
        effects=effects,
    )


def predictor_of(fit: Fit, horizon: int, sign: float) -> Predictor:
    model = fit["model"]
    return Predictor(
        read_model(model, len(model["input_means"]), switches="split" in model),
        horizon,
        sign=sign,
        simulation=Simulation(fit["residuals"], _PATHS, adaptive=fit["adaptive"]),
    )


def model_chances(fit: Fit, scaled: Track, *, within: bool = False) -> Floats:
    """As `Predictor.chances`, for a training series: with paths at some rows only."""
    track = without_holidays(fit, scaled)
    rows = Rows(track.table, every=max(track.horizon // _STARTS_A_HORIZON, 1))
    predictor = predictor_of(fit, track.horizon, track.sign)
    return chances_of(predictor, rows, track.levels + fit["correction"], within)


def chances_of(
    predictor: Predictor, rows: Rows, levels: Floats, within: bool
) -> Floats:
    chances = predictor.chances(rows, levels, within=within)
    least = [[_UNREACHED * predictor.simulates(within)] for within in (False, True)]
    return np.maximum(chances, least[: len(chances)])


def _continuity_correction(track: Track) -> float:
    """How far a fixed level lies short of midway between two recurring values.

    Counts pass 5 when they reach 6, which a continuous model best sees as passing 5.5.
    """
    if np.ptp(track.levels):
        return 0.0
    past = track.sign * (track.values - track.levels[0])
    short, beyond = past[past <= 0], past[past > 0]
    if not (short.size and beyond.size):
        return 0.0
    nearest = np.array([short.max(), beyond.min()])
    recur = ((past[:, None] == nearest).sum(axis=0) > 1).all()
    return track.sign * max(float(nearest.mean()), 0.0) if recur else 0.0
