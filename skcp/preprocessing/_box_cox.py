"""The Box-Cox power transformation."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import minimize_scalar
from scipy.special import boxcox, inv_boxcox
from sklearn.utils import Tags

from .._core._common import Floats, Ints, public
from .._core._input import Observations
from .._core._robust import normal_scores
from .._core._sklearn import FINITE, StrOptions
from ._base import SeriesTransformer
from ._baseline import find_baseline
from ._columns import observed_columns

_POWERS = (-2.0, 2.0)


@public()
class BoxCox(SeriesTransformer):
    """Make skewed, positive data nearly normal, with one spread at every level.

    Each value becomes ``(u**power - 1) / power``, or ``log(u)`` for a power of 0,
    where ``u = (x + shift) / scale``.

    Parameters
    ----------
    power : float, optional
        By default each column's power is fitted, between -2 and 2, by maximum
        likelihood about its level shifts and trend.
    shift : float or "auto", default="auto"
        Added to the data first. "auto" is half the smallest positive value for a
        column that holds zeros, unless `power` is given and positive; otherwise 0.
    rescale : bool, default=True
        Take the geometric mean as the scale, so that the output does not depend on
        the unit. False gives the textbook formula, in which very small or very large
        values can all round to ``-1 / power``.

    Attributes
    ----------
    power_, shift_, scale_ : ndarray of shape (n_columns,)

    References
    ----------
    G. E. P. Box and D. R. Cox, "An analysis of transformations".

    Examples
    --------
    >>> import numpy as np
    >>> from skcp import BoxCox
    >>> BoxCox(power=0.5, rescale=False).fit_transform([0, 1, 4, 9]).ravel()
    array([-2.,  0.,  2.,  4.])
    >>> gaps = np.random.default_rng(0).exponential(np.repeat([1, 50], 2000))
    >>> BoxCox().fit(gaps).power_.round(1)
    array([0.1])
    """

    _parameter_constraints = {
        "power": [FINITE, None],
        "shift": [FINITE, StrOptions({"auto"})],
        "rescale": ["boolean"],
    }

    power_: Floats
    shift_: Floats
    scale_: Floats

    def __init__(
        self,
        power: float | None = None,
        *,
        shift: float | str = "auto",
        rescale: bool = True,
    ) -> None:
        self.power = power
        self.shift = shift
        self.rescale = rescale

    def inverse_transform(self, X: Any) -> Floats | pd.DataFrame:
        """Return to the original scale.

        A value past the range of the transformation gives the nearer end of the
        original range: ``-shift`` or infinity.
        """
        series = self._read_new(X)
        ratio = inv_boxcox(series.table, self.power_)
        beyond = np.isnan(ratio) & ~np.isnan(series.table)
        ratio = np.where(beyond, np.where(self.power_ > 0, 0.0, np.inf), ratio)
        return self._like(series, ratio * self.scale_ - self.shift_)

    def _learn(self, series: Observations) -> dict[str, Any]:
        takes_zero = self.power is not None and self.power > 0
        shift = self._shifts(series.table, takes_zero)
        power, scale = np.ones((2, series.n_columns))
        shifted = _shifted(series, shift, takes_zero)
        for j, (rows, values) in enumerate(observed_columns(shifted)):
            logs = np.log(values[values > 0])
            typical = np.exp(logs.mean()) if logs.size else 1.0
            scale[j] = typical if self.rescale else 1.0
            fixed = self.power
            power[j] = _best_power(values / typical, rows) if fixed is None else fixed
        return {"power_": power, "shift_": shift, "scale_": scale}

    def _apply(self, series: Observations) -> Floats:
        shifted = _shifted(series, self.shift_, self.power_ > 0)
        table = boxcox(shifted / self.scale_, self.power_)
        remedy = "Choose a power nearer to 0, or leave rescale=True."
        series.refuse(np.isinf(table), "The power overflows for a value", remedy)
        return table

    def _shifts(self, table: Floats, takes_zero: bool) -> Floats:
        if self.shift != "auto":
            return np.full(table.shape[1], float(self.shift))
        smallest = np.where(table > 0, table, np.inf).min(axis=0)
        needed = (table == 0).any(axis=0) & (not takes_zero)
        return np.where(needed, np.where(np.isinf(smallest), 1.0, smallest / 2), 0.0)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.positive_only = True
        return tags


def _shifted(series: Observations, shift: Floats, takes_zero: Any) -> Floats:
    shifted = series.table + shift
    series.refuse(
        shifted < 0,
        "Negative values in data passed to BoxCox",
        "Set shift to a number that makes every value positive.",
    )
    series.refuse(
        (shifted == 0) & np.logical_not(takes_zero),
        "BoxCox needs a positive power for a value that is zero after the shift",
        "Set shift to a small positive number, such as half the recording "
        "resolution, or fix a positive power.",
    )
    return shifted


def _best_power(ratios: Floats, rows: Ints) -> float:
    """The likeliest power for values whose geometric mean is 1, as is the Jacobian."""
    if np.ptp(ratios) < 1e-6:
        return 1.0  # every power is a straight line here
    baseline = find_baseline(normal_scores(ratios), rows)

    def spread(power: float) -> float:
        with np.errstate(over="ignore", invalid="ignore"):
            values = boxcox(ratios, power)
            residuals = values - baseline.fitted(values, rows)
            return float(np.log(np.fmin(residuals @ residuals, 1e300) + 1e-300))

    if spread(1.0) < np.log(1e-20 * np.ptp(ratios) ** 2):
        return 1.0  # no noise to make normal
    best = minimize_scalar(spread, bounds=_POWERS, options={"xatol": 1e-5})
    return round(float(best.x), 3)
