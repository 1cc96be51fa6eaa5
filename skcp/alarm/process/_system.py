"""A model in state-space form, and its future as a linear function of the state."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._core._autoregression import root_radius
from ..._core._common import Floats
from ._model import Model

# The variance at which a prior counts as flat; more would only cost precision.
_FLAT = 1e9


@dataclass(frozen=True)
class Projection:
    """Some future quantities: ``weights @ state + constant + (loads * shocks).sum()``.

    `loads` has shape (quantities, steps ahead, shocks); shock 0 is the series' own.
    """

    weights: Floats
    constant: Floats
    loads: Floats

    def unknown_loads(self, inputs_known: bool) -> Floats:
        return self.loads[:, :, :1] if inputs_known else self.loads

    def shock_covariance(self, inputs_known: bool = False) -> Floats:
        """The covariance of the quantities, given the state."""
        loads = self.unknown_loads(inputs_known)
        return np.einsum("ijk,ljk->il", loads, loads)


class System:
    """The state holds the latest values of the series, each input and the noise.

    Each of these blocks begins at its entry in `heads` with its newest value. A step
    moves every block along by one and writes the new heads, which in regime r are
    ``transition[r] @ state + constant[r] + loads[r] @ shocks``. Every variable is
    centred and in units of its own noise.
    """

    def __init__(self, model: Model) -> None:
        n_regimes, n_inputs, n_lags = model.input_coefs.shape
        order, input_order = model.ar.shape[1], model.input_ar.shape[1]
        self.model = model
        self.centres = np.r_[model.mean, model.input_means]
        self.scales = np.r_[model.sigma.min(), model.input_sigma]
        self.split = float(self.scale_series(np.array(model.split)))

        depths = [max(order, model.delay)]
        depths += [max(input_order, n_lags - 1, 1)] * n_inputs
        depths += [max(len(model.ma), 1)]
        self.size = sum(depths)
        self.heads = np.cumsum([0, *depths[:-1]], dtype=np.int64)
        self.transition = np.zeros((n_regimes, n_inputs + 2, self.size))
        self.constant = np.zeros((n_regimes, n_inputs + 2))
        self.loads = np.zeros((n_regimes, n_inputs + 2, n_inputs + 1))

        series, sigma = self.transition[:, 0], model.sigma / self.scales[0]
        series[:, :order] = model.ar
        series[:, self.size - len(model.ma) :] = np.outer(sigma, model.ma)
        self.constant[:, 0] = model.intercept / self.scales[0]
        self.loads[:, 0, 0] = sigma
        self.loads[:, -1, 0] = 1
        for i, head in enumerate(self.heads[1:-1], start=1):
            self.transition[:, i, head : head + input_order] = model.input_ar[i - 1]
            self.loads[:, i, i] = 1
            if n_lags:
                coefs = model.input_coefs[:, i - 1] * (self.scales[i] / self.scales[0])
                series[:, head : head + n_lags - 1] = coefs[:, 1:]
                series += coefs[:, :1] * self.transition[:, i]
                self.loads[:, 0, i] = coefs[:, 0]

    def scale(self, table: Floats) -> Floats:
        """The series and its inputs, as columns, in the units of the state."""
        return np.ascontiguousarray((table - self.centres) / self.scales)

    def scale_series(self, values: Floats) -> Floats:
        return (values - self.centres[0]) / self.scales[0]

    def prior(self) -> Floats:
        """The state's covariance before any row is seen: the stationary one."""
        regime = 0
        if self.model.switches:
            regime = int(np.argmin([root_radius(ar) for ar in self.model.ar]))
        step = np.eye(self.size, k=-1)
        step[self.heads] = self.transition[regime]
        noise = np.zeros((self.size, self.loads.shape[2]))
        noise[self.heads] = self.loads[regime]
        covariance = noise @ noise.T
        # Doubling, unlike a Lyapunov solver, can stop early at a unit root.
        for _ in range(24):
            added = step @ covariance @ step.T
            if not 1e-13 < np.abs(added).max() < _FLAT:
                break
            covariance += added
            step = step @ step
        return (covariance + covariance.T) / 2

    def path(self, regimes: Sequence[int], first: int = 0) -> Projection:
        """The series from `first` to ``len(regimes)`` rows ahead, in these regimes."""
        state = self._symbols(len(regimes))
        values = [state[0].copy()]
        for step, regime in enumerate(regimes):
            self._advance(state, step, regime)
            values.append(state[0].copy())
        return self._projection(values[first:], len(regimes))

    def drives(self, horizon: int) -> Projection:
        """What a switching path is made from, whichever regimes it takes.

        These are the series' history, oldest first, and then for each step and regime
        all of the equation but its autoregressive part.
        """
        depth, state = self.heads[1], self._symbols(horizon)
        values = list(state[:depth][::-1].copy())
        for step in range(horizon):
            state[:depth] = 0
            values += [self._new_heads(state, step, regime)[0] for regime in (0, 1)]
            self._advance(state, step, 0)
        return self._projection(values, horizon)

    def _symbols(self, horizon: int) -> Floats:
        """The state as coefficients on today's state, on 1 and on the coming shocks."""
        return np.eye(self.size, self.size + 1 + horizon * self.loads.shape[2])

    def _new_heads(self, state: Floats, step: int, regime: int) -> Floats:
        n_shocks = self.loads.shape[2]
        start = self.size + 1 + step * n_shocks
        heads = self.transition[regime] @ state
        heads[:, self.size] += self.constant[regime]
        heads[:, start : start + n_shocks] += self.loads[regime]
        return heads

    def _advance(self, state: Floats, step: int, regime: int) -> None:
        heads = self._new_heads(state, step, regime)
        state[1:] = state[:-1]
        state[self.heads] = heads

    def _projection(self, values: list[Floats], horizon: int) -> Projection:
        table = np.array(values)
        loads = table[:, self.size + 1 :].reshape(len(table), horizon, -1)
        return Projection(table[:, : self.size], table[:, self.size], loads)
