"""From a model and a series to forecasts and the chances of a crossing."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..._core._batches import run_in_order
from ..._core._common import Floats, Ints
from ._filter import Filtered, one_step_errors, run_filter
from ._model import Model
from ._normal import normal_crossing
from ._paths import count_pairs, count_paths, needed_draws
from ._system import Projection, System

_PAIRS = 2**17  # simulated pairs of errors behind an empirical chance
_POOL = 2**14  # paths from which each row takes its own
_QUANTILES = 2**13  # residuals that a fitted alarm keeps
_BATCH_STEPS = 2**26  # simulated values between two chances for Ctrl-C
_BATCH_CELLS = 2**21
# Where a gap adds this share to the error variance, the residuals no longer describe
# the error, and the normal law is used.
_GAP_SHARE = 0.1


def residual_quantiles(model: Model, table: Floats) -> list[Floats]:
    """Evenly spaced quantiles of the standardised shocks of each column."""
    system = System(model)
    shocks, _ = one_step_errors(system, system.scale(table))
    quantiles = []
    for column in shocks.T:
        values = np.sort(column[~np.isnan(column)])
        n = min(len(values), _QUANTILES)
        kept = values[((np.arange(n) + 0.5) * len(values) / n).astype(np.int64)]
        quantiles.append(kept - kept.mean())
    return quantiles


@dataclass(frozen=True)
class Simulation:
    """How paths are drawn; `residuals` is None for normal shocks."""

    residuals: list[Floats] | None = None
    n_paths: int = 1000
    seed: int = 0
    n_jobs: int | None = None
    verbose: bool = False


class Predictor:
    """Looks ahead from each row of `table`, whose first column is the series."""

    def __init__(self, model: Model, table: Floats, *, inputs_known: bool) -> None:
        self._system = System(model)
        self._scaled = self._system.scale(table)
        self._inputs_known = inputs_known and table.shape[1] > 1

    def forecasts(self, horizon: int) -> tuple[Floats, Floats]:
        """Each row's forecasts `horizon` - 1 and `horizon` ahead, and their covariance.

        A switching model must have a delay of at least `horizon`.
        """
        means, covariances = self._pairs(horizon)
        centre, scale = self._system.centres[0], self._system.scales[0]
        return centre + scale * means, scale**2 * covariances

    def chance_at(self, horizon: int, levels: Floats, simulation: Simulation) -> Floats:
        """The chance of an upcrossing `horizon` rows after each row.

        `levels` goes on for `horizon` rows after the table.
        """
        if not self._is_linear(horizon, simulation):
            return self._simulate(horizon, levels, simulation)[:, 0]
        means, covariances = self._pairs(horizon)
        ahead = self._system.scale_series(levels)[horizon - 1 :]
        room = np.column_stack([ahead[: len(means)], ahead[1 : len(means) + 1]]) - means
        chances = normal_crossing(room, covariances)
        if simulation.residuals is None:
            return chances
        pair = self._system.path([0] * horizon, horizon - 1)
        rng = np.random.default_rng(simulation.seed)
        errors = self._draw_errors(pair, _PAIRS, simulation.residuals, rng)
        usual = np.diagonal(pair.shock_covariance(self._inputs_known)) * (
            1 + _GAP_SHARE
        )
        plain = (np.diagonal(covariances, axis1=1, axis2=2) <= usual).all(axis=1)
        # The normal chance counts as one more path, to rank the rows that none reach.
        chances[plain] += count_pairs(errors, room[plain])
        chances[plain] /= _PAIRS + 1
        return chances

    def chance_by(self, horizon: int, levels: Floats, simulation: Simulation) -> Floats:
        """The chance of an upcrossing in any of the `horizon` rows after each row."""
        if not self._is_linear(horizon, simulation):
            return self._simulate(horizon, levels, simulation)[:, 1]
        last = self.chance_at(horizon, levels, simulation)
        if horizon == 1:
            return last
        if horizon == 2:  # two rows in succession cannot both be upcrossings
            return np.minimum(last + self.chance_at(1, levels, simulation), 1)
        return np.maximum(last, self._simulate(horizon, levels, simulation)[:, 1])

    def _is_linear(self, horizon: int, simulation: Simulation) -> bool:
        model = self._system.model
        return not model.switches or (
            horizon <= model.delay and simulation.residuals is None
        )

    def _pairs(self, horizon: int) -> tuple[Floats, Floats]:
        n = len(self._scaled)
        means, covariances = np.empty((n, 2)), np.empty((n, 2, 2))
        pairs: dict[bytes, Projection] = {}
        most_rows = _BATCH_CELLS // (horizon * self._scaled.shape[1])
        for batch in run_filter(self._system, self._scaled, most_rows):
            for regimes, part in self._by_regimes(batch, horizon):
                if (key := regimes.tobytes()) not in pairs:
                    pairs[key] = self._system.path(regimes.tolist(), horizon - 1)
                means[part.rows], unsure, extra = self._project(pairs[key], part)
                covariances[part.rows] = pairs[key].shock_covariance(self._inputs_known)
                covariances[part.rows[unsure]] += extra
        return means, covariances

    def _by_regimes(
        self, batch: Filtered, horizon: int
    ) -> Iterator[tuple[Ints, Filtered]]:
        """Group the rows by the regimes of their next `horizon` rows."""
        model = self._system.model
        if not model.switches:
            yield np.zeros(horizon, dtype=np.int64), batch
            return
        selectors = batch.states[:, model.delay - 1 - np.arange(horizon)]
        regimes = (selectors >= self._system.split).astype(np.int64)
        order = np.lexsort(regimes.T)
        changes = np.flatnonzero(np.diff(regimes[order], axis=0).any(axis=1))
        for chosen in np.split(order, changes + 1):
            yield regimes[chosen[0]], batch.subset(chosen)

    def _project(
        self, projection: Projection, part: Filtered
    ) -> tuple[Floats, Ints, Floats]:
        """The means, the rows that a gap makes less sure, and their extra variance."""
        weights = projection.weights
        means = part.states @ weights.T + projection.constant
        extra = weights @ part.covariances @ weights.T
        if not self._inputs_known:
            return means, part.unsure, extra
        loads = projection.loads[:, :, 1:].reshape(len(weights), -1)
        shocks = self._coming_input_shocks(part, projection.loads.shape[1])
        missing = np.isnan(shocks)
        means += np.where(missing, 0.0, shocks) @ loads.T
        unsure = np.union1d(part.unsure, np.flatnonzero(missing.any(axis=1)))
        total = (loads * missing[unsure, None, :]) @ loads.T
        total[np.searchsorted(unsure, part.unsure)] += extra
        return means, unsure, total

    def _coming_input_shocks(self, part: Filtered, horizon: int) -> Floats:
        """The shocks that lead the inputs to their given values; NaN without one."""
        system, (n, n_columns) = self._system, self._scaled.shape
        order = system.model.input_ar.shape[1]
        ahead = part.rows + np.arange(1, horizon + 1)[:, None]
        shocks = np.empty((len(part.rows), horizon, n_columns - 1))
        for i, ar in enumerate(system.model.input_ar):
            head = system.heads[i + 1]
            given = np.where(
                ahead < n, self._scaled[ahead.clip(max=n - 1), i + 1], np.nan
            )
            values = np.vstack([part.states[:, head : head + order].T[::-1], given])
            for step in range(horizon):
                expected = ar[::-1] @ values[step : step + order]
                shocks[:, step, i] = given[step] - expected
                np.copyto(values[step + order], expected, where=np.isnan(given[step]))
        return shocks.reshape(len(shocks), -1)

    def _draw_errors(
        self,
        projection: Projection,
        n: int,
        residuals: list[Floats] | None,
        rng: np.random.Generator,
    ) -> Floats:
        """`n` draws, as columns, of what the unknown shocks add."""
        loads = projection.unknown_loads(self._inputs_known)
        errors = np.zeros((len(loads), n))
        block = max(1, _BATCH_CELLS // loads.shape[1])
        for shock in range(loads.shape[2]):
            for start in range(0, n, block):
                shape = (loads.shape[1], min(block, n - start))
                if residuals is None:
                    draws = rng.standard_normal(shape)
                else:
                    draws = rng.choice(residuals[shock], shape)
                errors[:, start : start + block] += loads[:, :, shock] @ draws
        return errors

    def _simulate(self, horizon: int, levels: Floats, simulation: Simulation) -> Floats:
        """The shares of paths that cross at the horizon, and by the horizon."""
        system, model, n_paths = self._system, self._system.model, simulation.n_paths
        projection = (
            system.drives(horizon) if model.switches else system.path([0] * horizon)
        )
        rng = np.random.default_rng(simulation.seed)
        pool = _POOL + n_paths
        errors = self._draw_errors(projection, pool, simulation.residuals, rng)
        normals = rng.standard_normal(errors.shape)
        levels, ar = system.scale_series(levels), np.ascontiguousarray(model.ar)
        needed = needed_draws(len(errors), ar, model.delay, horizon)
        most_rows = min(
            _BATCH_STEPS // (len(needed) * n_paths),
            _BATCH_CELLS // (len(errors) ** 2 * self._scaled.shape[1]),
        )
        shared = (levels, errors, normals, ar, system.split, model.delay, needed)
        tasks = (
            (batch.rows, *self._project(projection, batch), *shared, horizon, n_paths)
            for batch in run_filter(system, self._scaled, most_rows)
        )
        counts = run_in_order(
            count_paths,
            tasks,
            -(-len(self._scaled) // max(1, most_rows)),
            n_jobs=simulation.n_jobs,
            verbose=simulation.verbose,
        )
        return np.concatenate(list(counts)) / n_paths
