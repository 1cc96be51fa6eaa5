"""Move, merge, drop and add changes until each passes its test under a fixed fit."""

from collections.abc import Sequence
from typing import NamedTuple

from ..._background._calibration import threshold
from ..._background._candidates import Candidate, Shapes, Window, best_change
from ..._background._fit import Fit
from ..._background._model import Change, Changes

# Sweeps nearly always agree within a few rounds; this bound only ends a rare cycle.
_MOST_ROUNDS = 30
# Two changes that start further apart than this cannot be one shift.
_MERGING_ROWS = 100


class Rules(NamedTuple):
    """The level of the test, the allowed shapes, and changes that are `fixed`."""

    alpha: float
    shapes: Shapes
    fixed: frozenset[Change] = frozenset()
    #: Whether the background may lack a slope.
    flat: bool = True


class Tester:
    """Tests changes under the background and the variance of one `fit`."""

    def __init__(self, fit: Fit, rules: Rules) -> None:
        self.fit, self.rules, self.n_rows = fit, rules, len(fit.signal.y)
        self.threshold = threshold(rules.alpha, fit.background.drifts)
        self._normal = False
        self._known: dict[tuple[Window, bool], Candidate | None] = {}

    def window(self, changes: Sequence[Change], first: int, last: int) -> Window:
        return Window.between(changes, first, last, self.n_rows, self.rules.shapes)

    def best(
        self, changes: Sequence[Change], first: int, last: int
    ) -> Candidate | None:
        """The best one change in the place of ``changes[first:last]``."""
        exact = last > first + 1 or (last > first and changes[first].width > 4)
        key = window, _ = self.window(changes, first, last), exact
        if key not in self._known:
            self._known[key] = best_change(self.fit, window, self.rules.shapes, exact)
        return self._known[key]

    def passes(self, candidate: Candidate) -> bool:
        evidence = candidate.normal_evidence if self._normal else candidate.evidence
        return evidence >= self.threshold

    def settle(
        self, start: Changes, may_add: bool = True, normal: bool = False
    ) -> Changes:
        """If `normal`, the tests take no account of heavy tails."""
        changes, self._normal = list(start), normal
        for rounds in range(1, _MOST_ROUNDS + 1):
            before = list(changes)
            self._revise(changes)
            # Changes that are out of place would draw others in to make up for it.
            if may_add and (changes == before or rounds % 3 == 0):
                self._add(changes, rounds == _MOST_ROUNDS)
            if changes == before:
                break
        return tuple(changes)

    def _revise(self, changes: list[Change]) -> None:
        k = 0
        while k < len(changes):
            if changes[k] not in self.rules.fixed:
                best = self.best(changes, k, k + 1)
                if best is None or not self.passes(best):
                    del changes[k]
                    continue
                changes[k] = best.change
                if merged := self._merged(changes, k):
                    changes[k : k + 2] = [merged]
                    continue
            k += 1

    def _add(self, changes: list[Change], last_round: bool) -> None:
        for k in range(len(changes), -1, -1) if not last_round else ():
            best = self.best(changes, k, k)
            if best is not None and self.passes(best):
                changes.insert(k, best.change)

    def _merged(self, changes: list[Change], k: int) -> Change | None:
        """One change for two near ones, if the second would fail its test beside it."""
        pair = changes[k : k + 2]
        if len(pair) < 2 or pair[1] in self.rules.fixed:
            return None
        if pair[1].start - pair[0].start > _MERGING_ROWS:
            return None
        first, second = self.best(changes, k, k + 1), self.best(changes, k + 1, k + 2)
        if first is None or second is None:
            return None
        if pair[0].width and pair[1].width and first.size * second.size < 0:
            return None
        single = self.best(changes, k, k + 2)
        if single is None or not self.passes(single):
            return None
        window = self.window(changes, k, k + 2)
        with_one, with_two = (
            window.filter(self.fit, each).squares for each in ([single.change], pair)
        )
        loss = (with_one - with_two) / self.fit.variance
        return single.change if loss / 2 + second.log_mass < self.threshold else None
