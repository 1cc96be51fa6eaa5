"""The order of the steps, from a series to its changes."""

from dataclasses import dataclass, field

import numpy as np

from ..._core._common import Bools, Floats, Ints
from ._choice import against_one_line, best_on_path
from ._locate import place_changes
from ._noise import estimate_noise, persistence
from ._path import Channels, as_channels
from ._significance import search_p_values, significant_changes
from ._spikes import clip_spikes, spike_length
from ._spread import spread_changes
from ._wandering import curve_fits_as_well, visible_turns, walk_fits_better, wanders

_SPREAD_SHARE = {"auto": 0.25, "spread": 1.0}  # of alpha
_SHAPES = {"level": [False], "trend": [True]}  # whether the pieces are lines


@dataclass
class Findings:
    """The changes of a series and the model behind them."""

    lines: bool
    change_points: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    p_values: Floats = field(default_factory=lambda: np.empty(0))
    of_spread: Bools = field(default_factory=lambda: np.empty(0, np.bool_))
    wandering: bool = False
    autocorrelation: float = 0.0


def find_changes(
    values: Floats,
    rows: Ints,
    *,
    change: str,
    alpha: float,
    min_size: int,
    max_changes: int | None,
) -> Findings:
    """Segment the complete rows `values`, which stand at the positions `rows`."""
    shapes, share = _SHAPES.get(change, [False, True]), _SPREAD_SHARE.get(change, 0.0)
    shortest = spike_length(min_size)
    y = as_channels(np.array([clip_spikes(column, shortest) for column in values.T]))
    if len(y) == 0:
        return Findings(lines=shapes[0])
    time = rows.astype(np.float64)
    channels = Channels(y, time, min_size)

    paths = {lines: best_on_path(channels, lines) for lines in shapes}
    lines = min(shapes, key=lambda shape: paths[shape][0])
    edges, p_mean = paths[lines][1], np.empty(0)
    if change != "spread":
        # Many pieces can hide wandering, so it is judged before and after the tests.
        if (
            walk_fits_better(channels, paths[lines][0], edges, lines)
            or wanders(channels, edges, lines)
            or (lines and curve_fits_as_well(channels, paths[lines][0], edges))
        ):
            return _turns(channels, shapes, max_changes)
        level = alpha * (1 - share)
        edges, p_mean = significant_changes(channels, edges, lines, level)
        if change == "auto":
            edges, lines = against_one_line(channels, edges, lines, level)
            p_mean = p_mean[: len(edges) - 2]
        if wanders(channels, edges, lines):
            return _turns(channels, shapes, max_changes)
        edges, p_mean = place_changes(channels, edges, lines), p_mean / (1 - share)

    noise = estimate_noise(channels, channels.fit(edges, lines))
    if change == "spread":
        edges = edges[[0, -1]]
    found, p_spread = edges[:0], np.empty(0)
    if share:
        # A spread takes more rows to measure than a mean.
        size = max(min_size, 2 * shortest)
        found, p_spread = spread_changes(
            channels, noise.rho, edges, alpha * share, size
        )
        p_spread /= share
    if len(found) and len(p_mean):
        # A noisy stretch can pass for a change of the mean until it is marked off.
        union = np.union1d(edges, found)
        again = search_p_values(channels, channels.fit(union, lines), noise)
        passes = again[np.isin(union[1:-1], edges)] <= alpha
        edges, p_mean = edges[np.r_[True, passes, True]], p_mean[passes]

    positions = np.concatenate([edges[1:-1], found])
    p_values = np.concatenate([p_mean, p_spread])
    kept = np.argsort(p_values, kind="stable")[:max_changes]
    kept = kept[np.argsort(positions[kept])]
    of_spread = kept >= len(p_mean)
    return Findings(
        lines, positions[kept], p_values[kept], of_spread, False, noise.rho.max()
    )


def _turns(channels: Channels, shapes: list[bool], max_changes: int | None) -> Findings:
    channels.rescale(np.ones(channels.n_channels))
    edges, lines = visible_turns(channels, shapes, max_changes)
    rho, count = persistence(channels, channels.fit(edges, lines)), len(edges) - 2
    untested = np.full(count, np.nan)
    return Findings(lines, edges[1:-1], untested, np.zeros(count, np.bool_), True, rho)
