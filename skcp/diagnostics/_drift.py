"""Whether a trend or a slow drift explains a series better than its changes do.

Changes soak up a drift, so their residuals hide it. Instead the structural model is
fitted to the values with all, some or none of them, and its backgrounds are compared.
"""

import numpy as np

from .._background._cleaning import clean
from .._background._families import FAMILIES, FLAT, LINE, Family
from .._background._fit import Fit, fit_model
from .._background._merging import merging_losses
from .._background._model import BEND, Change, Signal
from .._background._window import smoothed_level
from .._core._common import Floats, Ints
from ._residuals import Finding, variance_share

_FEWEST_ROWS = 30
#: A shorter excursion is an outlier, as in AutoSegmenter.
MIN_SIZE = 3


def drift(
    values: Floats, fitted: Floats, time: Floats, changes: Ints, sloped: bool
) -> Finding:
    """A trend or a wandering level, beside the `changes` or in their place.

    The `fitted` pieces are lines if `sloped`. `time` rises.
    """
    signal, centre, unit = clean(values, time, MIN_SIZE)
    if len(values) < _FEWEST_ROWS or not signal.n_free:
        return Finding(np.nan, np.nan, False, f"fewer than {_FEWEST_ROWS} rows")
    assumed = (FLAT, LINE) if sloped else (FLAT,)
    others = tuple(family for family in FAMILIES if family not in assumed)
    sets = _strongest(signal, changes)
    cost, fit = best_fit(signal, sets, others, sloped)
    # A shift that the method left out is no drift, so the likeliest is offered too.
    sets.append(np.union1d(changes, _likeliest_shift(values - fitted)))
    steady, _ = best_fit(signal, sets, assumed, sloped)

    level = centre + unit * smoothed_level(signal, fit.background, fit.changes)
    moves = np.diff(level, prepend=level[0])
    jumps = np.abs(fitted[changes] - fitted[changes - 1])
    needless = int((np.abs(moves[changes]) < jumps / 2).sum())
    moves[[change.start for change in fit.changes]] = 0.0
    slow = level - fitted if sloped else moves.cumsum()
    share = variance_share(slow, values - level)
    text = drift_text(fit.background.drifts, share)
    if needless:
        text += f", and explains {needless} of the changes"
    # By Markov's inequality, one over a Bayes factor bounds the p-value.
    p_value = float(np.exp(min(cost - steady, 0.0) / 2))
    return Finding(share, p_value, share > 0.1 or needless > 0, text)


def drift_text(wanders: bool, share: float) -> str:
    name = "a slow drift" if wanders else "a steady trend"
    return f"{name} holds {share:.0%} of the variance"


def best_fit(
    signal: Signal, sets: list[Ints], families: tuple[Family, ...], bends: bool = False
) -> tuple[float, Fit]:
    """The least cost among these `sets` of places, and its fit.

    Each place has a jump, and with `bends` a change of slope too. It was searched for
    among the rows of about one segment, which adds to the cost.
    """
    fits, widths = [], (BEND, 1) if bends else (1,)
    for places in sets:
        changes = tuple(Change(at, width) for at in places.tolist() for width in widths)
        fit = fit_model(signal, changes, None, families)
        search = 2 * len(places) * np.log(len(signal.y) / max(len(places), 1))
        fits.append((fit.cost + search, fit))
    return min(fits, key=lambda each: each[0])


def _strongest(signal: Signal, changes: Ints) -> list[Ints]:
    """None of the changes, the strongest 1, 2, 4 and so on, and all of them."""
    starts = np.append(0, changes)
    weights = np.add.reduceat(signal.weights, starts)
    means = np.add.reduceat(signal.y * signal.weights, starts) / np.maximum(
        weights, 1e-9
    )
    ranked = changes[np.argsort(-merging_losses(means, weights)[1:], kind="stable")]
    counts = {0, len(changes), *(2**k for k in range(len(changes).bit_length()))}
    return [np.sort(ranked[:count]) for count in sorted(counts)]


def _likeliest_shift(residuals: Floats) -> int:
    n, left = len(residuals), np.arange(1.0, len(residuals))
    sums = np.cumsum(residuals - residuals.mean())[:-1]
    return int((sums**2 / (left * (n - left))).argmax()) + 1
