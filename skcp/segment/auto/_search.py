"""The changes and the background of one signal, each fitted given the other.

The search ends at several local optima, which are rival accounts of the signal. The
one of least cost is reported, and its changes must also hold against the others.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..._background._calibration import p_value_of, threshold
from ..._background._candidates import Candidate, cautious_evidence, size_of
from ..._background._families import FAMILIES, FLAT, LINE, Family
from ..._background._fit import DECISIVE, Fit, fit_model, prior_variance
from ..._background._merging import merging_losses, shifts_at
from ..._background._model import Background, Change, Changes, Signal
from ..._background._ridge import Design
from ._events import Event, Found, kind_of, probability_of
from ._sweep import Rules, Tester

_STEADY = (FLAT, LINE)
_MOST_REFITS = 5  # the changes and their background nearly always agree sooner
# The Occam factor of a faint change is at most the rows, and about this where
# several lie together. More would let staircases beat the walks that they trace.
_FAINT_OCCAM = 30.0
# In a shorter series it costs little to try some steps even where none seem to pay.
_LONG = 5000
_HEAVY = 1.0  # a smaller excess kurtosis hides no clear change
# A change that a background has absorbed looks this much less rare than it is, or less.
_MASKED = 10.0
# No background absorbs a change with a larger squared z, unless it takes others too.
_BEYOND_DOUBT = 100.0
_MOST_LEFT_OUT = 20  # with more changes, a refit without each would take quadratic time


@dataclass(eq=False)
class Account:
    """A fit whose changes pass their tests, with the `candidates` of those not fixed.

    Its `cost` gives a faint change the prior odds to break even at its test.
    """

    tester: Tester
    candidates: dict[int, Candidate]
    cost: float

    @property
    def fit(self) -> Fit:
        return self.tester.fit

    @property
    def changes(self) -> Changes:
        return self.tester.fit.changes


class Search:
    """Each set of changes is fitted once, however many starts lead to it."""

    def __init__(
        self,
        signal: Signal,
        rules: Rules,
        design: Design | None = None,
    ) -> None:
        families = tuple(each for each in FAMILIES if each.sloped or rules.flat)
        self.signal, self.rules, self.design = signal, rules, design
        self.families, self.bare = families, tuple(sorted(rules.fixed))
        self.steady = tuple(each for each in families if each in _STEADY)
        self._testers: dict[tuple[Changes, tuple[Family, ...]], Tester] = {}
        self._last: Fit | None = None

    def run(self, guess: Changes = ()) -> Found:
        """`guess` is one more start, such as the result for a signal much like this."""
        if self.signal.n_free == 0:
            return Found([Fit(self.signal, (), Background())])
        accounts = self._accounts(guess)
        while True:
            best = min(accounts, key=lambda account: account.cost)
            evidence = self._evidence(best, accounts)
            weakest = min(evidence, key=evidence.__getitem__, default=-1)
            if weakest < 0 or evidence[weakest] >= best.tester.threshold:
                return self._found(best, evidence)
            rest = best.changes[:weakest] + best.changes[weakest + 1 :]
            accounts = [each for each in accounts if each.changes != best.changes]
            accounts.append(self._descend(rest, self.families, may_add=False))

    def _accounts(self, guess: Changes) -> list[Account]:
        """The optima from no change and from many steps, with and without drift."""
        accounts: list[Account] = []
        for start in dict.fromkeys([self._steps(), self.bare]):
            if accounts and not accounts[-1].fit.background.drifts:
                calm = self._account(self._tester(start, self.families))
                # Steps that leave no drift, and lead by so much, will not be caught up.
                if accounts[-1].cost < calm.cost - 2 * DECISIVE:
                    accounts.append(calm)
                    break
            if self._tester(start, self.families).fit.background.drifts:
                # A drift that is fitted first may absorb every change.
                accounts.append(self._descend(start, self.steady))
                accounts.append(self._descend(accounts[-1].changes, self.families))
            accounts.append(self._descend(start, self.families))
        if guess:
            accounts.append(self._descend(guess, self.families))
        best = min(accounts, key=lambda account: account.cost)
        if self.design is not None and any(each.width > 1 for each in best.changes):
            # Regressors that were fitted beside a gradual shift make it look gradual.
            sudden = (
                Change(s + w // 2) if w else Change(s, w) for s, w in best.changes
            )
            accounts.append(self._descend(tuple(sorted(set(sudden))), self.families))
        while True:
            best = min(accounts, key=lambda account: account.cost)
            if (bolder := self._with_next_best(best)) is None:
                return accounts
            accounts.append(self._descend(bolder, self.families))
            if accounts[-1].cost >= best.cost:
                return accounts

    def _steps(self) -> Changes:
        """The stage of merging at which flat pieces cost least."""
        signal, size = self.signal, self.rules.shapes.min_size
        if not self.rules.shapes.shifts:
            return self.bare
        if self.design is not None:
            signal = self._tester(self.bare, self.families).fit.signal
        n, losses = len(signal.y), merging_losses(signal.y, signal.weights)
        for start, width in self.bare:
            losses[max(start - size + 1, 0) : start + max(size, width)] = 0.0
        # Less than a place usually pays, since each step will gain by being moved.
        penalty = max(2 * math.log(n) - 6, math.log(n))
        limit, stages = penalty + 6, {}
        while len(places := np.flatnonzero(losses >= limit)):
            steps = tuple(sorted(self.bare + shifts_at(places, size, n)))
            stages[steps] = (len(steps) - len(self.bare)) * penalty
            limit = max(2 * limit, 1.01 * losses[places].min())
        if n > _LONG and stages:
            stages[self.bare] = 0.0
        if len(stages) > 1:
            for steps in stages:
                stages[steps] += fit_model(signal, steps, None, self.steady[:1]).cost
        return min(stages, key=stages.__getitem__, default=self.bare)

    def _with_next_best(self, account: Account) -> Changes | None:
        """The changes and one more, which may pass once the background is refitted."""
        changes, tester = account.changes, account.tester
        others = [tester.best(changes, k, k) for k in range(len(changes) + 1)]
        best = max(
            filter(None, others), key=lambda each: each.normal_evidence, default=None
        )
        least = threshold(min(_MASKED * self.rules.alpha, 0.3), True)
        if best is None or best.normal_evidence < least:
            return None
        return tuple(sorted((*changes, best.change)))

    def _tester(self, changes: Changes, families: tuple[Family, ...]) -> Tester:
        whole = self._testers.get((changes, self.families))
        if whole is not None and not whole.fit.background.drifts:
            return whole
        if (changes, families) not in self._testers:
            fit = fit_model(self.signal, changes, self.design, families, self._last)
            self._testers[changes, families], self._last = Tester(fit, self.rules), fit
        return self._testers[changes, families]

    def _descend(
        self, changes: Changes, families: tuple[Family, ...], may_add: bool = True
    ) -> Account:
        """Settle the changes and refit the background in turns."""
        tester = self._tester(changes, families)
        if may_add and tester.fit.kurtosis > _HEAVY:
            # Changes that are missing or out of place make heavy tails of their own.
            changes = tester.settle(changes, normal=True)
        seen = {changes}
        while True:
            tester = self._tester(changes, families)
            # Once additions stop, the changes can only get fewer or move.
            settled = tester.settle(changes, may_add and len(seen) < _MOST_REFITS)
            ends = settled in seen or len(seen) > _MOST_REFITS
            if ends and len(settled) >= len(changes):
                return self._account(tester)
            may_add &= settled not in seen
            changes = settled
            seen.add(changes)

    def _account(self, tester: Tester) -> Account:
        fit, candidates, cost = tester.fit, {}, tester.fit.cost
        for k, change in enumerate(fit.changes):
            if change in self.rules.fixed:
                continue
            candidate = tester.best(fit.changes, k, k + 1)
            if candidate is not None:
                candidates[k] = candidate
                cost += 2 * (tester.threshold - candidate.log_mass)
                most = tester.n_rows if len(candidates) == 1 else _FAINT_OCCAM
                cost -= math.log(min(_occam(fit, candidate), most))
        # K changes can lie in K! orders, so each makes the next more likely.
        return Account(tester, candidates, cost - 2 * math.lgamma(len(candidates) + 1))

    def _evidence(self, best: Account, accounts: list[Account]) -> dict[int, float]:
        """For each change, the least evidence that it has against any rival."""
        fit, changes, evidence = best.fit, best.changes, {}
        margins = np.full(len(changes), np.inf)
        for rival in accounts:
            lacking = ~_shared(changes, rival.changes)
            margins[lacking] = np.minimum(margins[lacking], rival.cost - best.cost)
        for k, candidate in best.candidates.items():
            gains = [2 * (candidate.evidence - candidate.log_mass)]
            if self.design is not None:
                window = best.tester.window(changes, k, k + 1)
                variance = size_of(fit, window, candidate.change)[1]
                gains.append(candidate.size**2 / variance)
            if min(gains) < _BEYOND_DOUBT and len(changes) <= _MOST_LEFT_OUT:
                without = self._tester(changes[:k] + changes[k + 1 :], self.families)
                loss = without.fit.cost - self._tester(changes, self.families).fit.cost
                loss += 2 * math.log(len(best.candidates))
                gains.append(loss + math.log(_occam(fit, candidate)))
            # A margin m is about normal, so its tail falls as exp(-m / 2) / sqrt(m).
            against_others = (
                best.tester.threshold + (margins[k] + math.log1p(margins[k])) / 2
            )
            evidence[k] = min(min(gains) / 2 + candidate.log_mass, against_others)
        return evidence

    def _found(self, best: Account, evidence: dict[int, float]) -> Found:
        fit, tester, events = best.fit, best.tester, []
        elsewhere = _further_changes(tester, fit.changes)
        for k, candidate in best.candidates.items():
            change, variance = fit.changes[k], candidate.variance
            if self.design is not None:
                variance = size_of(fit, tester.window(fit.changes, k, k + 1), change)[1]
            strength = min(evidence[k], cautious_evidence(fit, candidate))
            event = Event(
                *change,
                kind_of(change),
                p_value_of(strength, fit.background.drifts),
                probability_of(strength, _occam(fit, candidate)),
                change.start,
                np.ones(1),
                np.ones(1, dtype=np.bool_),
                np.array([candidate.size]),
                np.sqrt([variance + candidate.added_variance]),
                change,
            )
            event.relocate(candidate.first, candidate.weights, candidate.own_weights)
            if strength >= tester.threshold:
                events.append(event)
            else:  # it stays in the fit, so that it does not blur the others' tests
                elsewhere[event.rows] += event.probability * event.chances
        fit = _as_placed(fit, events, self.rules.shapes.min_size)
        line = False
        if len(events) == 1 and not (fit.background.sloped or fit.background.drifts):
            costs = self._tester(self.bare, self.families).fit.costs
            rivals = [cost for point, cost in costs.items() if point.family == LINE]
            line = min(rivals, default=np.inf) < best.cost + DECISIVE
        return Found([fit], events, elsewhere, line)


def _as_placed(fit: Fit, events: list[Event], min_size: int) -> Fit:
    """The fit with its changes where the `events` put them, if there is room."""
    changes, own = list(fit.changes), {event.fitted: event for event in events}
    for k, change in enumerate(fit.changes):
        if (event := own.get(change)) and event.place != change.start:
            low = changes[k - 1].stop + min_size - 1 if k else 0
            high = changes[k + 1].start - min_size if k + 1 < len(changes) else np.inf
            if low <= event.place <= high:
                changes[k] = event.fitted = event.change
            event.place = changes[k].start
    return (
        fit if tuple(changes) == fit.changes else replace(fit, changes=tuple(changes))
    )


def _further_changes(tester: Tester, changes: Changes) -> np.ndarray:
    """Each row's probability of one more change between its two neighbours."""
    chances = np.zeros(tester.n_rows)
    for k in range(len(changes) + 1):
        if best := tester.best(changes, k, k):
            probability = probability_of(best.evidence, _occam(tester.fit, best))
            rows = slice(best.first, best.first + len(best.weights))
            chances[rows] += probability * best.weights / best.weights.sum()
    return chances


def _occam(fit: Fit, candidate: Candidate) -> float:
    """The prior variance of a change's size over its sampling variance."""
    prior = prior_variance(fit.signal, fit.changes, candidate.change)
    return prior / candidate.variance


def _shared(changes: tuple[Change, ...], others: Changes) -> np.ndarray:
    """Which of `changes` is the nearest to one of the `others`."""
    shared = np.zeros(len(changes), dtype=np.bool_)
    if changes and others:
        middles, theirs = (np.array(each) @ [1, 0.5] for each in (changes, others))
        # A bend and a shift at one place are one event.
        order = np.argsort(middles)
        borders = (middles[order][1:] + middles[order][:-1]) / 2
        shared[order[np.searchsorted(borders, theirs)]] = True
    return shared
