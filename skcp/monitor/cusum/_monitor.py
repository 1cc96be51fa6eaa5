"""Page's CUSUM, with a threshold that gives the false-alarm rate asked for."""

from typing import Any

import numpy as np

from ..._core._batches import N_JOBS
from ..._core._common import Floats, public
from ..._core._scaling import constant_columns
from ..._core._sklearn import (
    POSITIVE,
    POSITIVE_COUNT,
    PROBABILITY,
    RANDOM_STATE,
    StrOptions,
)
from .._arguments import NOT_NEGATIVE
from .._base import BaseMonitor
from .._columns import clear_correlation
from .._reference import COMMON_CONSTRAINTS, GIVEN_CONSTRAINTS, mean_and_std, per_column
from .._stream import Model, own_copy
from ._bootstrap import bootstrap_thresholds
from ._design import Scheme
from ._learned import learned_threshold
from ._loop import advance_cusum, prepare_cusum, step_cusum, with_shares
from ._published import PUBLISHED, published_thresholds
from ._score import Score

_FEWEST_TO_RESAMPLE = 20


@public()
class OnlineCUSUM(BaseMonitor):
    """Watch a stream for a change of mean, of variance or of both.

    The statistic adds up each row's log-likelihood ratio of the changed state to the
    in-control one, and never falls below 0. No monitor is quicker for a change of the
    size that it is designed for.

    Parameters
    ----------
    delta : float, default=1.0
        The change of mean to watch for, in standard deviations; 0 for none.
    q : float, default=1.0
        The standard deviation before the change over that after it: 0.5 watches for
        a doubling, 2 for a halving, and 1 for neither.
    side : {"both", "upper", "lower"}, default="both"
        The direction of the change of mean. It has no effect if `delta` is 0.
    arl0
    threshold : str or float, default="exact"
        "exact" gives `arl0` on independent normal rows, and "bootstrap" on rows as
        skewed or autocorrelated as the reference. Both allow for the error of a
        learned `mean` and `std`. "wald", "constant", "instantaneous" and "dynamic"
        are the thresholds of Sahki et al. for alpha = 1 / `arl0`, whose true rates
        differ from alpha. A number is on the scale of the log-likelihood ratio.
    n_consecutive : int, default=1
        An alarm needs this many rows in a row at or above the threshold.
    mean, std : float or array-like of shape (n_columns,), optional
        The in-control values, learned from the reference unless given. With both
        there is no warm-up.
    warmup
    relearn : bool, default=False
        Take a new reference after each alarm. It replaces a given `mean`, and a given
        `std` if `q` is not 1.
    guarantee : float, optional
        The share of references, such as 0.9, for which the run length is to reach
        `arl0`. By default the false-alarm rate is right on average over references.
    horizon : int, optional
        The rows over which "constant" is calibrated (by default ``arl0 / 2``), or
        after which "instantaneous" and "dynamic" stop rising (by default, when they
        level off).
    n_resamples : int, default=1000
        The streams that "bootstrap" simulates.
    random_state : int, RandomState, Generator or None, default=0
        The seed of "bootstrap". No other threshold is random.
    n_jobs
    verbose : bool, default=False
        Show the progress of "bootstrap".

    Attributes
    ----------
    threshold_ : float
        The threshold; for one that varies, the level at which it settles.
    thresholds_ : ndarray of shape (n_columns,)
        Each column's threshold. They differ under "bootstrap", which gives the columns
        equal parts of the false alarms; `threshold_` is then the highest.
    threshold_curve_ : ndarray
        The threshold at the first, second, ... row. The last value is held.
    mean_, std_ : ndarray of shape (n_columns,)
        The in-control values of the latest reference.

    References
    ----------
    Sahki, Gégout-Petit and Wantz-Mézières, "New detection thresholds and stop rules
    for CUSUM online detection", 2019.

    Examples
    --------
    >>> from skcp import OnlineCUSUM
    >>> monitor = OnlineCUSUM(mean=0, std=1, arl0=500)
    >>> [monitor.update(x) for x in [0.3, -0.8, 2.1, 2.4, 2.6]]
    [False, False, False, False, True]
    >>> monitor.alarms_, monitor.change_points_, round(monitor.threshold_, 3)
    (array([4]), array([2]), 5.071)
    """

    _parameter_constraints = {
        **COMMON_CONSTRAINTS,
        **GIVEN_CONSTRAINTS,
        "delta": [NOT_NEGATIVE],
        "q": [POSITIVE],
        "threshold": [StrOptions({"exact", "bootstrap", *PUBLISHED}), NOT_NEGATIVE],
        "n_consecutive": [POSITIVE_COUNT],
        "guarantee": [PROBABILITY, None],
        "horizon": [POSITIVE_COUNT, None],
        "n_resamples": [POSITIVE_COUNT],
        "random_state": RANDOM_STATE,
        "n_jobs": N_JOBS,
        "verbose": ["verbose"],
    }
    _advance = staticmethod(advance_cusum)
    _step = staticmethod(step_cusum)

    def __init__(
        self,
        delta: float = 1.0,
        q: float = 1.0,
        side: str = "both",
        arl0: float = 1000,
        threshold: str | float = "exact",
        n_consecutive: int = 1,
        mean: Any = None,
        std: Any = None,
        warmup: int = 100,
        relearn: bool = False,
        *,
        guarantee: float | None = None,
        horizon: int | None = None,
        n_resamples: int = 1000,
        random_state: Any = 0,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.delta = delta
        self.q = q
        self.side = side
        self.arl0 = arl0
        self.threshold = threshold
        self.n_consecutive = n_consecutive
        self.mean = mean
        self.std = std
        self.warmup = warmup
        self.relearn = relearn
        self.guarantee = guarantee
        self.horizon = horizon
        self.n_resamples = n_resamples
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    def _given(self, again: bool) -> tuple[Any, Any]:
        if again:
            return None, self.std if self.q == 1 else None
        return self.mean, self.std

    def _needs_spread(self, again: bool) -> bool:
        return self._given(again)[1] is None or self.threshold == "bootstrap"

    def _warmup_rows(self, n_columns: int, again: bool) -> int:
        if self.threshold == "bootstrap":
            return max(self.warmup, _FEWEST_TO_RESAMPLE)
        return self.warmup if any(v is None for v in self._given(again)) else 0

    def _fewest_rows(self, n_columns: int) -> int:
        return _FEWEST_TO_RESAMPLE if self.threshold == "bootstrap" else 2

    def _learns_tails(self) -> bool:
        return self.threshold == "bootstrap"

    def _promises_arl0(self) -> bool:
        return self.threshold in ("exact", "bootstrap")

    def _kind(self) -> str:
        return "level" if self.delta else "spread"

    def _upgrade(self, state: dict[str, Any], version: int) -> None:
        super()._upgrade(state, version)
        if version > 1:
            return
        for key in ("_model", "_stream"):
            state[key] = own_copy(state.get(key))
        stream = state["_stream"] or {}
        for model in filter(None, (state["_model"], stream.get("model"))):
            model["start"] = with_shares(model["start"])
        if stream:
            stream["state"] = with_shares(stream["state"])

    def _check_parameters(self, n_columns: int) -> None:
        score = Score.design(self.delta, self.q)
        per_column("mean", self.mean, n_columns)
        per_column("std", self.std, n_columns)
        if self.guarantee is not None and self.threshold not in ("exact", "bootstrap"):
            raise ValueError(
                f"guarantee cannot widen threshold={self.threshold!r}. Use 'exact' or "
                "'bootstrap', or leave guarantee at None."
            )
        if self.threshold == "constant":
            published_thresholds("constant", score, self.arl0, self.horizon)

    def _learn(self, reference: Floats, seed: int, again: bool) -> Model:
        given = self._given(again)
        mean, std = mean_and_std(reference, *given)
        if self.threshold == "bootstrap":
            std = np.where(constant_columns(reference), 0.0, std)
        watched = std > 0
        rows = (reference[:, watched] - mean[watched]) / std[watched]
        scheme = Scheme(
            self.delta, self.q, self.side, self.n_consecutive, rows.shape[1]
        )
        shares = np.ones(rows.shape[1])
        if self.threshold == "exact":
            curve = np.array([self._exact(scheme, rows, *given)])
        elif self.threshold == "bootstrap":
            each = self._bootstrap(scheme, rows, given[0] is None, seed)
            curve, shares = each.max(keepdims=True), each / each.max()
        elif isinstance(self.threshold, str):
            name = self.threshold
            curve = published_thresholds(name, scheme.score, self.arl0, self.horizon)
        else:
            curve = np.array([self.threshold], dtype=np.float64)
        dynamic = self.threshold == "dynamic"
        plan, start = prepare_cusum(scheme, mean, std, curve, dynamic, shares)
        thresholds = np.full(len(std), np.inf)
        thresholds[watched] = curve[-1] * shares
        learned = {"threshold_": float(curve[-1]), "threshold_curve_": curve}
        learned.update(mean_=mean, std_=std, thresholds_=thresholds)
        return Model(plan=plan, start=start, attributes=learned)

    def _exact(self, scheme: Scheme, rows: Floats, mean: Any, std: Any) -> float:
        correlation = clear_correlation(rows)
        if correlation is not None:
            scheme = scheme.among(correlation, self.arl0)
        n_mean = len(rows) if mean is None else np.inf
        dof = len(rows) - (mean is None) if std is None else np.inf
        return learned_threshold(
            scheme, self.arl0, n_mean, dof, self.guarantee, self.relearn
        )

    def _bootstrap(
        self, scheme: Scheme, rows: Floats, mean_is_learned: bool, seed: int
    ) -> Floats:
        if len(rows) < _FEWEST_TO_RESAMPLE:
            raise ValueError(
                f"threshold='bootstrap' needs at least {_FEWEST_TO_RESAMPLE} reference "
                f"rows, got {len(rows)}. Pass more, or use threshold='exact'."
            )
        return bootstrap_thresholds(
            rows,
            scheme,
            self.arl0,
            mean_is_learned=mean_is_learned,
            guarantee=self.guarantee,
            relearn=self.relearn,
            n_resamples=self.n_resamples,
            seed=seed,
            n_jobs=self.n_jobs,
            verbose=self.verbose,
        )
