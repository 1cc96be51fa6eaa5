"""The effect of an action on a known date."""

import math
from dataclasses import asdict
from numbers import Real
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from .._background._explained import RegressorsMixin, covariates_of, read_explained
from .._background._seasons import PERIOD
from .._core._common import Floats, public
from .._core._index import warn_caller
from .._core._input import Observations
from .._core._plain import to_plain
from .._core._scale import from_scale
from .._core._timeline import Clock, elapsed, index_kind, learn_timeline
from ._counterfactual import Counterfactual, forecast_counterfactual
from ._regressors import Regressors, informative, learn_regressors
from ._window import judged_rows

# A row with a gap in its covariates is taken to have twice the usual noise.
_GAP_WEIGHT = 0.25


@public()
class InterventionEffect(RegressorsMixin):
    """What an action on a known date did to a series.

    A structural model is fitted to the rows before the action, and forecasts what would
    have come without it::

        g(y[t]) = level[t] + season[t] + holidays[t] + covariates[t] + AR(1) noise

    g is the values, their root or their logarithm, and the level may slope and drift.
    The effect is the observed less that counterfactual. The whole fit is repeated at up
    to 12 placebo dates before the action, and the intervals are widened if its errors
    there are larger than the model claims.

    Whatever else began on that date, and is not in the covariates, counts as the
    action's effect. The covariates must be ones that the action did not touch. One
    that does not vary before the action is left out, with a warning.

    Parameters
    ----------
    at : date, or label of the index, optional
        The action affects the rows from this time on. Without an index, a row number.
        By default the action is yet to come, and there is only `predict`.
    until : date, or label of the index, optional
        The last time to be judged; by default that of the last row.
    covariates, holidays
    period : "auto", float, list of float or None, default="auto"
        The length of the season in steps.

    Attributes
    ----------
    p_value_ : float
        The two-sided p-value of no effect on the mean. NaN without `at`.
    start_, stop_ : int
        The first row that is judged, and the row after the last.
    placebos_ : DataFrame
        For each placebo, its ``start`` and ``stop`` rows, and the ``p_value`` that it
        gets before any widening.
    widening_ : float
        The factor by which the placebos widened the intervals; 1 if they did not.
    periods_ : list of float
        The lengths of the seasons that the counterfactual follows.
    n_features_in_ : int
    feature_names_in_ : ndarray of str

    References
    ----------
    Harvey and Durbin, "The Effects of Seat Belt Legislation on British Road
    Casualties: A Case Study in Structural Time Series Modelling".

    Brodersen, Gallusser, Koehler, Remy and Scott, "Inferring Causal Impact Using
    Bayesian Structural Time-Series Models".

    Examples
    --------
    >>> from skcp import InterventionEffect
    >>> from skcp.datasets import load_nile
    >>> dam = InterventionEffect(at=1899, until=1908).fit(load_nile())
    >>> round(dam.effect().loc["mean", "estimate"].item(), -2), dam.p_value_ < 0.05
    (-300.0, True)
    """

    p_value_: float
    start_: int
    stop_: int
    placebos_: pd.DataFrame
    widening_: float
    periods_: list[float]

    _parameter_constraints = RegressorsMixin._parameter_constraints | {"period": PERIOD}

    def __init__(
        self,
        at: Any = None,
        *,
        until: Any = None,
        covariates: Any = None,
        holidays: Any = None,
        period: Any = "auto",
    ) -> None:
        self.at = at
        self.until = until
        self.covariates = covariates
        self.holidays = holidays
        self.period = period

    def fit(self, X: Any, y: Any = None) -> Self:
        """Forecast the series from its rows before the action.

        Parameters
        ----------
        X : array-like of shape (n_rows,) or (n_rows, n_columns)
            The series before and after the action, and its covariates.
        y : ignored

        Returns
        -------
        self
        """
        self._validate_params()
        series = read_explained(X, self.covariates)
        values, index = series.table[:, 0].copy(), _index_of(series)
        window = judged_rows(index, values, self.at, self.until)
        past = slice(window.start)
        if series.n_columns > 1:
            warn_caller(
                f"Only the column {series.names[0]!r} is judged; {series.names[1:]} "
                "are not used. Name them in covariates if they explain it."
            )

        table = informative(covariates_of(series), window)
        clock = Clock.of(series.index, len(values))
        regressors = learn_regressors(
            values[past], clock, index, table, self.period, self.holidays
        )
        scale, covariates = regressors.scale, regressors.covariates
        design = regressors.design(clock.time, index, table)
        gaps = covariates.gaps(table) if covariates else np.zeros(len(values), bool)
        weights = np.where(gaps, _GAP_WEIGHT, 1.0)
        found = forecast_counterfactual(
            values, scale, clock.rising, design, weights, window
        )

        self._observed = pd.Series(values, index, name=series.names[0])
        self._scale, self._regressors, self._found = scale, regressors, found
        self._time, self._timeline = clock.time, learn_timeline(index)
        self._centres = found.baseline + design.matrix @ found.coefficients
        self._gaps = gaps
        self.start_, self.stop_, self.widening_ = past.stop, window.stop, found.widening
        self.p_value_ = math.nan
        if self.at is not None:
            self.p_value_ = float(found.mean.p_values(found.departure)[0])
        placebos = pd.DataFrame(found.placebos, columns=["start", "stop", "p_value"])
        self.placebos_ = placebos.astype({"start": np.int64, "stop": np.int64})
        # A season is in use if the data fix more of some coefficient than the prior.
        used = {design.names[j] for j in np.flatnonzero(found.degrees_of_freedom > 0.5)}
        self.periods_ = [each for each in regressors.harmonics if str(each) in used]
        self._remember_columns(X, series)
        return self

    def effect(self, level: float = 0.95) -> pd.DataFrame:
        """The observed less the counterfactual, over the judged rows that have a value.

        Parameters
        ----------
        level : float, default=0.95
            The confidence level of the intervals.

        Returns
        -------
        DataFrame
            The columns are ``estimate``, ``lower`` and ``upper``. The rows are the
            ``mean`` effect a row, the ``total``, and the total ``relative`` to that of
            the counterfactual, which is NaN unless that is positive.
        """
        chances = self._chances(level)
        if self.start_ == self.stop_:
            raise ValueError("There is no action to judge. Pass its date as at.")
        observed = self._observed.to_numpy()[self.start_ : self.stop_]
        seen = ~np.isnan(observed)
        centres = self._centres[self.start_ : self.stop_][seen]
        least, most = map(self._found.mean.quantiles, chances)
        shifted = centres + np.array([[0], most, least])
        expected, actual = from_scale(self._scale, shifted).sum(1), observed[seen].sum()
        total, relative = actual - expected, np.full(3, np.nan)
        if expected[0] > 0 and actual >= 0:
            relative = np.divide(
                total, expected, np.full(3, np.inf), where=expected > 0
            )
        return pd.DataFrame(
            [total / seen.sum(), total, relative],
            ["mean", "total", "relative"],
            ["estimate", "lower", "upper"],
        )

    def counterfactual(self, level: float = 0.95) -> pd.DataFrame:
        """What each row would have been without the action.

        Parameters
        ----------
        level : float, default=0.95
            The chance that the band holds any one row.

        Returns
        -------
        DataFrame
            With the series' index, and the columns ``estimate``, ``lower``, ``upper``
            and ``observed``. Before the action, each row is forecast one ahead.
        """
        chances, laws = self._chances(level), (self._found.before, self._found.after)
        reach = [np.concatenate([law.quantiles(c) for law in laws]) for c in chances]
        band = np.column_stack([self._centres, *(self._centres + reach)])
        frame = pd.DataFrame(
            from_scale(self._scale, band),
            self._observed.index,
            ["estimate", "lower", "upper"],
        )
        return frame.assign(observed=self._observed.to_numpy())

    def predict(self, X: Any) -> Floats:
        """The counterfactual at the times of `X`, given its covariates.

        Parameters
        ----------
        X : array-like of shape (n_rows,) or (n_rows, n_columns)
            Rows from the fitted times or later. The series' own values are not used,
            and may be NaN. Rows without an index count from the first fitted row.

        Returns
        -------
        ndarray of shape (n_rows,)
        """
        check_is_fitted(self)
        series = self._read_like_fit(X, allow_unobserved=True)
        index, time = self._times_of(series)
        design = self._regressors.design(time, index, covariates_of(series))
        known = np.maximum.accumulate(self._time)
        baseline = np.interp(time, known, self._found.baseline)
        later = time > known[-1]
        baseline[later] = self._found.baseline_ahead(
            time[later] - known[self.start_ - 1]
        )
        if time is self._time:
            baseline = self._found.baseline
        return from_scale(
            self._scale, baseline + design.matrix @ self._found.coefficients
        )

    def __getstate__(self) -> dict[str, Any]:
        # A saved state names no private class, so that those are free to move.
        state = super().__getstate__()
        if "_found" in state:
            state["_found"] = to_plain(asdict(self._found))
            state["_regressors"] = to_plain(asdict(self._regressors))
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        if "_found" in state:
            self._found = Counterfactual.from_dict(vars(self)["_found"])
            self._regressors = Regressors.from_dict(vars(self)["_regressors"])

    def _times_of(self, series: Observations) -> tuple[pd.Index, Floats]:
        """The labels of some rows, and their steps from the first fitted row."""
        fitted, index, n_rows = self._observed.index, series.index, series.n_rows
        if index is None and n_rows <= len(fitted):
            index = fitted[:n_rows]
        if index is not None and index.equals(fitted):
            return index, self._time
        if self._timeline is None:
            return _index_of(series), np.arange(float(n_rows))
        index = _index_of(series) if index is None else index
        if index_kind(index) != self._timeline["kind"]:
            raise ValueError(
                f"The fitted rows had a {self._timeline['kind']} each, so those of X "
                "need one too. Give X an index like that of the fitted series."
            )
        return index, elapsed(self._timeline, index)

    def _chances(self, level: float) -> tuple[float, float]:
        check_is_fitted(self)
        if not (isinstance(level, Real) and 0 < level < 1):
            raise ValueError(f"level must lie between 0 and 1, got {level!r}.")
        return (1 - level) / 2, (1 + level) / 2


def _index_of(series: Observations) -> pd.Index:
    return pd.RangeIndex(series.n_rows) if series.index is None else series.index
