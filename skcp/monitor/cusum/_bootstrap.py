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
from ._design import LOWEST_THRESHOLD, Scheme, exact_threshold
from ._learned import learned_threshold

# Longer run lengths are extrapolated from this one.
_LONGEST_SIMULATED = 4000
_BATCH_CELLS = 500_000
# A column's simulated runs show alarms that are up to this many times rarer.
_RAREST_SHARE = 10
# A column whose statistic hardly ever leaves 0 must not alarm at the first step.
_LEAST_UNIT = 0.5


def bootstrap_thresholds(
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
) -> Floats:
    """Each column's threshold, for streams like the `standardised` reference."""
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

    def simulated(columns: slice, units: Floats, n_runs: int, rows: float) -> float:
        """The threshold of these columns together, as a multiple of their `units`."""
        model = centred[:, columns], residuals[:, columns], lags[columns]
        work = partial(_simulate, *model, units, scheme, length)
        batch = max(_BATCH_CELLS // (length * len(units)), 1)
        runs = run_batches(work, n_runs, batch, seed, n_jobs=n_jobs, verbose=verbose)
        return least_threshold(run_length_curve(list(runs)), rows)

    # One threshold for all would be that of the most persistent column, and leave the
    # others blind. Only the columns' proportions come from these shorter simulations.
    own = [slice(j, j + 1) for j in range(centred.shape[1])]
    units = np.ones(len(own))
    if len(own) > 1:
        rows = reach * min(len(own), _RAREST_SHARE)
        alone = [simulated(j, np.ones(1), n_resamples // 4 + 1, rows) for j in own]
        units = np.maximum(alone, _LEAST_UNIT)
    thresholds = units * simulated(slice(None), units, n_resamples, reach)

    # A normal stream with the same long-run variance shows how much a threshold must
    # grow for a longer run length, and for the errors of the reference.
    spreads = residuals.std(axis=0) / (1 - lags.sum(axis=1))
    n_mean = len(centred) if mean_is_learned else np.inf
    for j, column in enumerate(own):
        similar = scheme._replace(delta=scheme.delta / max(float(spreads[j]), 0.5))
        dof = _degrees_of_freedom(residuals[:, column], lags[column])
        wanted = learned_threshold(similar, arl0, n_mean, dof, guarantee, relearn)
        known = exact_threshold(similar, reach)
        thresholds[j] += (wanted - known) * (
            1 if known < 0.1 else thresholds[j] / known
        )
    return np.maximum(thresholds, LOWEST_THRESHOLD)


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
    units: Floats,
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
        _raise_paths(paths, runs, lags, units, *score, scheme.n_consecutive)
    return Records.of_paths(paths)


@kernel
def _raise_paths(
    paths: Floats,
    runs: Floats,
    lags: Floats,
    units: Floats,
    a: float,
    b: float,
    c: float,
    n_consecutive: int,
) -> None:
    """Raise `paths` to the most `units` at which a column would alarm."""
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
                paths[run, t] = max(paths[run, t], lowest / units[column])
