"""What the published alarms share: their inputs' settings, and a transformer."""

from functools import partial
from typing import Any

import numpy as np
from sklearn.base import clone

from .._core._common import Floats
from .._core._sklearn import COUNT, PROBABILITY, HasMethods, StrOptions
from ._base import BaseAlarm
from ._track import Track


class PublishedAlarm(BaseAlarm):
    """An alarm whose model the user states, on the scale of `transformer`.

    Parameters
    ----------
    input_lags : int or list of int
        The lags at which each input acts: 1 to this number, or those listed. Lag 0 is
        the same row, and an empty list ignores the inputs.
    inputs : {"predicted", "known"}
        Whether the coming inputs are forecast, or read from the later rows of `X`.
        Known inputs are forecast where they are missing and after the last row.
    input_order : int, list of int or "auto"
        The lags of the autoregression that forecasts each input. "auto" picks up to
        8 by BIC.
    transformer : transformer
        An increasing function of each value, such as ``BoxCox()``, on whose scale the
        series is modelled. `level` stays in the series' own unit, but `model`, and any
        `split` or `margin`, are on that scale.

    Attributes
    ----------
    transformer_ : transformer or None
    """

    _parameter_constraints: dict[str, list[Any]] = {
        **BaseAlarm._parameter_constraints,
        "detection": [PROBABILITY],
        "input_lags": [COUNT, "array-like"],
        "inputs": [StrOptions({"predicted", "known"})],
        "input_order": [COUNT, "array-like", StrOptions({"auto"})],
        "model": [dict, None],
        "transformer": [HasMethods(["fit", "transform"]), None],
    }

    inputs: str
    detection: float
    model: dict[str, Any] | None
    transformer: Any
    transformer_: Any

    def _fit_scale(self, track: Track) -> Track:
        """Set `transformer_`, and return the track on its scale."""
        self.transformer_ = None
        if self.transformer is not None:
            values = track.values[~np.isnan(track.values)]
            self.transformer_ = clone(self.transformer).fit(values[:, None])
            _require_increasing(self.transformer_, values)
        return self._on_scale(track)

    def _on_scale(self, track: Track) -> Track:
        if self.transformer_ is None:
            return track
        return track.through(partial(_transform, self.transformer_))

    def _upgrade(self, state: dict[str, Any], version: int) -> None:
        super()._upgrade(state, version)
        if version == 1 and "level_" in state:
            state["transformer_"] = None


def _transform(transformer: Any, values: Floats) -> Floats:
    seen, result = ~np.isnan(values), values.copy()
    try:
        with np.errstate(all="ignore"):
            column = np.asarray(transformer.transform(values[seen, None]), np.float64)
    except ValueError as error:
        raise ValueError(
            f"transformer cannot take the series and its level, which lie between "
            f"{np.nanmin(values):g} and {np.nanmax(values):g}. {error}"
        ) from error
    if column.size != seen.sum():
        raise ValueError(
            f"transformer must give one value for each, but {transformer!r} turns "
            f"{seen.sum()} values into an array of shape {column.shape}."
        )
    result[seen] = column.ravel()
    if (lost := seen & ~np.isfinite(result)).any():
        raise ValueError(
            f"transformer has no finite value for {values[lost][0]:g}, which the "
            "series or its level takes. Use one that does, such as BoxCox with a shift."
        )
    return result


def _require_increasing(transformer: Any, values: Floats) -> None:
    """Only an increasing function of each value alone keeps the crossings."""
    scaled = _transform(transformer, values)[order := np.argsort(values)]
    rises, rounding = np.diff(scaled), 1e-9 * np.ptp(scaled)
    tied = np.diff(values[order]) == 0
    if (rises < -rounding).any() or (rises[tied] > rounding).any():
        raise ValueError(
            "transformer must be an increasing function of each value alone, as BoxCox "
            f"is, but {transformer!r} changes the values' order, and so the crossings. "
            "For a season, use AutoCrossingAlarm or list seasonal lags; for a fall, "
            "direction='down'."
        )
