"""The coming shocks of a model: drawn at random, or implied by known inputs."""

from dataclasses import dataclass

import numpy as np

from ..._core._common import Bools, Floats
from ._filter import USUAL_SIZE, Filtered, one_step_errors
from ._model import Model
from ._system import Projection, System

_QUANTILES = 2**13  # residuals that a fitted alarm keeps
BATCH_CELLS = 2**21
# A calm spell ends without notice, so an adaptive spread keeps this share of the usual.
_LEAST_SPREAD = 0.15


@dataclass(frozen=True)
class Simulation:
    """How paths are drawn; `residuals` is None for normal shocks.

    If `adaptive`, the spread of the coming shocks follows the size of the recent ones.
    """

    residuals: list[Floats] | None = None
    n_paths: int = 1000
    seed: int = 0
    n_jobs: int | None = None
    verbose: bool = False
    adaptive: bool = False


def spreads(sizes: Floats, adaptive: bool) -> Floats:
    """The factor on the shocks that follow rows with these recent `sizes`."""
    if not adaptive:
        return np.ones(len(sizes))
    return _LEAST_SPREAD + (1 - _LEAST_SPREAD) * sizes / USUAL_SIZE


def residual_quantiles(
    model: Model, table: Floats, adaptive: bool = False, rows: Bools | None = None
) -> list[Floats]:
    """Evenly spaced quantiles of the standardised shocks of each column, in `rows`."""
    system = System(model)
    shocks, _, sizes = one_step_errors(system, system.scale(table))
    shocks[1:, 0] /= spreads(sizes[:-1], adaptive)
    quantiles = []
    for column in (shocks if rows is None else shocks[rows]).T:
        values = np.sort(column[~np.isnan(column)])
        n = min(len(values), _QUANTILES)
        kept = values[((np.arange(n) + 0.5) * len(values) / n).astype(np.int64)]
        quantiles.append(kept - kept.mean())
    return quantiles


def draw_errors(
    projection: Projection,
    n_shocks: int,
    n: int,
    residuals: list[Floats] | None,
    sign: float,
    rng: np.random.Generator,
) -> Floats:
    """`n` draws, as columns, of what the first `n_shocks` add to the `projection`.

    With a `sign` of -1 the series' own shocks are drawn mirrored, so that a fall gets
    the very chances that a rise of the negated series gets.
    """
    errors, steps = np.zeros((len(projection.weights), n)), projection.loads.shape[1]
    block = max(1, BATCH_CELLS // steps)
    for shock in range(n_shocks):
        turn = int(sign) if shock == 0 else 1
        for start in range(0, n, block):
            shape = (steps, min(block, n - start))
            if residuals is None:
                draws = turn * rng.standard_normal(shape)
            else:
                draws = rng.choice(residuals[shock][::turn], shape)
            errors[:, start : start + block] += projection.respond(shock, draws)
    return errors


def coming_input_shocks(
    system: System, scaled: Floats, part: Filtered, horizon: int
) -> Floats:
    """The shocks that lead the inputs to their values in `scaled`; NaN without one."""
    n, n_columns = scaled.shape
    order = system.model.input_ar.shape[1]
    ahead = part.rows + np.arange(1, horizon + 1)[:, None]
    shocks = np.empty((len(part.rows), n_columns - 1, horizon))
    for i, ar in enumerate(system.model.input_ar):
        head = system.heads[i + 1]
        given = np.where(ahead < n, scaled[ahead.clip(max=n - 1), i + 1], np.nan)
        values = np.vstack([part.states[:, head : head + order].T[::-1], given])
        for step in range(horizon):
            expected = ar[::-1] @ values[step : step + order]
            shocks[:, i, step] = given[step] - expected
            np.copyto(values[step + order], expected, where=np.isnan(given[step]))
    return shocks.reshape(len(shocks), -1)
