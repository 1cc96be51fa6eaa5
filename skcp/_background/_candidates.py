"""The likeliest change between two neighbours, under a fit that is held fixed."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from .._core._common import Floats
from . import _scan
from ._calibration import threshold
from ._filter import N_LL, SCORE_L, SMOOTHED
from ._fit import Fit
from ._model import BEND, Change, Signal, course_of
from ._window import Filtered

# Rows further than this beyond a change's neighbours say next to nothing about it.
_REACH = 256
# A first scan lets shifts of up to this many rows end at any row; see `_scan.weigh`.
_FINE = 8
_CLEAR = threshold(0.01, True)


class Shapes(NamedTuple):
    """Which changes are allowed. Two of a kind start at least `min_size` rows apart."""

    min_size: int
    shifts: bool = True
    bends: bool = True
    #: Beyond this many rows, or a fifth of the series, a shift is a line.
    widest: int = 64


@dataclass
class Candidate:
    """A change, with what its scan found. `gain` is its squared z.

    `log_mass` is the logarithm of the sum, over all places and shapes, of the prior
    times the likelihood relative to this change's. `evidence` adds half the gain, as
    far as the noise's tails let it count, which gives log the mean likelihood ratio.
    """

    change: Change
    gain: float
    log_mass: float
    evidence: float
    #: About how many errors its score averages.
    information: float
    size: float
    #: Of the size: given the place and the shape, and what doubt of these adds.
    variance: float
    added_variance: float
    #: From row `first` on, in proportion to the chance that the change starts there.
    first: int
    weights: Floats
    #: The same for changes of its own shape: bends, jumps, or gradual shifts.
    own_weights: Floats

    @property
    def normal_evidence(self) -> float:
        """As if the noise were normal, and its variance known."""
        return self.gain / 2 + self.log_mass


class Window(NamedTuple):
    """The rows that bear on a gap between changes, and the other changes in them."""

    start: int
    stop: int
    changes: tuple[Change, ...]
    #: As `_scan.weigh` takes them, but in the signal's rows.
    bounds: tuple[int, ...]
    after_bend: bool

    @classmethod
    def between(
        cls, changes: Sequence[Change], first: int, last: int, n: int, shapes: Shapes
    ) -> "Window":
        """Where one change could take the place of ``changes[first:last]``."""
        size = shapes.min_size
        low, high, limit = size, n - size + 1, n
        bend_low, bend_high = max(size, 2), high
        # Bends and shifts keep their order, but may share a row or overlap.
        for start, width in changes[max(first - 3, 0) : first]:
            low = max(low, start + (max(size, width) if width else 0))
            bend_low = max(bend_low, start + (1 if width else size))
        for start, width in changes[last : last + 3]:
            high = min(high, start - size + 1 if width else start)
            bend_high = min(bend_high, start + 1 if width else start - size + 1)
            limit = min(limit, start if width else n)
        left = changes[first - 1].start if first else 0
        right = changes[last].stop if last < len(changes) else n
        others = [
            *changes[max(first - _REACH, 0) : first],
            *changes[last : last + _REACH],
        ]
        window = cls.over(others, left, right, n)
        bounds = low, high, min(limit, window.stop), bend_low, bend_high
        return cls(window.start, window.stop, window.changes, bounds, window.after_bend)

    @classmethod
    def over(cls, changes: Sequence[Change], low: int, high: int, n: int) -> "Window":
        """The rows that bear on those from `low` to `high`."""
        # A multiple of _FINE, so that every window offers the same wide shifts.
        start, stop = max(low - _REACH, 0) // _FINE * _FINE, min(high + _REACH, n)
        first, last = bisect_left(changes, (start + 1,)), bisect_left(changes, (stop,))
        bent = BEND in map(itemgetter(1), changes[max(first - 50, 0) : first])
        # The shift before the window may reach into it.
        return cls(start, stop, tuple(changes[max(first - 2, 0) : last]), (), bent)

    def filter(
        self, fit: Fit, more: Sequence[Change] = (), signal: Signal | None = None
    ) -> Filtered:
        background = fit.background
        if self.after_bend:
            background = background._replace(sloped=1.0)
        changes = (*self.changes, *more)
        signal = signal or fit.signal
        return Filtered(signal, background, changes, self.start, self.stop)


def best_change(
    fit: Fit, window: Window, shapes: Shapes, exact: bool = False
) -> Candidate | None:
    """None if no change is worth a look. If `exact`, wide shifts end at any row."""
    smoothed = window.filter(fit).smooth()
    priors = _scan.shape_priors(len(fit.signal.y), *shapes[1:])
    by_start, out = np.empty((3, len(smoothed))), np.empty(_scan.N_ENTRIES)
    _scan.weigh(
        smoothed,
        fit.signal.time[window.start : window.stop],
        fit.variance,
        np.array(window.bounds, dtype=np.int64) - window.start,
        len(priors) if exact else _FINE,
        priors,
        by_start,
        out,
    )
    start, width, gain, score, information, top, total, *moments = out.tolist()
    if total == 0:
        return None
    change = Change(window.start + int(start), int(width))
    log_mass, size = math.log(total) + (top - gain) / 2, score / information
    # A bend's information grows as the cube of its rows.
    rows = information if width else (3 * information) ** (1 / 3)
    evidence = float(normal_gain(fit, gain, rows, width or 1, fit.kurtosis)) / 2
    evidence += log_mass
    weights = by_start[1] + by_start[2] if width else by_start[0]
    sizes, squares = moments[2:] if width else moments[:2]
    added = (squares - 2 * size * sizes) / weights.sum() + size**2
    # Candidates of quite another size are other changes, not doubt of this one.
    added = min(max(added, 0.0), size**2 / 25)
    variance = fit.variance / information
    return Candidate(
        change,
        gain,
        log_mass,
        evidence,
        rows,
        size,
        variance,
        added,
        window.start,
        weights,
        by_start[min(change.width, 2)],
    )


def cautious_evidence(fit: Fit, candidate: Candidate) -> float:
    """The evidence for a p-value, which lies further out than a kurtosis can tell.

    The margins were set by simulating random walks and autoregressions whose errors are
    Student's, of 4 degrees of freedom.
    """
    width = max(candidate.change.width, 1)

    def under(kurtosis: float) -> float:
        gain = normal_gain(fit, candidate.gain, candidate.information, width, kurtosis)
        return float(gain) / 2 + candidate.log_mass

    # The fit has taken the largest single errors for changes.
    rows = max(candidate.information, width)
    kurtosis = fit.kurtosis * (1 + 2 / rows**4)
    # Clipping has lightened the tails too, which matters to a small p-value.
    unclipped = kurtosis + (kurtosis + 1.5) * min(3 / rows, 1.0) ** 2
    return max(min(under(kurtosis), _CLEAR), under(unclipped))


def jump_gains(fit: Fit, window: Window, low: int, high: int) -> tuple[Floats, Floats]:
    """A jump's squared z at each row from `low` to before `high`; and as normal."""
    rows = slice(low - window.start, high - window.start)
    score, information = window.filter(fit).smooth()[rows, [SCORE_L, N_LL]].T
    gains = score**2 / (
        np.where(information > 1e-6, information, np.inf) * fit.variance
    )
    return gains, normal_gain(fit, gains, information, 1, fit.kurtosis)


def normal_gain(
    fit: Fit, gain: Any, information: Any, width: float, kurtosis: float
) -> Any:
    """The squared z of normal noise that is as rare as `gain` is in the fit's noise.

    A shift with little `information` rests on few errors, and keeps their heavy tails.
    Its z is given Student's law of that kurtosis, and far out, where a kurtosis tells
    nothing, the exponential tail of the normal inverse Gaussian law.
    """
    # Its own rows' errors tell of a shift whatever phi is; the others depend on phi.
    long_run = 1 - 1 / np.maximum(information * width, 1.0)
    inverse = 1 / (fit.n_spare + 2)
    inverse += long_run**2 * (1 / fit.freedom - inverse)
    if kurtosis == 0:
        return _from_student(gain, inverse)
    own = kurtosis / np.maximum(information, width)
    exponential = 2 * gain / (1 + np.sqrt(1 + own * gain / 3))
    student = _from_student(gain, inverse + own / (6 + 4 * own))
    return np.maximum(student, _from_student(exponential, inverse))


def _from_student(gain: Any, inverse_freedom: Any) -> Any:
    """The squared z that is as rare as this squared t, by Wallace's approximation."""
    return (1 / inverse_freedom - 0.5) * np.log1p(gain * inverse_freedom)


def size_of(fit: Fit, window: Window, change: Change) -> tuple[float, float]:
    """The size of a change that is added to a window, and the variance of that.

    The variance allows for the fit's regressors, which may resemble the change.
    """
    signal, rows = fit.signal, slice(window.start, window.stop)
    own = Change(change.start - window.start, change.width)
    shape = course_of((own,), np.ones(1), signal.time[rows])
    unit = Signal(shape, signal.weights[rows], signal.time[rows], 0.0, 0.0)
    unit.diffuse = signal.diffuse
    shifted = tuple(Change(row - window.start, w) for row, w in window.changes)
    filtered = window._replace(start=0, stop=len(shape), changes=shifted).filter(
        fit, signal=unit
    )
    if filtered.squares < 1e-7:  # the column has no rows on one side
        return 0.0, np.inf
    influence = filtered.smooth()[:, SMOOTHED] / filtered.squares
    variance: Any = 1 / filtered.squares
    if fit.design is not None and fit.ridge is not None:
        mimicked = influence @ fit.design.matrix[rows]
        variance += mimicked @ fit.ridge.covariance @ mimicked
    return float(influence @ signal.y[rows]), float(variance * fit.variance)
