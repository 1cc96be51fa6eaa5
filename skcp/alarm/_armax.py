"""The optimal alarm for an ARMAX process."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from .._core._common import Floats, public
from ._optimal import OptimalAlarm
from ._settings import ARMAX_ORDER, armax_model
from .process._model import Model


@public()
class ARMAXCrossingAlarm(OptimalAlarm):
    """Warn before a series with linear dynamics and inputs crosses a level.

    With x the series and u the inputs, each less its mean, the model is::

        x[t] = sum_j ar[j] x[t-1-j] + sum_i sum_j input_coefs[i, j] u[t-j, i]
               + sigma (e[t] + sum_j ma[j] e[t-1-j])

    The alarm sounds where the chance of a crossing `horizon` rows later exceeds a
    threshold. If the model is right, no rule that sounds as often detects more
    (Svensson and Holst, "Prediction of high water levels in the Baltic").

    Parameters
    ----------
    level, horizon, direction
    order : (p, q) or "auto", default=(2, 1)
        The autoregressive and moving-average orders. p may list its lags, such as
        ``[1, 2, 24, 25]``. "auto" picks p up to 6 and q up to 2 by BIC.
    input_lags, inputs, input_order, detection, threshold, noise
    model : dict, optional
        Known coefficients, with the keys of `model_`, to use in place of a fit. It
        needs "sigma", and "input_coefs" if there are inputs. "input_ar" and
        "input_sigma" are fitted if absent; any other absent part is zero.
    transformer, target, n_paths, random_state, n_jobs, verbose

    Attributes
    ----------
    level_, threshold_, event_rate_, transformer_, chance_, chance_within_, alarm_
    model_ : dict
        "mean", "ar", "ma", "sigma" and "input_coefs" as above; "input_means"; and
        each input's autoregression, in "input_ar" and "input_sigma".
    order_ : tuple
        The (p, q) in use.

    See Also
    --------
    SETARXCrossingAlarm : For dynamics that differ between low and high values.
    NaiveCrossingAlarm : The baselines.

    Examples
    --------
    >>> from skcp import ARMAXCrossingAlarm
    >>> from skcp.datasets import make_shifts
    >>> x, _ = make_shifts(20_000, [], ar=0.95, random_state=0)
    >>> alarm = ARMAXCrossingAlarm(level=1.5, order=(1, 0)).fit(x[:10_000])
    >>> alarm.model_["ar"].round(2)
    array([0.96])
    >>> alarm.predict([-0.5, 0.0, 0.4, 0.9, 1.3])
    array([0, 0, 0, 1, 1])
    >>> warned = alarm.predict(x[10_000:])[:-2]
    >>> crossed = alarm.events(x[10_000:])[2:] == 1
    >>> float(warned[crossed].mean().round(1))
    0.9
    """

    _parameter_constraints: dict[str, list[Any]] = {
        **OptimalAlarm._parameter_constraints,
        "order": ARMAX_ORDER,
    }

    def __init__(
        self,
        level: float | str | pd.Series | None = None,
        horizon: int = 2,
        *,
        direction: str = "up",
        order: tuple[int | Sequence[int], int] | str = (2, 1),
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
        model, self.order_, messages = armax_model(self, table)
        return model, messages
