"""From a model and a series to forecasts and the chances of a crossing."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..._core._batches import run_in_order
from ..._core._common import Floats, Ints
from ._filter import USUAL_SIZE, Filtered, Memory, recall, remember, run_filter
from ._model import Model
from ._normal import normal_crossing
from ._paths import count_pairs, count_paths, needed_draws, switch
from ._shocks import BATCH_CELLS, Simulation, coming_input_shocks, draw_errors, spreads
from ._system import Projection, System

# The simulated pairs of errors behind an empirical chance, and the paths from which
# each row takes its own. Both are fewer at horizons beyond `_FAR`.
_PAIRS, _POOL, _FAR = 2**17, 2**14, 128
_BATCH_STEPS = 2**26  # simulated values between two chances for Ctrl-C
_KEPT_PAIRS = 256  # sequences of regimes, whose number doubles with each row ahead
# Where a gap adds this share to the error variance, the residuals no longer describe
# the error, and the normal law is used.
_GAP_SHARE = 0.1

#: For each row, the forecasts of two successive rows, their errors' covariance, and
#: the factor on those errors.
Pairs = tuple[Floats, Floats, Floats]


@dataclass(frozen=True)
class Rows:
    """The rows to look ahead from: those of `table`, which follow those of `memory`.

    The series is the table's first column. Without a table, the row is the latest of
    `memory`. Paths are simulated at one row in `every`, and stand for the next too.
    """

    table: Floats | None
    memory: Memory | None = None
    every: int = 1


class Predictor:
    """Looks `horizon` rows ahead, for a rise or, with a `sign` of -1, for a fall.

    `levels` run from the first row to `horizon` rows after the last. What does not
    depend on the rows is worked out once, so a predictor that is kept serves a live
    stream in constant time.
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
        self._pairs: dict[bytes, Projection] = {}
        self._pair_errors: dict[int, Floats] = {}

    def forecasts(self, rows: Rows) -> tuple[Floats, Floats]:
        """Each row's forecasts `horizon` - 1 and `horizon` ahead, and their covariance.

        A switching model must have a delay of at least `horizon`.
        """
        ((means, covariances, _),), _ = self._look(rows, [self.horizon], None)
        centre, scale = self._system.centres[0], self._system.scales[0]
        return centre + scale * means, scale**2 * covariances

    def chances(self, rows: Rows, levels: Floats, *, within: bool = False) -> Floats:
        """Each row's chance of a crossing at the horizon, as an array of one line.

        With `within`, a second line holds the chance of one anywhere within it.
        """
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

    def first_crossings(self, memory: Memory, levels: Floats) -> Floats:
        """For each path from the latest row, the rows until it is beyond the level.

        They are infinite if that is not by the horizon.
        """
        (path, errors), system = self._own_paths, self._system
        # A calm spell does not last for as long as a crossing may take.
        size = np.array([max(memory["size"], USUAL_SIZE)])
        states, model = memory["state"][:, None], system.model
        for covariance in memory["covariances"]:
            variances, axes = np.linalg.eigh(covariance)
            normals = np.random.default_rng(1).standard_normal(
                (system.size, errors.shape[1])
            )
            states = states + axes * np.sqrt(variances.clip(0)) @ normals
        draws = spreads(size, self._simulation.adaptive) * errors
        draws += path.weights @ states + path.constant[:, None]
        if model.switches:
            now = len(draws) - 2 * self.horizon - 1
            switch(draws, now, np.array(model.ar, order="C"), system.split, model.delay)
            draws = draws[now : now + self.horizon + 1]
        beyond = self.sign * (draws - system.scale_series(levels)[:, None]) > 0
        return np.where(beyond.any(axis=0), beyond.argmax(axis=0), np.inf)

    def simulates(self, within: bool) -> bool:
        """Whether these chances are shares of paths."""
        return not self._linear or (within and self.horizon > 2)

    def remember(self, rows: Rows) -> Memory:
        """A new memory, of all that these rows follow and of themselves."""
        return remember(self._system, self._scaled(rows), rows.memory)

    def _scaled(self, rows: Rows) -> Floats:
        if rows.table is None:
            return np.full((1, self._n_columns), np.nan)
        return self._system.scale(rows.table)

    def _look(
        self, rows: Rows, steps: list[int], levels: Floats | None
    ) -> tuple[list[Pairs], Floats]:
        """Filter the rows once, for the pairs that end each of `steps` rows ahead.

        With `levels`, also the shares of paths that cross at and by the horizon.
        """
        n, every = len(scaled := self._scaled(rows)), rows.every
        pairs = [(np.empty((n, 2)), np.empty((n, 2, 2)), np.empty(n)) for _ in steps]
        width = self._inputs_known * self.horizon * self._n_columns + 1
        most_rows = BATCH_CELLS // width
        if levels is not None:
            cost = max(self._simulation.n_paths, width * _BATCH_STEPS // BATCH_CELLS)
            most_rows = every * _BATCH_STEPS // (len(self._pool[-1]) * cost)

        def batches() -> Iterator[Filtered]:
            parts: Iterable[Filtered]
            if rows.table is None and rows.memory is not None:
                parts = [recall(rows.memory)]
            else:
                parts = run_filter(self._system, scaled, most_rows, rows.memory)
            for batch in parts:
                for step, pair in zip(steps, pairs, strict=True):
                    self._fill(pair, step, scaled, batch)
                chosen = np.flatnonzero(batch.rows % every == 0)
                yield batch if every == 1 else batch.subset(chosen)

        if levels is None:
            for _ in batches():
                pass
            return pairs, np.empty((0, 2))
        tasks = (self._task(rows, scaled, batch, levels) for batch in batches())
        if rows.memory is not None:
            done: Iterable[Ints] = [count_paths(*task) for task in tasks]
        else:
            jobs, verbose = self._simulation.n_jobs, self._simulation.verbose
            n_tasks = -(-n // max(1, most_rows))
            done = run_in_order(
                count_paths, tasks, n_tasks, n_jobs=jobs, verbose=verbose
            )
        counts = np.concatenate(list(done))
        return pairs, counts.repeat(every, axis=0)[:n] / self._simulation.n_paths

    def _fill(self, pairs: Pairs, step: int, scaled: Floats, batch: Filtered) -> None:
        means, covariances, factors = pairs
        factors[batch.rows] = spreads(batch.sizes, self._simulation.adaptive)
        for regimes, part in self._by_regimes(batch, step):
            pair = self._pair(regimes)
            means[part.rows], inexact, left, right = self._project(pair, scaled, part)
            covariances[part.rows] = pair.shock_covariance(self._inputs_known)
            covariances[part.rows[inexact]] += left @ right.T

    def _pair(self, regimes: Ints) -> Projection:
        pair = self._pairs.get(key := regimes.tobytes())
        if pair is None:
            pair = self._system.pair(regimes.tolist())
            if len(self._pairs) < _KEPT_PAIRS:
                self._pairs[key] = pair
        return pair

    def _crossing(self, step: int, pairs: Pairs, levels: Floats) -> Floats:
        """The chance of a crossing `step` rows ahead, from the pairs that end there."""
        (means, covariances, factors), ahead = pairs, levels[step - 1 :]
        distance = (
            np.column_stack([ahead[: len(means)], ahead[1 : len(means) + 1]]) - means
        )
        distance *= self.sign / factors[:, None]
        chances = normal_crossing(distance, covariances)
        if self._simulation.residuals is None:
            return chances
        pair = self._pair(np.zeros(step, dtype=np.int64))
        n_pairs = int(np.clip(_PAIRS * _FAR // step, _POOL, _PAIRS))
        if step not in self._pair_errors:
            rng = np.random.default_rng(self._simulation.seed)
            self._pair_errors[step] = self.sign * self._draw(pair, n_pairs, rng)
        most = np.diagonal(pair.shock_covariance(self._inputs_known)) * (1 + _GAP_SHARE)
        plain = (np.diagonal(covariances, axis1=1, axis2=2) <= most).all(axis=1)
        # The normal chance counts as one more path, to rank the rows that none reach.
        chances[plain] += count_pairs(self._pair_errors[step], distance[plain])
        chances[plain] /= n_pairs + 1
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
        self, projection: Projection, scaled: Floats, part: Filtered
    ) -> tuple[Floats, Ints, Floats, Floats]:
        """The means, and the rows that a gap makes less sure.

        The extra covariance of these is the third result times the fourth's transpose.
        """
        weights = projection.weights
        means = part.states @ weights.T + projection.constant
        weighted = weights @ part.covariances
        if not self._inputs_known:
            return means, part.inexact, weighted, weights
        steps, inputs = projection.loads.shape[1], range(1, self._n_columns)
        loads = np.hstack([projection.respond(i, np.eye(steps)) for i in inputs])
        shocks = coming_input_shocks(self._system, scaled, part, steps)
        missing = np.isnan(shocks)
        means += np.where(missing, 0.0, shocks) @ loads.T
        inexact = np.union1d(part.inexact, np.flatnonzero(missing.any(axis=1)))
        of_state = np.zeros((len(inexact), *weights.shape))
        of_state[np.searchsorted(inexact, part.inexact)] = weighted
        weighted = np.concatenate([of_state, loads * missing[inexact, None]], axis=2)
        return means, inexact, weighted, np.hstack([weights, loads])

    def _draw(self, projection: Projection, n: int, rng: np.random.Generator) -> Floats:
        n_shocks = 1 if self._inputs_known else projection.loads.shape[2]
        residuals = self._simulation.residuals
        return draw_errors(projection, n_shocks, n, residuals, self.sign, rng)

    @cached_property
    def _own_paths(self) -> tuple[Projection, Floats]:
        """What paths are made from and its errors, for a row that shares none."""
        path, rng = self._system.path(self.horizon), np.random.default_rng(0)
        return path, self._draw(path, self._simulation.n_paths, rng)

    @cached_property
    def _pool(self) -> tuple[Projection, Floats, Floats, Ints]:
        """What paths are made from, its errors, normal draws, and the parts in use."""
        system, model, horizon = self._system, self._system.model, self.horizon
        path, rng = system.path(horizon), np.random.default_rng(self._simulation.seed)
        n = _POOL * _FAR // max(horizon, _FAR) + self._simulation.n_paths
        errors = self._draw(path, n, rng)
        rank = len(errors) if self._inputs_known else min(len(errors), system.size)
        normals = self.sign * rng.standard_normal((rank, n))
        needed = needed_draws(len(errors), model.ar, model.delay, horizon)
        return path, errors, normals, needed

    def _task(
        self, rows: Rows, scaled: Floats, batch: Filtered, levels: Floats
    ) -> tuple[Any, ...]:
        """The arguments of `count_paths` for a batch."""
        model, (path, errors, normals, needed) = self._system.model, self._pool
        earlier = rows.memory["rows"] - (rows.table is None) if rows.memory else 0
        return (
            *(batch.rows, *self._project(path, scaled, batch)),
            *(spreads(batch.sizes, self._simulation.adaptive), levels, errors, normals),
            *(np.array(model.ar, order="C"), self._system.split, model.delay, needed),
            *(self.horizon, self._simulation.n_paths, self.sign, earlier),
        )
