"""A control chart whose limits hold for any continuous distribution."""

from typing import Any

import numpy as np

from ..._core._common import Floats, public
from ..._core._sklearn import StrOptions
from .._arguments import REFERENCE_ROWS
from .._base import BaseMonitor
from .._loop import SIGNS
from .._reference import COMMON_CONSTRAINTS, mean_and_std
from .._stream import Model
from ._functions import order_chart_run_length
from ._limits import (
    advance_chart,
    order_limits,
    rows_for_limits,
    step_chart,
)

_SHORTEST_WARMUP = 100


@public()
class OrderStatisticChart(BaseMonitor):
    """Alarm on each row that lies outside limits taken from the sorted reference.

    For independent rows the false-alarm rate is exact, whatever their distribution
    and however the columns depend on each other. Ties only lower it. The chart has no
    memory: it is quick for large changes and outliers, and slow for small changes.

    Parameters
    ----------
    arl0 : float, default=100
        The least mean number of rows between false alarms. The reference needs
        ``arl0 * n_limits - 1`` rows, with a limit for each column and side.
    rule : {"order", "3s"}, default="order"
        "3s" puts the limits at the mean plus and minus three standard deviations. It
        ignores `arl0`, and its false-alarm rate depends on the distribution.
    side
    warmup : int, optional
        The observed rows taken as the reference without `fit`, and to relearn. By
        default as many as `arl0` needs, and at least 100.
    relearn

    Attributes
    ----------
    lower_, upper_ : ndarray of shape (n_columns,)
        The limits; infinite on a side that is not watched.
    mean_, std_ : ndarray of shape (n_columns,)
        Those of the latest reference.
    threshold_ : float
        Always 0. The statistic is the distance beyond the nearer limit, in standard
        deviations of the reference.
    false_alarm_rate_ : float
        The exact chance that an in-control row alarms, over all references; NaN for
        the 3s rule.
    run_length_ : float
        The exact mean wait for the first false alarm. It exceeds the reciprocal of
        the rate, because a reference with wide limits waits very long.

    References
    ----------
    Bairamov, Kljushin and Petunin, "Construction of confidence limits for dependent
    sample values".

    Examples
    --------
    >>> from skcp import OrderStatisticChart
    >>> chart = OrderStatisticChart(arl0=25).fit(range(1, 101))
    >>> chart.lower_, chart.upper_, round(chart.run_length_, 2)
    (array([2.]), array([99.]), 33.33)
    >>> chart.predict([50, 99, 99.5, 1])
    array([0, 0, 1, 1])
    """

    _parameter_constraints: dict[str, list[Any]] = {
        **COMMON_CONSTRAINTS,
        "rule": [StrOptions({"order", "3s"})],
        "warmup": [REFERENCE_ROWS, None],
    }
    _advance = staticmethod(advance_chart)
    _step = staticmethod(step_chart)

    def __init__(
        self,
        arl0: float = 100,
        *,
        rule: str = "order",
        side: str = "both",
        warmup: int | None = None,
        relearn: bool = False,
    ) -> None:
        self.arl0 = arl0
        self.rule = rule
        self.side = side
        self.warmup = warmup
        self.relearn = relearn

    def _fewest_rows(self, n_columns: int) -> int:
        if self.rule == "3s":
            return 2
        return rows_for_limits(self.arl0, n_columns * len(SIGNS[self.side]))

    def _learns_tails(self) -> bool:
        return self.rule == "order"

    def _promises_arl0(self) -> bool:
        return self.rule == "order"

    def _kind(self) -> str:
        return "spike"

    def _refuse_short(self, what: str, n_rows: int, n_columns: int) -> None:
        needed = self._fewest_rows(n_columns)
        if n_rows < needed:
            most = (n_rows + 1) / (n_columns * len(SIGNS[self.side]))
            lower = (
                f"lower arl0 to {np.floor(most * 10) / 10:g}, " if most > 1.1 else ""
            )
            raise ValueError(
                f"arl0={self.arl0:g} on {n_columns} column(s) needs {needed} reference "
                f"rows, and {what} has {n_rows}. Give it more, {lower}or use rule='3s'."
            )

    def _warmup_rows(self, n_columns: int, again: bool) -> int:
        if self.warmup is None:
            return max(self._fewest_rows(n_columns), _SHORTEST_WARMUP)
        self._refuse_short("warmup", self.warmup, n_columns)
        return self.warmup

    def _check_parameters(self, n_columns: int) -> None:
        if self.relearn:
            self._warmup_rows(n_columns, True)

    def _learn(self, reference: Floats, seed: int, again: bool) -> Model:
        n, signs = len(reference), SIGNS[self.side]
        self._refuse_short("the reference", *reference.shape)
        mean, std = mean_and_std(reference)
        watched = std > 0
        limits = np.tile([[-np.inf], [np.inf]], len(mean))
        rate = run_length = np.nan
        if self.rule == "3s":
            for sign in signs:
                limit = mean + sign * 3 * std * np.sqrt((n - 1) / n)
                limits[int(sign > 0), watched] = limit[watched]
        else:
            n_limits = int(watched.sum()) * len(signs)
            rank = max(int(min((n + 1) / self.arl0 + 1e-9, n) / n_limits), 1)
            limits[:, watched] = order_limits(reference[:, watched], signs, rank)
            n_outside = rank * n_limits
            rate = n_outside / (n + 1)
            run_length = order_chart_run_length(n, n_outside)
        learned = {"lower_": limits[0], "upper_": limits[1], "threshold_": 0.0}
        learned.update(false_alarm_rate_=rate, run_length_=run_length)
        learned.update(mean_=mean, std_=std)
        start = np.vstack([limits, np.where(watched, std, 1.0)])
        return Model(plan=np.empty(0), start=start, attributes=learned)
