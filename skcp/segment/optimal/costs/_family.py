"""What the one-parameter exponential families share.

Their models give `divergence(mean, parameter)`, the extra cost per row of a parameter
other than the rows' mean, and `tilted(mean, slope)`, the divergence at the parameter
where the cost's derivative in the mean differs by `slope`.
"""

from typing import Any

from .._interface import inlined, model_method
from .._sums import total


@model_method
def divergence(model: Any, mean: float, parameter: float) -> float:
    raise NotImplementedError


@model_method
def tilted(model: Any, mean: float, slope: float) -> float:
    raise NotImplementedError


@inlined
def dual_test(
    model: Any, older: int, start: int, stop: int, lead: float, room: float
) -> bool:
    """`is_covered` by the maximum of the Lagrangian dual, which has a closed form."""
    early = total(model.sums, older, start, 0) / (start - older)
    late = total(model.sums, start, stop, 0) / (stop - start)
    radius = room / (stop - start)
    excess = radius - lead / (start - older)
    if early == late or excess >= 0:
        return excess < 0
    excess += divergence(model, early, late)
    return excess < 0 and tilted(model, late, excess / (late - early)) > radius
