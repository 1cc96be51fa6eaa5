"""Scores between 0 and 1 for each column's level, spread, categories and gaps.

One statistic serves all: the binomial deviance of the two sides' means, over the
score's dispersion. Unlike a t-test it keeps its law for rare categories.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import exprel

from ..._core._common import Floats, Ints
from ..._core._scaling import standardize
from ._columns import Feature
from ._search import (
    Scores,
    Split,
    block_edges,
    long_run_inflation,
    short_run_variance,
)

# Ranks in so many quantile bins lose under a thousandth of their variance.
_BINS = 64
# Codes are bytes. Categories beyond this many, or with fewer rows, count as one.
_MOST_CATEGORIES, _FEWEST_ROWS = 250, 5
_TINY = 1e-12


class Coded(NamedTuple):
    """One aspect of a column, as a code for each row; 0 where it says nothing.

    `kind` is "level", "dependence", "category", "gaps" or "value".
    """

    column: int
    kind: str
    codes: np.ndarray
    size: int
    value: float | None = None

    def scores(self, counts: np.ndarray) -> Floats:
        """The scores of codes 1, 2, ..., which occur `counts` times; a row for each."""
        if self.kind == "category":
            return np.eye(self.size)
        scores = (counts.cumsum() - counts / 2)[:, None] / max(counts.sum(), 1)
        if self.kind == "level":  # Wilcoxon's scores, and Mood's for the spread
            scores = np.hstack([scores, (scores - 0.5) ** 2])
        seen = scores[counts > 0] if counts.any() else scores
        return (scores - seen.min(axis=0)) / np.maximum(np.ptp(seen, axis=0), _TINY)


def code_columns(columns: list[Feature]) -> list[Coded]:
    coded = [each for j, column in enumerate(columns) for each in _aspects(j, column)]
    numeric = [each for each in coded if each.kind == "level" and each.size > 2]
    if 1 < len(numeric) < len(columns[0].values) / 4:
        # How far each number lies from what the others predict, which a bad join moves.
        codes = np.array([each.codes for each in numeric], dtype=np.float32).T
        known = codes > 0
        ranks = standardize(np.where(known, codes, codes.sum(0) / known.sum(0)))
        gram = ranks.T @ ranks / len(ranks)
        misses = np.abs(ranks @ np.linalg.inv(gram + 1e-3 * np.eye(len(gram))))
        for each, miss, seen in zip(numeric, misses.T, known.T, strict=True):
            coded.append(
                binned(each.column, "dependence", np.where(seen, miss, np.nan))
            )
    return coded


def binned(column: int, kind: str, values: Floats) -> Coded:
    seen = ~np.isnan(values)
    ordered = np.sort(values[seen])
    edges = np.unique(ordered[np.linspace(0, len(ordered) - 1, _BINS + 1).astype(int)])
    codes = (np.searchsorted(edges, values) + 1) * seen
    return Coded(column, kind, codes.astype(np.uint8), len(edges))


def _aspects(j: int, column: Feature) -> Iterator[Coded]:
    values, gaps = column.values, np.isnan(column.values)
    if column.unusable or gaps.all():
        return
    distinct, counts = np.unique(values[~gaps], return_counts=True)
    if column.categories and len(distinct) > 1:
        common = min((counts >= _FEWEST_ROWS).sum(), _MOST_CATEGORIES)
        codes = np.nan_to_num(np.minimum(values, common) + 1).astype(np.uint8)
        yield Coded(j, "category", codes, int(codes.max()))
    elif len(distinct) > 1:
        yield binned(j, "level", values)
        # A default or an imputed value is far commoner than the values next to it.
        padded = np.pad(counts, 1)
        excess = counts - 2 * np.maximum(padded[:-2], padded[2:])
        if len(distinct) > 2 and excess.max() >= _FEWEST_ROWS:
            mode = distinct[excess.argmax()]
            codes = (1 + (values == mode)) * ~gaps
            yield Coded(j, "value", codes.astype(np.uint8), 2, mode)
    if gaps.any():
        yield Coded(j, "gaps", gaps.astype(np.uint8) + 1, 2)


@dataclass
class ColumnScores(Scores):
    """The scores of coded columns. Ranks are taken anew in each stretch."""

    coded: list[Coded]

    @cached_property
    def owners(self) -> list[tuple[Coded, int]]:
        """For each score, its coded column and its number there."""
        widths = (each.scores(np.ones(each.size)).shape[1] for each in self.coded)
        pairs = zip(self.coded, widths, strict=True)
        return [(each, i) for each, width in pairs for i in range(width)]

    @cached_property
    def shares(self) -> Floats:
        """Each column has an equal share of alpha, however many its categories."""
        columns = np.array([each.column for each, _ in self.owners])
        counts = np.bincount(columns)
        return 1 / (counts[columns] * np.count_nonzero(counts))

    def scan(self, edges: Ints) -> tuple[Floats, Callable[[Floats, Floats], Floats]]:
        blocks, mean, squares = self._blocks(edges)
        short_run = short_run_variance(blocks[:, 1] - blocks[:, 0] * mean) * len(blocks)
        dispersion = _dispersion(np.maximum(squares, short_run), blocks.sum(axis=0))

        def compare(left: Floats, right: Floats) -> Floats:
            merit = _deviance(left, right) / dispersion + 2 * np.log(self.shares)
            return np.asarray(merit.max(axis=1))

        return blocks, compare

    def test(self, start: int, position: int, stop: int) -> Split:
        edges = block_edges(start, position, stop)
        blocks, mean, squares = self._blocks(edges)
        later = (edges[:-1] >= position).astype(int)
        sides = np.array([blocks[later == side].sum(axis=0) for side in (0, 1)])
        means = sides[:, 1] / np.maximum(sides[:, 0], 1)
        within = squares - (sides[:, 0] * (means - mean) ** 2).sum(axis=0)
        residuals = blocks[:, 1] - blocks[:, 0] * means[later]
        # A step leaves a quarter of a ramp's variance. One that leaves less is no
        # drift, however the few rows that it does not fit may cluster.
        left_over = np.minimum(4 * within / np.maximum(squares, _TINY), 1.0)
        inflation = np.maximum(long_run_inflation(residuals, within) * left_over, 1.0)
        joined = _dispersion(squares, sides.sum(axis=0))
        bounds = (sides[:, 1] * (1 - means)).sum(axis=0)
        apart = (np.maximum(within, 0) + 1e-6) / (bounds + 1e-6)
        # The logarithmic mean of the two dispersions makes this a likelihood ratio.
        # Dependent rows can part by chance, so the first then counts for more.
        dispersion = joined * exprel(np.log(apart / joined) / inflation)
        deviances = _deviance(*sides) / dispersion

        best = int((deviances / inflation + 2 * np.log(self.shares)).argmax())
        coded, number = self.owners[best]
        codes = coded.codes[start:stop]
        counts = np.bincount(codes, minlength=coded.size + 1)[1:]
        score = np.append(0, coded.scores(counts)[:, number])[codes]
        totals = np.column_stack([codes > 0, score]).cumsum(axis=0)[:, :, None]
        profile = _deviance(totals[:-1], totals[-1] - totals[:-1])[:, 0]
        profile /= 2 * inflation[best] * apart[best]
        ones = np.ones(len(deviances), dtype=np.int64)
        tests = deviances, ones, inflation, self.shares
        return Split(start, position, stop, *tests, profile)

    def _blocks(self, edges: Ints) -> tuple[Floats, Floats, Floats]:
        """Each block's counts and sums; each score's mean, and squares about that."""
        n_blocks, parts, squares = len(edges) - 1, [], []
        block = np.repeat(np.arange(n_blocks), np.diff(edges))
        for each in self.coded:
            cells = block * (each.size + 1) + each.codes[edges[0] : edges[-1]]
            table = np.bincount(cells, minlength=n_blocks * (each.size + 1))
            table = table.reshape(n_blocks, -1)[:, 1:].astype(np.float64)
            scores = each.scores(counts := table.sum(axis=0))
            seen = table.sum(axis=1, keepdims=True)
            parts.append(np.stack(np.broadcast_arrays(seen, table @ scores), axis=1))
            squares.append(counts @ scores**2)
        blocks = np.concatenate(parts, axis=2)
        count, total = blocks.sum(axis=0)
        mean = total / np.maximum(count, 1)
        return blocks, mean, np.concatenate(squares) - total * mean


def _dispersion(squares: Floats, totals: Floats) -> Floats:
    """Sums of squares over those of 0/1 scores with the same means."""
    bound = totals[1] * (1 - totals[1] / np.maximum(totals[0], 1))
    return np.where(squares > 1e-6, squares / np.maximum(bound, _TINY), 1.0)


def _deviance(left: Floats, right: Floats) -> Floats:
    """The likelihood ratio of two sides, each with its counts and then its sums."""

    def fit(side: Floats) -> Floats:
        count, total = side[..., 0, :], side[..., 1, :]
        mean = np.clip(total / np.maximum(count, 1), _TINY, 1 - _TINY)
        return np.asarray(total * np.log(mean) + (count - total) * np.log(1 - mean))

    return np.maximum(2 * (fit(left) + fit(right) - fit(left + right)), 0.0)
