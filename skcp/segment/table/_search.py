"""Binary segmentation and backward elimination, on many scores of each row.

Changes are proposed generously. Each is then tested between its neighbours, and the
weakest is dropped until all pass. In this order, changes that are not yet found cannot
pass for serial dependence and so hide each other.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..._core._common import Floats, Ints
from ..._core._scaling import lag_one
from ..published._laws import ColumnSum, ScanLaw

# A stretch is scanned on the sums of so many blocks; its change is then placed by row.
_BLOCKS = 256
# Bounds the work on rows so dependent that every stretch seems to hold a change.
_MOST_PROPOSED = 100
# Fewer blocks say too little of their own autocorrelation.
_FEWEST_BLOCKS = 16


@dataclass
class Split:
    """The tests of one change at `position`, on the rows from `start` to `stop`.

    For independent rows, each of `deviances` is chi-square with its `dimensions`.
    `inflation` is the factor that serial dependence adds, and `shares` divide alpha
    among the tests. `profile` is the log-likelihood of each position after `start`.
    """

    start: int
    position: int
    stop: int
    deviances: Floats
    dimensions: Ints
    inflation: Floats
    shares: Floats
    profile: Floats
    p_value: float = 1.0


@dataclass
class Scores(ABC):
    """Quantities with a value at each row, whose means move at a change."""

    n_rows: int
    min_size: int

    @abstractmethod
    def scan(self, edges: Ints) -> tuple[Floats, Callable[[Floats, Floats], Floats]]:
        """Sums over the blocks between `edges`, and how to compare two sides' sums.

        The comparison gives the largest deviance, less twice the log of its number
        of rivals, for each of many pairs of sides.
        """

    @abstractmethod
    def test(self, start: int, position: int, stop: int) -> Split:
        """Test for a change at `position`."""

    def changes(self, alpha: float) -> list[Split]:
        """The changes that pass at `alpha`, in order."""
        edges = [0, *self._proposals(alpha), self.n_rows]
        splits = [self.test(*edges[i : i + 3]) for i in range(len(edges) - 2)]
        while splits:
            # Short stretches understate the dependence, so it is pooled over all.
            sizes = [each.stop - each.start for each in splits]
            pooled = np.average([each.inflation for each in splits], 0, sizes)
            p_values = [self.judge(each, pooled) for each in splits]
            if max(p_values) <= alpha:
                break
            while max(p_values, default=0.0) > alpha:
                weakest = int(np.argmax(p_values))
                del splits[weakest], p_values[weakest], edges[weakest + 1]
                for i in range(max(weakest - 1, 0), min(weakest + 1, len(splits))):
                    splits[i] = self.place(*edges[i : i + 3])
                    edges[i + 1] = splits[i].position
                    p_values[i] = self.judge(splits[i], pooled)
        return splits

    def place(self, start: int, position: int, stop: int) -> Split:
        """Move a change to its likeliest row, and test it there."""
        split = self.test(start, position, stop)
        # From a better position, another score may prove the strongest.
        for _ in range(2):
            if (best := self.likeliest(split.profile, start)) != split.position:
                split = self.test(start, best, stop)
        return split

    def likeliest(self, profile: Floats, start: int) -> int:
        allowed = profile[self.min_size - 1 : len(profile) + 1 - self.min_size]
        return start + self.min_size + int(allowed.argmax())

    def judge(self, split: Split, inflation: Floats) -> float:
        """Set and return the p-value of `split`, under at least this `inflation`.

        Bonferroni's bound allows for the choice of the score and of the neighbours.
        It is left to exceed 1, so that it still ranks weak changes.
        """
        deviances = split.deviances / np.maximum(split.inflation, inflation)
        least = np.inf
        # A segment between two changes could have lain in this many other places.
        places = self.n_rows / min(
            split.position - split.start if split.start else self.n_rows,
            split.stop - split.position if split.stop < self.n_rows else self.n_rows,
        )
        for dimensions in np.unique(split.dimensions):
            merit = deviances + 2 * np.log(split.shares)
            j = np.where(split.dimensions == dimensions, merit, -np.inf).argmax()
            columns = ColumnSum(float(dimensions))
            law = ScanLaw(split.stop - split.start, self.min_size, columns=columns)
            least = min(least, law.p_value(deviances[j]) / split.shares[j] * places)
        split.p_value = least
        return least

    def propose(self, start: int, stop: int) -> tuple[float, int, int, int]:
        """The best change by moving sums of several widths: merit, start, row, stop."""
        best = (-np.inf, start, start, stop)
        if stop - start < 2 * self.min_size:
            return best
        edges = block_edges(start, start, stop)
        sums, compare = self.scan(edges)
        totals = np.concatenate([np.zeros_like(sums[:1]), sums.cumsum(axis=0)])
        at, width = np.arange(1, len(sums)), len(sums)
        while width >= 2:
            low, high = np.maximum(at - width, 0), np.minimum(at + width, len(sums))
            merit = compare(totals[at] - totals[low], totals[high] - totals[at])
            merit -= 2 * np.log(len(sums) / width)
            shorter = np.minimum(edges[at] - edges[low], edges[high] - edges[at])
            merit[shorter < self.min_size] = -np.inf
            i = merit.argmax()
            best = max(best, (merit[i], *edges[[low[i], at[i], high[i]]].tolist()))
            width //= 4
        return best

    def _proposals(self, alpha: float) -> list[int]:
        found: list[int] = []
        pending = [(self.propose(0, self.n_rows), 0, self.n_rows)]
        while len(found) < _MOST_PROPOSED:
            pending.sort()
            (merit, *window), start, stop = pending.pop()
            # A little less than the scan's law will ask. The first is always tried.
            if merit < (2 - 2 * np.log(alpha) if found else -1e9):
                break
            found.append(self.likeliest(self.test(*window).profile, window[0]))
            for side in ((start, found[-1]), (found[-1], stop)):
                pending.append((self.propose(*side), *side))
        return sorted(found)


def block_edges(start: int, anchor: int, stop: int) -> Ints:
    """The edges of equal blocks, of which one is `anchor`; the outer two are cut."""
    size = -((start - stop) // _BLOCKS)
    inner = np.arange(start + (anchor - start - 1) % size + 1, stop, size)
    return np.concatenate([[start], inner, [stop]])


def short_run_variance(sums: Floats) -> Floats:
    """Von Neumann's variance of block sums, which a few changes hardly raise."""
    return np.asarray((np.diff(sums, axis=0) ** 2).mean(axis=0) / 2)


def long_run_inflation(sums: Floats, squares: Floats) -> Floats:
    """The long-run variance of residuals over their variance; at least 1.

    `sums` are over blocks, and `squares` the sums of squares over all rows. An AR(1)
    is fitted to ever larger blocks. By Lepski's rule, a coarser and so noisier estimate
    is taken only where it exceeds the finer one by over two standard errors.
    """
    inflation = np.zeros(len(squares))
    while not inflation.any() or len(sums) >= _FEWEST_BLOCKS:
        n, rho = len(sums), np.maximum(lag_one(sums), -0.5)
        ratio = (sums**2).sum(axis=0) / np.maximum(squares, 1e-12)
        plain = ratio * (1 + rho) / np.maximum(1 - rho, 1 / n)
        # Marriott and Pope's bias, for two means and the position between them. It is
        # put back to first order, since in few blocks it would carry rho to 1.
        unbiased = plain * (1 + 2 * (3 + 6 * rho) / np.maximum(n * (1 - rho**2), 1))
        exceeds = np.maximum(plain, 1.0) > inflation * np.exp(2 * np.sqrt(6 / n))
        inflation = np.where(exceeds, np.maximum(unbiased, 1.0), inflation)
        sums = np.add.reduceat(sums, np.arange(0, n, 2))
    return inflation
