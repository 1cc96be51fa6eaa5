"""Draw a long series quickly, and lose none of its spikes."""

from typing import Any

import numpy as np

from .._core._common import Bools, Floats, Ints

# Narrower than a pixel on any screen, and on a page at 300 dots an inch.
_N_STRIPS = 4000


def trace(ax: Any, x: Floats, y: Floats, **style: Any) -> Any:
    """Plot `y` against the ascending `x`, with more detail as the reader zooms in."""
    shown = outline(x, y)
    (line,) = ax.plot(x[shown], y[shown], markersize=2.5, markeredgewidth=0, **style)

    def show(rows: Ints) -> None:
        line.set_data(x[rows], y[rows])
        # A line alone would leave out a value between two missing ones.
        lonely = _between_gaps(y[rows])
        line.set(marker="o" if lonely.any() else "none", markevery=lonely)

    def zoom(ax: Any) -> None:
        start, stop = np.searchsorted(x, sorted(ax.get_xlim()))
        view = slice(max(start - 1, 0), stop + 1)
        show(np.union1d(shown, view.start + outline(x[view], y[view])))

    show(shown)
    if len(shown) < len(x):
        ax.callbacks.connect("xlim_changed", zoom)
    return line


def outline(x: Floats, y: Floats, n_strips: int = _N_STRIPS) -> Ints:
    """The rows that give the same picture: the ends and extremes of narrow strips."""
    if len(x) <= 4 * n_strips:
        return np.arange(len(x))
    edges = np.linspace(x[0], x[-1], n_strips, endpoint=False)
    starts = np.unique(np.searchsorted(x, edges))
    sizes = np.diff(starts, append=len(x))
    kept = [starts, starts + sizes - 1]
    for extreme in (np.fmin, np.fmax):
        reached = np.flatnonzero(y == np.repeat(extreme.reduceat(y, starts), sizes))
        first = np.searchsorted(reached, starts)
        kept.append(reached[first[first < len(reached)]])
    return np.unique(np.concatenate(kept))


def _between_gaps(y: Floats) -> Bools:
    gap = np.concatenate([[True], ~np.isfinite(y), [True]])
    return gap[:-2] & ~gap[1:-1] & gap[2:]
