"""Removal of a season of known period."""

import warnings
from hashlib import sha256
from typing import Any

import numpy as np
import pandas as pd

from .._core._common import Floats, Ints, public
from .._core._input import Observations
from .._core._sklearn import POSITIVE_COUNT, StrOptions
from ._alignment import align, mended_phases
from ._base import SeriesTransformer
from ._baseline import find_baseline
from ._clock import Clock, index_kind, learn_clock, read_phases
from ._columns import REFERENCE, observed_columns, reference_table


@public()
class Deseasonalizer(SeriesTransformer):
    """Subtract from each value the mean or median of its phase in a cycle.

    The profile is fitted together with the series' level shifts and trend, so that
    these neither bend it nor are removed.

    Parameters
    ----------
    period : int, default=12
        The steps in a cycle: 12 for months in a year, 24 for hours in a day, 5 for
        business days in a week. 365 days follow the calendar through leap years.
    statistic : {"mean", "median"}, default="mean"
        Medians resist outliers.
    reference : int or slice, optional
        Learn only from a period with no change: a number of leading rows, or a slice
        of index labels (of positions for a bare array).
    keep_level : bool, default=False
        Add the profile's mean back, to get adjusted values instead of anomalies.

    Attributes
    ----------
    profile_ : ndarray of shape (period, n_columns)
        The typical value of each phase; phase 0 is that of the first fitted row.

    Notes
    -----
    A pandas index of dates, periods, durations or numbers gives each row its phase,
    and may have gaps. Dates follow the local clock. Rows without such an index are
    taken to be consecutive, and aligned with the profile; if they are too few to
    show their phase, there is a warning.

    Examples
    --------
    >>> import numpy as np
    >>> from skcp import Deseasonalizer
    >>> x = np.tile([1.0, 5.0, 3.0, 7.0], 10)
    >>> season = Deseasonalizer(period=4).fit(x)
    >>> season.profile_.ravel()
    array([1., 5., 3., 7.])
    >>> season.transform(x[3:11] + 10).ravel()
    array([10., 10., 10., 10., 10., 10., 10., 10.])
    """

    _parameter_constraints = {
        "period": [POSITIVE_COUNT],
        "statistic": [StrOptions({"mean", "median"})],
        "reference": REFERENCE,
        "keep_level": ["boolean"],
    }

    profile_: Floats
    _noise: Floats
    _clock: Clock | None
    _fitted_phases: Ints
    _fitted_digest: bytes

    def __init__(
        self,
        period: int = 12,
        *,
        statistic: str = "mean",
        reference: int | slice | None = None,
        keep_level: bool = False,
    ) -> None:
        self.period = period
        self.statistic = statistic
        self.reference = reference
        self.keep_level = keep_level

    def phases(self, X: Any) -> Ints:
        """The row of `profile_` that `transform` uses for each row of `X`."""
        return self._phases(self._read_new(X))

    def inverse_transform(self, X: Any, *, phases: Any = None) -> Floats | pd.DataFrame:
        """Put the season back.

        Parameters
        ----------
        X : array-like of shape (n_rows,) or (n_rows, n_columns)
        phases : array-like of int of shape (n_rows,), optional
            The phase of each row, as from `phases`. Adjusted rows have no season left
            to align, so without this or an index they are taken for the fitted rows.
        """
        series = self._read_new(X)
        if phases is None:
            phases = self._indexed_phases(series)
        phases = self._fitted_phases if phases is None else np.asarray(phases)
        if phases.shape != (series.n_rows,) or phases.dtype.kind not in "iu":
            raise ValueError(
                f"These {series.n_rows} rows need an index, or an integer phase each. "
                "Pass phases=deseasonalizer.phases(original_rows)."
            )
        season = self._season(series, phases % len(self.profile_))
        return self._like(series, series.table + season)

    def _learn(self, series: Observations) -> dict[str, Any]:
        table = reference_table(series, self.reference)
        clock = learn_clock(series.index, self.period)
        if clock is not None:
            phases = read_phases(clock, series.index)
        elif self.reference is None:
            phases = mended_phases(table, self.period)
        else:
            phases = np.arange(series.n_rows) % self.period
        profile, noise = np.empty((self.period, len(table.T))), np.empty(len(table.T))
        for j, (rows, values) in enumerate(observed_columns(table)):
            self._check_length(phases[rows], series.names[j])
            profile[:, j], noise[j] = self._profile(values, rows, phases[rows])
        seen = {"_fitted_phases": phases, "_fitted_digest": _digest(series)}
        return {"profile_": profile, "_noise": noise, "_clock": clock, **seen}

    def _check_length(self, phases: Ints, name: Any) -> None:
        # One cycle is its own profile, and nothing would be left of it.
        cycles = 2 if self.reference is None else 1
        if len(phases) < max(cycles * len(np.unique(phases)), self.period):
            raise ValueError(
                f"Column {name!r} has {len(phases)} sample(s) to learn from, too few "
                f"for period={self.period}. Pass two whole cycles, or a reference "
                "period of at least one, or check the period."
            )

    def _profile(
        self, values: Floats, rows: Ints, phases: Ints
    ) -> tuple[Floats, float]:
        """One column's profile, and the spread of its noise."""
        flat = values - values[0]
        floor = 1e-6 * np.ptp(flat)
        if self.reference is None:
            baseline = find_baseline(values, rows, phases)
            if baseline.sloped or len(baseline.starts) > 1:
                level = baseline.with_season(flat, rows, phases)[0]
                flat = flat - level + getattr(np, self.statistic)(level)
        by_phase = pd.Series(flat).groupby(phases).agg(self.statistic)
        profile = by_phase.reindex(range(self.period)).to_numpy()
        noise = np.hypot.reduce(flat - profile[phases])
        noise /= np.sqrt(max(len(flat) - len(by_phase), 1))
        return values[0] + profile, max(noise, floor) or 1.0

    def _apply(self, series: Observations) -> Floats:
        return series.table - self._season(series, self._phases(series))

    def _season(self, series: Observations, phases: Ints) -> Floats:
        season = self.profile_[phases]
        series.refuse(
            np.isnan(season) & ~np.isnan(series.table),
            "Deseasonalizer learned nothing about the phase of a value",
            "Fit on rows, or a reference period, that cover the whole cycle.",
        )
        return season - np.nanmean(self.profile_, axis=0) if self.keep_level else season

    def _phases(self, series: Observations) -> Ints:
        phases = self._indexed_phases(series)
        if phases is not None:
            return phases
        if _digest(series) == self._fitted_digest:
            return self._fitted_phases.copy()  # known, so there is nothing to align
        first, doubtful = align(series.table, self.profile_, self._noise)
        if doubtful:
            warnings.warn(
                f"The phase of these {series.n_rows} rows is in doubt: they fit the "
                "seasonal profile at more than one place. Give them, and the fitted "
                "rows, a pandas index, or pass more rows.",
                stacklevel=2,
            )
        return (first + np.arange(series.n_rows)) % len(self.profile_)

    def _indexed_phases(self, series: Observations) -> Ints | None:
        if self._clock is None or index_kind(series.index) != self._clock["kind"]:
            return None
        return read_phases(self._clock, series.index)


def _digest(series: Observations) -> bytes:
    return sha256(series.table.data).digest()
