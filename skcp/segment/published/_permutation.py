"""The permutation test of the largest cumulative sum."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from ..._core._batches import run_batches
from ..._core._common import Floats, Ints
from ..._core._jit import kernel
from ..._core._robust import midranks
from ..._core._scaling import standardize
from ._profiles import step_shares
from ._scans import Scan, once_per_window
from ._shuffling import shuffled_maxima

# About 5 ms of work.
_VALUES_PER_BATCH = 2**23
_MAX_BATCH = 2**14
# Maxima are counted in bins, so that memory does not grow with their number. The
# bins are 0.1 % wide, and the observed maximum is the lower edge of the middle one.
_BIN_WIDTH = 1e-3
_MIDDLE_BIN = 2**13
# More than single precision loses, so that a tie with the data still counts as one.
_SLACK = 1e-6
# A smaller statistic is no evidence, and would put the bins out of reach.
_NEGLIGIBLE = 0.02


class Resampling(NamedTuple):
    n_resamples: int
    seed: int
    block_size: int = 1
    n_jobs: int | None = None
    verbose: bool = False
    #: Multiplies the shuffled statistics, for the correlation that blocks cut.
    inflation: float = 1.0


class PermutationScan(Scan):
    """The squared cumulative sum of values or ranks, calibrated by shuffling rows."""

    def __init__(
        self,
        values: Floats,
        min_size: int,
        resampling: Resampling,
        *,
        ranks: bool,
        weighted: bool,
        factors: Floats | None = None,
        noise: Floats | None = None,
    ) -> None:
        scores = midranks(values) if ranks else standardize(values)
        super().__init__(scores, min_size, factors, noise)
        self.resampling, self.ranks, self.weighted = resampling, ranks, weighted
        self._whole_counts: Ints | None = None

    @property
    def is_shuffled(self) -> bool:
        """Whether the shuffles of the whole series are at hand."""
        return self._whole_counts is not None

    def scores(self, start: int, stop: int) -> Floats:
        values = self.values[start:stop]
        if not self.ranks or stop - start == self.n_rows:
            return values
        if 64 * (stop - start) < self.n_rows:
            return midranks(values)
        return _count_ranks(values, self.n_rows)

    def profile(self, start: int, stop: int) -> Floats:
        squares = step_shares(self.scores(start, stop))
        squares *= (stop - start - 1) / self._column_divisors()[:, None]
        if not self.weighted:
            squares *= _bridge_variance(stop - start) / (stop - start)
        return squares.sum(axis=0)

    def deviance(self, start: int, stop: int) -> float:
        position, statistic = self.best(start, stop)
        if not self.weighted:
            statistic *= (stop - start) ** 2 / ((position - start) * (stop - position))
        return statistic / self.factors.min()

    @once_per_window
    def p_value(self, start: int, stop: int) -> float:
        """The permutation p-value; an approximation where no shuffle is as extreme."""
        floor = 1 / (self.resampling.n_resamples + 1)
        p_value = self.saddlepoint_p_value(start, stop)
        # Far below the floor the shuffles would only confirm it.
        if p_value <= floor / 100:
            return p_value
        shuffled = self.permutation_p_value(start, stop)
        return shuffled if shuffled > floor else min(p_value, floor)

    def permutation_p_value(self, start: int, stop: int) -> float:
        if self.best(start, stop).statistic < _NEGLIGIBLE:
            return 1.0
        as_extreme = int(self._count_maxima(start, stop)[_MIDDLE_BIN:].sum())
        return (1 + as_extreme) / (self.resampling.n_resamples + 1)

    def critical_value(self, alpha: float) -> float:
        at_least = np.cumsum(self._count_maxima(0, self.n_rows)[::-1])[::-1]
        allowed = math.floor(alpha * (self.resampling.n_resamples + 1) + 1e-9) - 1
        edge = np.count_nonzero(at_least > max(allowed, 0)) - _MIDDLE_BIN
        value = self._anchor(0, self.n_rows) * math.exp(edge * _BIN_WIDTH)
        if allowed < 0:
            # Too few shuffles for this alpha: continue with the normal law's tail.
            law, floor = self.law(self.n_rows), 1 / (self.resampling.n_resamples + 1)
            value *= law.critical_value(alpha) / law.critical_value(floor)
        return value

    def as_published(self, statistics: Floats) -> Floats:
        return np.sqrt(statistics)

    def _column_divisors(self) -> Floats:
        """Keeps the most autocorrelated column from drowning the others."""
        return self.factors / self.factors.min()

    def _anchor(self, start: int, stop: int) -> float:
        return max(self.best(start, stop).statistic, _NEGLIGIBLE) * (1 - _SLACK)

    def _count_maxima(self, start: int, stop: int) -> Ints:
        n, whole = stop - start, stop - start == self.n_rows
        if whole and self._whole_counts is not None:
            return self._whole_counts
        scores = standardize(self.scores(start, stop))
        scores *= np.sqrt((n - 1) / n / self._column_divisors())
        weights = np.zeros(n)
        weights[:-1] = 1 / _bridge_variance(n) if self.weighted else 1 / n
        weights[: self.min_size - 1] = weights[n - self.min_size :] = 0.0

        total, seed, block_size, n_jobs, verbose, inflation = self.resampling
        window_seed = np.random.SeedSequence([seed, start, stop]).generate_state(1)[0]
        batches = run_batches(
            partial(shuffled_maxima, scores, weights * inflation, block_size),
            total,
            _batch_size(scores.size),
            int(window_seed),
            n_jobs=n_jobs,
            verbose=verbose,
        )
        counts, anchor = np.zeros(2 * _MIDDLE_BIN, np.int64), self._anchor(start, stop)
        for maxima in batches:
            bins = np.floor(np.log(np.maximum(maxima / anchor, 1e-9)) / _BIN_WIDTH)
            bins = np.clip(bins + _MIDDLE_BIN, 0, len(counts) - 1)
            counts += np.bincount(bins.astype(np.int64), minlength=len(counts))
        if whole:
            self._whole_counts = counts
        return counts


def _batch_size(n_values: int) -> int:
    # A batch starts by copying the series, so a long one gets larger batches.
    long = min(4 * _VALUES_PER_BATCH // n_values, 32)
    return min(max(_VALUES_PER_BATCH // n_values, long, 1), _MAX_BATCH)


def _bridge_variance(n: int) -> Floats:
    k = np.arange(1.0, n)
    return k * (n - k) / n


@kernel
def _count_ranks(ranks: Floats, n_rows: int) -> Floats:
    """The midranks within a window of the midranks of `n_rows` rows, by counting."""
    result, table = np.empty(ranks.shape), np.empty(n_rows + 1, np.int32)
    for j in range(ranks.shape[1]):
        for rank in range(n_rows + 1):
            table[rank] = 0
        # Distinct midranks are at least 1 apart, so rounding down keeps them distinct.
        for row in range(len(ranks)):
            table[int(ranks[row, j])] += 1
        below = 0
        for rank in range(n_rows + 1):
            count = table[rank]
            table[rank] = 2 * below + count + 1
            below += count
        for row in range(len(ranks)):
            result[row, j] = table[int(ranks[row, j])] / 2
    return result


def rising_shares(ranks: Floats) -> Floats:
    """At each split, the share of pairs across it that rise; ties count a half."""
    n = len(ranks)
    sums = np.cumsum(ranks - (n + 1) / 2, axis=0)[:-1]
    return 0.5 - sums / (n * _bridge_variance(n)[:, None])
