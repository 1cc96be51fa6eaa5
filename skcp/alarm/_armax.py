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
    level : float, str or pandas.Series, optional
        The level; by default the 0.95 quantile of the training series, or the 0.05
        quantile for a fall. One that varies is the name of a column of `X`, or a Series
        that is matched to `X` by index.
        It is taken as known in advance, and keeps its last value where it has none.
    horizon : int, default=2
        How many rows ahead the alarm looks.
    direction : {"up", "down"}, default="up"
        Whether to warn of a rise or of a fall through the level.
    order : (p, q) or "auto", default=(2, 1)
        The autoregressive and moving-average orders. p may list its lags, such as
        ``[1, 2, 24, 25]``. "auto" picks p up to 6 and q up to 2 by BIC.
    input_lags : int or list of int, default=1
        The lags at which each input acts: 1 to this number, or those listed. Lag 0 is
        the same row, and an empty list ignores the inputs.
    inputs : {"predicted", "known"}, default="predicted"
        Whether the coming inputs are forecast, or read from the later rows of `X`.
        Known inputs are forecast where they are missing and after the last row.
    input_order : int, list of int or "auto", default="auto"
        The lags of the autoregression that forecasts each input. "auto" picks up to
        8 by BIC.
    detection : float, default=0.9
        The share of crossings to warn of, from which the threshold is set.
    threshold : float, optional
        The chance above which the alarm sounds. It overrules `detection`.
    noise : {"normal", "empirical"}, default="normal"
        The law of e. "empirical" takes that of the training residuals, for noise
        that is skewed or has heavy tails.
    model : dict, optional
        Known coefficients, with the keys of `model_`, to use in place of a fit. It
        needs "sigma", and "input_coefs" if there are inputs. "input_ar" and
        "input_sigma" are fitted if absent; any other absent part is zero.
    transformer : transformer, optional
        An increasing function of each value, such as ``BoxCox()``, on whose scale the
        series is modelled. `level` stays in the series' own unit, but `model` is on
        that scale.
    target : int or str, default=0
        The position or name of the series' column.
    n_paths : int, default=1000
        Simulated paths a row, for `predict_proba_within` beyond a horizon of 2.
    random_state : int, Generator or RandomState, optional
        Fixes those paths and the draws of empirical noise.
    n_jobs : int, optional
        Threads for the paths.
    verbose : bool, default=False
        Show a progress bar over the paths.

    Attributes
    ----------
    level_ : float or pandas.Series
        The level in use. `levels` gives it for each row of any `X`.
    threshold_ : float
    model_ : dict
        "mean", "ar", "ma", "sigma" and "input_coefs" as above; "input_means"; and
        each input's autoregression, in "input_ar" and "input_sigma".
    order_ : tuple
        The (p, q) in use.
    event_rate_ : float
        Crossings a row in the training series.
    transformer_ : transformer or None
    chance_, chance_within_ : float
        The latest row's chance of a crossing at the horizon, and within it.
    alarm_ : bool
        Whether the alarm sounds at the latest row.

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
