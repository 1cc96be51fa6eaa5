"""The alarm that chooses its own model, and recalibrates its chances."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from ..._background._holidays import HOLIDAYS
from ..._background._seasons import PERIOD
from ..._core._common import Bools, Floats, public
from ..._core._input import Observations
from ..._core._parameters import validated
from ..._core._sklearn import PROBABILITY, StrOptions
from ...metrics._events import SIGNS
from .._base import BaseAlarm
from .._engine import LONGEST_HORIZON
from .._review import scarce_crossings
from .._stream import Stream, Times, as_dates, time_after
from .._track import Track
from .._words import FEW_CROSSINGS, TREND_GOES_ON, threshold_in_words
from ..process._predictor import Predictor, Rows
from ._arrival import arrival, true_ranks, widened_tails
from ._backtest import BackTest
from ._design import fitting_rows
from ._holidays import learn_calendar, regressors
from ._rule import Rule, fit_rule, impossible
from ._search import choose_spec
from ._spec import chances_of, model_chances, on_scale, predictor_of, without_holidays
from ._summary import describe_model, describe_verdict, shortfall, skill_warnings

# A model is not followed further ahead than this many lengths of its training series.
_SIGHT = 3
_RECENT = 256  # rows of a chunk, which nearly always settle whether the alarm is on


@public()
class AutoCrossingAlarm(BaseAlarm):
    """Warn before a series crosses a level, with nothing to tune.

    A back-test in time order chooses the seasonal lags, the scale, the noise, and one
    regime or two. A series that climbs or sinks is a local linear trend plus an
    autoregression. The model's chances are then recalibrated against the training
    crossings, as far as their number allows. `summary` says what was chosen, and `fit`
    warns if the back-test shows no skill at this horizon. `time_to_level` says when.

    Parameters
    ----------
    level, horizon, detection, direction
    period : "auto", float, list of float or None, default="auto"
        The rows in a season. "auto" finds up to two, and keeps those that help.
    target
    when : {"at", "within"}, default="at"
        "at" sounds for a crossing at the horizon's last row. "within" sounds for one at
        any of its rows, and stays on until the series is short of the level and the
        chance is under a quarter of the threshold. `threshold_`, `skill_` and `score`
        are then those of `predict_proba_within`.
    holidays : str, list of dates or mapping, optional
        A country such as "US" or "DE-BY", dates, or a mapping from date to name. Their
        effects are learned, and foreseen. The rows need dates.

    Attributes
    ----------
    level_, threshold_, event_rate_, chance_, chance_within_, alarm_
    skill_ : float
        The Brier skill in the back-test; NaN if that had fewer than five crossings.
    has_skill_ : bool
        Whether the back-test shows any skill.
    backtest_ : dict
        Its "rows", its "crossings" and how many were "expected", and the alarm's
        "detection" and "size" there.
    lags_, input_lags_ : list of int
        The lags of the series and of each input.
    periods_ : list of float
        The seasons, in rows, that `lags_` follow.
    has_trend_ : bool
    scale_ : {"values", "root", "log"}
    noise_ : {"normal", "empirical", "adaptive"}
        The last two follow the training errors; the spread of "adaptive" noise also
        follows the size of the latest errors.
    n_regimes_ : {1, 2}
    model_ : dict
        The coefficients on that scale, as in `ARMAXCrossingAlarm` or, with two
        regimes, `SETARXCrossingAlarm`. A "trend" holds the training slope, and the
        standard deviations of the level's and the slope's steps.
    calibration_ : (float, float)
        The intercept and slope that take the model's log-odds to the alarm's.

    See Also
    --------
    ARMAXCrossingAlarm, SETARXCrossingAlarm : For a model that you state.

    References
    ----------
    Svensson and Holst, "Prediction of high water levels in the Baltic".
    Harvey, "Forecasting, Structural Time Series Models and the Kalman Filter".
    Platt, "Probabilistic Outputs for Support Vector Machines".

    Examples
    --------
    A load with a daily peak, whose noise grows with it:

    >>> import numpy as np
    >>> from skcp import AutoCrossingAlarm
    >>> from skcp.datasets import make_shifts
    >>> noise, _ = make_shifts(6000, [], ar=0.8, random_state=0)
    >>> load = 100 * np.exp((np.arange(6000) % 24 >= 20) + 0.2 * noise)
    >>> alarm = AutoCrossingAlarm(level=200, horizon=2).fit(load[:4800])
    >>> alarm.periods_, alarm.scale_, alarm.has_skill_
    ([24.0], 'log', True)
    >>> expected = alarm.predict_proba(load)[4800:, 1].sum()
    >>> round(float(alarm.events(load)[4800:].sum() / expected))
    1
    >>> [hour for hour in range(24) if alarm.update(load[4800 + hour])]
    [18]

    A disk that fills by 0.9 a day:

    >>> used = np.linspace(60, 86, 30) + 0.3 * noise[:30]
    >>> alarm = AutoCrossingAlarm(level=90, horizon=14, when="within").fit(used)
    >>> alarm.alarm_, alarm.time_to_level()["rows"].item()
    (True, 5.0)
    """

    _parameter_constraints: dict[str, list[Any]] = {
        **BaseAlarm._parameter_constraints,
        "detection": [PROBABILITY],
        "period": PERIOD,
        "when": [StrOptions({"at", "within"})],
        "holidays": HOLIDAYS,
    }

    skill_: float
    has_skill_: bool
    has_trend_: bool
    backtest_: dict[str, Any]
    lags_: list[int]
    input_lags_: list[int]
    periods_: list[float]
    scale_: str
    noise_: str
    n_regimes_: int
    model_: dict[str, Any]
    calibration_: tuple[float, float]

    def __init__(
        self,
        level: float | str | pd.Series | None = None,
        horizon: int = 2,
        *,
        detection: float = 0.9,
        direction: str = "up",
        period: str | float | Sequence[float] | None = "auto",
        target: int | str = 0,
        when: str = "at",
        holidays: Any = None,
    ) -> None:
        self.level = level
        self.horizon = horizon
        self.detection = detection
        self.direction = direction
        self.period = period
        self.target = target
        self.when = when
        self.holidays = holidays

    @property
    def alarm_(self) -> bool:
        """Whether the alarm sounds at the stream's latest row."""
        if self.when == "at":
            return super().alarm_
        return bool(self._live()["memory"]["on"])

    def summary(self) -> str:
        """What was chosen, how it did in the back-test, and the threshold."""
        check_is_fitted(self)
        return "\n".join(self._sentences)

    @validated(coverage=[PROBABILITY])
    def time_to_level(self, coverage: float = 0.9) -> pd.Series:
        """When the series will next be beyond the level, from the stream's latest row.

        Paths of the model are followed for `horizon` rows or, if that is more, for
        three times the training rows, up to 10,000. The interval is widened where it
        would have fallen short on the training series.

        Parameters
        ----------
        coverage : float, default=0.9
            The chance that the crossing comes from `earliest` to `latest`.

        Returns
        -------
        Series
            "rows", the median of the rows ahead, and "earliest" and "latest". Each is
            infinite if it is out of sight, and 0 if the series is beyond the level. If
            the rows have dates, "time", "earliest_time" and "latest_time" follow, with
            NaT for infinity.
        """
        check_is_fitted(self)
        stream, sight = self._live(), max(self.horizon, self._sight)
        memory, levels = stream["memory"]["filter"], partial(self._levels_ahead, stream)
        tails = widened_tails(self._ranks, coverage)
        rows = arrival(
            self._fitted, memory, levels, SIGNS[self.direction], sight, tails
        )
        result = dict(zip(("rows", "earliest", "latest"), rows.tolist(), strict=True))
        if stream["times"]["latest"] and stream["times"]["frequency"]:
            times = [time_after(stream["times"], each) for each in rows]
            result |= zip(("time", "earliest_time", "latest_time"), times, strict=True)
        return pd.Series(result, name="time to level")

    def _learn(self, track: Track) -> list[str]:
        within = self.when == "within"
        groups = self._calendar["groups"] if self._calendar else None
        test = BackTest(fitting_rows(track), groups)
        spec, messages = choose_spec(test, self.period)
        verdict = test.verdict(spec, self.detection, within)
        self._fitted = test.fit(spec, len(test.track.table))
        self._sight = min(_SIGHT * len(track.table), LONGEST_HORIZON)
        scaled = self._on_scale(track)
        self._ranks = true_ranks(self._fitted, scaled)
        raw = model_chances(self._fitted, scaled, within=True)
        rule = fit_rule(raw, scaled, self.detection, within)
        self.calibration_, self._within_line = rule.lines
        self.threshold_ = rule.threshold

        self.lags_, self.input_lags_ = spec.lags, spec.input_lags
        self.periods_, self.scale_ = spec.periods, spec.scale["name"]
        self.noise_, self.n_regimes_ = spec.noise, spec.n_regimes
        self.model_ = self._fitted["model"]
        self.backtest_ = dict(verdict)
        del self.backtest_["skill"], self.backtest_["has_skill"]
        self.skill_, self.has_skill_ = verdict["skill"], verdict["has_skill"]
        self._sentences = [
            describe_model(spec, self._calendar is not None),
            told := describe_verdict(verdict, track.horizon, within),
            f"It {threshold_in_words(self.threshold_, self.event_rate_, within)}",
        ]
        self.has_trend_ = spec.trend
        if spec.trend and verdict["crossings"] < FEW_CROSSINGS:
            self._sentences[1] = TREND_GOES_ON
            return messages
        at_events = rule.chances(raw[:1], False)[track.outcomes()[1]]
        return messages + (
            scarce_crossings(track, "choose one that is crossed more often")
            or skill_warnings(verdict, told, track.horizon)
            + shortfall(self.threshold_, at_events, self.detection)
        )

    @property
    def _rule(self) -> Rule:
        check_is_fitted(self)
        lines = [self.calibration_, self._within_line]
        return Rule(lines, self.threshold_, self.when == "within")

    def _fit_calendar(self, series: Observations, times: Times) -> None:
        self._calendar: dict[str, Any] | None = None
        if self.holidays is not None:
            frequency = times["frequency"]
            self._calendar = learn_calendar(self.holidays, series.index, frequency)

    def _track(
        self, series: Observations, after: Stream | None = None
    ) -> tuple[Track, int | None]:
        track, position = super()._track(series, after)
        if self._calendar is None:
            return track, position
        dates, n_more = as_dates(series.index), self.horizon
        if dates is None and after:
            dates = pd.Index([time_after(after["times"], 1)])
            n_more += series.n_rows - 1
        holidays = regressors(self._calendar, dates, n_more)
        return replace(track, holidays=holidays), position

    def _levels_ahead(self, stream: Stream, n_rows: int) -> Floats:
        """The levels on the model's scale, from the latest row to `n_rows` after it."""
        levels, holidays = np.array([stream["level"]]), None
        if stream["position"] is not None:
            levels = np.asarray(self.level_)[stream["position"] :][: n_rows + 1]
        if self._calendar is not None:
            dates = pd.Index([time_after(stream["times"], 0)])
            holidays = regressors(self._calendar, dates, n_rows)
        levels = np.pad(levels, (0, n_rows + 1 - len(levels)), mode="edge")
        track = Track(np.empty((0, 1)), levels, n_rows, 1.0, holidays=holidays)
        return self._on_scale(track).levels

    def _on_scale(self, track: Track) -> Track:
        return without_holidays(self._fitted, on_scale(self._fitted["scale"], track))

    def _predictor(self) -> Predictor:
        return predictor_of(self._fitted, self.horizon, SIGNS[self.direction])

    def _chances(self, track: Track, *, within: bool = False) -> Floats:
        raw = self._raw(self._predictor(), Rows(track.table), track.levels, within)
        return self._rule.chances(raw, impossible(track))

    def _sounds(self, chances: Floats, track: Track) -> Bools:
        return self._rule.states(chances, track.beyond) > 0

    def _remember(self, track: Track, memory: Any) -> Any:
        before, on = memory and memory["filter"], bool(memory and memory["on"])
        return {
            "filter": super()._remember(track, before),
            "possible": not impossible(track)[-1],
            "on": self.when == "within" and self._is_on(track, before, on),
        }

    def _is_on(self, track: Track, memory: Any, was_on: bool) -> bool:
        """Whether the alarm is on after these rows, by their latest if those tell."""
        predictor, n_rows = self._live_predictor(), len(track.table)
        for start in sorted({max(n_rows - _RECENT, 0), 0}, reverse=True):
            head, tail = Rows(track.table[:start], memory), track.rows(start, n_rows)
            rows = Rows(tail.table, predictor.remember(head) if start else memory)
            raw = self._raw(predictor, rows, tail.levels, True)
            chances = self._rule.chances(raw, impossible(tail))
            state = self._rule.states(chances, tail.beyond, np.nan)[-1]
            if not np.isnan(state):
                return bool(state)
        return was_on

    def _latest_chance(self, memory: Any, levels: Floats, *, within: bool) -> float:
        rows = Rows(None, memory["filter"])
        raw = self._raw(self._live_predictor(), rows, levels, within)
        return float(self._rule.chances(raw, not memory["possible"])[0])

    def _raw(
        self, predictor: Predictor, rows: Rows, levels: Floats, within: bool
    ) -> Floats:
        return chances_of(predictor, rows, levels + self._fitted["correction"], within)

    def _upgrade(self, state: dict[str, Any], version: int) -> None:
        super()._upgrade(state, version)
        if "_fitted" in state:
            memory = state["_stream"]["memory"]
            memory["on"], state["_fitted"]["effects"] = False, None
            state["_fitted"]["correction"] = state["_fitted"].pop("nudge")
            sight = min(_SIGHT * memory["filter"]["rows"], LONGEST_HORIZON)
            state.update(_calendar=None, _sight=sight, has_trend_=False)
            state["_ranks"] = np.empty((0, 2))
