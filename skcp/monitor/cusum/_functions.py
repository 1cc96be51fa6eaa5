"""The run length, the delay and the threshold of a CUSUM on normal rows."""

import numpy as np

from ..._core._common import Floats
from ..._core._parameters import validated
from ..._core._sklearn import FINITE, POSITIVE, PROBABILITY, StrOptions
from .._arguments import ARL0, NOT_NEGATIVE, REFERENCE_ROWS, SIDE
from ._design import Scheme
from ._learned import learned_threshold
from ._loop import advance_cusum, prepare_cusum
from ._published import PUBLISHED, published_thresholds

_SCHEME = {"delta": [NOT_NEGATIVE], "q": [POSITIVE], "side": [SIDE]}


@validated(**_SCHEME, threshold=[NOT_NEGATIVE])
def cusum_run_length(
    threshold: float,
    delta: float = 1.0,
    q: float = 1.0,
    side: str = "both",
    *,
    n_consecutive: int = 1,
    n_columns: int = 1,
) -> float:
    """The mean number of rows between the false alarms of a CUSUM.

    The rows are independent and normal, with known mean and standard deviation.

    Parameters
    ----------
    threshold : float
    delta, q, side, n_consecutive
        As in `skcp.OnlineCUSUM`.
    n_columns : int, default=1
        The number of independent columns.

    Examples
    --------
    >>> from math import log
    >>> from skcp.stats import cusum_run_length
    >>> round(cusum_run_length(log(50), side="upper"))
    306
    """
    return Scheme(delta, q, side, n_consecutive, n_columns).run_length(threshold)


@validated(
    **_SCHEME, threshold=[NOT_NEGATIVE], shift=[FINITE, None], scale=[POSITIVE, None]
)
def cusum_delay(
    threshold: float,
    delta: float = 1.0,
    q: float = 1.0,
    side: str = "both",
    *,
    shift: float | None = None,
    scale: float | None = None,
    n_consecutive: int = 1,
) -> float:
    """The mean number of changed rows up to and including a CUSUM's alarm.

    The statistic stands at 0 when the change comes, which is the worst case.

    Parameters
    ----------
    threshold : float
    delta, q, side, n_consecutive
        As in `skcp.OnlineCUSUM`.
    shift, scale : float, optional
        The true mean and standard deviation after the change, in in-control standard
        deviations. By default those that the CUSUM is designed for.

    Examples
    --------
    >>> from skcp.stats import cusum_delay
    >>> round(cusum_delay(5.071), 1), round(cusum_delay(5.071, shift=-2), 1)
    (10.5, 4.1)
    """
    if shift is None:
        shift = -delta if side == "lower" else delta
    scheme = Scheme(delta, q, side, n_consecutive)
    scale = 1 / q if scale is None else scale
    delay = scheme.run_length(threshold, shift, scale)
    if len(scheme.signs) == 1 or (q == 1 and n_consecutive == 1) or delay > 1000:
        return delay
    # After a change both sides can climb at once, which the chain does not follow.
    rows = np.random.default_rng(0).normal(shift, scale, (2_000_000, 1))
    plan, state = prepare_cusum(scheme, np.zeros(1), np.ones(1), np.array([threshold]))
    alarms = np.empty((200_000, 3), dtype=np.int64)
    count = advance_cusum(rows, plan, state, np.empty(len(rows)), alarms, 0)
    return float(alarms[count - 1, 0] + 1) / count


@validated(
    **_SCHEME,
    arl0=[ARL0],
    method=[StrOptions({"exact", *PUBLISHED})],
    n_reference=[REFERENCE_ROWS, None],
    guarantee=[PROBABILITY, None],
)
def cusum_threshold(
    arl0: float,
    delta: float = 1.0,
    q: float = 1.0,
    side: str = "both",
    *,
    method: str = "exact",
    n_consecutive: int = 1,
    n_columns: int = 1,
    n_reference: int | None = None,
    guarantee: float | None = None,
    horizon: int | None = None,
) -> float | Floats:
    """The threshold of a CUSUM for a mean number of rows between false alarms.

    Parameters
    ----------
    arl0, delta, q, side, n_consecutive, guarantee, horizon
        As in `skcp.OnlineCUSUM`.
    method : {"exact", "wald", "constant", "instantaneous", "dynamic"}, default="exact"
        All but "exact" depend only on `arl0`, `delta`, `q` and `horizon`.
    n_columns : int, default=1
        The number of independent columns.
    n_reference : int, optional
        The rows from which the mean and the standard deviation are learned. By
        default they are known.

    Returns
    -------
    float or ndarray
        For "instantaneous" and "dynamic", the threshold at each row from the start.

    Examples
    --------
    >>> from skcp.stats import cusum_threshold
    >>> round(cusum_threshold(500, side="upper"), 3)
    4.389
    >>> cusum_threshold(50, method="instantaneous", horizon=2).round(2)
    array([1.55, 2.01])
    """
    scheme = Scheme(delta, q, side, n_consecutive, n_columns)
    if method == "exact":
        n = np.inf if n_reference is None else n_reference
        return learned_threshold(scheme, arl0, n, n - 1, guarantee)
    curve = published_thresholds(method, scheme.score, arl0, horizon)
    return float(curve[0]) if method in ("wald", "constant") else curve
