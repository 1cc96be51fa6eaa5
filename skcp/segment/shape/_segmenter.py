"""The segmenter for changes of waveform or frequency."""

import math
from numbers import Integral
from statistics import median_low
from typing import Literal

import numpy as np

from ..._core._common import Bools, Floats, Ints, public
from ..._core._input import Observations
from ..._core._sklearn import COUNT, POSITIVE_COUNT, PROBABILITY, Interval, StrOptions
from .._base import BaseSegmenter, Segmentation
from .._pieces import Piece, Pieces
from ._channels import among, channel_changes
from ._cycle import cycle_length, despiked
from ._evidence import SHORTEST_WINDOW, WINDOWS_A_SIDE
from ._place import Change
from ._search import bridged, waveform_changes


@public()
class ShapeSegmenter(BaseSegmenter):
    """Find where a signal's waveform or frequency changes, with nothing to tune.

    Each window of the signal, without its level and size, looks for the windows most
    like it. A change is a place that too few of these links cross. So a drifting
    baseline is no change, and a regime must show its waveform about five times. For
    the level or spread of a single column, use `AutoSegmenter`.

    Several columns are first searched for changes in their levels, spreads and
    correlations, which need only about two cycles a regime. Each column may have its
    own gaps. Two steady patterns pass for changes there: columns of nearly the same
    period, which slip in and out of step, and a square wave of over 100 rows a cycle
    that comes fewer than six times. The result is repeatable, and the time grows at
    most in proportion to the rows.

    Parameters
    ----------
    n_changes : int, optional
        Report exactly this many changes, significant or not.
    alpha : float, default=0.01
        About the chance of reporting any change in a steady signal. It is stricter
        than elsewhere, because no real regime is quite steady.
    window : int or "auto", default="auto"
        The rows in a window. "auto" tries 8, 16, 32 and so on, and each change uses
        the lengths that show it best.
    max_changes
    min_size : int, optional
        The fewest observed rows in a segment; never under 2.5 windows, or 20 rows.

    Attributes
    ----------
    change_points_, labels_
    change_kinds_ : ndarray of str
        "shape" for each change. In `changes`, ``before`` and ``after`` are the length
        of the cycle in rows, or NaN where the signal has none.
    window_ : int
        The window that shows the changes best; the median, if they differ.

    References
    ----------
    Chen and Zhang, "Graph-based change-point detection".
    Shao and Zhang, "Testing for change points in time series".

    Examples
    --------
    >>> import numpy as np
    >>> from skcp import ShapeSegmenter
    >>> time = np.arange(2000)
    >>> x = np.sin(2 * np.pi * time / np.where(time < 1230, 40, 25))
    >>> x += np.random.default_rng(0).normal(0, 0.1, 2000)
    >>> ShapeSegmenter().fit(x).changes()[["position", "before", "after"]].round()
       position  before  after
    0      1230    40.0   25.0
    """

    _parameter_constraints = {
        "n_changes": [COUNT, None],
        "alpha": [PROBABILITY],
        "window": [Interval(Integral, 4, None, closed="left"), StrOptions({"auto"})],
        "max_changes": [COUNT, None],
        "min_size": [POSITIVE_COUNT, None],
    }

    _own_gaps = True

    change_kinds_: np.ndarray
    window_: int
    _changed: Bools
    #: For each change, the log-likelihood of its places, and the estimate's among them.
    _profiles: list[tuple[Floats, int]]

    def __init__(
        self,
        n_changes: int | None = None,
        *,
        alpha: float = 0.01,
        window: int | Literal["auto"] = "auto",
        max_changes: int | None = None,
        min_size: int | None = None,
    ) -> None:
        self.n_changes = n_changes
        self.alpha = alpha
        self.window = window
        self.max_changes = max_changes
        self.min_size = min_size

    def _given_window(self) -> int | None:
        return None if self.window == "auto" else int(self.window)

    def _min_size(self, series: Observations) -> int:
        window = max(self._given_window() or 0, SHORTEST_WINDOW)
        return int(max(self.min_size or 0, math.ceil(WINDOWS_A_SIDE * window)))

    def _check(self, series: Observations) -> None:
        if self.max_changes is not None and (self.n_changes or 0) > self.max_changes:
            raise ValueError(
                f"n_changes={self.n_changes} is above max_changes={self.max_changes}. "
                "Leave one of them out."
            )

    def _search(self, series: Observations, seed: int) -> Segmentation:
        size, n_rows = self._min_size(series), len(series.values)
        if (needed := ((self.n_changes or 0) + 1) * size) > n_rows:
            raise ValueError(
                f"n_changes={self.n_changes} needs {needed} observed rows, {size} for "
                f"each segment, but X has {n_rows}. Lower n_changes or min_size."
            )
        varies = np.fmax.reduce(series.values) > np.fmin.reduce(series.values)
        if not varies.any():
            return self._unsplit(series)
        changes, window = self._find(series.values[:, varies], series.rows, size)
        changed = np.zeros((len(changes), series.n_columns), dtype=bool)
        changed[:, varies] = np.reshape([c.moved for c in changes], (-1, varies.sum()))
        return Segmentation(
            np.array([c.position for c in changes], dtype=np.int64),
            np.exp(np.minimum([c.log_p for c in changes], 0.0)),
            {
                "change_kinds_": np.full(len(changes), "shape"),
                "window_": window,
                "_changed": changed,
                "_profiles": [(c.profile, int(c.position - c.first)) for c in changes],
            },
        )

    def _find(self, values: Floats, rows: Ints, size: int) -> tuple[list[Change], int]:
        """The changes of columns that vary, and the window that shows them best."""
        count, window = self.n_changes, self._given_window()
        most = self.max_changes if count is None else count
        if values.shape[1] > 1:
            # A given number of changes may take ever weaker ones.
            for alpha in self.alpha * 10.0 ** np.arange(4):
                changes = channel_changes(values, rows, alpha, window, size)
                if len(changes) >= (count or 0):
                    changes = sorted(changes, key=lambda change: change.log_p)[:most]
                    windows = [change.window for change in changes if change.window]
                    changes.sort(key=lambda change: change.position)
                    return changes, median_low(windows or [window or SHORTEST_WINDOW])
        seen = np.flatnonzero(~np.isnan(values).any(axis=1))
        if len(seen) < max((count or 0) + 1, 2) * size:
            seen, values = (
                np.arange(len(rows)),
                np.where(np.isnan(values), np.nanmedian(values, axis=0), values),
            )
        changes, best = waveform_changes(
            despiked(values[seen]),
            rows[seen],
            self.alpha,
            window,
            size,
            n_changes=count,
            most=most,
        )
        return [among(change, seen) for change in changes], best

    def _unsplit(self, series: Observations) -> Segmentation:
        attributes = {
            "change_kinds_": np.full(0, "shape"),
            "window_": self._given_window() or SHORTEST_WINDOW,
            "_changed": np.zeros((0, series.n_columns), dtype=bool),
            "_profiles": [],
        }
        return Segmentation(attributes=attributes)

    def _pieces(self) -> Pieces:
        return Waveforms()

    def _pieces_at(self, change: int) -> Pieces:
        return _PlacedWaveforms(*self._profiles[change])

    def _kinds(self) -> list[str]:
        return list(self.change_kinds_.tolist())

    def _moved(self) -> Bools:
        return self._changed


class Waveforms(Pieces):
    """A waveform in each segment, described by the length of its cycle."""

    changing = "cycle"

    def estimates(self, piece: Piece) -> dict[str, Floats]:
        table = np.full((3, piece.values.shape[1]), np.nan)
        for j, x in enumerate(piece.values.T):
            if (seen := ~np.isnan(x)).any():
                own = Piece(x[seen, None], piece.rows[seen])
                table[:2, j : j + 1] = list(super().estimates(own).values())
                table[2, j] = cycle_length(bridged(*own)[0][:, 0])
        return dict(zip(("mean", "std", "cycle"), table, strict=True))


class _PlacedWaveforms(Waveforms):
    """The two sides of a change whose likelihood the search has kept."""

    def __init__(self, profile: Floats, best: int) -> None:
        self.profile, self.best = profile, best

    def log_likelihoods(self, window: Piece, split: int) -> Floats:
        splits = split - self.best + np.arange(len(self.profile))
        everywhere = np.arange(1, len(window.rows))
        return np.interp(everywhere, splits, self.profile, -np.inf, -np.inf)
