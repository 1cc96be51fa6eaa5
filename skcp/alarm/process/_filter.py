"""The Kalman filter of a `System`, which carries the state through gaps.

Once a few complete rows have been seen the state is known exactly. The filter is then
the model's plain recursion, and touches no covariance until the next gap.
"""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TypedDict

import numpy as np

from ..._core._common import Floats, Ints
from ..._core._jit import kernel
from ._system import System

_CELLS = 2**20  # the most numbers in one array of a batch
_SETTLED = 1e-11  # a total variance below this is rounding
_LARGEST = 1e12  # an explosive regime must not overflow in a long gap
# The recent size of the errors is a mean over about ten rows, as long as a storm or a
# busy spell lasts. It starts at the mean size of a standard normal value.
_EWMA_WEIGHT, USUAL_SIZE = 0.1, 0.8
#: An error of this many standard deviations is no noise, but a break in a trend.
BREAK = 6.0


class Memory(TypedDict):
    """What the filter keeps of the rows so far. An exact state has no covariance."""

    rows: int
    state: Floats
    covariances: Floats
    size: float


@dataclass(frozen=True)
class Filtered:
    """The state after each of some successive rows.

    `covariances` belong to the states numbered in `inexact`; the others are exact.
    `shocks` are the standardised one-step errors, NaN where a value is missing, and
    `variances` those of the series' one-step errors. `sizes` are exponentially weighted
    means of the series' absolute shocks.
    """

    rows: Ints
    states: Floats
    inexact: Ints
    covariances: Floats
    shocks: Floats
    variances: Floats
    sizes: Floats

    def subset(self, chosen: Ints) -> "Filtered":
        """The part at the sorted positions `chosen`."""
        kept = np.isin(self.inexact, chosen)
        return Filtered(
            self.rows[chosen],
            self.states[chosen],
            np.searchsorted(chosen, self.inexact[kept]),
            self.covariances[kept],
            self.shocks[chosen],
            self.variances[chosen],
            self.sizes[chosen],
        )


def run_filter(
    system: System, scaled: Floats, most_rows: int = _CELLS, after: Memory | None = None
) -> Iterator[Filtered]:
    """Filter the rows of `scaled`, in batches of bounded memory and time."""
    size, start = system.size, 0
    if after is None:
        state, covariance = np.zeros(size), system.prior()
    else:
        state, covariance = np.array(after["state"]), after["covariances"].sum(axis=0)
    recent = USUAL_SIZE if after is None else after["size"]
    new, work = np.empty(len(system.heads)), np.empty((len(system.heads), size))
    while start < len(scaled):
        batch = scaled[start : start + max(1, min(most_rows, _CELLS // size))]
        n = len(batch)
        states, shocks = np.empty((n, size)), np.empty(batch.shape)
        (variances, sizes), inexact = np.empty((2, n)), np.empty(n, dtype=np.int64)
        covariances = np.empty((max(1, min(n, _CELLS // size**2)), size, size))
        n, n_inexact = _filter(
            batch, system.heads, system.transition, system.constant, system.loads,
            system.split, system.model.delay, system.diffuse, state, covariance, recent,
            states, inexact, covariances, shocks, variances, sizes, new, work,
        )  # fmt: skip
        recent = float(sizes[n - 1])
        yield Filtered(
            np.arange(start, start + n, dtype=np.int64),
            states[:n],
            inexact[:n_inexact],
            covariances[:n_inexact],
            shocks[:n],
            variances[:n],
            sizes[:n],
        )
        start += n


def remember(system: System, scaled: Floats, after: Memory | None) -> Memory:
    """The memory once these rows have followed those that `after` stands for."""
    (last,) = deque(run_filter(system, scaled, after=after), maxlen=1)
    return Memory(
        rows=len(scaled) + (after["rows"] if after else 0),
        state=last.states[-1].copy(),
        covariances=last.covariances[last.inexact == len(last.rows) - 1],
        size=float(last.sizes[-1]),
    )


def recall(memory: Memory) -> Filtered:
    """The latest row as a batch of its own, whose one-step errors are not kept."""
    inexact = np.arange(len(memory["covariances"]), dtype=np.int64)
    row, unknown = np.zeros(1, dtype=np.int64), np.full((1, 1), np.nan)
    state, covariances = memory["state"][None], memory["covariances"]
    sizes = np.array([memory["size"]])
    return Filtered(row, state, inexact, covariances, unknown, unknown[0], sizes)


def one_step_errors(system: System, scaled: Floats) -> tuple[Floats, ...]:
    """The `shocks`, `variances` and `sizes` of every row."""
    parts = [(p.shocks, p.variances, p.sizes) for p in run_filter(system, scaled)]
    return tuple(map(np.concatenate, zip(*parts, strict=True)))


@kernel(_nrt=False)
def _filter(
    batch: Floats, heads: Ints, transition: Floats, constant: Floats, loads: Floats,
    split: float, delay: int, diffuse: Floats, state: Floats, covariance: Floats,
    recent: float, states: Floats, inexact: Ints, covariances: Floats, shocks: Floats,
    variances: Floats, sizes: Floats, new: Floats, work: Floats,
) -> tuple[int, int]:  # fmt: skip
    """Fill `states` to `sizes` until the rows end or `covariances` is full."""
    size, n_columns, n_inexact = len(state), batch.shape[1], 0
    exact = _is_negligible(covariance)
    for t in range(len(batch)):
        regime = len(transition) - 1 if state[delay - 1] >= split else 0
        for a in range(len(heads)):
            total = constant[regime, a]
            for i in range(size):
                total += transition[regime, a, i] * state[i]
            new[a] = min(max(total, -_LARGEST), _LARGEST)
        for i in range(size - 1, 0, -1):
            state[i] = state[i - 1]
        for a in range(len(heads)):
            state[heads[a]] = new[a]
        for c in range(n_columns):
            exact = exact and not np.isnan(batch[t, c])

        if exact:
            error = batch[t, 0] - state[0]
            for c in range(1, n_columns):
                shocks[t, c] = batch[t, c] - new[c]
                error -= loads[regime, 0, c] * shocks[t, c]
            shocks[t, 0] = state[heads[-1]] = error / loads[regime, 0, 0]
            variances[t] = loads[regime, 0, 0] ** 2
            for c in range(n_columns):
                state[heads[c]] = batch[t, c]
        else:
            _predict_covariance(
                covariance, heads, transition[regime], loads[regime], work
            )
            error = batch[t, 0] - state[0]
            if len(diffuse) and error**2 > BREAK**2 * covariance[0, 0]:
                # A disk was emptied, say: the level and the slope are learned anew.
                for i in (0, size - 2):
                    covariance[i, 0] += diffuse[0]
                    covariance[i, size - 2] += diffuse[0]
                covariance[-1, -1] = max(covariance[-1, -1], diffuse[1])
            # The series comes last, so that its error is net of the inputs'.
            for c in range(n_columns - 1, -1, -1):
                head = heads[c]
                variances[t] = variance = max(covariance[head, head], 1.0)
                shocks[t, c] = (batch[t, c] - state[head]) / np.sqrt(variance)
                if not np.isnan(batch[t, c]):
                    _observe(state, covariance, head, batch[t, c], variance, work[0])
            exact = _is_negligible(covariance)

        if not np.isnan(shocks[t, 0]):
            recent += _EWMA_WEIGHT * (abs(shocks[t, 0]) - recent)
        sizes[t] = recent
        for i in range(size):
            states[t, i] = state[i]
        if not exact:
            for i in range(size):
                for j in range(size):
                    covariances[n_inexact, i, j] = covariance[i, j]
            inexact[n_inexact] = t
            n_inexact += 1
            if n_inexact == len(covariances):
                return t + 1, n_inexact
    return len(batch), n_inexact


@kernel(_nrt=False)
def _predict_covariance(
    covariance: Floats, heads: Ints, transition: Floats, loads: Floats, work: Floats
) -> None:
    """Move the covariance one row on."""
    size = len(covariance)
    for a in range(len(heads)):
        for j in range(size):
            work[a, j] = 0.0
        for i in range(size):
            weight = transition[a, i]
            if weight != 0:
                for j in range(size):
                    work[a, j] += weight * covariance[i, j]
    for i in range(size - 1, 0, -1):
        for j in range(size - 1):
            covariance[i, j + 1] = covariance[i - 1, j]
    for a in range(len(heads)):
        for j in range(1, size):
            covariance[heads[a], j] = covariance[j, heads[a]] = work[a, j - 1]
    for a in range(len(heads)):
        for b in range(a + 1):
            total = 0.0
            for j in range(size):
                total += work[a, j] * transition[b, j]
            for c in range(loads.shape[1]):
                total += loads[a, c] * loads[b, c]
            covariance[heads[a], heads[b]] = covariance[heads[b], heads[a]] = total


@kernel(_nrt=False)
def _observe(
    state: Floats,
    covariance: Floats,
    head: int,
    value: float,
    variance: float,
    column: Floats,
) -> None:
    """Condition on ``state[head] == value``."""
    size, root = len(state), np.sqrt(variance)
    shock = (value - state[head]) / root
    for i in range(size):
        column[i] = covariance[head, i] / root
    for i in range(size):
        state[i] += column[i] * shock
        if column[i] != 0:
            for j in range(size):
                covariance[i, j] -= column[i] * column[j]
    state[head] = value
    for i in range(size):
        covariance[head, i] = covariance[i, head] = 0.0


@kernel(_nrt=False)
def _is_negligible(covariance: Floats) -> bool:
    """Zero a negligible covariance and say so; shrink one that is out of bounds."""
    total = 0.0
    for i in range(len(covariance)):
        total += covariance[i, i]
    if _SETTLED <= total <= _LARGEST:
        return False
    factor = 0.0 if total < _SETTLED else _LARGEST / total
    for i in range(len(covariance)):
        for j in range(len(covariance)):
            covariance[i, j] *= factor
    return total < _SETTLED
