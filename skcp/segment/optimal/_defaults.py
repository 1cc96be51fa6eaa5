"""The automatic scale and penalty.

Noise can only be measured once the changes are out of the way, and changes can only be
found once the noise is known. So a pilot starts low, where it finds too many changes,
and is raised to the noise of its own residuals until that no longer rises.
"""

from typing import Any

import numpy as np

from ..._core._common import Floats, Ints
from ..._core._robust import robust_scale
from ..._core._scaling import standardize
from ._dispersion import clear_factor, dispersion, plain_penalty
from ._interface import Cost
from ._solver import Solver
from .costs._resolution import resolution

_MOST_ROUNDS = 12
_N_BLOCKS, _BLOCK = 10, 1000
# Residuals are clipped here, so that one wild row cannot hide every change.
_CLIP = 6.0


def auto_scale(kind: type[Cost], values: Floats, rows: Ints) -> Floats:
    """The scale of each response: for least squares, the noise's long-run deviation."""
    n_columns = values.shape[1]
    if not kind.has_noise_scale:
        return kind.default_scale(values)
    if kind.n_responses(n_columns) < n_columns:
        return np.array([_noise(kind, values, rows)])
    models = (kind.noise_model(values[:, j : j + 1]) for j in range(n_columns))
    return np.array([_noise(*model, rows) for model in models])


def given_scale(setting: Any, size: int, values: Floats, columns: Ints) -> Floats:
    """The user's scale for `size` responses, at the `columns` that `values` hold."""
    scale = np.asarray(setting, dtype=np.float64)
    if scale.shape not in ((), (size,)) or not ((scale > 0) & (scale < np.inf)).all():
        raise ValueError(
            f"scale must be one positive number, or one for each of the {size} "
            f"modelled columns; got {setting!r}."
        )
    scale = np.broadcast_to(scale, size)[columns[columns < size]]
    if np.ptp(values[:, : len(scale)], axis=0).max() > 1e100 * float(scale.min()):
        raise ValueError(
            f"scale={setting!r} is too small for X: the squared errors would "
            "overflow. Give the scale in the unit of X, or leave it at 'auto'."
        )
    return scale


def auto_penalty(cost: Cost, min_size: int, estimated_scale: bool) -> float:
    """A penalty that a series without a change seldom overcomes."""
    spare = np.inf
    if cost.has_noise_scale and estimated_scale:
        spare = max(cost.n_rows - cost.n_parameters, 2.0)

    def penalty(multiple: float, mean_gain: float = 0.0) -> float:
        freedom = max(max(cost.n_parameters, mean_gain) / multiple, 1.0)
        plain = plain_penalty(cost.n_rows, freedom, spare * freedom)
        return cost.unit * cost.small_sample_factor(min_size) * multiple * plain

    if cost.interpreted or (cost.has_noise_scale and len(cost.scale) == 1):
        return penalty(1.0)
    sample = _sample(cost.n_rows, _BLOCK // 4)
    values = cost.values[sample]
    if cost.n_rows > len(values) and len(cost.used_columns(values)) == cost.n_columns:
        pilot = type(cost)(values, cost.rows[sample], cost.scale)
    else:
        pilot = cost
    if cost.has_noise_scale:
        # The scales allow for all but the correlation between the columns.
        noise = np.clip(pilot.local_residuals(), -_CLIP, _CLIP)
        return penalty(dispersion(standardize(noise), 0, 1.0)[0] if len(noise) else 1.0)

    solver = Solver(pilot.with_random_access(), _pilot_min_size(pilot))
    multiple, result = 1.0, penalty(1.0)
    for _ in range(_MOST_ROUNDS):
        residuals, n_segments = _residuals(pilot, solver, result, multiple**0.5)
        higher, mean_gain = dispersion(residuals, n_segments, 1.0)
        if higher <= multiple:
            break
        multiple, result = higher, penalty(higher, mean_gain)
    return result


def _noise(kind: type[Cost], values: Floats, rows: Ints) -> float:
    """The long-run standard deviation of the noise in the first column."""
    low, high = values[:, 0].min(), values[:, 0].max()
    width = np.array([high - low])
    # In units of the range: what the floats' own rounding amounts to.
    rounding = 4e-15 * max(-low, high) / width[0]
    sample = _sample(len(values), _BLOCK)
    pilot = kind(values[sample], rows[sample], width)
    local = np.abs(pilot.local_residuals())
    if local.size and np.median(local) > rounding:
        floor, start = 0.0, robust_scale(local[:, 0])
        for _ in range(2):
            start = _rms(np.minimum(local, 3 * start))
    else:
        pilot = kind(values, rows, width) if len(values) > pilot.n_rows else pilot
        local = np.abs(pilot.local_residuals())
        local[local <= rounding] = 0.0
        step = resolution(local)[0]
        start = max(local[local > 0].min(initial=1.0) / 100, 1e-12)
        # Most rows are tied. Either there is no noise, or it comes in whole steps.
        solver = Solver(pilot, _pilot_min_size(pilot))
        exact = solver.at_penalty(start**2 * plain_penalty(pilot.n_rows, 1))
        if exact.cost <= start**2 + pilot.n_rows * rounding**2:
            return float(width[0] * max(start, rounding))
        start = floor = step / 2

    solver = Solver(pilot, _pilot_min_size(pilot))
    plain = plain_penalty(pilot.n_rows, pilot.n_parameters)
    for _ in range(_MOST_ROUNDS):
        residuals, n_segments = _residuals(pilot, solver, plain * start**2, start)
        n_fitted = n_segments * (pilot.n_parameters + 1) - 1
        factor = clear_factor(residuals, n_fitted)[0]
        factor *= pilot.n_rows / max(pilot.n_rows - n_fitted, 1)
        noise = _rms(residuals) * factor**0.5
        if noise < 1.02 * start:
            break
        start = noise
    return float(width[0] * max(noise, floor, rounding, 1e-12))


def _pilot_min_size(cost: Cost) -> int:
    return min(cost.default_min_size(cost.n_columns), cost.n_rows)


def _residuals(
    pilot: Cost, solver: Solver, penalty: float, noise: float
) -> tuple[Floats, int]:
    """The clipped residuals of the optimum at `penalty`, and its number of segments."""
    edges = np.concatenate(
        [[0], solver.at_penalty(penalty).change_points, [pilot.n_rows]]
    )
    limit = _CLIP * noise
    return np.clip(pilot.residuals(edges), -limit, limit), len(edges) - 1


def _sample(n_rows: int, block: int) -> Ints:
    """Every row, or of a long series a few evenly spaced blocks of rows."""
    if n_rows <= _N_BLOCKS * block:
        return np.arange(n_rows)
    starts = np.linspace(0, n_rows - block, _N_BLOCKS).astype(np.int64)
    return (starts[:, None] + np.arange(block)).ravel()


def _rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(values**2)))
