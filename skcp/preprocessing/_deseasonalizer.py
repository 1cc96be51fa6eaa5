"""Removal of a season."""

from hashlib import sha256
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from .._background._seasons import PERIOD
from .._core._common import Floats, public
from .._core._index import counts_from_zero, warn_caller
from .._core._input import Observations
from .._core._sklearn import POSITIVE_COUNT, StrOptions
from .._core._timeline import index_kind
from ._base import SeriesTransformer
from ._columns import REFERENCE, reference_table
from ._cycles import TableCycle, WaveCycle
from ._phases import upgraded_grid

# Rounding, as in the other steps of a Pipeline, may cost this share of the noise.
_ROUNDING = 1e-4
_GIVE_PHASES = (
    "Pass phases=deseasonalizer.phases(original_rows), or give these and the fitted "
    "rows a time index. TransformedTargetRegressor can do neither: take the season "
    "out of y before it, and put it back after."
)


@public()
class Deseasonalizer(SeriesTransformer):
    """Subtract from each value what is typical of its place in the season.

    The profile is fitted together with the series' level shifts and trend, so that
    these neither bend it nor are removed.

    Parameters
    ----------
    period : number, list of numbers, "auto" or None, default=12
        The steps in a cycle: 12 for months in a year, 24 for hours in a day, 5 for
        business days in a week. 365 days follow the calendar through leap years. One
        whole period gets a value for each phase. A fraction such as 52.18, or a list
        such as ``[7, 365.25]``, gets as many waves as the data support. So do the
        periods that "auto" finds: up to two in each column, or none.
    statistic : {"mean", "median"}, default="mean"
        Medians resist outliers.
    reference : int or slice, optional
        Learn only from a period with no change: a number of leading rows, or a slice
        of index labels (of positions for a bare array).
    keep_level : bool, default=False
        Add the profile's mean back, to get adjusted values instead of anomalies.

    Attributes
    ----------
    periods_ : list of list of numbers
        The periods of each column, shortest first.
    profile_ : ndarray of shape (period, n_columns)
        The typical value of each phase; phase 0 is that of the first fitted row. Of a
        fractional period or several, it holds the first cycle of the longest.

    Notes
    -----
    A pandas index of dates, periods, durations or numbers gives each row its phase,
    and may have gaps. Dates follow the local clock. Rows without such an index are
    taken to be consecutive, and aligned with the profile; if they are too few to
    show their phase, there is a warning. The index 0, 1, 2, ... counts as none,
    since pandas gives it to any rows, unless they begin as the fitted ones do.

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
    >>> noise = np.random.default_rng(0).normal(size=240)
    >>> Deseasonalizer("auto").fit(np.tile(x, 6) + noise).periods_
    [[4]]
    """

    _removes_season = True
    _parameter_constraints = {
        "period": [POSITIVE_COUNT, *PERIOD],
        "statistic": [StrOptions({"mean", "median"})],
        "reference": REFERENCE,
        "keep_level": ["boolean"],
    }

    profile_: Floats
    periods_: list[list[float]]
    _noise: Floats
    _waves: Any
    _fitted_phases: np.ndarray
    #: The fitted rows; the first format kept only `_fitted_digest` of them.
    _fitted_table: Floats | None
    _fitted_digest: bytes
    #: Their labels, if those were numbers other than 0, 1, 2, ...
    _fitted_labels: np.ndarray | None

    def __init__(
        self,
        period: Any = 12,
        *,
        statistic: str = "mean",
        reference: int | slice | None = None,
        keep_level: bool = False,
    ) -> None:
        self.period = period
        self.statistic = statistic
        self.reference = reference
        self.keep_level = keep_level

    def phases(self, X: Any) -> np.ndarray:
        """The row of `profile_` that `transform` uses for each row of `X`.

        If no one whole period holds, the steps from the first fitted row instead.
        """
        places = self._places(self._read_new(X))
        return self._cycle().phases(places)

    def inverse_transform(self, X: Any, *, phases: Any = None) -> Floats | pd.DataFrame:
        """Put the season back.

        Parameters
        ----------
        X : array-like of shape (n_rows,) or (n_rows, n_columns)
        phases : array-like of shape (n_rows,), optional
            The phase of each row, as from `phases`. Adjusted rows have no season left
            to align, so without this or an index they are taken for the fitted rows,
            with a warning if their values are others.
        """
        series = self._read_new(X)
        places = self._adjusted_places(series) if phases is None else np.asarray(phases)
        numeric = places.dtype.kind in "iuf" and np.isfinite(places).all()
        if places.shape != (series.n_rows,) or not numeric:
            raise ValueError(
                f"These {series.n_rows} rows need a phase each. Pass "
                "phases=deseasonalizer.phases(original_rows)."
            )
        return self._like(series, series.table + self._season(series, places))

    def _learn(self, series: Observations) -> dict[str, Any]:
        table = reference_table(series, self.reference)
        settings = self.statistic, self.reference is not None
        if isinstance(self.period, Real) and float(self.period).is_integer():
            state = TableCycle.learn(series, table, int(float(self.period)), *settings)
        else:
            state = WaveCycle.learn(series, table, self.period, *settings)
        numbered = index_kind(series.index) == "number"
        own = numbered and not counts_from_zero(series.index)
        labels = np.asarray(series.index) if own else None
        return {**state, "_fitted_table": series.table, "_fitted_labels": labels}

    def _apply(self, series: Observations) -> Floats:
        return series.table - self._season(series, self._places(series))

    def _continue(self, series: Observations, carry: Any) -> tuple[Floats, Any]:
        """Adjust the next rows of a live stream, which follows the fitted rows.

        `carry` holds the count of rows so far, the next place, and whether the stream
        numbers its own rows; None until it has been seen to count from 0.
        """
        start = self._fitted_phases[-1].item() + 1
        count, place, renumbered = carry or (0, start, None)
        places = self._cycle().read(series.index)
        restarts = counts_from_zero(series.index)
        if places is not None and (restarts or renumbered is False):
            agrees = self._agrees(series, series.index)
            renumbered = not agrees if restarts else agrees is False
        if renumbered or places is None:
            places = (start + count if renumbered else place) + np.arange(series.n_rows)
        carry = count + series.n_rows, places[-1].item() + 1, renumbered
        return series.table - self._season(series, places), carry

    def _cycle(self) -> TableCycle | WaveCycle:
        return (TableCycle if self._waves is None else WaveCycle)(vars(self))

    def _removed(self, places: np.ndarray) -> Floats:
        cycle = self._cycle()
        return cycle.at(places) - cycle.level if self.keep_level else cycle.at(places)

    def _season(self, series: Observations, places: np.ndarray) -> Floats:
        season = self._removed(places)
        series.refuse(
            np.isnan(season) & ~np.isnan(series.table),
            "Deseasonalizer learned nothing about the phase of a value",
            "Fit on rows, or a reference period, that cover the whole cycle.",
        )
        return season

    def _places(self, series: Observations) -> np.ndarray:
        places = self._known_places(series, adjusted=False)
        if places is not None:
            return places
        first, doubtful = self._cycle().align(series.table)
        if doubtful and not np.isnan(series.table).all():
            warn_caller(
                f"The phase of these {series.n_rows} rows is in doubt: they fit the "
                "seasonal profile at more than one place. Give them, and the fitted "
                "rows, a time index, or pass more rows."
            )
        return first + np.arange(series.n_rows)

    def _adjusted_places(self, series: Observations) -> np.ndarray:
        places = self._known_places(series, adjusted=True)
        if places is not None:
            return places
        if not any(self.periods_):
            return np.zeros(series.n_rows)
        places = self._cycle().read(series.index)
        if places is None and series.n_rows != len(self._fitted_phases):
            raise ValueError(
                f"These {series.n_rows} rows do not show their phase. {_GIVE_PHASES}"
            )
        warn_caller(
            "These rows do not show their phase, and get the season of the fitted "
            f"rows, which is wrong for a forecast. {_GIVE_PHASES}"
        )
        return self._fitted_phases if places is None else places

    def _known_places(self, series: Observations, adjusted: bool) -> np.ndarray | None:
        """The places that the index tells, or else values shared with the fit."""
        places, fitted = self._cycle().read(series.index), self._fitted_phases
        if places is not None and not counts_from_zero(series.index):
            return places
        n = series.n_rows
        if self._fitted_table is None:
            same = adjusted or sha256(series.table.data).digest() == self._fitted_digest
            return fitted if places is None and same and n == len(fitted) else places

        if places is not None and self._agrees(series, series.index, adjusted):
            return places
        if self._agrees(series, None, adjusted):
            later = fitted[-1] + np.arange(1, n - len(fitted) + 1)
            return np.concatenate([fitted[:n], later])
        return None

    def _agrees(self, series: Observations, labels: Any, adjusted: bool = False) -> Any:
        """Whether the rows hold the fitted values; None if they share none.

        They are matched by their numeric `labels`, or else by position.
        """
        table, known = self._fitted_table, self._fitted_labels
        if table is None:
            return None
        if labels is None or known is None:
            rows = np.arange(series.n_rows) if labels is None else np.asarray(labels)
        else:
            rows = pd.Index(known).get_indexer(labels)
        shared = (rows >= 0) & (rows < len(table))
        rows = rows[shared].astype(np.int64)
        apart = series.table[shared] - table[rows]
        if adjusted:
            apart += self._removed(self._fitted_phases[rows])
        apart = np.abs(apart / self._noise)[~np.isnan(apart)]
        return bool(apart.max() <= _ROUNDING) if apart.size else None

    def _upgrade(self, state: dict[str, Any], version: int) -> None:
        if version < 2 and "profile_" in state:
            period, n_columns = state["profile_"].shape
            state["periods_"] = [[period] for _ in range(n_columns)]
            state.update(_waves=None, _fitted_table=None, _fitted_labels=None)
        if state.get("_clock") and state["_waves"] is None:
            state["_clock"] = upgraded_grid(state["_clock"])
