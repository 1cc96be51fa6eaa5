"""The segmenter for changes of waveform or frequency."""

import math
from numbers import Integral
from typing import Literal

import numpy as np

from ..._core._common import Bools, Floats, Ints, public
from ..._core._input import Observations
from ..._core._scaling import constant_columns
from ..._core._sklearn import COUNT, POSITIVE_COUNT, PROBABILITY, Interval, StrOptions
from .._base import BaseSegmenter, Segmentation
from .._pieces import Piece, Pieces
from ._cycle import cycle_length, tamed
from ._evidence import SHORTEST_WINDOW, WINDOWS_A_SIDE, Cut, Judge
from ._place import log_likelihoods
from ._search import find_cuts


@public()
class ShapeSegmenter(BaseSegmenter):
    """Find where a signal's waveform or frequency changes, with nothing to tune.

    Each window of the signal, without its level and size, looks for the windows most
    like it. A change is a place that too few of these links cross. So a drifting
    baseline is no change; for changes of level or spread, use `AutoSegmenter`.
    A regime must show its waveform about five times. The result is repeatable, and the
    time grows at most in proportion to the rows.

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
    max_changes : int, optional
        Report at most this many changes, the strongest.
    min_size : int, optional
        The fewest observed rows in a segment; never under 2.5 windows, or 20 rows.

    Attributes
    ----------
    change_points_ : ndarray of int64
        The position of the first row of each new segment.
    labels_ : ndarray of int64
        The segment number of each row.
    change_kinds_ : ndarray of str
        "shape" for each change. In `changes`, ``before`` and ``after`` are the length
        of the cycle in rows, or NaN where the signal has none.
    window_ : int
        The window that shows the changes best; the median, if they differ.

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
        varies = ~constant_columns(series.values)
        values, places = _bridged(tamed(series.values[:, varies]), series.rows)
        judge = Judge(values, self._given_window(), size)
        cycle = np.nan_to_num([cycle_length(x) for x in values.T]).max()
        cuts = find_cuts(judge, self.alpha, cycle, self.n_changes, self.max_changes)
        cuts = cuts[: n_rows // size - 1]

        found = self._unsplit(series)
        found.change_points, profiles = _placed(values, places, cuts, size)
        found.p_values = np.exp(np.minimum([cut.log_p for cut in cuts], 0.0))
        changed = np.zeros((len(cuts), series.n_columns), dtype=bool)
        changed[:, varies] = np.reshape([cut.moved for cut in cuts], (-1, varies.sum()))
        windows = sorted(cut.window for cut in cuts or [judge.best(0, len(values))])
        found.attributes = {
            "change_kinds_": np.full(len(cuts), "shape"),
            "window_": windows[(len(windows) - 1) // 2],
            "_changed": changed,
            "_profiles": profiles,
        }
        return found

    def _unsplit(self, series: Observations) -> Segmentation:
        attributes = {
            "change_kinds_": np.full(0, "shape"),
            "window_": self._given_window() or SHORTEST_WINDOW,
            "_changed": np.zeros((0, series.n_columns), dtype=bool),
            "_profiles": [],
        }
        return Segmentation(attributes=attributes)

    def _pieces(self) -> Pieces:
        return _Waveforms()

    def _pieces_at(self, change: int) -> Pieces:
        return _PlacedWaveforms(*self._profiles[change])

    def _kinds(self) -> list[str]:
        return list(self.change_kinds_.tolist())

    def _moved(self) -> Bools:
        return self._changed


class _Waveforms(Pieces):
    """A waveform in each segment, described by the length of its cycle."""

    changing = "cycle"

    def estimates(self, piece: Piece) -> dict[str, Floats]:
        cycles = [cycle_length(x) for x in _bridged(piece.values, piece.rows)[0].T]
        return {**super().estimates(piece), "cycle": np.array(cycles)}


class _PlacedWaveforms(_Waveforms):
    """The two sides of a change whose likelihood the search has kept."""

    def __init__(self, profile: Floats, best: int) -> None:
        self.profile, self.best = profile, best

    def log_likelihoods(self, window: Piece, split: int) -> Floats:
        splits = split - self.best + np.arange(len(self.profile))
        everywhere = np.arange(1, len(window.rows))
        return np.interp(everywhere, splits, self.profile, -np.inf, -np.inf)


def _bridged(values: Floats, rows: Ints) -> tuple[Floats, Ints]:
    """`values` with straight lines across short gaps, and the place of each old row.

    Closing those gaps would speed the waveform up. A line across a long one would
    pass for a waveform itself.
    """
    steps = np.diff(rows, prepend=rows[0] - 1)
    steps[steps > SHORTEST_WINDOW // 2] = 1
    places = np.cumsum(steps, dtype=np.int64) - 1
    if places[-1] >= len(rows):
        every = np.arange(places[-1] + 1)
        values = np.column_stack([np.interp(every, places, x) for x in values.T])
    return values, places


def _placed(
    values: Floats, places: Ints, cuts: list[Cut], size: int
) -> tuple[Ints, list[tuple[Floats, int]]]:
    """The likeliest observed row near each cut, and the likelihood around it."""
    n_rows = len(places)
    rough = [*np.searchsorted(places, [cut.position for cut in cuts]), n_rows]
    edges, profiles = [0], []
    for i, cut in enumerate(cuts):
        low, high = np.searchsorted(places, [cut.earliest, cut.latest])
        last = n_rows - size * (len(cuts) - i)
        low = max(min(low, last), edges[-1] + size)
        high = max(min(high, last, rough[i + 1] - size), low)
        start, stop = places[edges[-1]], places[max(rough[i + 1], high + size) - 1] + 1
        offered = places[low : high + 1] - start
        profile = log_likelihoods(
            values[start:stop, cut.columns],
            cut._replace(position=cut.position - start),
            int(offered[0]),
            int(offered[-1]),
        )[offered - offered[0]]
        profiles.append((profile, int(profile.argmax())))
        edges.append(int(low + profile.argmax()))
    return np.array(edges[1:], dtype=np.int64), profiles
