"""The only place that imports from scikit-learn's private modules."""

from numbers import Integral, Real
from typing import Any

import numpy as np
from sklearn.utils import _safe_indexing as safe_indexing
from sklearn.utils._param_validation import (
    HasMethods,
    Interval,
    StrOptions,
    validate_params,
)
from sklearn.utils._set_output import _get_output_config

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
