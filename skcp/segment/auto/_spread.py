"""Changes of spread, found as changes in the level of the noise's size."""

import numpy as np

from ..._core._common import Floats, Ints
from ..._core._seasons import fit_season, season_at
from ._background import Background, errors_of
from ._columns import Column
from ._describe import Change, describe, edges_of, spread_profile
from ._parts import Clock, Parts
from ._search import Search

# A spread takes more rows to measure than a mean.
_FEWEST_ROWS = 10


def noise_of(
    column: Column, edges: Ints, background: Background, level: Floats
) -> Floats:
    """The noise without its autocorrelation and its weights; NaN where unknown."""
    if background.memory < 10:  # the smoothed level has taken up much of the noise
        return errors_of(column, edges, background) / np.sqrt(column.weights + 1e-300)
    # Predictions would not do here: their first errors are not yet those of the rest.
    noise = np.where(column.weights > 0, column.y - level, np.nan)
    if background.phi > 0.1:
        noise[1:] -= background.phi * noise[:-1]
        noise[0] = np.nan
    return noise


def spread_changes(
    errors: list[Floats],
    parts: list[Parts],
    clock: Clock,
    fixed: Ints,
    alpha: float,
    min_size: int,
) -> list[Change]:
    """The changes in the spread of `errors`, which may also change at `fixed` edges."""
    min_size = max(min_size, min(_FEWEST_ROWS, len(clock.time) // 4), 4)
    columns = [_sizes(e, each, clock) for e, each in zip(errors, parts, strict=True)]
    # Most series have none, and are spared the search among lines.
    if len(Search(alpha, min_size, (False,), fixed).run(columns).edges) == len(fixed):
        return []
    found = Search(alpha, min_size, fixed=fixed).run(columns)
    changes = describe(columns, found, min_size, skip=fixed)
    edges, kept = np.union1d(fixed, edges_of(changes, fixed[-1])), []
    for change in changes:
        # A bend in the noise's growth is no change of spread.
        if change.kind != "level":
            continue
        k = int(np.searchsorted(edges, change.place))
        start, stop = int(edges[k - 1]), int(edges[k + 1])
        lead = int(np.abs(change.jumps * change.moved).argmax())
        exact = spread_profile(errors[lead], (start, change.place, stop))
        change.kind = "spread"
        if exact and change.moved.sum() == 1:
            first, profile = exact
            places = np.arange(len(profile)) + first
            profile[(places < start + min_size) | (places > stop - min_size)] = -np.inf
            if profile.max() > -np.inf:
                change = Change.from_profile(
                    "spread", change.p_value, first, profile, change.moved, change.jumps
                )
        edges[k] = change.place
        kept.append(change)
    return kept


def _sizes(errors: Floats, parts: Parts, clock: Clock) -> Column:
    """Roots of the absolute errors, which are nearly normal."""
    sizes = np.maximum(np.abs(errors), 10 * parts.column.floor**0.5)
    known = sizes[sizes == sizes]
    # The root is steep at zero, where the commonest value of a count may sit.
    sizes = np.sqrt(sizes + 0.3 * known.sum() / max(len(known), 1))
    if parts.season:  # noise has its seasons too
        periods = [cycle["period"] for cycle in parts.season]
        sizes -= season_at(fit_season(sizes, clock.time, periods), clock.time)
    return Column.of(sizes, clock.rising)
