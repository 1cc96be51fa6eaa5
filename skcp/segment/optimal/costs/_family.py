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


@model_method
def exposure(model: Any, start: int, stop: int) -> float:
    """How many observations these rows hold."""
    return float(stop - start)


@inlined
def dual_test(
    model: Any, older: int, start: int, stop: int, lead: float, room: float
) -> bool:
    """`is_covered` by the maximum of the Lagrangian dual, which has a closed form."""
    n_early, n_late = exposure(model, older, start), exposure(model, start, stop)
    if n_early == 0 or n_late == 0:
        return False
    early = total(model.sums, older, start, 0) / n_early
    late = total(model.sums, start, stop, 0) / n_late
    radius = room / n_late
    excess = radius - lead / n_early
    if early == late or excess >= 0:
        return excess < 0
    excess += divergence(model, early, late)
    return excess < 0 and tilted(model, late, excess / (late - early)) > radius
