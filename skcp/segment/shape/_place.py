"""The exact row of a change: where a forecast from the left gives way to the right's.

The left regime forecasts each row from those before it, and the right regime from
those after it. At the true place neither forecast reads a row of the other regime.
"""

from typing import NamedTuple

import numpy as np

from ..._core._common import Bools, Floats, Ints
from ._evidence import Cut
from ._neighbours import joined, nearest, running_sums, shapes, stratified_rows

# The latest rows carry a noise's memory; the neighbours carry a waveform's.
_LAGS = 8
# The rows of a regime on which its forecast is fitted, and its candidate neighbours.
_FITTED, _CANDIDATES = 512, 2048
# Errors follow Student's law with these degrees of freedom, so no one row decides.
_DEGREES = 4


class Change(NamedTuple):
    """A change at its row."""

    position: int
    log_p: float
    #: The window that shows it; 0 for a change of moments.
    window: int
    #: Which columns changed.
    moved: Bools
    #: The log-likelihood of a change at each row from `first` on.
    first: int
    profile: Floats


def placed(values: Floats, places: Ints, cuts: list[Cut], size: int) -> list[Change]:
    """The likeliest observed row near each cut, and the likelihood around it."""
    n_rows = len(places)
    rough = [*np.searchsorted(places, [cut.position for cut in cuts]), n_rows]
    edges, changes = [0], []
    for i, cut in enumerate(cuts):
        low, high = np.searchsorted(places, [cut.earliest, cut.latest])
        last = n_rows - size * (len(cuts) - i)
        low = max(min(low, last), edges[-1] + size)
        high = max(min(high, last, rough[i + 1] - size), low)
        start, stop = places[edges[-1]], places[max(rough[i + 1], high + size) - 1] + 1
        offered = places[low : high + 1] - start
        profile = log_likelihoods(
            values[start:stop, cut.moved],
            cut.position - start,
            cut.window,
            int(offered[0]),
            int(offered[-1]),
        )[offered - offered[0]]
        edges.append(int(low + profile.argmax()))
        changes.append(
            Change(edges[-1], cut.log_p, cut.window, cut.moved, low, profile)
        )
    return changes


def log_likelihoods(
    values: Floats, near: int, window: int, low: int, high: int
) -> Floats:
    """The log-likelihood of a change at each of the rows `low..high` of two regimes."""
    n = len(values)
    split = min(max(near, low), high)
    # The window that tells regimes apart best may be too short to tell the phase.
    room = min(low, n - high) // 2
    windows = sorted({min(each, room) for each in (window, 4 * window)})
    rows = np.arange(low, high, dtype=np.int64)
    forward = _log_densities(values, split, rows, windows)
    backward = _log_densities(values[::-1], n - split, n - 1 - rows, windows)
    gains = forward - backward
    total = np.concatenate([[0.0], np.cumsum(gains)])
    return (total - total.max()) * _tempering(gains, int(total.argmax()), windows[0])


def _log_densities(
    values: Floats, split: int, rows: Ints, windows: list[int]
) -> Floats:
    """The log-density of `rows` under a forecast learnt from those before `split`."""
    own = stratified_rows(windows[-1], split, _FITTED)
    rows = np.concatenate([own, rows])
    sums = running_sums(values)
    hints = [_sequels(values, sums, split, rows, window) for window in windows]
    lags = rows[:, None] - np.arange(1, min(_LAGS, windows[-1], len(own) // 8) + 1)
    density = np.zeros(len(rows))
    for j, x in enumerate(values.T):
        design = np.column_stack([np.ones(len(rows)), x[lags], *(h[j] for h in hints)])
        weights = np.linalg.lstsq(design[: len(own)], x[own], rcond=1e-6)[0]
        errors = x[rows] - design @ weights
        # The columns are standardised; the floor is for signals without noise.
        scale = np.abs(errors[: len(own)]).mean() + 1e-6
        density -= (_DEGREES + 1) / 2 * np.log1p((errors / scale) ** 2 / _DEGREES)
        density -= np.log(scale)
    return density[len(own) :]


def _sequels(
    values: Floats, sums: Floats, split: int, rows: Ints, window: int
) -> Floats:
    """By column and row: the last window's level, and what followed its neighbours."""
    starts, offers = rows - window, stratified_rows(0, split - window, _CANDIDATES)
    queries = joined(shapes(sums, starts, window, blur=False))
    offered = joined(shapes(sums, offers, window, blur=False))
    found = nearest(queries, starts, offered, offers, window)
    known = found >= 0
    found = np.where(known, found, 0)

    def level(first: Ints) -> Floats:
        return (sums[:, first + window + 1] - sums[:, first + 1]) / window

    sequels = (values.T[:, found + window] - level(found)) * known
    mean = sequels.sum(axis=2) / np.maximum(known.sum(axis=1), 1)
    return np.stack([level(starts), mean], axis=2)


def _tempering(gains: Floats, split: int, window: int) -> float:
    """The factor that makes sums of `gains` behave as log-likelihood ratios.

    Those drift by half their variance. Forecasts that are wrong in runs drift less.
    """
    if not gains.size:
        return 1.0
    signed = np.concatenate([gains[:split], -gains[split:]])
    span = max(min(window, len(signed) // 8), 1)
    sums = np.convolve(signed, np.ones(span), "valid")
    return float(np.clip(2 * sums.mean() / (sums.var() + 1e-12), 1e-3, 1.0))
