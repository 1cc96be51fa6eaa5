"""The constraints that the functions and the monitors share."""

from numbers import Integral, Real

from .._core._sklearn import Interval, StrOptions

ARL0 = Interval(Real, 1, 1e15, closed="right")
NOT_NEGATIVE = Interval(Real, 0, None, closed="left")
REFERENCE_ROWS = Interval(Integral, 2, None, closed="left")
SIDE = StrOptions({"upper", "lower", "both"})
