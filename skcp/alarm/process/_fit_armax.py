"""Estimate an ARMAX model.

statsmodels has none: its SARIMAX is a regression with ARMA errors, in which an input
does not pass through the autoregression, and its ARDL has no moving average.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import optimize

from ..._core._autoregression import predictors
from ..._core._common import Bools, Floats
from ._filter import one_step_errors
from ._model import Model
from ._regression import Design, bic, complete_rows, least_squares, usable_rows
from ._system import System

_MOST_AR, _MOST_MA = 6, 2
_INVERTIBLE = 0.995  # the bound on the moving average's partial autocorrelations
_LARGEST_STATE = 64  # the likelihood with gaps costs its square in each row
_BURN_IN = 10
_SETTINGS = "order or input_lags"


def choose_order(design: Design, input_lags: Sequence[int]) -> tuple[int, int]:
    """The (p, q) with the least BIC, all judged on the same rows."""
    n_input_coefs = design.n_inputs * len(input_lags)
    for most in range(_MOST_AR, 0, -1):
        widest = design.equation(range(1, most + 1), input_lags)
        if complete_rows(widest).sum() >= 10 * (most + n_input_coefs):
            break
    usable = usable_rows(widest, most + n_input_coefs, _SETTINGS)
    counted, scores = _after_burn_in(usable, most + n_input_coefs), {}
    for p in range(most + 1):
        equation = np.delete(widest, np.s_[p + 1 : most + 1], axis=1)
        for q in range(min(_MOST_MA, most - 1) + 1):
            errors = _fit_by_squares(equation, usable, counted, q)[2]
            scores[p, q] = bic(errors, len(errors), p + q)
    return min(scores, key=scores.__getitem__)


def fit_armax(
    design: Design,
    ar_lags: Sequence[int],
    q: int,
    input_lags: Sequence[int],
    input_ar_lags: Sequence[int] | None,
) -> tuple[Model, float]:
    """The model, and the number of rows that stood behind each coefficient."""
    equation = design.equation(ar_lags, input_lags)
    n_coefs = equation.shape[1] - 1 + q
    usable = usable_rows(equation, n_coefs, _SETTINGS)
    counted = _after_burn_in(usable, n_coefs) if q else usable
    partials, coefs, errors = _fit_by_squares(equation, usable, counted, q)
    sigma = np.sqrt(errors @ errors / (len(errors) - n_coefs))
    first = design.model(coefs[None], np.array([sigma]), ar_lags, input_lags)
    first = design.with_input_models(first, input_ar_lags)

    def build(parameters: Floats, sigma: float) -> Model:
        model = design.model(
            parameters[None, q:], np.array([sigma]), ar_lags, input_lags
        )
        ma = _moving_average(parameters[:q])
        return replace(
            model, ma=ma, input_ar=first.input_ar, input_sigma=first.input_sigma
        )

    table = design.scaled * design.spreads
    seen = ~np.isnan(table[:, 0])

    def filtered(parameters: Floats) -> tuple[Floats, Floats]:
        system = System(build(parameters, sigma))
        shocks, variances, _ = one_step_errors(system, table / system.scales)
        return shocks[seen, 0], variances[seen]

    def likelihood_as_squares(parameters: Floats) -> Floats:
        shocks, variances = filtered(parameters)
        return shocks * np.exp(np.log(variances).mean() / 2)

    parameters = np.r_[partials, coefs]
    model = build(parameters, sigma)
    # A gap hides the noise that the next rows' moving average needs. That biases the
    # squares or wastes rows; the filter's likelihood does neither.
    has_gaps = not usable[usable.argmax() : len(usable) - usable[::-1].argmax()].all()
    if q and has_gaps and System(model).size <= _LARGEST_STATE:
        bound = np.r_[np.full(q, _INVERTIBLE), np.full(len(coefs), np.inf)]
        parameters = optimize.least_squares(
            likelihood_as_squares,
            parameters,
            bounds=(-bound, bound),
            diff_step=1e-6,
            max_nfev=30,
        ).x
        model = build(
            parameters, sigma * np.sqrt(np.mean(filtered(parameters)[0] ** 2))
        )
    return model, usable.sum() / max(n_coefs, 1)


def _after_burn_in(usable: Bools, n_coefs: int) -> Bools:
    """The usable rows less the first few of each run, as far as they can be spared.

    A run starts without the earlier noise, so its first residuals are too large.
    """
    counted, least = usable, max(usable.sum() / 4, 30 * n_coefs)
    for _ in range(_BURN_IN):
        fewer = counted & np.r_[False, counted[:-1]]
        if fewer.sum() < least:
            break
        counted = fewer
    return counted


def _fit_by_squares(
    equation: Floats, usable: Bools, counted: Bools, q: int
) -> tuple[Floats, Floats, Floats]:
    """The moving average's partials, the other coefficients and the residuals.

    Given the moving average the rest is a linear regression, so the search is over
    `q` numbers only.
    """
    if q == 0:
        return np.zeros(0), *least_squares(equation[counted])
    from scipy.signal import lfilter  # slow to import

    columns = np.ascontiguousarray(np.where(usable, equation.T, 0.0))

    def regress(partials: Floats) -> tuple[Floats, Floats]:
        whitened = lfilter([1.0], np.r_[1.0, _moving_average(partials)], columns)
        return least_squares(whitened.compress(counted, axis=1).T)

    starts = np.vstack([np.zeros(q), 0.7 * np.eye(q), -0.7 * np.eye(q)])
    partials = optimize.least_squares(
        lambda partials: regress(partials)[1],
        min(starts, key=lambda start: float(np.linalg.norm(regress(start)[1]))),
        bounds=(-_INVERTIBLE, _INVERTIBLE),
        max_nfev=50,
    ).x
    return partials, *regress(partials)


def _moving_average(partials: Floats) -> Floats:
    """Coefficients that are invertible whenever the partials lie within (-1, 1)."""
    return -predictors(-partials)[-1]
