"""The run lengths of the likelihood-ratio monitor."""

import numpy as np
from scipy.optimize import brentq

from ..._core._parameters import validated
from ..._core._sklearn import FINITE, POSITIVE, StrOptions
from .._arguments import ARL0, REFERENCE_ROWS, SIDE
from ._design import check_means, family_threshold, normal_threshold
from ._loop import FAMILIES


@validated(
    arl0=[ARL0],
    family=[StrOptions(set(FAMILIES))],
    side=[SIDE],
    mean=[FINITE, None],
    n_reference=[REFERENCE_ROWS, None],
)
def glr_threshold(
    arl0: float,
    family: str = "gaussian",
    side: str = "both",
    *,
    mean: float | None = None,
    n_columns: int = 1,
    n_reference: int | None = None,
) -> float:
    """The threshold of `skcp.OnlineGLR` for a mean number of rows between false alarms.

    Parameters
    ----------
    arl0, family, side
        As in `skcp.OnlineGLR`.
    mean : float, optional
        The in-control mean, which "poisson" and "bernoulli" need.
    n_columns : int, default=1
        The number of independent columns.
    n_reference : int, optional
        The rows from which the parameters are learned. By default they are known.

    Examples
    --------
    >>> from skcp.stats import glr_threshold
    >>> round(glr_threshold(1000), 1)
    6.9
    """
    if mean is None and family in ("poisson", "bernoulli"):
        raise ValueError(f"The threshold of family={family!r} needs the mean. Give it.")
    means = np.full(n_columns, 1.0 if mean is None else float(mean))
    check_means(family, means)
    return family_threshold(family, arl0, side, means, n_reference or np.inf, n_columns)


@validated(threshold=[POSITIVE], side=[SIDE])
def glr_run_length(
    threshold: float, side: str = "both", *, n_columns: int = 1
) -> float:
    """The mean number of rows between false alarms of a Gaussian `skcp.OnlineGLR`.

    It is the inverse of `glr_threshold` for known parameters, and infinite beyond
    1e15 rows.

    Examples
    --------
    >>> from skcp.stats import glr_run_length
    >>> round(glr_run_length(6.9), -2)
    1000.0
    """

    def gap(log_length: float) -> float:
        return normal_threshold(np.exp(log_length), side, n_columns) - threshold

    if gap(np.log(1e15)) < 0:
        return float("inf")
    return 1.0 if gap(0.0) >= 0 else float(np.exp(brentq(gap, 0.0, np.log(1e15))))
