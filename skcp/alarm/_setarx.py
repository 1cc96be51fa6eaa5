"""The optimal alarm for a threshold autoregression with inputs."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from .._core._common import Floats, public
from .._core._sklearn import COUNT, FINITE, POSITIVE_COUNT
from ..metrics._events import SIGNS
from ._optimal import OptimalAlarm
from ._settings import (
    read_input_lags,
    read_input_order,
    read_lags,
    review_fit,
    supplied_model,
    training_design,
)
from .process._fit_setarx import DELAYS, fit_setarx
from .process._model import Model


@public()
class SETARXCrossingAlarm(OptimalAlarm):
    """Warn before a crossing, when low and high values follow different dynamics.

    Row t is in regime r = 0 if the series was below `split` at t - `delay`, and
    otherwise in r = 1. With x the series and u the inputs, each less its mean::

        x[t] = intercept[r] + sum_j ar[r, j] x[t-1-j]
               + sum_i sum_j input_coefs[r, i, j] u[t-j, i] + sigma[r] e[t]

    Up to a horizon of `delay` the coming regimes are known, and with normal noise the
    chance is exact (Svensson and Holst, "Prediction of high water levels in the
    Baltic"). Otherwise it is the share of simulated paths that cross.

    Parameters
    ----------
    level, horizon, direction
    order : int or list of int, default=2
        The autoregressive order of both regimes, or a list of their lags.
    split : float, optional
        The value that parts the regimes, in the series' own units. By default the
        likeliest that leaves each regime 5% of the rows.
    delay : int, optional
        The lag of the value that picks the regime. By default the likeliest of 1 to 4.
    input_lags, inputs, input_order, detection, threshold, noise
    model : dict, optional
        Known coefficients, with the keys of `model_`, to use in place of a fit. It
        needs "split", "delay", "sigma", and "input_coefs" if there are inputs.
    transformer, target, n_paths, random_state, n_jobs, verbose

    Attributes
    ----------
    level_, threshold_, event_rate_, transformer_, chance_, chance_within_, alarm_
    split_ : float
    delay_ : int
    model_ : dict
        "split", "delay", "mean", "intercept", "ar", "sigma" and "input_coefs" as
        above; "input_means"; and each input's autoregression, in "input_ar" and
        "input_sigma".

    See Also
    --------
    ARMAXCrossingAlarm : One regime.

    Examples
    --------
    A series that drifts while it is low, and falls back fast once it is high:

    >>> import numpy as np
    >>> from skcp import SETARXCrossingAlarm
    >>> x = np.random.default_rng(0).standard_normal(5000)
    >>> for t in range(2, len(x)):
    ...     x[t] += (0.9 if x[t - 2] < 1 else 0.3) * x[t - 1]
    >>> alarm = SETARXCrossingAlarm(level=2.5, order=1).fit(x)
    >>> alarm.delay_, round(alarm.split_, 1)
    (2, 1.0)
    >>> alarm.model_["ar"].round(1).tolist()
    [[0.9], [0.3]]
    """

    _parameter_constraints: dict[str, list[Any]] = {
        **OptimalAlarm._parameter_constraints,
        "order": [COUNT, "array-like"],
        "split": [FINITE, None],
        "delay": [POSITIVE_COUNT, None],
    }

    def __init__(
        self,
        level: float | str | pd.Series | None = None,
        horizon: int = 2,
        *,
        direction: str = "up",
        order: int | Sequence[int] = 2,
        split: float | None = None,
        delay: int | None = None,
        input_lags: int | Sequence[int] = 1,
        inputs: str = "predicted",
        input_order: int | Sequence[int] | str = "auto",
        detection: float = 0.9,
        threshold: float | None = None,
        noise: str = "normal",
        model: dict[str, Any] | None = None,
        transformer: Any = None,
        target: int | str = 0,
        n_paths: int = 1000,
        random_state: Any = None,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.level = level
        self.horizon = horizon
        self.direction = direction
        self.order = order
        self.split = split
        self.delay = delay
        self.input_lags = input_lags
        self.inputs = inputs
        self.input_order = input_order
        self.detection = detection
        self.threshold = threshold
        self.noise = noise
        self.model = model
        self.transformer = transformer
        self.target = target
        self.n_paths = n_paths
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    def _find_model(self, table: Floats) -> tuple[Model, list[str]]:
        if self.model is None:
            model, messages = self._estimate(table)
        else:
            model, messages = supplied_model(self, table, switches=True)
        self.split_, self.delay_ = model.split, model.delay
        return model, messages

    def _estimate(self, table: Floats) -> tuple[Model, list[str]]:
        design = training_design(table)
        # Each further delay costs a row, which a very short series cannot spare.
        delays = [self.delay] if self.delay else DELAYS[: max(1, len(table) // 10)]
        model, rows_per_coef, two_regimes = fit_setarx(
            design,
            read_lags(self.order, "order"),
            read_input_lags(self.input_lags),
            delays,
            self.split,
            SIGNS[self.direction],
        )
        model = design.with_input_models(model, read_input_order(self.input_order))
        messages = review_fit(model, rows_per_coef, self.horizon)
        if not two_regimes:
            split = "Every split" if self.split is None else f"split={self.split:g}"
            messages.append(
                f"{split} leaves one regime too few rows, so both were given the same "
                "equation. Train on a longer series, or change split or order."
            )
        return model, messages
