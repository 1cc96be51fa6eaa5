"""What the optimal alarms share: chances from a model, and a threshold on them."""

from abc import abstractmethod
from numbers import Real
from typing import Any

from .._core._batches import N_JOBS
from .._core._common import Floats
from .._core._sklearn import POSITIVE_COUNT, RANDOM_STATE, Interval, StrOptions
from ..metrics._events import SIGNS
from ._published import PublishedAlarm
from ._review import contradicted_chances, distant_level, scarce_crossings
from ._track import Track
from .process._model import Model, read_model
from .process._predictor import Predictor
from .process._shocks import Simulation, residual_quantiles
from .process._threshold import stationary_threshold, threshold_for

_ENOUGH_CROSSINGS = 20


class OptimalAlarm(PublishedAlarm):
    """Sounds where a model's chance of a crossing exceeds a threshold.

    Parameters
    ----------
    threshold : float
        The chance above which the alarm sounds. It overrules `detection`.
    noise : {"normal", "empirical"}
        The law of e. "empirical" takes that of the training residuals, for noise
        that is skewed or has heavy tails.
    n_paths : int
        Simulated paths a row, where the chance is not exact, as that of
        `predict_proba_within` is not beyond a horizon of 2.
    """

    model_: dict[str, Any]

    _parameter_constraints: dict[str, list[Any]] = {
        **PublishedAlarm._parameter_constraints,
        "threshold": [Interval(Real, 0, 1, closed="left"), None],
        "noise": [StrOptions({"normal", "empirical"})],
        "n_paths": [POSITIVE_COUNT],
        "random_state": RANDOM_STATE,
        "n_jobs": N_JOBS,
        "verbose": ["verbose"],
    }

    threshold: float | None
    noise: str
    n_paths: int
    n_jobs: int | None
    verbose: bool

    @abstractmethod
    def _find_model(self, table: Floats) -> tuple[Model, list[str]]:
        """The fitted or supplied model, and any warnings about it."""

    def _learn(self, track: Track) -> list[str]:
        scaled = self._fit_scale(track)
        model, messages = self._find_model(scaled.table)
        self.model_ = model.to_dict()
        self._seed = self._draw_seed()
        self._residuals = None
        if self.noise == "empirical":
            self._residuals = residual_quantiles(model, scaled.table)
        if self.model is not None and self.threshold is not None:
            # Nothing is learned, so the rows may be mere placeholders.
            self.threshold_ = float(self.threshold)
            return messages
        chances, (_, event) = self._chances(scaled), track.outcomes()
        threshold = self.threshold
        if threshold is not None:
            messages += distant_level(track) if self.model is None else []
        else:
            if event.sum() < _ENOUGH_CROSSINGS:
                threshold = self._threshold_in_theory(model, scaled)
            if threshold is None or self.model is None:
                messages += scarce_crossings(track, "give threshold")
            if threshold is None:
                threshold = threshold_for(self.detection, chances, event)
        self.threshold_ = float(threshold)
        return messages + contradicted_chances(track, chances, self.threshold_)

    def _threshold_in_theory(self, model: Model, track: Track) -> float | None:
        level = track.levels[0]
        if self.noise != "normal" or (track.levels != level).any():
            return None
        known, horizon = self.inputs == "known", track.horizon
        return stationary_threshold(
            self.detection, model, level, horizon, inputs_known=known, sign=track.sign
        )

    def _predictor(self) -> Predictor:
        n_inputs = len(self.model_["input_means"])
        return Predictor(
            read_model(self.model_, n_inputs, switches="split" in self.model_),
            self.horizon,
            inputs_known=self.inputs == "known",
            sign=SIGNS[self.direction],
            simulation=Simulation(
                self._residuals,
                self.n_paths,
                self._seed,
                self.n_jobs,
                bool(self.verbose),
            ),
        )
