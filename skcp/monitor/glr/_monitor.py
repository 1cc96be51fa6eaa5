"""The likelihood-ratio monitor for a change of any size."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..._core._common import Floats, public
from ..._core._input import Observations
from ..._core._scaling import constant_columns
from ..._core._sklearn import POSITIVE, StrOptions
from .._base import BaseMonitor
from .._columns import clear_correlation, effective_columns
from .._loop import SIGNS
from .._reference import COMMON_CONSTRAINTS, GIVEN_CONSTRAINTS, mean_and_std, per_column
from .._stream import Model
from ._design import (
    check_means,
    family_threshold,
    normal_threshold,
)
from ._loop import FAMILIES, advance_glr, glr_state, step_glr

# What each family takes, and a test that works on a number and on an array.
_SUPPORTS: dict[str, tuple[str, Callable[[Any], Any]]] = {
    "exponential": ("values that are not negative", lambda x: x >= 0),
    "poisson": ("counts (0, 1, 2, ...)", lambda x: (x >= 0) & (x % 1 == 0)),
    "bernoulli": ("0 and 1", lambda x: (x == 0) | (x == 1)),
}


@public()
class OnlineGLR(BaseMonitor):
    """Watch a stream for a change of mean, with no need to guess its size.

    The statistic is the exact log-likelihood ratio, at its highest over every size
    and every position of the change. A row costs about log n steps. A learned
    reference enters the test as the first rows before the change, so its error is
    part of the test.

    Parameters
    ----------
    family : {"gaussian", "exponential", "poisson", "bernoulli"}, default="gaussian"
        The law of a row: a measurement, a waiting time, a count, or a 0/1 outcome.
    arl0, side
    threshold : float, optional
        A threshold for the log-likelihood ratio, in place of the one for `arl0`.
    mean : float or array-like of shape (n_columns,), optional
        The in-control mean, learned from the reference unless given.
    std : float or array-like of shape (n_columns,), optional
        The standard deviation of "gaussian" rows, learned unless given.
    warmup : int, default=100
        The observed rows taken as the reference without `fit`, and to relearn. There
        is no warm-up if the family's parameters are all given.
    relearn : bool, default=False
        Take a new reference after each alarm. It replaces a given `mean`.

    Attributes
    ----------
    threshold_ : float
    mean_, std_ : ndarray of shape (n_columns,)
        The in-control values of the latest reference.

    References
    ----------
    Romano, Eckley, Fearnhead and Rigaill, "Fast online changepoint detection via
    functional pruning CUSUM statistics", 2023.

    Examples
    --------
    >>> from skcp import OnlineGLR
    >>> monitor = OnlineGLR("poisson", mean=2).partial_fit([1, 3, 2, 0, 2, 7, 6, 8])
    >>> monitor.alarms_, monitor.change_points_
    (array([7]), array([5]))
    """

    _parameter_constraints = {
        **COMMON_CONSTRAINTS,
        **GIVEN_CONSTRAINTS,
        "family": [StrOptions(set(FAMILIES))],
        "threshold": [POSITIVE, None],
    }
    _advance = staticmethod(advance_glr)
    _step = staticmethod(step_glr)

    def __init__(
        self,
        family: str = "gaussian",
        arl0: float = 1000,
        *,
        side: str = "both",
        threshold: float | None = None,
        mean: Any = None,
        std: Any = None,
        warmup: int = 100,
        relearn: bool = False,
    ) -> None:
        self.family = family
        self.arl0 = arl0
        self.side = side
        self.threshold = threshold
        self.mean = mean
        self.std = std
        self.warmup = warmup
        self.relearn = relearn

    def _needs_spread(self, again: bool) -> bool:
        if self.family == "gaussian":
            return self.std is None
        # A run of one count or outcome is data, and its mean sets its spread.
        return self.family == "exponential" and (again or self.mean is None)

    def _promises_arl0(self) -> bool:
        return self.threshold is None

    def _warmup_rows(self, n_columns: int, again: bool) -> int:
        learns = again or self.mean is None or self._needs_spread(again)
        return self.warmup if learns else 0

    def _check_parameters(self, n_columns: int) -> None:
        mean = per_column("mean", self.mean, n_columns)
        if mean is not None:
            check_means(self.family, mean)
        std = per_column("std", self.std, n_columns)
        if std is not None and self.family != "gaussian":
            raise ValueError(
                f"family={self.family!r} takes no std: its mean sets its spread."
            )

    def _check(self, series: Observations) -> None:
        if self.family in _SUPPORTS:
            support, allowed = _SUPPORTS[self.family]
            series.refuse(
                ~allowed(series.table) & ~np.isnan(series.table),
                f"family={self.family!r} takes only {support}, and X holds another",
                "Correct it, skip it with NaN, or choose another family.",
            )

    def _value_test(self) -> Callable[[float], bool] | None:
        return _SUPPORTS[self.family][1] if self.family in _SUPPORTS else None

    def _learn(self, reference: Floats, seed: int, again: bool) -> Model:
        given = None if again else self.mean
        n_mean, dof = len(reference) if given is None else np.inf, np.inf
        zero = np.zeros(reference.shape[1])
        if self.family == "gaussian":
            mean, std = mean_and_std(reference, given, self.std)
            scale = std.copy()
            if self.std is None:
                dof = len(reference) - (given is None)
        else:
            mean = mean_and_std(reference, given, 1.0)[0]
            std, scale = self._model_std(mean), np.ones_like(mean)
            if self.family == "exponential":
                scale, zero = mean.copy(), _zero_gaps(reference, mean)
            if self._needs_spread(again):
                scale[constant_columns(reference)] = 0.0
        threshold = self.threshold or self._solve(
            reference[:, scale > 0], mean[scale > 0], min(n_mean, dof + 1)
        )
        signs = SIGNS[self.side]
        return Model(
            plan=np.array([FAMILIES.index(self.family), threshold], dtype=np.float64),
            start=glr_state(self.family, signs, mean, scale, zero, n_mean, dof),
            attributes={"threshold_": float(threshold), "mean_": mean, "std_": std},
        )

    def _model_std(self, mean: Floats) -> Floats:
        if self.family == "exponential":
            return mean.copy()
        return np.sqrt(mean if self.family == "poisson" else mean * (1 - mean))

    def _solve(self, reference: Floats, mean: Floats, n_reference: float) -> float:
        count, correlation = float(len(mean)), clear_correlation(reference)
        if correlation is not None:
            evidence = normal_threshold(self.arl0, self.side, count)
            count = effective_columns(correlation, evidence, self.side == "both")
        return family_threshold(
            self.family, self.arl0, self.side, mean, n_reference, count
        )


def _zero_gaps(reference: Floats, mean: Floats) -> Floats:
    """What a waiting time of 0 stands for, as a share of the mean.

    Taken literally it would prove a change. It comes from a clock's resolution: a
    reference with zeros shows that, and otherwise it is taken as fine.
    """
    tick = np.where(reference > 0, reference, np.inf).min(axis=0, initial=np.inf)
    coarse = (reference == 0).any(axis=0) & np.isfinite(tick)
    return np.where(coarse, tick / 2 / np.where(coarse, mean, 1.0), 0.01)
