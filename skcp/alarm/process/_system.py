"""A model in state-space form, and its future as a linear function of the state."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft

from ..._core._autoregression import root_radius
from ..._core._common import Floats
from ._model import Model

# The variance at which a prior counts as flat; more would only cost precision.
_DIFFUSE = 1e9
_MOST_PERSISTENCE = 0.998  # forgets in 500 rows, more than the longest lag


@dataclass(frozen=True)
class Projection:
    """Some future quantities: ``weights @ state + constant``, plus the shocks' part.

    `loads` has shape (quantities, steps ahead, shocks); shock 0 is the series' own.
    """

    weights: Floats
    constant: Floats
    loads: Floats

    def respond(self, shock: int, values: Floats) -> Floats:
        """What one shock adds, for each column of its `values` at the steps ahead."""
        return self.loads[:, :, shock] @ values

    def shock_covariance(self, inputs_known: bool = False) -> Floats:
        """The covariance of the quantities, given the state."""
        loads = self.loads[:, :, :1] if inputs_known else self.loads
        return np.einsum("ijk,ljk->il", loads, loads)


class Path(Projection):
    """Some past values, and then as many quantities for each step ahead.

    A shock acts alike at every step, so `loads` is only its impulse response, of shape
    (quantities a step, steps, shocks), and time and memory are linear in the steps.
    """

    def respond(self, shock: int, values: Floats) -> Floats:
        steps, n = values.shape
        length = fft.next_fast_len(2 * steps - 1, real=True)
        response = fft.rfft(self.loads[:, :, shock], length)
        added = fft.irfft(response[:, None] * fft.rfft(values.T, length), length)
        ahead = added[:, :, :steps].transpose(2, 0, 1).reshape(-1, n)
        return np.vstack([np.zeros((len(self.weights) - len(ahead), n)), ahead])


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
        #: The variances of a trend's level and slope, where the filter starts afresh.
        self.diffuse = np.zeros(0)
        if model.trend is not None:
            self._add_trend(*model.trend / self.scales[0])

    def _add_trend(self, slope: float, walk: float, curve: float) -> None:
        """Make the blocks the series, its autoregressive part, its level and its slope.

        The last is the departure from the first guess, and may be as large as that.
        """
        ar, self.size = self.transition[0, 0, :-1], self.size + 2
        self.heads = np.array([0, 1, self.size - 2, self.size - 1], dtype=np.int64)
        self.transition = np.zeros((1, 4, self.size))
        self.transition[0, :2, 1:-2] = ar
        self.transition[0, ::2, -2:] = self.transition[0, 3, -1] = 1
        self.constant = np.array([[slope, 0, slope, 0]])
        self.loads = np.array([[[1, 1, 1], [1, 0, 0], [0, 1, 1], [0, 0, 1]]], float)
        self.loads *= [1, walk, curve]
        self.diffuse = np.array([_DIFFUSE, slope**2])

    def scale(self, table: Floats) -> Floats:
        """The series and its inputs, as columns, in the units of the state."""
        table = table[:, : len(self.centres)]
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
        if self.diffuse.size:
            step[-2:] = 0
            # A steady season is a unit root, whose flat prior would hide the level.
            step /= max(root_radius(self.model.ar[0]) / _MOST_PERSISTENCE, 1.0)
        covariance = noise @ noise.T
        # Doubling, unlike a Lyapunov solver, can stop early at a unit root.
        for _ in range(24):
            added = step @ covariance @ step.T
            if not 1e-13 < np.abs(added).max() < _DIFFUSE:
                break
            covariance += added
            step = step @ step
        if self.diffuse.size:
            covariance[[-2, -1], [-2, -1]] += self.diffuse
        return (covariance + covariance.T) / 2

    def pair(self, regimes: Sequence[int]) -> Projection:
        """The series at the last two of the steps ahead, which take these regimes."""
        weights, constants, loads = np.zeros((2, self.size)), np.zeros(2), []
        weights[1, 0] = 1
        for back, regime in enumerate(regimes[::-1]):
            weights, constant, load = self._step_back(weights, regime)
            constants += constant
            loads.append(load)
            weights[0, 0] += back == 0
        return Projection(weights, constants, np.stack(loads[::-1], axis=1))

    def path(self, horizon: int) -> Path:
        """The series from now to `horizon` rows ahead.

        For two regimes, what it is made from whichever it takes: the series' history,
        oldest first, and then for each step and regime all of the equation but its
        autoregressive part.
        """
        depth = self.heads[1] if self.model.switches else 1
        past = np.eye(depth, self.size)[::-1]
        regimes = range(len(self.transition))
        latest, steps = [past[-1:] for _ in regimes], []
        for _ in range(horizon):
            for regime in regimes:
                steps.append(self._step_back(latest[regime], regime))
                latest[regime] = steps[-1][0]
                if self.model.switches:
                    latest[regime][:, :depth] = 0
        weights, constants, loads = map(np.concatenate, zip(*steps, strict=True))
        constants = constants.reshape(horizon, -1).cumsum(axis=0)
        return Path(
            np.vstack([past, weights]),
            np.append(np.zeros(depth), constants),
            loads.reshape(horizon, len(regimes), -1).transpose(1, 0, 2),
        )

    def _step_back(self, weights: Floats, regime: int) -> tuple[Floats, Floats, Floats]:
        """From weights on a state, those on the state before, on 1 and on shocks."""
        at_heads, moved = weights[:, self.heads], weights.copy()
        moved[:, self.heads] = 0
        earlier = np.roll(moved, -1, axis=1) + at_heads @ self.transition[regime]
        # An explosive model must not overflow, however far it looks.
        earlier /= max(np.abs(earlier).max() / _DIFFUSE, 1.0)
        return earlier, at_heads @ self.constant[regime], at_heads @ self.loads[regime]
