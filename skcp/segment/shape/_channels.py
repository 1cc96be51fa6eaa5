"""The search of several channels: first their moments, then their waveforms."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise

import numpy as np

from ..._core._common import Bools, Floats, Ints
from ..._core._scaling import constant_columns, varying_columns
from ._cycle import cycle_length, despiked, haar_details, swing_length
from ._moments import (
    MOST_CELLS,
    MOST_COMPONENTS,
    gaussian_changes,
    is_noise,
    noise_changes,
)
from ._place import Change
from ._search import CYCLES, waveform_changes

#: Finds the changes in standardised complete rows, given their positions and an alpha.
Test = Callable[[Floats, Ints, float], list[Change]]

# A channel that lacks this much more of the rows than the fullest is read by itself.
_GAPPY = 0.1
# A pattern that comes this often, or is this short, is a cycle and is never cut up.
_REPEATS, _SHORT_CYCLE = 6, 100
# The cells of the Gaussian search: 256, or more where they would exceed 64 rows.
_CELLS, _CELL_ROWS = 256, 64
# The rows from which `oscillation_changes` judges, to bound its time.
_HINT_ROWS = 2**16


def channel_changes(
    values: Floats, rows: Ints, alpha: float, window: int | None, size: int
) -> list[Change]:
    """The changes in order. Each test searches the segments that the earlier left."""
    changes: list[Change] = []
    for columns, test, share in _tests(values, window, size):
        edges = [0, *sorted(change.position for change in changes), len(values)]
        for start, stop in pairwise(edges):
            part = values[start:stop, columns]
            kept = np.flatnonzero(~np.isnan(part).any(axis=1))
            varies = ~constant_columns(part[kept])
            if len(kept) < 2 * size or not varies.any():
                continue
            level = alpha * share * (stop - start) / len(values)
            for change in test(
                despiked(part[kept][:, varies]), rows[start + kept], level
            ):
                moved = np.zeros(values.shape[1], dtype=bool)
                moved[columns[varies]] = change.moved
                log_p = change.log_p + np.log(alpha / level)
                changes.append(
                    among(change, start + kept)._replace(moved=moved, log_p=log_p)
                )
    return sorted(changes, key=lambda change: change.position)


def well_observed(values: Floats) -> Bools:
    """The channels that can be read together without the loss of many rows."""
    missing = np.isnan(values).mean(axis=0)
    return np.asarray(missing <= missing.min() + _GAPPY)


def _tests(
    values: Floats, window: int | None, size: int
) -> Iterator[tuple[Ints, Test, float]]:
    """Each test with its channels and its share of alpha."""
    n, n_columns = values.shape
    each = [despiked(x[~np.isnan(x), None])[:, 0] for x in values.T]
    cycles = np.nan_to_num([cycle_length(x) for x in each])
    swings = np.array([swing_length(x) for x in each])
    # A rare pattern, or one made of many swings, is a run of regimes that recur.
    longest = np.minimum(n / _REPEATS, np.where(swings > 0, 2 * swings, n))
    cycles[cycles > np.maximum(longest, _SHORT_CYCLE)] = 0
    swings = np.maximum(cycles, swings)
    noisy = np.array([is_noise(x) for x in each])
    cell = max(min(n // _CELLS, _CELL_ROWS), n // MOST_CELLS)

    def gaussian(own: Ints, part: Floats, rows: Ints, level: float) -> list[Change]:
        return gaussian_changes(part, level, least(own), cell)

    def noise(own: Ints, part: Floats, rows: Ints, level: float) -> list[Change]:
        return noise_changes(part, level, least(own))

    def waveform(swing: float, part: Floats, rows: Ints, level: float) -> list[Change]:
        if len(part) < CYCLES * swing:
            return []
        return waveform_changes(
            part, rows, level, window, size, cycle=swing, share=len(part) / n
        )[0]

    def least(columns: Ints) -> int:
        """A segment holds the longest cycle, or that would be cut into halves."""
        return max(int(cycles[columns].max()), size)

    full, alone = well_observed(values), np.arange(n_columns)[:, None]
    groups = [np.flatnonzero(full), *alone[~full]]
    # The shares add up to more than 1, since no signal brings every test near its own.
    # Among many channels, noise would crowd the others out of the principal components.
    joint = [full] if full.sum() <= MOST_COMPONENTS else [full & ~noisy, full & noisy]
    for columns in map(np.flatnonzero, joint):
        if len(columns) > 1:
            yield columns, partial(gaussian, columns), 1 / 2 / len(joint)
    for columns in alone:
        yield columns, partial(gaussian, columns), 1 / 4 / n_columns
    for columns in groups:
        if len(own := columns[noisy[columns]]):
            yield columns, partial(noise, own), 1 / 2 / len(groups)
    for columns in groups:
        # A channel that swings only a few times must not hold up the others.
        if len(own := columns[CYCLES * swings[columns] <= n]):
            yield own, partial(waveform, swings[own].max()), 1 / 4 / len(groups)


def among(change: Change, places: Ints) -> Change:
    """A change among rows that lie at `places` of the whole."""
    offered = places[change.first : change.first + len(change.profile)]
    every = np.arange(offered[0], offered[-1] + 1)
    return change._replace(
        position=int(places[change.position]),
        first=int(offered[0]),
        profile=change.profile[np.searchsorted(offered, every)],
    )


def oscillation_changes(table: Floats) -> bool:
    """Whether a series oscillates, and its swings change their size, pace or interplay.

    It is a quick sign that `ShapeSegmenter` suits the series. `table` is (rows,
    columns), and may hold NaN. Nothing is compiled.
    """
    values = table[:_HINT_ROWS, well_observed(table)]
    values = varying_columns(values[~np.isnan(values).any(axis=1)])
    if not values.size:
        return False
    values = despiked(values)
    swings = np.array([swing_length(x) for x in values.T])
    swinging = (swings > 0) & (CYCLES * swings <= len(values))
    if not swinging.any():
        return False
    swing = np.median(swings[swinging])
    # Details at two scales hold the size and the pace, and neither level nor trend.
    scale = max(int(swing / 4), 2)
    coarse, fine = (
        haar_details(values[:, swinging], k) for k in (scale, -(-scale // 4))
    )
    edge = (len(fine) - len(coarse)) // 2
    details = despiked(np.column_stack([coarse, fine[edge : edge + len(coarse)]]))
    return bool(gaussian_changes(details, 0.001, int(swing), len(details) // _CELLS))
