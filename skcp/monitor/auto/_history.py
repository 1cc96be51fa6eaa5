"""The past rows that a column learns from, and the episodes that it leaves out.

An episode is an outage, a stuck sensor, a long burst, or a stay at another level from
which the column has come back. The history keeps it, and each refit judges it anew, so
one that turns out to be part of a season is learned after all.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Self

import numpy as np

from ..._core._common import Bools, Floats, Ints
from ..._core._robust import long_run_factor, robust_scale
from ..._core._scale import Scale, to_scale
from .._screening import stuck_runs
from ._noise import quantile

# Fewer rows give no model, and no level of their own.
FEWEST_ROWS = 20
# A burst has most of `_WINDOW` rows beyond `_FAR` standard deviations.
_WINDOW, _FAR = 21, 3.0
# It is left out at this multiple of all other rows' root mean square. So bursts that
# fill a 25th of the history are normal. A lower multiple adds false alarms on servers'
# metrics, and catches no more of their events.
_EXCEPTIONAL = 5.0
# From this many on, episodes may be a habit or a season.
RECURRING = 3
# A value that this share of the other rows have is a state of the stream, not a fault.
_COMMON = 0.05
# Two regimes are one if their levels differ by less than the charts watch for, in
# standard deviations, and their spreads by less than this factor.
_SAME_LEVEL, _SAME_SPREAD = 0.5, 1.5


@dataclass(frozen=True)
class Sample:
    """Rows of a column's history. Each is known by its count of earlier values.

    `values` are the `readings` with their ties broken, and `starts` the counts at which
    lasting changes began.
    """

    readings: Floats
    values: Floats
    times: Floats
    counts: Ints
    covariates: Floats
    starts: list[int]

    @cached_property
    def edges(self) -> list[int]:
        """The first row of each regime, and the number of rows."""
        n, rows = len(self.counts), self.counts.searchsorted(self.starts).tolist()
        return [0, *sorted({row for row in rows if 0 < row < n - FEWEST_ROWS}), n]

    def without(self, rows: Bools) -> Self:
        """The other rows, if they are enough to learn from."""
        if not rows.any() or len(rows) - rows.sum() < 2 * FEWEST_ROWS:
            return self
        arrays = ("readings", "values", "times", "counts", "covariates")
        return replace(self, **{name: getattr(self, name)[~rows] for name in arrays})

    def without_outages(self, stuck: Bools) -> Self:
        """The end of an outage is no lasting change, so neither is its start."""
        starts = [each for each in self.starts if each not in self.counts[stuck]]
        return replace(self.without(stuck), starts=starts) if stuck.any() else self

    def centred(self, values: Floats) -> tuple[Floats, float]:
        """`values` less the median of their regime, and the last such median."""
        result = np.empty_like(values)
        for start, stop in pairwise(self.edges):
            level = quantile(np.sort(values[start:stop]), 0.5)
            result[start:stop] = values[start:stop] - level
        return result, level


def misdated(sample: Sample) -> Bools:
    """The rows that are dated after one that came later."""
    return sample.times > np.minimum.accumulate(sample.times[::-1])[::-1]


def episodes(
    sample: Sample, scale: Scale, residuals: Floats
) -> tuple[list[slice], list[slice]]:
    """The stretches in which the sensor was stuck, and the bursts in the other rows."""
    outages = _outages(sample, scale, residuals)
    stuck = marked(outages, len(residuals))
    rows = np.flatnonzero(~stuck)
    if outages:
        sample, residuals = sample.without_outages(stuck), residuals[rows]
    if 2 * np.count_nonzero(np.diff(sample.readings)) < len(rows):
        return outages, []  # where most rows repeat the last, any activity would be one
    # A burst shows about its regime's level, in the steps of a level that wanders, or
    # as a regime of its own.
    found = _bursts(sample.centred(residuals)[0])
    found += _bursts(np.diff(residuals, prepend=residuals[0]))
    if len(sample.edges) > 3:
        ended = sample.edges[-2]
        found += _bursts(residuals[:ended] - np.median(residuals))
    return outages, [slice(rows[each.start], rows[each.stop - 1] + 1) for each in found]


def _outages(sample: Sample, scale: Scale, residuals: Floats) -> list[slice]:
    """Stuck runs of a rare value that the season does not explain.

    If they recur, only those that are far from the normal.
    """
    if not (runs := stuck_runs(readings := sample.readings)):
        return []
    others = ~marked(runs, len(readings))
    if others.sum() < 2 * FEWEST_ROWS:
        return []
    before, after = (
        np.abs(each - np.median(each[others]))
        for each in (to_scale(scale, sample.values), residuals)
    )
    runs = [
        run
        for run in runs
        if np.mean(readings[others] == readings[run.start]) < _COMMON
        and 2 * after[run].mean() >= before[run].mean()
    ]
    far = after > _FAR * robust_scale(after[others])
    return [run for run in runs if len(runs) < RECURRING or far[run].mean() > 0.5]


def _bursts(deviations: Floats) -> list[slice]:
    sizes, half = np.abs(deviations), _WINDOW // 2
    rows = np.flatnonzero(sizes > _FAR * quantile(np.sort(sizes), 0.68))
    # The far rows from which half a window more follow within one window.
    dense = np.flatnonzero(rows[half:] - rows[:-half] < _WINDOW)
    if not len(dense):
        return []
    firsts, lasts = rows[dense], rows[dense + half]
    breaks = np.flatnonzero(firsts[1:] > lasts[:-1] + _WINDOW)
    starts, stops = firsts[np.append(0, breaks + 1)], lasts[np.append(breaks, -1)] + 1
    sums = np.append(0.0, np.cumsum((sizes / sizes.max()) ** 2))
    inside, lengths = sums[stops] - sums[starts], stops - starts
    outside = (sums[-1] - inside) / np.maximum(len(sizes) - lengths, 1)
    chosen = inside / lengths > _EXCEPTIONAL**2 * outside
    # Its first and last rows may be mild by chance.
    starts, stops = np.maximum(starts - half, 0), np.minimum(stops + half, len(sizes))
    return list(map(slice, starts[chosen], stops[chosen]))


def without_detour(sample: Sample, residuals: Floats) -> Sample:
    """If the last regime is an earlier one come back, join them over the rows between.

    Those may have been left out already, as a burst.
    """
    *earlier, latest = (residuals[a:b] for a, b in pairwise(sample.edges))
    stop, counts = sample.edges[-2], sample.counts
    for regime, first in reversed([*zip(earlier, sample.edges[1:], strict=False)]):
        apart = counts[stop] - counts[first - 1] > 1
        if apart and 2 * (stop - first) < len(counts) and _alike(regime, latest):
            starts = [each for each in sample.starts if each <= counts[first - 1]]
            joined = sample.without(marked([slice(first, stop)], len(counts)))
            return replace(joined, starts=starts)
    return sample


def marked(stretches: list[slice], n_rows: int) -> Bools:
    rows = np.zeros(n_rows, dtype=bool)
    for stretch in stretches:
        rows[stretch] = True
    return rows


def _alike(first: Floats, second: Floats) -> bool:
    low, high = sorted(robust_scale(np.diff(each)) for each in (first, second))
    rest = first - (level := np.median(first))
    # The median of a few rows of persistent noise is uncertain.
    error = np.sqrt(long_run_factor(rest / (np.abs(rest).max() or 1.0)) / len(second))
    tolerance = max(_SAME_LEVEL, 2 * error) * robust_scale(rest)
    return high < _SAME_SPREAD * low and abs(np.median(second) - level) < tolerance
