"""Simulate the null law of a change's evidence, and print `_calibration`'s table.

Run it as ``python -m skcp._background._simulation``; it takes about a minute.
"""

import numpy as np

from .._core._common import Floats
from ._calibration import LEVELS
from ._candidates import Shapes, Window, best_change
from ._fit import Fit
from ._model import Background, Signal

#: The law differs little between backgrounds, and these two are its extremes.
WHITE_NOISE, RANDOM_WALK = Background(), Background(ar=0.0, walk=1.0)
_ROWS = (16, 64, 256, 1024, 4096)


def null_evidence(background: Background, n_rows: int, runs: int, seed: int) -> Floats:
    """The evidence in series of a known `background` that have no change."""
    rng, time = np.random.default_rng(seed), np.arange(float(n_rows))
    shapes, evidence = Shapes(3 if n_rows >= 24 else 2), np.full(runs, -np.inf)
    window = Window.between((), 0, 0, n_rows, shapes)
    for run in range(runs):
        noise = rng.normal(size=n_rows)
        y = noise.cumsum() if background.walk else noise
        fit = Fit(Signal(y, np.ones(n_rows), time, n_rows, 0.0), (), background)
        fit.variance, fit.kurtosis, fit.freedom, fit.n_spare = 1.0, 0.0, 1e9, 1e9
        if best := best_change(fit, window, shapes):
            evidence[run] = best.evidence
    return evidence


def critical_values(background: Background, runs: int = 20_000) -> Floats:
    """At each of the `LEVELS`, the largest quantile of any length."""
    laws = [np.maximum(null_evidence(background, n, runs, n), -9.0) for n in _ROWS]
    return np.quantile(laws, 1 - np.array(LEVELS), axis=1).max(axis=1)


if __name__ == "__main__":
    for each in (WHITE_NOISE, RANDOM_WALK):
        print(f"    {tuple(critical_values(each).round(2).tolist())},")
