"""A logarithm that kernels can inline: calling the C library's costs as much again."""

import math
from typing import Any

import numpy as np

from .._interface import inlined
from .._sums import fused

# The mantissa's leading bits pick the nearest of these points in [1, 2].
_POINTS = 1 + np.arange(257) / 256
_INVERSES = 1 / _POINTS
_LOGS = -np.log(_INVERSES)
_LOG_TWO = math.log(2)


@inlined
def log(x: Any) -> float:
    """The logarithm of a positive normal float, to within 2e-16 or its last digit."""
    bits = np.float64(x).view(np.int64)
    fraction = bits & (2**52 - 1)
    point = np.uint64((fraction + 2**43) >> 44)
    mantissa = np.int64(fraction | (1023 << 52)).view(np.float64)
    r = fused(mantissa, _INVERSES[point], -1.0)
    tail = fused(r * r, fused(r, 1 / 5, -1 / 4), fused(r, 1 / 3, -1 / 2))
    head = fused(float((bits >> 52) - 1023), _LOG_TWO, _LOGS[point])
    return head + fused(r * r, tail, r)
