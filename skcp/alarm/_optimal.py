"""What the optimal alarms share: chances from a model, and a threshold on them."""

from abc import abstractmethod
from numbers import Integral, Real
from typing import Any

import numpy as np

from .._core._common import Floats
from .._core._sklearn import (
    POSITIVE_COUNT,
    PROBABILITY,
    RANDOM_STATE,
    Interval,
    StrOptions,
)
from ._base import BaseAlarm, Track, scarce_crossings
from ._settings import INPUT_CONSTRAINTS
from .process._model import Model, read_model
from .process._predictor import Predictor, Simulation, residual_quantiles
from .process._threshold import stationary_threshold, threshold_for

_ENOUGH_CROSSINGS = 20
_DISTANT = 2.0  # standard deviations of the series


class OptimalAlarm(BaseAlarm):
    """Sounds where a model's chance of a crossing exceeds a threshold."""

    _parameter_constraints: dict[str, list[Any]] = {
        **BaseAlarm._parameter_constraints,
        **INPUT_CONSTRAINTS,
        "detection": [PROBABILITY],
        "threshold": [Interval(Real, 0, 1, closed="left"), None],
        "noise": [StrOptions({"normal", "empirical"})],
        "n_paths": [POSITIVE_COUNT],
        "random_state": RANDOM_STATE,
        "n_jobs": [Integral, None],
        "verbose": ["verbose"],
    }

    inputs: str
    detection: float
    threshold: float | None
    noise: str
    model: dict[str, Any] | None
    n_paths: int
    n_jobs: int | None
    verbose: bool

    @abstractmethod
    def _find_model(self, table: Floats) -> tuple[Model, list[str]]:
        """The fitted or supplied model, and any warnings about it."""

    def _learn(self, track: Track) -> list[str]:
        model, messages = self._find_model(track.table)
        self.model_ = model.to_dict()
        self._seed = self._draw_seed()
        self._residuals = None
        if self.noise == "empirical":
            self._residuals = residual_quantiles(model, track.table)
        if self.threshold is not None:
            self.threshold_ = float(self.threshold)
            return messages + (_distant_level(track) if self.model is None else [])
        _, event = track.outcomes()
        threshold = None
        if event.sum() < _ENOUGH_CROSSINGS:
            threshold = self._threshold_in_theory(model, track)
        if threshold is None or self.model is None:
            messages += scarce_crossings(track, "give threshold")
        if threshold is None:
            threshold = threshold_for(self.detection, self._chances(track), event)
        self.threshold_ = threshold
        return messages

    def _threshold_in_theory(self, model: Model, track: Track) -> float | None:
        level = track.levels[0]
        if self.noise != "normal" or (track.levels != level).any():
            return None
        known = self.inputs == "known"
        return stationary_threshold(
            self.detection, model, level, track.horizon, inputs_known=known
        )

    def _chances(self, track: Track, *, within: bool = False) -> Floats:
        n_inputs = track.table.shape[1] - 1
        model = read_model(self.model_, n_inputs, switches="split" in self.model_)
        predictor = Predictor(model, track.table, inputs_known=self.inputs == "known")
        simulation = Simulation(
            self._residuals, self.n_paths, self._seed, self.n_jobs, bool(self.verbose)
        )
        chance = predictor.chance_by if within else predictor.chance_at
        return chance(int(track.horizon), track.levels, simulation)


def _distant_level(track: Track) -> list[str]:
    nearest = np.nanmin(np.abs(track.row_levels - track.values))
    if track.events.any() or nearest <= _DISTANT * np.nanstd(track.values):
        return []
    return [
        f"The training series never nears the level: it stays {nearest:g} or more "
        "away, so the chances rest on the model's far tails. Check the level's unit."
    ]
