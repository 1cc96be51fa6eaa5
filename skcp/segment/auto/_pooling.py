"""Changes that several columns share. Each column keeps its own background."""

import math
from bisect import bisect
from dataclasses import replace

import numpy as np
from scipy.special import chdtri, log_ndtr, logsumexp

from ..._background._calibration import p_value_of
from ..._background._candidates import (
    Candidate,
    Window,
    best_change,
    normal_gain,
    size_of,
)
from ..._background._filter import N_LL, SCORE_L
from ..._background._fit import Fit, fit_model
from ..._background._model import Change, Changes, Signal
from ..._background._ridge import Design
from ..._core._common import Bools, Floats
from ._events import Event, Found, kind_of, probability_of
from ._search import Search, further_changes
from ._sweep import Rules, Tester

# The false discovery rate of the columns that are said to have moved.
_FALSELY_MOVED = 0.05


def find_shared(
    signals: list[Signal],
    rules: Rules,
    designs: list[Design | None] | None = None,
    last: Found | None = None,
) -> Found:
    """Search each column alone, then test the evidence of all together."""
    designs = designs or [None] * len(signals)
    varying = [j for j, signal in enumerate(signals) if signal.n_free > 0] or [0]
    alone = rules._replace(alpha=rules.alpha / len(varying))
    each = [
        Search(signal, alone, designs[j]).run(last.fits[j].changes if last else ())
        for j, signal in enumerate(signals)
    ]
    found = each[varying[0]]
    if len(varying) > 1:
        found = _pooled([each[j] for j in varying], rules)
    fits = [own.fits[0] for own in each]
    for j, fit in zip(varying, found.fits, strict=True):
        fits[j] = fit
    for event in found.events if len(varying) < len(signals) else ():
        for name in ("moved", "sizes", "errors"):
            wide = np.zeros(len(signals), dtype=getattr(event, name).dtype)
            wide[varying] = getattr(event, name)
            setattr(event, name, wide)
    return replace(found, fits=fits)


class _PooledTester(Tester):
    """Its evidence is the mean of two: that one column moved, and that all did."""

    def __init__(self, fits: list[Fit], rules: Rules) -> None:
        super().__init__(fits[0], rules)
        self.fits, self.dependence = fits, _dependence(fits)

    def _merged(self, changes: list[Change], k: int) -> None:
        """Each column's own search has merged what it could."""

    def _scan(self, window: Window, exact: bool) -> Candidate | None:
        low, high = (bound - window.start for bound in window.bounds[:2])
        gains, own = np.zeros((len(self.fits), max(high - low, 0))), []
        for fit, gain in zip(self.fits, gains, strict=True):
            smoothed = window.filter(fit).smooth()
            own.append(best_change(fit, window, self.rules.shapes, smoothed, exact))
            score, information = smoothed[low : max(low, high), [SCORE_L, N_LL]].T
            gain[:] = score**2 / (np.maximum(information, 1e-7) * fit.variance)
            gain[:] = normal_gain(fit, gain, information) * (information > 1e-6)
        found = [each for each in own if each is not None]
        if not found:
            return None
        lead = max(found, key=lambda each: each.evidence)
        sparse = logsumexp([each.evidence for each in found]) - math.log(len(own))
        if not (gains.size and self.rules.shapes.shifts):
            return replace(lead, evidence=sparse)
        profile = _dense_gains(gains, self.dependence)
        dense = logsumexp(profile / 2) - math.log(self.n_rows)
        best = replace(lead, evidence=np.logaddexp(sparse, dense) - math.log(2))
        if lead.change.width != 1 and sparse > dense - math.log(len(own)):
            return best
        if sparse > dense:
            moved = _movers(gains[:, lead.change.start - window.start - low])
            if lead.change.width != 1 or moved.sum() == 1:
                return best
            profile = gains[moved].sum(axis=0) / min(self.dependence, moved.sum())
        elif lead.change.width != 1 and lead.evidence > 20:
            return best
        else:
            profile = gains.sum(axis=0) / self.dependence
        # Of equal places the last is the observed row, and the first of a new segment.
        place = len(profile) - 1 - int((profile[::-1] > profile.max() - 1e-6).argmax())
        weights, first = np.exp((profile - profile[place]) / 2), window.start + low
        return replace(best, change=Change(first + place), first=first, weights=weights)


def _pooled(each: list[Found], rules: Rules) -> Found:
    fits = [found.fits[0] for found in each]
    tester = _PooledTester(fits, rules)
    changes, events = tester.settle(_union(each, rules)), []
    for k, change in enumerate(changes):
        best = tester.best(changes, k, k + 1)
        if best is None or change in rules.fixed:
            continue
        window = tester.window(changes, k, k + 1)
        sizes, variances = np.transpose([size_of(f, window, change) for f in fits])
        event = Event(
            *change,
            kind_of(change),
            p_value_of(best.evidence, tester.fit.background.drifts),
            probability_of(best.evidence, tester.n_rows / 4),
            change.start,
            np.ones(1),
            _movers(sizes**2 / variances),
            sizes,
            np.sqrt(variances),
        )
        event.relocate(best.first, best.weights)
        events.append(event)
    elsewhere = further_changes(tester, changes)
    for j, fit in enumerate(fits):
        moved = {changes[k] for k in range(len(changes)) if changes[k] in rules.fixed}
        unfixed = [change for change in changes if change not in rules.fixed]
        moved |= {c for c, e in zip(unfixed, events, strict=False) if e.moved[j]}
        if (own := tuple(sorted(moved))) != fit.changes:
            fits[j] = fit_model(fit.whole_signal(), own, fit.design, near=fit)
    return Found(fits, events, elsewhere)


def _union(each: list[Found], rules: Rules) -> Changes:
    """All columns' changes; of those that are too close together, the strongest."""
    changes, size = sorted(rules.fixed), rules.shapes.min_size
    events = [event for found in each for event in found.events]
    for event in sorted(events, key=lambda event: event.p_value):
        k = bisect(changes, event.change)
        if all(
            (other.width == 0) != (event.width == 0)
            or event.place >= other.start + max(size, other.width)
            or other.start >= event.place + max(size, event.width)
            for other in changes[max(k - 3, 0) : k + 3]
        ):
            changes.insert(k, event.change)
    return tuple(changes)


def _dense_gains(gains: Floats, dependence: float) -> Floats:
    """At each row, the squared z that is as rare as the sum of the columns' `gains`.

    The sum is taken as chi-squared, whose tail is from Barndorff-Nielsen's r*.
    """
    freedom = np.maximum(np.count_nonzero(gains, axis=0) / dependence, 1.0)
    ratio = np.maximum(gains.sum(axis=0) / dependence / freedom, 1.01)
    root = np.sqrt(freedom * (ratio - 1 - np.log(ratio)))
    z = root + np.log((ratio - 1) * np.sqrt(freedom / 2) / root) / root
    # Two-sided: twice the tail, and a squared z of x has a tail of about exp(-x / 2).
    surprise = -2 * log_ndtr(-z)
    return np.maximum(surprise - np.log1p(np.pi / 2 * surprise), 0.0)


def _movers(gains: Floats) -> Bools:
    """The columns that took part, by Benjamini and Hochberg's rule; at least one."""
    ordered, ranks = np.sort(gains)[::-1], np.arange(1, len(gains) + 1)
    passing = np.flatnonzero(ordered >= chdtri(1, _FALSELY_MOVED * ranks / len(gains)))
    return np.asarray(gains >= ordered[passing[-1] if len(passing) else 0])


def _dependence(fits: list[Fit]) -> float:
    """How many columns repeat one piece of evidence: their largest eigenvalue."""
    stride = len(fits[0].errors) // 5000 | 1
    errors = np.nan_to_num([fit.errors[::stride] for fit in fits])
    errors /= np.linalg.norm(errors, axis=1, keepdims=True) + 1e-300
    # A few steps of the power method take time in proportion to the columns.
    direction, largest = np.cos(np.arange(len(errors)) * 0.1) + errors @ errors[0], 1.0
    for _ in range(12):
        direction = errors @ (direction @ errors)
        largest = float(np.linalg.norm(direction)) + 1e-300
        direction /= largest
    # Independent columns reach this by chance (Marchenko and Pastur).
    ratio = len(errors) / errors.shape[1]
    return max(largest - ratio - 2 * math.sqrt(ratio), 1.0)
