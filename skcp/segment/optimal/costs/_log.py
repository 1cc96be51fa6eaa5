"""A logarithm that kernels can run in vector lanes, unlike the C library's."""

import math
from typing import Any

import numpy as np
from numba.extending import overload

from .._instructions import fused
from .._interface import INLINED, inlined

_ROOT_HALF = int(np.float64(math.sqrt(0.5)).view(np.int64))
_LOG_TWO = math.log(2)


def log(x: float) -> float:
    """The logarithm of a positive normal float, to within its last two digits."""
    return math.log(x)


@inlined
def rough_log(x: float) -> float:
    """Up to 0.06 below the logarithm: the chord between the nearest powers of 2."""
    return (np.float64(x).view(np.int64) * 2.0**-52 - 1023) * _LOG_TWO


@overload(log, jit_options=INLINED, strict=False)
def _compiled_log(x: Any) -> Any:
    def by_series(x: Any) -> float:
        bits = np.float64(x).view(np.int64)
        exponent = (bits - _ROOT_HALF) >> 52
        mantissa = np.int64(bits - (exponent << 52)).view(np.float64)
        # Its logarithm is 2 atanh(z), and |z| < 0.172 leaves ten terms that count.
        z = (mantissa - 1) / (mantissa + 1)
        z2 = z * z
        z4 = z2 * z2
        even = fused(z4, fused(z4, fused(z4, 2 / 19, 2 / 15), 2 / 11), 2 / 7)
        odd = fused(z4, fused(z4, fused(z4, 2 / 17, 2 / 13), 2 / 9), 2 / 5)
        series = fused(z2, fused(z2, odd, fused(z4, even, 2 / 3)), 2.0)
        return fused(float(exponent), _LOG_TWO, z * series)

    return by_series
