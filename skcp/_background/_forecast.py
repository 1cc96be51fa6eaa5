"""Forecasts from a fit, with their joint uncertainty."""

import math
from dataclasses import dataclass

import numpy as np

from .._core._common import Floats
from ._fit import Fit
from ._model import Signal
from ._window import Filtered


@dataclass
class Forecast:
    """The rows at the rising `time`, after a fit's last, in its signal's unit.

    `regressors` are those rows of the fit's design. The background's parameters are
    taken as known, the noise as that of the last observed row, and no change is
    foreseen.
    """

    fit: Fit
    time: Floats
    regressors: Floats | None = None

    def __post_init__(self) -> None:
        signal, phi = self.fit.signal, self.fit.background.phi
        last = Filtered(signal, self.fit.background, self.fit.changes).last
        covariance = np.zeros((4, 4))
        covariance[np.triu_indices(4)] = last[4:]
        self._covariance = covariance + np.triu(covariance, 1).T
        ahead = self.time - signal.time[-1]
        self._gaps = np.maximum(np.diff(ahead, prepend=0.0), 1.0)
        decay = phi ** self._gaps.cumsum()
        self._loadings = np.column_stack([np.ones_like(ahead), ahead, 0 * ahead, decay])
        self._scale = 1 / signal.weights[signal.weights > 0][-1]
        #: The expected value of each row.
        self.mean: Floats = self._loadings @ last[:4]
        self._unforeseen: Floats | None = None
        if self.regressors is not None and self.fit.ridge is not None:
            self.mean += self.regressors @ self.fit.ridge.coefficients
            # An error in a coefficient matters as far as its regressor is unforeseen.
            self._unforeseen = self.regressors - self._loadings @ self._last_states()

    def variances(self) -> Floats:
        """Of each row's error."""
        phi, ar, white, walk, curve, _ = self.fit.background
        steps = self._gaps.cumsum()
        new = white + ar * (1 - phi ** (2 * steps)) + walk * steps
        new += curve * steps * (steps + 1) * (2 * steps + 1) / 6
        old = ((self._loadings @ self._covariance) * self._loadings).sum(axis=1)
        if self._unforeseen is not None and self.fit.ridge is not None:
            spread = self._unforeseen @ self.fit.ridge.covariance
            old += (spread * self._unforeseen).sum(axis=1)
        return self.fit.variance * (old + self._scale * new)

    def variance_of(self, weights: Floats) -> float:
        """Of the error of the rows' weighted sum."""
        phi, ar, white, walk, curve, _ = self.fit.background
        new, level, slope, noise = white * float(weights @ weights), 0.0, 0.0, 0.0
        # Going back, these are how much the sum depends on each part of the state.
        for weight, gap in zip(weights[::-1], self._gaps[::-1], strict=True):
            level, noise, decay = level + weight, noise + weight, math.pow(phi, gap)
            new += ar * (1 - decay**2) * noise**2 + walk * gap * level**2
            bent = level**2 * (gap + 1) * (2 * gap + 1) / 6 + level * slope * (gap + 1)
            new += curve * gap * (bent + slope**2)
            slope, noise = slope + gap * level, decay * noise
        loadings = weights @ self._loadings
        old = loadings @ self._covariance @ loadings
        if self._unforeseen is not None and self.fit.ridge is not None:
            total = weights @ self._unforeseen
            old += total @ self.fit.ridge.covariance @ total
        return float(self.fit.variance * (old + self._scale * new))

    def _last_states(self) -> Floats:
        """The state that the filter would reach on each regressor."""
        fit, own = self.fit, self.fit.signal
        assert fit.design is not None
        states = []
        for column in fit.design.matrix.T:
            signal = Signal(column.copy(), own.weights, own.time, own.n_free, own.floor)
            signal.diffuse = own.diffuse
            states.append(Filtered(signal, fit.background, fit.changes).last[:4])
        return np.transpose(states)
