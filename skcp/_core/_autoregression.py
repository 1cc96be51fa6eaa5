"""Autoregressions from partial autocorrelations: every order at once, all stable."""

import numpy as np

from ._common import Floats

# Keeps the prediction error of a perfectly predictable series above zero.
_LARGEST_REFLECTION = 1 - 1e-9


def partial_autocorrelations(residuals: Floats, max_order: int) -> Floats:
    """Burg's partial autocorrelations of a 1-D series about zero, from lag 1 on."""
    partial = np.zeros(max_order)
    forward = backward = residuals
    negligible = 1e-12 * (residuals @ residuals)
    for lag in range(max_order):
        forward, backward = forward[1:], backward[:-1]
        energy = forward @ forward + backward @ backward
        if energy <= negligible:
            break
        ratio = float(2 * (forward @ backward) / energy)
        partial[lag] = k = min(max(ratio, -_LARGEST_REFLECTION), _LARGEST_REFLECTION)
        forward, backward = forward - k * backward, backward - k * forward
    return partial


def autocorrelations(residuals: Floats, max_lag: int, floor: float = 0.0) -> Floats:
    """Those of a 1-D series about zero, from lag 1 on; `floor` adds white noise."""
    n, lags = len(residuals), range(1, max_lag + 1)
    sums = np.array([residuals[lag:] @ residuals[: n - lag] for lag in lags])
    return sums / (residuals @ residuals + n * floor or 1.0)


def yule_walker(correlations: Floats) -> Floats:
    """The partial autocorrelations, by Levinson's recursion."""
    # Plain floats are faster than arrays for so few lags.
    acf, partial, error = correlations.tolist(), [], 1.0
    weights: list[float] = []
    for lag, correlation in enumerate(acf):
        known = sum(weight * acf[lag - 1 - j] for j, weight in enumerate(weights))
        k = min(
            max((correlation - known) / error, -_LARGEST_REFLECTION),
            _LARGEST_REFLECTION,
        )
        pairs = zip(weights, weights[::-1], strict=True)
        weights = [*(weight - k * mirror for weight, mirror in pairs), k]
        error *= 1 - k * k
        partial.append(k)
    return np.array(partial)


def long_run_ratio(partial: Floats) -> float:
    """The long-run variance of an autoregression over its variance."""
    return float(np.prod((1 + partial) / (1 - partial)))


def best_order(partial: Floats, n: int, least: int = 0) -> Floats:
    """The leading partial autocorrelations that BIC keeps, and at least `least`."""
    return partial[: least + int(order_costs(partial, n)[least:].argmin())]


def order_costs(partial: Floats, n: int) -> Floats:
    """The BIC of the orders 0..len(partial), less that of independent noise."""
    steps = n * np.log1p(-(partial**2)) + np.log(n)
    return np.concatenate([[0.0], np.cumsum(steps)])


def predictors(partial: Floats) -> list[Floats]:
    """The coefficients, latest row first, of the orders 0..len(partial)."""
    orders = [np.empty(0)]
    for k in partial:
        orders.append(np.append(orders[-1] - k * orders[-1][::-1], k))
    return orders


def root_radius(ar: Floats) -> float:
    """The largest modulus among the characteristic roots of an autoregression."""
    return float(np.abs(np.roots(np.r_[1.0, -ar])).max(initial=0.0))
