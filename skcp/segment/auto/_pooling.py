"""Changes that several columns share. Each column keeps its own background and shapes.

Half of alpha goes to changes that show in some column alone, and half to jumps that
show only in the sum of all columns' evidence.
"""

import math
from bisect import bisect
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.special import chdtri, log_ndtr, logsumexp

from ..._background._calibration import p_value_of, threshold
from ..._background._candidates import Window, jump_gains, size_of
from ..._background._fit import Fit, fit_model
from ..._background._model import Change, Signal
from ..._background._ridge import Design
from ..._core._common import Bools, Floats
from ._events import Event, Found, probability_of
from ._search import Search
from ._sweep import Rules

# The false discovery rate of the columns that are said to have moved.
_FALSELY_MOVED = 0.05


def find_shared(
    signals: list[Signal],
    rules: Rules,
    designs: list[Design | None] | None = None,
    last: Found | None = None,
) -> Found:
    """Search each column alone, then pool the evidence. `last` is one more start."""
    designs = designs or [None] * len(signals)
    varying = [j for j, signal in enumerate(signals) if signal.n_free > 0] or [0]
    n_tests = 2 * len(varying) if len(varying) > 1 else 1
    alone = rules._replace(alpha=rules.alpha / n_tests)
    each = [
        Search(signal, alone, designs[j]).run(last.fits[j].changes if last else ())
        for j, signal in enumerate(signals)
    ]
    if len(signals) == 1:
        return each[0]
    if len(varying) > 1:
        return _Pool(each, rules, n_tests).found()
    found, own = each[varying[0]], np.arange(len(signals)) == varying[0]
    for event in found.events:
        event.moved, event.sizes, event.errors = (
            own,
            event.sizes * own,
            event.errors * own,
        )
    return replace(found, fits=[alone.fits[0] for alone in each])


class _Pool:
    """The shared `events`, in order. Each has its `members`: own changes, by column."""

    def __init__(self, each: list[Found], rules: Rules, n_tests: int) -> None:
        self.fits, self.rules = [found.fits[0] for found in each], rules
        self.n_rows, self.size = len(self.fits[0].signal.y), rules.shapes.min_size
        self.changes = [list(fit.changes) for fit in self.fits]
        self.dependence = _dependence([fit for fit in self.fits if fit.signal.n_free])
        self.elsewhere = sum(found.elsewhere for found in each) / n_tests
        self.events: list[Event] = []
        self.members: dict[Event, dict[int, Event]] = {}
        own = [(e, j) for j, found in enumerate(each) for e in found.events]
        # Sudden shifts go first, since they are placed best.
        for event, j in sorted(own, key=lambda x: (x[0].width != 1, x[0].p_value)):
            self._join(event, j, min(event.p_value * n_tests, 1.0))

    def found(self) -> Found:
        for k in range(len(self.events)):
            self._describe(k)
        while self.rules.shapes.shifts and self._add_faint_jumps():
            pass
        for j, fit in enumerate(self.fits):
            faint = [
                e.change for e in self.events if not (self.members[e] or e.moved[j])
            ]
            own = tuple(each for each in self.changes[j] if each not in faint)
            if own != fit.changes:
                self.fits[j] = fit_model(fit.whole_signal(), own, fit.design, near=fit)
        return Found(self.fits, self.events, self.elsewhere)

    def _join(self, own: Event, j: int, p_value: float) -> None:
        """Add a column's change to an event at a likely place, or as a new one."""
        k = bisect(self.events, own.place, key=lambda event: event.place)
        low, high = own.interval(0.99)
        near = sorted(
            self.events[max(k - 1, 0) : k + 1], key=lambda e: abs(e.place - own.place)
        )
        for event in near:
            first, last = event.interval(0.99)
            if first - self.size < high and low - self.size < last:
                if (
                    j in self.members[event]
                    and abs(event.place - own.place) >= self.size
                ):
                    continue
                self.members[event].setdefault(j, own)
                event.p_value = min(event.p_value, p_value)
                return
        self.events.insert(k, replace(own, p_value=p_value))
        self.members[self.events[k]] = {j: own}

    def _describe(self, k: int) -> None:
        """Find the columns that take part in an event, and place a jump by them all."""
        event, members = self.events[k], self.members[self.events[k]]
        low = self.events[k - 1].place if k else 0
        high = self.events[k + 1].place if k + 1 < len(self.events) else self.n_rows
        windows = []
        for j, changes in enumerate(self.changes):
            own = members[j].fitted if j in members else None
            others = [each for each in changes if each != own]
            windows.append(Window.over(others, low, high, self.n_rows))
        sizes, variances = np.transpose(
            [
                size_of(fit, w, event.change)
                for fit, w in zip(self.fits, windows, strict=True)
            ]
        )
        moved = _movers(sizes**2 / variances)
        moved[list(members)] = True
        rows = low + self.size, high - self.size + 1
        if event.width == 1 and rows[0] < rows[1] and (moved.sum() > 1 or not members):
            sudden = [
                j
                for j in range(len(moved))
                if j not in members or members[j].width == 1
            ]
            witnesses = [j for j in sudden if moved[j] or not members]
            gains = sum(
                jump_gains(self.fits[j], windows[j], *rows)[0] for j in witnesses
            )
            _place(event, rows[0], gains / min(self.dependence, len(witnesses)))
        event.moved, event.sizes, event.errors = moved, sizes, np.sqrt(variances)
        for j, member in members.items():
            if (member.width > 0) == (event.width > 0):
                event.sizes[j], event.errors[j] = member.sizes[0], member.errors[0]
        for j in range(len(moved)) if event.width == 1 else ():
            own = members[j].fitted if j in members else None
            if (own is None and (moved[j] or not members)) or (own and own.width == 1):
                self._put(j, event.change, own)

    def _put(self, j: int, jump: Change, own: Change | None) -> None:
        """Give a column a shared `jump` in place of its `own`, if there is room."""
        others = [each for each in self.changes[j] if each != own]
        if not any(
            width and start - self.size < jump.start < start + max(width, self.size)
            for start, width in others
        ):
            self.changes[j] = sorted([*others, jump])

    def _add_faint_jumps(self) -> bool:
        """Add the best between each two events, if it passes; whether any did."""
        drifts = any(fit.background.drifts for fit in self.fits)
        places = [0, *(event.place for event in self.events), self.n_rows]
        count, least = len(self.events), threshold(self.rules.alpha / 2, drifts)
        for k, (low, high) in reversed(list(enumerate(pairwise(places)))):
            rows = low + self.size, high - self.size + 1
            if rows[0] >= rows[1]:
                continue
            gains = np.array(
                [
                    jump_gains(
                        fit, Window.over(changes, low, high, self.n_rows), *rows
                    )[1]
                    for fit, changes in zip(self.fits, self.changes, strict=True)
                ]
            )
            # A column that could pass alone has had its own test.
            pooled = _dense_gains(
                gains.clip(max=2 * math.log(self.n_rows)), self.dependence
            )
            for start, _ in self.rules.fixed:
                pooled[
                    max(start - self.size + 1 - rows[0], 0) : max(
                        start + self.size - rows[0], 0
                    )
                ] = 0
            evidence = float(logsumexp(pooled / 2)) - math.log(self.n_rows)
            if evidence >= least:
                p_value, none = 2 * p_value_of(evidence, drifts), np.empty(0)
                probability = probability_of(evidence, self.n_rows / 4)
                event = Event(
                    0, 1, "level", p_value, probability, 0, none, none > 0, none, none
                )
                _place(event, rows[0], pooled)
                self.events.insert(k, event)
                self.members[event] = {}
                self._describe(k)
        return len(self.events) > count


def _place(event: Event, first: int, gains: Any) -> None:
    # Of equal places the last is the observed row, and the first of a new segment.
    event.place = (
        first + len(gains) - 1 - int((gains[::-1] > gains.max() - 1e-6).argmax())
    )
    event.relocate(first, np.exp((gains - gains.max()) / 2))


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
