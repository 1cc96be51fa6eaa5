"""A CUSUM threshold from the reference rows themselves: an autoregressive bootstrap.

Blocks of rows would only replay the reference's few largest excursions. Resampled
residuals of an autoregression make new ones, with the same skew and memory.
"""

from functools import partial

import numpy as np

from ..._core._autoregression import (
    autocorrelations,
    best_order,
    predictors,
    yule_walker,
)
from ..._core._batches import run_batches
from ..._core._common import Floats
from ..._core._jit import kernel
from .._simulated import Records, least_threshold, run_length_curve
from ._design import Scheme, exact_threshold
from ._learned import learned_threshold

# Longer run lengths are extrapolated from this one.
_LONGEST_SIMULATED = 4000
_BATCH_CELLS = 500_000


def bootstrap_threshold(
    standardised: Floats,
    scheme: Scheme,
    arl0: float,
    *,
    mean_is_learned: bool,
    guarantee: float | None,
    relearn: bool,
    n_resamples: int,
    seed: int,
    n_jobs: int | None,
    verbose: bool,
) -> float:
    """The threshold for streams that behave like the `standardised` reference."""
    centred = standardised - standardised.mean(axis=0)
    fits = [_autoregression(column) for column in centred.T]
    order = max(map(len, fits))
    lags = np.array([np.pad(fit, (0, order - len(fit))) for fit in fits])
    residuals = centred[order:].copy()
    for lag in range(1, order + 1):
        residuals -= lags[:, lag - 1] * centred[order - lag : -lag]
    residuals -= residuals.mean(axis=0)

    reach = min(arl0, _LONGEST_SIMULATED)
    length = max(int(2 * reach), 200)
    work = partial(_simulate, centred, residuals, lags, scheme, length)
    batch = max(_BATCH_CELLS // (length * centred.shape[1]), 1)
    batches = run_batches(
        work, n_resamples, batch, seed, n_jobs=n_jobs, verbose=verbose
    )
    curve = run_length_curve(list(batches))
    threshold = least_threshold(curve, reach)

    # A normal stream with the same long-run variance shows how much the threshold
    # must grow for a longer run length, and for the errors of the reference.
    spread = residuals.std(axis=0) / (1 - lags.sum(axis=1))
    similar = scheme._replace(delta=scheme.delta / max(float(spread.max()), 0.5))
    n_mean = len(centred) if mean_is_learned else np.inf
    dof = _degrees_of_freedom(residuals, lags)
    wanted = learned_threshold(similar, arl0, n_mean, dof, guarantee, relearn)
    simulated = exact_threshold(similar, reach)
    if simulated < 0.1:
        return threshold + wanted - simulated
    return threshold * wanted / simulated


def _autoregression(column: Floats) -> Floats:
    """The Yule-Walker coefficients, which are always stationary, by least BIC."""
    partials = yule_walker(autocorrelations(column, min(len(column) // 10, 30)))
    return predictors(best_order(partials, len(column)))[-1]


def _degrees_of_freedom(residuals: Floats, lags: Floats) -> float:
    """Those of a normal variance as uncertain as the long-run variance here."""
    squares = residuals**2
    tails = np.mean(squares.var(axis=0) / np.maximum(squares.mean(axis=0) ** 2, 1e-300))
    total = np.clip(lags.sum(axis=1), -0.9, 0.9)
    memory = np.mean(4 * np.count_nonzero(lags, axis=1) * (1 + total) / (1 - total))
    return max(float(2 * len(residuals) / (max(tails, 2.0) + memory)), 2.0)


def _simulate(
    centred: Floats,
    residuals: Floats,
    lags: Floats,
    scheme: Scheme,
    length: int,
    n_runs: int,
    seed: int,
) -> Records:
    rng = np.random.default_rng(seed)
    order = lags.shape[1]
    runs = residuals[rng.integers(len(residuals), size=(n_runs, order + length))]
    starts = rng.integers(len(residuals), size=(n_runs, 1))
    runs[:, :order] = centred[starts + np.arange(order)]
    paths = np.zeros((n_runs, length))
    for sign in scheme.signs:
        score = scheme.score.under(0.0, sign)
        _raise_paths(paths, runs, lags, *score, scheme.n_consecutive)
    return Records.of_paths(paths)


@kernel
def _raise_paths(
    paths: Floats,
    runs: Floats,
    lags: Floats,
    a: float,
    b: float,
    c: float,
    n_consecutive: int,
) -> None:
    """Raise `paths` to the highest threshold at which a column would alarm."""
    order, length = lags.shape[1], paths.shape[1]
    values, sums = np.empty(order + length), np.empty(length)
    for run in range(len(runs)):
        for column in range(runs.shape[2]):
            for t in range(order):
                values[t] = runs[run, t, column]
            total = 0.0
            for t in range(length):
                z = runs[run, order + t, column]
                for lag in range(order):
                    z += lags[column, lag] * values[order + t - 1 - lag]
                values[order + t] = z
                sums[t] = lowest = total = max(total + ((a * z + b) * z + c), 0.0)
                for back in range(1, n_consecutive):
                    lowest = min(lowest, sums[t - back] if back <= t else 0.0)
                paths[run, t] = max(paths[run, t], lowest)
