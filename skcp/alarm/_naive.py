"""The two simple alarms against which the optimal ones are judged."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._core._common import Bools, Floats, public
from .._core._sklearn import FINITE, StrOptions
from ..metrics._events import SIGNS
from ._level import carry_forward
from ._published import PublishedAlarm
from ._review import scarce_crossings
from ._settings import ARMAX_ORDER, armax_model
from ._track import Track
from .process._model import read_model
from .process._predictor import Predictor, Rows


@public()
class NaiveCrossingAlarm(PublishedAlarm):
    """Warn when the series, or its forecast, rises through a tuning level.

    These are the baselines of Svensson and Holst, "Prediction of high water levels in
    the Baltic". The tuning level lies `margin` below the level. A lower one does not
    always catch more, so each rule has a ceiling on its detection, mostly far below
    0.9. A rule's chances take two values: how often an event followed in the training
    series when it sounded, and when it did not.

    Parameters
    ----------
    level, horizon, direction
    rule : {"last", "forecast"}, default="last"
        What must rise through the tuning level: the last two values, or the ARMAX
        forecasts for `horizon` - 1 and `horizon` rows ahead.
    margin : float, optional
        How far the tuning level lies short of the level. By default it is fitted.
    detection : float, default=0.9
        The fitted margin is the one with the fewest alarms that detects this share of
        the training events, or else as many as the rule can.
    order, input_lags, inputs, input_order, model
        The forecasts' model, as in `ARMAXCrossingAlarm`. The rule "last" has none.
    transformer, target

    Attributes
    ----------
    level_, event_rate_, transformer_, chance_, chance_within_, alarm_
    margin_ : float
    threshold_ : float
        Midway between the rule's two chances.
    model_ : dict or None
        The forecasts' model.

    See Also
    --------
    ARMAXCrossingAlarm : Detects more with as many alarms.

    Examples
    --------
    >>> import numpy as np
    >>> from skcp import NaiveCrossingAlarm
    >>> x = np.tile([0, 2, 4, 6, 8, 3], 10)
    >>> alarm = NaiveCrossingAlarm(level=7).fit(x)
    >>> alarm.level_ - alarm.margin_
    3.0
    >>> alarm.predict(x[:6]), alarm.events(x[:6])
    (array([0, 0, 1, 0, 0, 0]), array([0, 0, 0, 0, 1, 0]))
    """

    _parameter_constraints: dict[str, list[Any]] = {
        **PublishedAlarm._parameter_constraints,
        "rule": [StrOptions({"last", "forecast"})],
        "margin": [FINITE, None],
        "order": ARMAX_ORDER,
    }

    def __init__(
        self,
        level: float | str | pd.Series | None = None,
        horizon: int = 2,
        *,
        direction: str = "up",
        rule: str = "last",
        margin: float | None = None,
        detection: float = 0.9,
        order: tuple[int | Sequence[int], int] | str = (2, 1),
        input_lags: int | Sequence[int] = 1,
        inputs: str = "predicted",
        input_order: int | Sequence[int] | str = "auto",
        model: dict[str, Any] | None = None,
        transformer: Any = None,
        target: int | str = 0,
    ) -> None:
        self.level = level
        self.horizon = horizon
        self.direction = direction
        self.rule = rule
        self.margin = margin
        self.detection = detection
        self.order = order
        self.input_lags = input_lags
        self.inputs = inputs
        self.input_order = input_order
        self.model = model
        self.transformer = transformer
        self.target = target

    def _learn(self, track: Track) -> list[str]:
        self.model_: dict[str, Any] | None = None
        messages: list[str] = []
        scaled = self._fit_scale(track)
        if self.rule == "forecast":
            model, _, messages = armax_model(self, scaled.table)
            self.model_ = model.to_dict()
        known, event = track.outcomes()
        distance = self._distances(scaled)
        if self.margin is None:
            self.margin_ = _fit_margin(distance[known], event[known], self.detection)
            messages += scarce_crossings(track, "give margin")
        else:
            self.margin_ = float(self.margin)

        sounds = _sounds(distance, self.margin_)[known]
        quiet, loud = _frequencies(sounds, event[known], self.event_rate_)
        if loud <= quiet * (1 + 1e-6):
            # A useless rule still sounds, so its two chances must stay in order.
            quiet, loud = self.event_rate_ * np.array([1 - 1e-6, 1 + 1e-6])
        self._at = np.array([quiet, loud])
        self.threshold_ = float(self._at.mean())
        soon = track.outcomes(within=True)[1][known]
        usual = (soon.sum() + 0.5) / (len(soon) + 1)
        self._within = np.maximum(_frequencies(sounds, soon, usual), self._at)
        if track.horizon == 1:
            self._within = self._at
        return messages

    def _chances(self, track: Track, *, within: bool = False) -> Floats:
        return self._chances_from(self._distances(track), within)

    def _remember(self, track: Track, memory: Any) -> Any:
        if self.model_ is None:
            return _last_distances(track, memory)[-1].copy()
        return super()._remember(track, memory)

    def _latest_chance(self, memory: Any, levels: Floats, *, within: bool) -> float:
        if self.model_ is None:
            distance = memory
        else:
            forecasts = self._live_predictor().forecasts(Rows(None, memory))[0][0]
            distance = SIGNS[self.direction] * (levels[-2:] - forecasts)
        return float(self._chances_from(distance[None], within)[0])

    def _chances_from(self, distance: Floats, within: bool) -> Floats:
        sounds = _sounds(distance, self.margin_)
        return (self._within if within else self._at)[sounds.astype(np.int64)]

    def _predictor(self) -> Predictor:
        assert self.model_ is not None
        model = read_model(self.model_, len(self.model_["input_means"]), switches=False)
        known, sign = self.inputs == "known", SIGNS[self.direction]
        return Predictor(model, self.horizon, inputs_known=known, sign=sign)

    def _distances(self, track: Track) -> Floats:
        """For each row, how far short of the level the rule's two values lie."""
        if self.model_ is None:
            return _last_distances(track, None)
        ahead = track.levels[track.horizon - 1 :]
        levels = np.column_stack([ahead[:-1], ahead[1:]])
        return track.sign * (levels - self._predictor().forecasts(Rows(track.table))[0])


def _last_distances(track: Track, earlier: Floats | None) -> Floats:
    """The distance at the row before and at each row, after the pair `earlier`."""
    distance = track.sign * (track.row_levels - track.values)
    distances = np.concatenate(
        [np.full(2, np.nan) if earlier is None else earlier, distance]
    )
    # The value before a gap stands in until the next one is seen.
    return np.column_stack([carry_forward(distances)[1:-1], distance])


def _sounds(distance: Floats, margin: float) -> Bools:
    return (distance[:, 0] >= margin) & (distance[:, 1] < margin)


def _fit_margin(distance: Floats, event: Bools, detection: float) -> float:
    """Try a margin between each two neighbouring values, counting by bisection."""
    n_events, rising = event.sum(), distance[:, 1] < distance[:, 0]
    distance, event = distance[rising], event[rising]
    if not event.any():
        return 0.0
    edges = np.unique(distance)
    margins = (edges[:-1] + edges[1:]) / 2

    def count(rows: Floats) -> np.ndarray:
        upper, lower = np.sort(rows, axis=0).T
        return np.searchsorted(lower, margins) - np.searchsorted(upper, margins)

    caught = count(distance[event])
    enough = caught >= min(detection * n_events, caught.max())
    return float(margins[enough][np.argmin(count(distance)[enough])])


def _frequencies(sounds: Bools, outcome: Bools, usual: float) -> Floats:
    """The outcome's rate when quiet and when sounding, plus one row at `usual`."""
    totals = np.bincount(sounds, weights=outcome, minlength=2)
    return (totals + usual) / (np.bincount(sounds, minlength=2) + 1)
