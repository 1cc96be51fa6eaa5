"""Arithmetic that is one instruction in a kernel, and plain Python outside."""

from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic, overload

from ._interface import INLINED, inlined


def fused(a: float, b: float, c: float) -> float:
    """a * b + c, with no rounding of the product."""
    (a_high, a_low), (b_high, b_low), product = _halves(a), _halves(b), a * b
    error = a_high * b_high - product + a_high * b_low + a_low * b_high + a_low * b_low
    return product + c + error


def larger(a: float, b: float) -> float:
    """`max` of two numbers that are not NaN, which lets a loop use vector lanes."""
    return max(a, b)


@inlined
def at(index: int) -> Any:
    """An index that is not negative, so that numba does not test whether it is."""
    return np.uint64(index)


def _halves(a: float) -> tuple[float, float]:
    """Two floats of 26 bits, whose products are therefore exact."""
    spread = a * (2**27 + 1)
    high = spread - (spread - a)
    return high, a - high


@intrinsic
def _fma(context: Any, a: Any, b: Any, c: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.fma(*arguments)

    return types.float64(types.float64, types.float64, types.float64), generate


@intrinsic
def _maxnum(context: Any, a: Any, b: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first, second = arguments
        flags = "nnan", "nsz"
        is_larger = builder.fcmp_ordered(">", first, second, flags=flags)
        return builder.select(is_larger, first, second, flags=flags)

    return types.float64(types.float64, types.float64), generate


@overload(fused, jit_options=INLINED, strict=False)
def _compiled_fused(a: Any, b: Any, c: Any) -> Any:
    instruction: Any = _fma  # numba supplies its first argument
    return lambda a, b, c: instruction(a, b, c)


@overload(larger, jit_options=INLINED, strict=False)
def _compiled_larger(a: Any, b: Any) -> Any:
    instruction: Any = _maxnum
    return lambda a, b: instruction(a, b)
