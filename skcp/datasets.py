"""A real series, and generators of series with known changes.

Each generator returns ``(X, y)``: the values, and the true segment label of each row.
"""

from importlib.util import find_spec
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

from ._core._common import Floats, Ints, generator
from ._core._parameters import validated
from .metrics._segmentation import change_points_to_labels

__all__ = ["load_nile", "make_rate_changes", "make_shifts", "make_trend_changes"]

_POSITIONS = ["array-like", range, None]
_Noise = Literal["normal", "t", "exponential"]


def load_nile() -> pd.Series:
    """The Nile's annual flow at Aswan, 1871 to 1970, in 10^8 cubic metres.

    It is read from the copy in statsmodels. The flow dropped in 1899 (Cobb, "The
    problem of the Nile: conditional solution to a changepoint problem").

    Examples
    --------
    >>> from skcp.datasets import load_nile
    >>> float(load_nile().loc[1899])
    774.0
    """
    # Reading the file spares the import of statsmodels, which is slow.
    spec = find_spec("statsmodels")
    if spec is None or spec.origin is None:
        raise ImportError("load_nile reads its data from statsmodels; install it.")
    path = Path(spec.origin).parent / "datasets" / "nile" / "nile.csv"
    return pd.read_csv(path, index_col="year")["volume"].astype(np.float64)


@validated(change_points=_POSITIONS)
def make_shifts(
    n_rows: int = 300,
    change_points: Any = None,
    *,
    means: Any = (0.0, 2.0),
    stds: Any = 1.0,
    noise: _Noise = "normal",
    ar: float = 0.0,
    n_columns: int = 1,
    random_state: Any = None,
) -> tuple[Floats, Ints]:
    """A series whose mean, spread or both change abruptly.

    Parameters
    ----------
    n_rows : int, default=300
    change_points : array-like of int, optional
        The first row of each new segment. By default one change, in the middle.
    means, stds : float or sequence of float
        Each segment's mean and standard deviation. A short sequence is repeated.
    noise : {"normal", "t", "exponential"}, default="normal"
        The law of the innovations; "t" has three degrees of freedom.
    ar : float, default=0.0
        The lag-1 autocorrelation of the noise.
    n_columns : int, default=1
        With one column `X` is 1-D. Columns share the changes, not the noise.
    random_state

    Examples
    --------
    >>> from skcp.datasets import make_shifts
    >>> X, y = make_shifts(6, [2, 4], means=[0, 5], stds=0)
    >>> X, y
    (array([0., 0., 5., 5., 0., 0.]), array([0, 0, 1, 1, 2, 2]))
    """
    labels = _labels(n_rows, change_points)
    errors = _noise((n_rows, n_columns), noise, ar, random_state)
    X = _per_row(means, labels)[:, None] + _per_row(stds, labels)[:, None] * errors
    return (X[:, 0] if n_columns == 1 else X), labels


@validated(change_points=_POSITIONS)
def make_trend_changes(
    n_rows: int = 300,
    change_points: Any = None,
    *,
    slopes: Any = (-0.05, 0.05),
    std: float = 1.0,
    noise: _Noise = "normal",
    ar: float = 0.0,
    random_state: Any = None,
) -> tuple[Floats, Ints]:
    """A continuous broken line plus noise; by default a V.

    `slopes` are each segment's rise per row, and `std` is the noise's standard
    deviation. The other parameters are those of `make_shifts`.

    Examples
    --------
    >>> from skcp.datasets import make_trend_changes
    >>> make_trend_changes(5, [2], slopes=[0, 1], std=0)[0]
    array([0., 0., 1., 2., 3.])
    """
    labels = _labels(n_rows, change_points)
    errors = _noise((n_rows,), noise, ar, random_state)
    return np.cumsum(_per_row(slopes, labels)) + std * errors, labels


@validated(change_points=_POSITIONS)
def make_rate_changes(
    n_rows: int = 200,
    change_points: Any = None,
    *,
    means: Any = (1.0, 6.0),
    family: Literal["exponential", "poisson", "bernoulli"] = "exponential",
    random_state: Any = None,
) -> tuple[Floats, Ints]:
    """Gaps between arrivals, counts or 0/1 outcomes whose mean changes.

    `family` is "exponential", "poisson" or "bernoulli". The other parameters are
    those of `make_shifts`.

    Examples
    --------
    >>> from skcp.datasets import make_rate_changes
    >>> make_rate_changes(4, means=[0, 1], family="bernoulli")[0]
    array([0., 0., 1., 1.])
    """
    labels = _labels(n_rows, change_points)
    mean, rng = _per_row(means, labels), generator(random_state)
    if mean.min() < 0 or (family == "bernoulli" and mean.max() > 1):
        raise ValueError(f"means={means!r} are not possible {family} means.")
    if family == "bernoulli":
        return (rng.random(n_rows) < mean).astype(np.float64), labels
    return getattr(rng, family)(mean).astype(np.float64), labels


def _labels(n_rows: int, change_points: Any) -> Ints:
    middle = [n_rows // 2] if change_points is None else change_points
    return change_points_to_labels(middle, n_rows)


def _per_row(per_segment: Any, labels: Ints) -> Floats:
    return np.resize(np.asarray(per_segment, dtype=np.float64), labels[-1] + 1)[labels]


def _noise(shape: tuple[int, ...], law: str, ar: float, random_state: Any) -> Floats:
    """Stationary noise with mean 0 and variance 1."""
    if not -1 < ar < 1:
        raise ValueError(f"ar must lie between -1 and 1, got {ar!r}.")
    rng = generator(random_state)
    if law == "t":
        innovations = rng.standard_t(3, shape) / np.sqrt(3)
    elif law == "exponential":
        innovations = rng.exponential(size=shape) - 1
    else:
        innovations = rng.standard_normal(shape)
    if ar == 0:
        return innovations
    from scipy.signal import lfilter  # slow to import, and seldom needed

    innovations[1:] *= np.sqrt(1 - ar**2)
    return lfilter([1.0], [1.0, -ar], innovations, axis=0)
