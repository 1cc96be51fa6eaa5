"""From a model and a series to forecasts and the chances of a crossing."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..._core._batches import run_in_order
from ..._core._common import Floats, Ints
from ._filter import Filtered, Memory, recall, remember, run_filter
from ._model import Model
from ._normal import normal_crossing
from ._paths import count_pairs, count_paths, needed_draws
from ._shocks import BATCH_CELLS, Simulation, coming_input_shocks, draw_errors, spreads
from ._system import Projection, System

_PAIRS = 2**17  # simulated pairs of errors behind an empirical chance
_POOL = 2**14  # paths from which each row takes its own
_BATCH_STEPS = 2**26  # simulated values between two chances for Ctrl-C
_KEPT_PATHS = 256  # sequences of regimes, whose number doubles with each row ahead
# Where a gap adds this share to the error variance, the residuals no longer describe
# the error, and the normal law is used.
_GAP_SHARE = 0.1

#: For each row, the forecasts of two successive rows, their errors' covariance, and
#: the factor on those errors.
Pairs = tuple[Floats, Floats, Floats]


@dataclass(frozen=True)
class _Rows:
    """The rows to look ahead from: the table `scaled`, or the latest of a `memory`."""

    scaled: Floats
    memory: Memory | None = None

    def batches(self, system: System, most_rows: int) -> Iterable[Filtered]:
        if self.memory is None:
            return run_filter(system, self.scaled, most_rows)
        return [recall(self.memory)]


class Predictor:
    """Looks `horizon` rows ahead, for a rise or, with a `sign` of -1, for a fall.

    The first column of a table is the series, and `levels` go on for `horizon` rows
    after it. What does not depend on the rows is worked out once, so a predictor that
    is kept serves a live stream in constant time.
    """

    def __init__(
        self,
        model: Model,
        horizon: int,
        *,
        inputs_known: bool = False,
        sign: float = 1.0,
        simulation: Simulation | None = None,
    ) -> None:
        self.horizon, self.sign = int(horizon), sign
        self._system = System(model)
        self._n_columns = len(self._system.centres)
        self._inputs_known = inputs_known and self._n_columns > 1
        self._simulation = simulation or Simulation()
        self._linear = not model.switches or (
            horizon <= model.delay and self._simulation.residuals is None
        )
        self._paths: dict[bytes, Projection] = {}
        self._pair_errors: dict[int, Floats] = {}

    def forecasts(self, table: Floats) -> tuple[Floats, Floats]:
        """Each row's forecasts `horizon` - 1 and `horizon` ahead, and their covariance.

        A switching model must have a delay of at least `horizon`.
        """
        return self._forecasts(_Rows(self._system.scale(table)))

    def chances(self, table: Floats, levels: Floats, *, within: bool = False) -> Floats:
        """Each row's chance of a crossing at the horizon, as an array of one line.

        With `within`, a second line holds the chance of one anywhere within it.
        """
        return self._chances(_Rows(self._system.scale(table)), levels, within)

    def simulates(self, within: bool) -> bool:
        """Whether these chances are shares of paths."""
        return not self._linear or (within and self.horizon > 2)

    def remember(self, table: Floats, memory: Memory | None) -> Memory:
        """A new memory, of the rows behind `memory` and then those of `table`."""
        return remember(self._system, self._system.scale(table), memory)

    def latest_forecasts(self, memory: Memory) -> Floats:
        return self._forecasts(self._latest(memory))[0][0]

    def latest_chances(self, memory: Memory, levels: Floats, *, within: bool) -> Floats:
        return self._chances(self._latest(memory), levels, within)

    def _latest(self, memory: Memory) -> _Rows:
        return _Rows(np.full((1, self._n_columns), np.nan), memory)

    def _forecasts(self, rows: _Rows) -> tuple[Floats, Floats]:
        ((means, covariances, _),), _ = self._look(rows, [self.horizon], None)
        centre, scale = self._system.centres[0], self._system.scales[0]
        return centre + scale * means, scale**2 * covariances

    def _chances(self, rows: _Rows, levels: Floats, within: bool) -> Floats:
        levels, horizon = self._system.scale_series(levels), self.horizon
        if not self._linear:
            return self._look(rows, [], levels)[1].T[: 1 + within]
        steps = [2, 1] if within and horizon == 2 else [horizon]
        pairs, shares = self._look(
            rows, steps, levels if self.simulates(within) else None
        )
        each = [
            self._crossing(*pair, levels) for pair in zip(steps, pairs, strict=True)
        ]
        if not within:
            return each[0][None]
        if horizon > 2:
            return np.array([each[0], np.maximum(each[0], shares[:, 1])])
        # Two rows in succession cannot both be crossings, so their chances add up.
        return np.array([each[0], np.minimum(sum(each), 1)])

    def _look(
        self, rows: _Rows, steps: list[int], levels: Floats | None
    ) -> tuple[list[Pairs], Floats]:
        """Filter the rows once, for the pairs that end each of `steps` rows ahead.

        With `levels`, also the shares of paths that cross at and by the horizon.
        """
        n = len(rows.scaled)
        pairs = [(np.empty((n, 2)), np.empty((n, 2, 2)), np.empty(n)) for _ in steps]
        most_rows = BATCH_CELLS // (self.horizon * self._n_columns)
        if levels is not None:
            _, errors, _, needed = self._pool
            most_rows = min(
                _BATCH_STEPS // (len(needed) * self._simulation.n_paths),
                BATCH_CELLS // (len(errors) ** 2 * self._n_columns),
            )

        def batches() -> Iterator[Filtered]:
            for batch in rows.batches(self._system, most_rows):
                for step, pair in zip(steps, pairs, strict=True):
                    self._fill(pair, step, rows, batch)
                yield batch

        if levels is None:
            for _ in batches():
                pass
            return pairs, np.empty((0, 2))
        tasks = (self._task(rows, batch, levels) for batch in batches())
        if rows.memory is not None:
            counts: Iterable[Ints] = [count_paths(*task) for task in tasks]
        else:
            jobs, verbose = self._simulation.n_jobs, self._simulation.verbose
            n_tasks = -(-n // max(1, most_rows))
            counts = run_in_order(
                count_paths, tasks, n_tasks, n_jobs=jobs, verbose=verbose
            )
        return pairs, np.concatenate(list(counts)) / self._simulation.n_paths

    def _fill(self, pairs: Pairs, step: int, rows: _Rows, batch: Filtered) -> None:
        means, covariances, factors = pairs
        factors[batch.rows] = spreads(batch.sizes, self._simulation.adaptive)
        for regimes, part in self._by_regimes(batch, step):
            path = self._path(regimes)
            means[part.rows], unsure, extra = self._project(path, rows, part)
            covariances[part.rows] = path.shock_covariance(self._inputs_known)
            covariances[part.rows[unsure]] += extra

    def _path(self, regimes: Ints) -> Projection:
        path = self._paths.get(key := regimes.tobytes())
        if path is None:
            path = self._system.path(regimes.tolist(), len(regimes) - 1)
            if len(self._paths) < _KEPT_PATHS:
                self._paths[key] = path
        return path

    def _crossing(self, step: int, pairs: Pairs, levels: Floats) -> Floats:
        """The chance of a crossing `step` rows ahead, from the pairs that end there."""
        (means, covariances, factors), ahead = pairs, levels[step - 1 :]
        room = np.column_stack([ahead[: len(means)], ahead[1 : len(means) + 1]]) - means
        room *= self.sign / factors[:, None]
        chances = normal_crossing(room, covariances)
        if self._simulation.residuals is None:
            return chances
        path = self._path(np.zeros(step, dtype=np.int64))
        if step not in self._pair_errors:
            rng = np.random.default_rng(self._simulation.seed)
            self._pair_errors[step] = self.sign * self._draw(path, _PAIRS, rng)
        most = np.diagonal(path.shock_covariance(self._inputs_known)) * (1 + _GAP_SHARE)
        plain = (np.diagonal(covariances, axis1=1, axis2=2) <= most).all(axis=1)
        # The normal chance counts as one more path, to rank the rows that none reach.
        chances[plain] += count_pairs(self._pair_errors[step], room[plain])
        chances[plain] /= _PAIRS + 1
        return chances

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
        self, projection: Projection, rows: _Rows, part: Filtered
    ) -> tuple[Floats, Ints, Floats]:
        """The means, the rows that a gap makes less sure, and their extra variance."""
        weights = projection.weights
        means = part.states @ weights.T + projection.constant
        extra = weights @ part.covariances @ weights.T
        if not self._inputs_known:
            return means, part.unsure, extra
        loads = projection.loads[:, :, 1:].reshape(len(weights), -1)
        steps = projection.loads.shape[1]
        shocks = coming_input_shocks(self._system, rows.scaled, part, steps)
        missing = np.isnan(shocks)
        means += np.where(missing, 0.0, shocks) @ loads.T
        unsure = np.union1d(part.unsure, np.flatnonzero(missing.any(axis=1)))
        total = (loads * missing[unsure, None, :]) @ loads.T
        total[np.searchsorted(unsure, part.unsure)] += extra
        return means, unsure, total

    def _draw(self, path: Projection, n: int, rng: np.random.Generator) -> Floats:
        loads = path.unknown_loads(self._inputs_known)
        return draw_errors(loads, n, self._simulation.residuals, self.sign, rng)

    @cached_property
    def _pool(self) -> tuple[Projection, Floats, Floats, Ints]:
        """What paths are made from, its errors, normal draws, and the parts in use."""
        system, model, horizon = self._system, self._system.model, self.horizon
        path = system.drives(horizon) if model.switches else system.path([0] * horizon)
        rng = np.random.default_rng(self._simulation.seed)
        errors = self._draw(path, _POOL + self._simulation.n_paths, rng)
        normals = self.sign * rng.standard_normal(errors.shape)
        needed = needed_draws(len(errors), model.ar, model.delay, horizon)
        return path, errors, normals, needed

    def _task(self, rows: _Rows, batch: Filtered, levels: Floats) -> tuple[Any, ...]:
        """The arguments of `count_paths` for a batch."""
        model, (path, errors, normals, needed) = self._system.model, self._pool
        earlier = 0 if rows.memory is None else rows.memory["rows"] - 1
        return (
            *(batch.rows, *self._project(path, rows, batch)),
            *(spreads(batch.sizes, self._simulation.adaptive), levels, errors, normals),
            *(np.array(model.ar, order="C"), self._system.split, model.delay, needed),
            *(self.horizon, self._simulation.n_paths, self.sign, earlier),
        )
