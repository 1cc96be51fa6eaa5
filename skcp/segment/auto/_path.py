"""Segmentations of a series into levels or lines, from many changes down to none."""

from collections.abc import Iterator

import numpy as np

from ..._core._common import Bools, Floats, Ints
from ..._core._scaling import standardize, varying_columns
from ._spikes import typical_step
from ._sweeps import fit_segments, sweep

# Below this share of a channel's variance, residuals are rounding error.
_ROUNDING = 1e-13
_GROWTH = 1.5
_SETTLING_SWEEPS = 2


class Fit:
    """Least-squares levels or lines between `edges`.

    `summary` is indexed by channel, quantity and segment. The quantities are the mean,
    the slope, the mean time, the sum of squared deviations of time, and the sums of
    the residuals' squares, cubes and products with the one before.
    """

    def __init__(self, edges: Ints, lines: bool, summary: Floats) -> None:
        self.edges, self.lines, self.summary = edges, lines, summary
        self.sizes = edges[1:] - edges[:-1]
        self.n_changes = len(edges) - 2
        self.squares, self.lagged = summary[:, 4], summary[:, 6]
        #: The last three quantities over all segments, a row each.
        self.totals = summary[:, 4:].sum(axis=2).T


class Channels:
    """Standardised channels, scaled in place so that each has its due weight."""

    def __init__(self, y: Floats, time: Floats, min_size: int) -> None:
        self.y, self.time, self.min_size = y, time, min_size
        self.n_channels, self.n = y.shape
        self._unit = np.ones(self.n_channels)
        self.rescale(np.array([_noise_from_differences(channel) for channel in y]))
        #: Those of the latest `fit`.
        self.residuals = np.empty_like(y)
        self._gains = np.empty(self.n)

    def rescale(self, unit: Floats) -> None:
        """Measure each channel in `unit` standard deviations."""
        self.y *= (self._unit / unit)[:, None]
        self._unit, self.floor = unit, _ROUNDING / unit**2

    def fit(self, edges: Ints, lines: bool) -> Fit:
        out = np.empty((self.n_channels, 7, len(edges) - 1))
        fit_segments(self.y, self.time, edges, lines, self.residuals, out)
        return Fit(edges, lines, out)

    def path(self, lines: bool, first: float) -> Iterator[Ints]:
        """The edges that are left as the worth asked of a change rises from `first`."""
        n_pieces = max(self.n // self.smallest(lines), 1)
        edges = np.arange(n_pieces + 1) * self.n // n_pieces
        worth, stale = np.zeros(len(edges)), np.ones(len(edges), dtype=np.bool_)
        threshold = first * (self.n_channels * (1 + lines) + 1) / 2
        while True:
            count = self._settle(edges, worth, stale, lines, threshold)
            edges, worth, stale = edges[:count], worth[:count], stale[:count]
            yield edges.copy()
            if count == 2:
                return
            weakest = worth[1:-1].min() * (1 + 1e-4)
            # Small steps while few changes are left, so that every count is seen.
            threshold = max(weakest, threshold * (_GROWTH if count > 14 else 1.1))

    def relocate(self, edges: Ints, stale: Bools, lines: bool) -> Ints:
        """Move the `stale` changes, and so their neighbours, to their best places."""
        edges = edges.copy()
        self._settle(edges, np.zeros(len(edges)), stale, lines, -np.inf)
        return edges

    def best_splits(self, edges: Ints, lines: bool) -> Ints:
        """`edges` with the best split of each segment that has room for one."""
        room = edges[1:] - edges[:-1] >= 2 * self.smallest(lines)
        middles = (edges[1:] + edges[:-1])[room] // 2
        order = np.argsort(np.concatenate([edges, middles]), kind="stable")
        trial, stale = np.concatenate([edges, middles])[order], order >= len(edges)
        return self.relocate(trial, stale, lines)

    def smallest(self, lines: bool) -> int:
        # Two rows always lie on a line.
        return max(self.min_size, 3 if lines else 1)

    def _settle(
        self,
        edges: Ints,
        worth: Floats,
        stale: Bools,
        lines: bool,
        threshold: float,
    ) -> int:
        """Sweep in place until nothing is dropped; return the number of edges."""
        count, quiet = len(edges), 0
        while quiet < _SETTLING_SWEEPS:
            left = sweep(
                self.y,
                self.time,
                edges[:count],
                worth[:count],
                stale[:count],
                lines,
                self.smallest(lines),
                threshold,
                self._gains,
            )
            # A trickle of drops among very many changes can wait for the next round.
            count, quiet = left, quiet + 1 if left >= 0.99 * count else 0
        return count


def as_channels(rows: Floats) -> Floats:
    """Standardise each row, and leave out the constant ones."""
    return np.ascontiguousarray(standardize(varying_columns(rows.T)).T)


def _noise_from_differences(channel: Floats) -> float:
    """A noise scale that steps and slopes barely move."""
    steps = np.diff(channel)
    steps = np.abs(steps - np.median(steps), out=steps)
    # A mean, unlike a median, is not zero for sparse data; the cap leaves out jumps.
    capped = np.minimum(steps, 10 * typical_step(steps), out=steps)
    return max(capped.mean() * np.sqrt(np.pi) / 2, np.sqrt(_ROUNDING))
