"""How fast a column's level walks, or its slope curves, if it drifts at all."""

import math
from typing import TypeAlias

import numpy as np

from ..._core._common import Floats, Ints
from ..._core._jit import kernel
from ._columns import Column
from ._filter import CURVE, LOOP, PHI, SLOPED, WALK, innovate

_View: TypeAlias = tuple[Floats, Floats, Floats, Ints]

# A longer column's drift is searched for in two samples of this many rows.
_SAMPLE, _STRETCHES = 1024, 4
# A drift that gains less deviance than this cannot pay its price.
_LEAST_GAIN = 3.0
_MOST_PHI, _MOST_DRIFT = 0.95, 1e4


def drift_candidates(
    column: Column, edges: Ints, phi: float, slopes: tuple[bool, ...]
) -> list[tuple[float, ...]]:
    """The likeliest walk and curve, as the first entries of a background."""
    views = [((column.y, column.weights, column.time, edges), 1)]
    if len(column.y) > 2 * _SAMPLE:
        size = len(column.y) // _SAMPLE
        views = [
            (_stretches(column, edges), 1),
            (_block_means(column, edges, size), size),
        ]
    # Noise that is nearly a walk would leave a true walk nothing to gain.
    found, phi = [], min(phi, 0.9)
    for view, size in views:
        errors = np.empty(len(view[0]))
        for entry, sloped in [(WALK, slopes[0]), *[(CURVE, True)] * slopes[-1]]:
            start = phi if size == 1 else max(phi**size, phi / size)
            model = np.array([start, 0.0, 0.0, sloped])
            if _fit_drift(*view, model, entry, column.floor, errors) < _LEAST_GAIN:
                break  # a walk would follow any curve
            if size > 1:
                # The filter measures drift against the noise of a row, not of a block.
                model[entry] *= ((1 - model[PHI]) / (1 - phi)) ** 2 / size
                model[PHI] = phi
            found.append(tuple(model.tolist()))
            if slopes[-1] and not sloped:
                found.append((*found[-1][:SLOPED], 1.0))
    return found


def _stretches(column: Column, edges: Ints) -> _View:
    """A few evenly spaced stretches, which show quick drift."""
    size = _SAMPLE // _STRETCHES
    starts = np.linspace(0, len(column.y) - size, _STRETCHES).astype(np.int64)
    rows = (starts[:, None] + np.arange(size)).ravel()
    cuts = np.union1d(np.searchsorted(rows, edges), np.searchsorted(rows, starts))
    # The stretches are put end to end, since nothing is carried from one to the next.
    time = np.cumsum(column.time[rows] - column.time[np.maximum(rows - 1, 0)])
    return column.y[rows], column.weights[rows], time, cuts.astype(np.int64)


def _block_means(column: Column, edges: Ints, size: int) -> _View:
    """The means of blocks that span no change, which show slow drift."""
    starts = np.union1d(np.arange(0, len(column.y), size), edges[:-1])
    weights = np.add.reduceat(column.weights, starts)
    y = np.add.reduceat(column.weights * column.y, starts) / (weights + 1e-300)
    time = np.add.reduceat(column.time, starts) / np.diff(starts, append=edges[-1])
    return y, weights / size, time, np.searchsorted(starts, edges).astype(np.int64)


@kernel(**LOOP)
def _fit_drift(
    y: Floats,
    weights: Floats,
    time: Floats,
    edges: Ints,
    model: Floats,
    entry: int,
    floor: float,
    errors: Floats,
) -> float:
    """Fit `model[entry]` and phi in place; return the deviance gained over no drift.

    A coarse grid of the filter's memory comes first, then steps that shrink.
    """
    step, power = (time[-1] - time[0]) / (len(y) - 1), 4.0 if entry == CURVE else 2.0
    start = best_phi = phi = model[PHI]
    size = best_size = 1e-300
    best = steady = np.inf
    memory, stride, turn, failures = 1.5 * len(y), 1.0, -2, 0
    for _ in range(60):
        model[PHI], model[entry] = phi, min(size, _MOST_DRIFT)
        squares, logs, _, _ = innovate(y, weights, time, edges, model, errors)
        count = 1e-9
        for error in errors:
            count += error == error
        deviance = count * math.log(squares / count + floor) + logs
        better = deviance < best - 0.1
        steady = deviance if turn == -2 else steady
        if better:
            best, best_phi, best_size, failures = deviance, phi, model[entry], 0
        # Where the noise is nearly white, a short memory cannot fit.
        if turn < 0 and memory > (1.0 if start > 0.3 else 30.0):
            memory, turn = memory / 5, -1
            # A short memory takes the place of the autocorrelation.
            phi = start if memory > 3 / (1 - start) else 0.0
            size = step / (memory * step) ** power / (1 - phi) ** 2
            continue
        if turn < 0 and best > steady - 1:
            if start < 0.3:
                break
            best, best_phi, best_size = deviance, phi, model[entry]
        if turn < 0:
            turn = 0
        elif not better:
            turn, failures = (turn + 1) % (4 if start > 0.1 else 2), failures + 1
            if failures == (4 if start > 0.1 else 2):
                stride, failures = stride / 2.5, 0
                if stride < 0.3 or best > steady - 1:
                    break
        sign, phi = 1 - 2 * (turn % 2), best_phi
        size = best_size * 2 ** (sign * power * stride / 1.5)
        if turn >= 2:
            phi = min(max(best_phi + sign * 0.4 * stride * (1 - phi), 0.0), _MOST_PHI)
            size = best_size * (1 - best_phi) / (1 - phi)
    model[PHI], model[entry] = best_phi, best_size
    return steady - best
