"""Estimate a SETARX model: its delay, its split and an equation for each regime."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ..._core._common import Floats, Ints
from ._model import Model
from ._regression import LEAST_NOISE, Design, least_squares, usable_rows

DELAYS = (1, 2, 3, 4)
_LEAST_SHARE = 0.05  # of the rows, in either regime of an estimated split
_ROWS_PER_COEF = 3
_GRID = 128


def fit_setarx(
    design: Design,
    ar_lags: Sequence[int],
    input_lags: Sequence[int],
    delays: Sequence[int],
    split: float | None,
    sign: float,
) -> tuple[Model, float, bool]:
    """The likeliest model, its least rows for a coefficient, and whether it has two.

    If no split leaves both regimes enough rows, they share one equation. The search
    runs downwards for a `sign` of -1, so that it finds for a fall what it finds for a
    rise of the negated series.
    """
    equation, selectors = design.equation(ar_lags, input_lags), design.lagged(0, delays)
    n_coefs = equation.shape[1]
    usable = usable_rows(
        np.hstack([equation, selectors]), n_coefs, "order, input_lags or delay"
    )
    equation = np.column_stack([equation, np.ones(len(equation))])[usable]
    selectors = selectors[usable]
    given = None if split is None else design.scale_series(split)
    sign = sign if split is None else 1.0
    fits = [_best_split(equation, sign * selector, given) for selector in selectors.T]
    best = int(np.argmin([deviance for deviance, _ in fits]))
    deviance, cut = fits[best][0], sign * fits[best][1]
    two_regimes = bool(np.isfinite(deviance))

    upper = selectors[:, best] >= cut
    parts = [equation[~upper], equation[upper]] if two_regimes else [equation] * 2
    solved = [least_squares(part) for part in parts]
    coefs = np.array([each for each, _ in solved])
    sigma = np.sqrt([e @ e / (len(e) - n_coefs) for _, e in solved])
    model = replace(
        design.model(coefs[:, :-1], sigma, ar_lags, input_lags),
        intercept=coefs[:, -1] * design.spreads[0],
        split=float(
            design.means[0] + cut * design.spreads[0] if split is None else split
        ),
        delay=int(delays[best]),
    )
    return model, min(map(len, parts)) / n_coefs, two_regimes


def _best_split(
    equation: Floats, selector: Floats, given: float | None
) -> tuple[float, float]:
    """The least deviance, infinite if no split is possible, and its split."""
    order = np.argsort(selector)
    equation, selector, n = equation[order], selector[order], len(order)
    least = _ROWS_PER_COEF * (equation.shape[1] - 1)
    if given is None:
        least = max(least, int(_LEAST_SHARE * n))
        sizes = np.flatnonzero(np.diff(selector)) + 1
    else:
        sizes = np.searchsorted(selector, [given])
    sizes = sizes[(sizes >= least) & (sizes <= n - least)]
    if not sizes.size:
        return np.inf, given or 0.0
    # Zoom in on the best point of a grid until the grid holds every split.
    while True:
        step = -(-len(sizes) // _GRID)
        deviances = _deviances(equation, sizes[::step])
        best = int(np.argmin(deviances))
        if step == 1:
            break
        sizes = sizes[max(best - 2, 0) * step : (best + 2) * step + 1]
    between = selector[sizes[best] - 1 : sizes[best] + 1].mean()
    return float(deviances[best]), float(between) if given is None else given


def _deviances(equation: Floats, sizes: Ints) -> Floats:
    """-2 log-likelihood with each of `sizes` first rows as the lower regime."""
    n, n_coefs = len(equation), equation.shape[1] - 1
    blocks = [equation[a:b] for a, b in pairwise([0, *sizes, n])]
    running = np.cumsum([block.T @ block for block in blocks], axis=0)
    total = np.zeros(len(sizes))
    for gram, rows in ((running[:-1], sizes), (running[-1] - running[:-1], n - sizes)):
        cross = gram[:, 1:, :1]
        ridge = 1e-12 * n * np.eye(n_coefs)  # an input may be constant in a regime
        explained = cross * np.linalg.solve(gram[:, 1:, 1:] + ridge, cross)
        variance = (gram[:, 0, 0] - explained.sum(axis=(1, 2))) / (rows - n_coefs)
        total += rows * np.log(np.maximum(variance, LEAST_NOISE**2))
    return total
