"""The only place that imports from scikit-learn's private modules."""

from collections.abc import Callable
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from sklearn.utils import _safe_indexing as safe_indexing
from sklearn.utils._param_validation import HasMethods, Interval, StrOptions
from sklearn.utils._set_output import _get_output_config

if TYPE_CHECKING:
    _Function = TypeVar("_Function")

    # scikit-learn's has no types, and would erase those of what it decorates.
    def validate_params(
        constraints: dict[str, Any], *, prefer_skip_nested_validation: bool
    ) -> Callable[[_Function], _Function]: ...
else:
    from sklearn.utils._param_validation import validate_params

__all__ = [
    "COUNT",
    "FINITE",
    "POSITIVE",
    "POSITIVE_COUNT",
    "PROBABILITY",
    "RANDOM_STATE",
    "HasMethods",
    "Interval",
    "StrOptions",
    "output_container",
    "safe_indexing",
    "validate_params",
]

PROBABILITY = Interval(Real, 0, 1, closed="neither")
POSITIVE = Interval(Real, 0, None, closed="neither")
FINITE = Interval(Real, None, None, closed="neither")
COUNT = Interval(Integral, 0, None, closed="left")
POSITIVE_COUNT = Interval(Integral, 1, None, closed="left")
RANDOM_STATE = ["random_state", np.random.Generator]


def output_container(transformer: Any) -> str:
    """What `set_output` or the global setting asks for, such as "polars"."""
    return str(_get_output_config("transform", transformer)["dense"])
