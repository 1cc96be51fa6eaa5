"""The alarm that chooses its own model, and recalibrates its chances."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from ..._core._common import Floats, public
from ..._core._seasons import PERIOD
from ..._core._sklearn import PROBABILITY
from ...metrics._events import SIGNS
from .._base import BaseAlarm
from .._review import scarce_crossings
from .._settings import require_movement
from .._track import Track
from ..process._predictor import Predictor, Rows
from ._backtest import BackTest, choose_threshold, open_outcomes
from ._calibration import fit_line, recalibrate
from ._design import count_pairs_seen, without_spikes
from ._recipe import (
    impossible,
    model_chances,
    on_scale,
    predictor_of,
    with_unreached,
)
from ._search import choose_recipe
from ._summary import (
    describe_model,
    describe_threshold,
    describe_verdict,
    doubts,
    shortfall,
)

_FEWEST_PAIRS = 4
# More rows would hardly change the model. All of them serve to recalibrate it.
_MOST_ROWS = 100_000


@public()
class AutoCrossingAlarm(BaseAlarm):
    """Warn before a series crosses a level, with nothing to tune.

    A back-test in time order chooses the seasonal lags, the scale, the noise, and one
    regime or two. The model's chances are then recalibrated against the training
    crossings, as far as their number allows. `summary` says what was chosen, and `fit`
    warns if the back-test shows no skill at this horizon.

    Parameters
    ----------
    level : float, str or pandas.Series, optional
        The level, in the series' own unit; by default the 0.95 quantile of the training
        series, or the 0.05 quantile for a fall. One that varies is the name of a column
        of `X`, or a Series that is matched to `X` by index.
    horizon : int, default=2
        How many rows ahead the alarm looks.
    detection : float, default=0.9
        The share of crossings to warn of, from which the threshold is set.
    direction : {"up", "down"}, default="up"
        Whether to warn of a rise or of a fall through the level.
    period : "auto", float, list of float or None, default="auto"
        The rows in a season. "auto" finds up to two, and keeps those that help.
    target : int or str, default=0
        The position or name of the series' column. The other columns are inputs.

    Attributes
    ----------
    level_ : float or pandas.Series
        The level in use. `levels` gives it for each row of any `X`.
    threshold_ : float
        The chance above which the alarm sounds, never under 0.001.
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
    scale_ : {"values", "root", "log"}
    noise_ : {"normal", "empirical", "adaptive"}
        The last two follow the training errors; the spread of "adaptive" noise also
        follows the size of the latest errors.
    n_regimes_ : {1, 2}
    model_ : dict
        The coefficients on that scale, as in `ARMAXCrossingAlarm` or, with two
        regimes, `SETARXCrossingAlarm`.
    calibration_ : (float, float)
        The intercept and slope that take the model's log-odds to the alarm's.
    event_rate_ : float
        Crossings a row in the training series.
    chance_, chance_within_ : float
        The latest row's chance of a crossing at the horizon, and within it.
    alarm_ : bool
        Whether the alarm sounds at the latest row.

    See Also
    --------
    ARMAXCrossingAlarm, SETARXCrossingAlarm : For a model that you state.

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
    """

    _parameter_constraints: dict[str, list[Any]] = {
        **BaseAlarm._parameter_constraints,
        "detection": [PROBABILITY],
        "period": PERIOD,
    }

    def __init__(
        self,
        level: float | str | pd.Series | None = None,
        horizon: int = 2,
        *,
        detection: float = 0.9,
        direction: str = "up",
        period: str | float | Sequence[float] | None = "auto",
        target: int | str = 0,
    ) -> None:
        self.level = level
        self.horizon = horizon
        self.detection = detection
        self.direction = direction
        self.period = period
        self.target = target

    def summary(self) -> str:
        """What was chosen, how it did in the back-test, and the threshold."""
        check_is_fitted(self)
        return "\n".join(self._sentences)

    def _learn(self, track: Track) -> list[str]:
        test = BackTest(_latest_rows(track))
        recipe, messages = choose_recipe(test, self.period)
        verdict = test.verdict(recipe, self.detection)
        self._fitted = test.fit(recipe, len(test.track.table))
        detected = self._calibrate(self._on_scale(track))

        self.lags_, self.input_lags_ = recipe.lags, recipe.input_lags
        self.periods_, self.scale_ = recipe.periods, recipe.scale["name"]
        self.noise_, self.n_regimes_ = recipe.noise, recipe.n_regimes
        self.model_ = self._fitted["model"]
        self.backtest_ = dict(verdict)
        del self.backtest_["skill"], self.backtest_["has_skill"]
        self.skill_, self.has_skill_ = verdict["skill"], verdict["has_skill"]
        self._sentences = [
            describe_model(recipe),
            describe_verdict(verdict, track.horizon),
            describe_threshold(self.threshold_, self.event_rate_),
        ]
        return messages + (
            scarce_crossings(track, "choose one that is crossed more often")
            or doubts(verdict, track.horizon)
            + shortfall(self.threshold_, detected, self.detection)
        )

    def _calibrate(self, scaled: Track) -> float:
        """Set the two lines and the threshold; return the training detection."""
        (rows, event), seen = open_outcomes(scaled), scaled.seen()
        at, within = model_chances(self._fitted, scaled, within=True)
        self.calibration_ = self._within_line = fit_line(at[rows], event[rows])
        if scaled.horizon > 1:
            self._within_line = fit_line(within[seen], scaled.soon()[seen])
        chances = recalibrate(at, self.calibration_) * ~impossible(scaled)
        self.threshold_ = choose_threshold(self.detection, chances, event)
        return float((chances[event] > self.threshold_).sum() / max(event.sum(), 1))

    def _on_scale(self, track: Track) -> Track:
        return on_scale(self._fitted["scale"], track)

    def _predictor(self) -> Predictor:
        return predictor_of(self._fitted, self.horizon, SIGNS[self.direction])

    def _chances(self, track: Track, *, within: bool = False) -> Floats:
        chances = model_chances(self._fitted, track, within=within)
        return self._recalibrated(chances) * ~impossible(track)

    def _remember(self, track: Track, memory: Any) -> Any:
        return {
            "filter": super()._remember(track, memory and memory["filter"]),
            "possible": not impossible(track)[-1],
        }

    def _latest_chance(self, memory: Any, levels: Floats, *, within: bool) -> float:
        predictor, levels = self._live_predictor(), levels + self._fitted["nudge"]
        chances = predictor.chances(Rows(None, memory["filter"]), levels, within=within)
        chance = self._recalibrated(with_unreached(chances, predictor))[0]
        return float(chance * memory["possible"])

    def _recalibrated(self, chances: Floats) -> Floats:
        """The last line of the model's `chances`, and never less than the first."""
        lines = zip(chances, (self.calibration_, self._within_line), strict=False)
        return np.max([recalibrate(*each) for each in lines], axis=0)


def _latest_rows(track: Track) -> Track:
    """The rows that the model is chosen and fitted on."""
    seen = np.flatnonzero(~np.isnan(track.values))
    rows = track.rows(int(seen[-_MOST_ROWS:][0]), int(seen[-1]) + 1)
    if (pairs := count_pairs_seen(without_spikes(rows.table)[:, 0])) < _FEWEST_PAIRS:
        raise ValueError(
            f"Too few rows: of the {len(track.table)} sample(s) in X, {pairs} are "
            "observed together with the row before, and a model needs "
            f"{_FEWEST_PAIRS}. Pass a longer series, or one with fewer gaps."
        )
    require_movement(rows.values)
    return rows
