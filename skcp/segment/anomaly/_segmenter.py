"""The segmenter for stretches and single rows that leave a baseline."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from ..._background._seasons import PERIOD, find_season, named_periods
from ..._core._common import Bools, Floats, Ints, public
from ..._core._input import Observations
from ..._core._scaling import constant_columns
from ..._core._sklearn import COUNT, POSITIVE_COUNT, PROBABILITY
from ..._core._timeline import row_times
from .._base import BaseSegmenter, Segmentation
from .._details import times_at
from .._pieces import LevelPieces, Pieces, SpreadPieces
from ._baseline import fit_baseline
from ._procedure import find_anomalies
from ._results import AboutBaseline, result
from ._selection import select

# A value this many ranges away says no more if it is further, and may overflow.
_FURTHEST = 1e6


@public()
class AnomalySegmenter(BaseSegmenter):
    """Find the stretches and single rows that leave a baseline and return to it.

    These are outages, bursts and faults. The baseline is a level and a season, with
    noise that may be autocorrelated, skewed or heavy-tailed. It is learnt from the
    series itself, of which it must be more than half. An anomaly may involve a few
    columns of many. The result is repeatable, and takes linear time.

    Parameters
    ----------
    alpha : float, default=0.05
        The chance of reporting any anomaly in a series that has none.
    period : "auto", float, list of float or None, default="auto"
        The length of the season in rows, or in the usual steps of a time index.
        "auto" finds up to two in each column; None allows for no season.
    min_size : int, optional
        The fewest observed rows in a segment. Shorter anomalies are left out, and
        those with fewer rows between them are joined. 2 leaves out single rows.
    max_size : int, optional
        Leave out anomalies of more observed rows than this.
    max_changes : int, optional
        Report the strongest anomalies that have at most this many edges in all.

    Attributes
    ----------
    change_points_ : ndarray of int64
        The edges of the anomalies, so that each anomaly is a segment.
    labels_
    anomalous_ : ndarray of bool
        Whether each row lies in an anomaly.
    baseline_ : ndarray of shape (n_rows, n_columns)
        The expected value of each row, with its season; NaN where it was skipped.
    periods_ : tuple of float
        The periods of the columns' seasons, shortest first.
    change_kinds_ : ndarray of str
        "level" or "spread" for each edge. In `changes`, ``before`` and ``after`` are
        then means or standard deviations, without the season.

    References
    ----------
    Fisch, Eckley and Fearnhead, "A linear time method for the detection of collective
    and point anomalies".

    Examples
    --------
    >>> import numpy as np
    >>> from skcp import AnomalySegmenter
    >>> x = np.random.default_rng(0).normal(size=1000)
    >>> x[300:340] += 4
    >>> x[700] -= 9
    >>> AnomalySegmenter().fit(x).anomalies()[["start", "stop", "kind", "size"]].round()
       start  stop   kind  size
    0    300   340  level   4.0
    1    700   701  point  -8.0
    """

    _parameter_constraints = {
        "alpha": [PROBABILITY],
        "period": PERIOD,
        "min_size": [POSITIVE_COUNT, None],
        "max_size": [POSITIVE_COUNT, None],
        "max_changes": [COUNT, None],
    }

    anomalous_: Bools
    baseline_: Floats
    change_kinds_: np.ndarray
    periods_: tuple[float, ...]
    #: The columns of `anomalies`, with the columns involved by their number.
    _anomalies: dict[str, Any]
    #: The anomaly of which each change is an edge.
    _owners: Ints
    #: The baseline of each column without its season.
    _levels: Floats

    def __init__(
        self,
        alpha: float = 0.05,
        *,
        period: Any = "auto",
        min_size: int | None = None,
        max_size: int | None = None,
        max_changes: int | None = None,
    ) -> None:
        self.alpha = alpha
        self.period = period
        self.min_size = min_size
        self.max_size = max_size
        self.max_changes = max_changes

    def anomalies(self) -> pd.DataFrame:
        """Describe each anomaly.

        Returns
        -------
        DataFrame
            A row per anomaly: ``start`` and ``stop`` (exclusive); ``start_time`` and
            ``stop_time``, the index labels of its first and last row; ``kind``, one
            of "point", "level" and "spread"; ``size``, the mean departure from the
            baseline in the data's units, or for "spread" the ratio of standard
            deviations; ``columns``, those involved, of which the first is the
            strongest and gives the size; and ``p_value``, which allows for the search.
        """
        check_is_fitted(self)
        series, found = self._fitted_series(), self._anomalies
        names = series.names
        involved = (tuple(names[j] for j in each) for each in found["columns"])
        return pd.DataFrame(
            {
                "start": found["start"],
                "stop": found["stop"],
                "start_time": times_at(series, found["start"]),
                "stop_time": times_at(series, found["stop"] - 1),
                "kind": found["kind"].astype(object),
                "size": found["size"],
                "columns": np.fromiter(involved, dtype=object),
                "p_value": found["p_value"],
            }
        )

    def segments(self) -> pd.DataFrame:
        """Describe each segment as any segmenter does, and add ``anomalous``."""
        table = super().segments()
        inside = np.logical_or.reduceat(self.anomalous_, table["start"].to_numpy())
        return table.assign(anomalous=inside)

    def _check(self, series: Observations) -> None:
        if self.max_size is not None and self.max_size < self._min_size(series):
            raise ValueError(
                f"max_size={self.max_size} is below min_size={self.min_size}, so no "
                "anomaly could be reported. Raise it, or leave it out."
            )
        # A wrong period is refused even where there is nothing to search.
        find_season(np.empty(0), np.empty(0), self.period)

    def _search(self, series: Observations, seed: int) -> Segmentation:
        varying = np.flatnonzero(~constant_columns(series.values))
        values = series.values[:, varying]
        scaled, lowest, reach = _scaled(values)
        time, calendar = row_times(series.index, series.n_rows)
        baseline_of = partial(
            fit_baseline, time=time[series.rows], period=self.period, calendar=calendar
        )
        found = find_anomalies(scaled, baseline_of, self.alpha)

        baseline, periods = series.values.copy(), set[float]()
        for j, fit in enumerate(found.baselines):
            season = reach[j] * fit.seasonal
            level = lowest[j] + (values[:, j] - lowest[j] - season)[found.usual].mean()
            baseline[:, varying[j]] = level + season
            periods.update(named_periods(fit.season, calendar))
        kept = select(
            found.anomalies,
            len(values),
            self._min_size(series),
            self.max_size,
            self.max_changes,
        )
        sizes = []
        for i, each in enumerate(kept):
            rows, column = slice(each.start, each.stop), each.columns[0]
            if each.kind == "spread":
                sizes.append(found.noises[column].departures[rows].std(ddof=1))
            else:
                sizes.append(
                    np.mean(values[rows, column] - baseline[rows, varying[column]])
                )
            kept[i] = each._replace(columns=varying[each.columns].tolist())
        return result(series, kept, sizes, baseline, periods)

    def _unsplit(self, series: Observations) -> Segmentation:
        return result(series, [], [], np.median(series.values, axis=0), set())

    def _pieces_at(self, change: int) -> Pieces:
        of_spread = self.change_kinds_[change] == "spread"
        return AboutBaseline(
            SpreadPieces() if of_spread else LevelPieces(),
            self.baseline_,
            self._levels,
        )

    def _kinds(self) -> list[str]:
        return list(self.change_kinds_.tolist())

    def _moved(self) -> Bools:
        moved = np.zeros((len(self._owners), self.n_features_in_), dtype=bool)
        for row, owner in zip(moved, self._owners, strict=True):
            row[self._anomalies["columns"][owner]] = True
        return moved

    def _fitted_values(self) -> Floats:
        return self.baseline_.copy()


def _scaled(values: Floats) -> tuple[Floats, Floats, Floats]:
    """Columns whose usual rows span 0 to 1, their origin and their unit.

    A code for "missing", such as 1e36, must not turn the noise into rounding error.
    """
    sample = values[:: len(values) // 1000 | 1]
    lowest, highest = np.quantile(sample, [0.1, 0.9], axis=0)
    reach = highest - lowest
    # Rows that differ by their rounding alone give no unit.
    reach = np.where(reach > 1e-13 * np.abs(lowest), reach, np.ptp(values, axis=0))
    bound = _FURTHEST * reach
    return np.clip(values - lowest, -bound, bound) / reach, lowest, reach
