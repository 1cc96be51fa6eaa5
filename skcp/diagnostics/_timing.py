"""What rests on the rows' times: a season, and times that are absent."""

import numpy as np
import pandas as pd
from scipy.stats import binom

from .._background._seasons import Season, find_season, named_periods, season_at
from .._background._seasons._profile import fit_cycle, prepared
from .._core._common import Floats, Ints
from .._core._timeline import row_times
from ._residuals import Finding, variance_share

# A step this many times the usual one has room for a row in between.
_HOLE = 1.5
# A change this many rows from a hole is taken to lie at it.
_NEAR = 2
# Holes may be so many that changes lie at them by chance, as with weekends.
_BY_CHANCE = 0.2
NO_CYCLE = Finding(np.nan, 1.0, False, "none stands out")


def cycle(
    views: list[Floats], time: Floats, calendar: dict[str, float], labels: Ints
) -> tuple[Finding, Season]:
    """The season of the first of `views` that shows one.

    Changes that cut up a slow cycle hide it from their residuals, and large changes
    hide a small one from the values, so the caller offers both.
    """
    for values in views:
        if season := find_season(values, time, "auto", calendar):
            break
    else:
        return NO_CYCLE, []
    seasonal = season_at(season, time)
    means = [np.bincount(labels, x) / np.bincount(labels) for x in (values, seasonal)]
    rest = values - seasonal - (means[0] - means[1])[labels]
    jumps, swings = np.diff(means)
    explained = int((np.abs(jumps - swings) < np.abs(jumps) / 2).sum())
    share = variance_share(seasonal, rest)
    strongest = max(season, key=lambda each: each["profile"].var())["period"]
    evidence = fit_cycle(prepared(values, time)[0], time, strongest).evidence
    # The period was searched for among half as many as there are rows.
    p_value = float(np.exp(min(np.log(len(time) / 2) - evidence / 2, 0.0)))
    text = cycle_text(named_periods(season, calendar), share, slow=explained > 0)
    if explained:
        text += f", and explains {explained} of the changes"
    elif share < 0.01:
        text = NO_CYCLE.text
    return Finding(strongest, p_value, share > 0.1 or explained > 0, text), season


def cycle_text(periods: dict[float, str], share: float, slow: bool = False) -> str:
    """`periods` maps each to its name in the calendar, or to ""."""
    named = [f"{p:.5g}" + f" (a {name})" * bool(name) for p, name in periods.items()]
    cycle = f"a {'slow ' * slow}cycle of period {' and '.join(named)}"
    return f"{cycle} holds {share:.0%} of the variance"


def absent_times(index: pd.Index | None, changes: Ints) -> Finding | None:
    """Holes in the index, if any; `large` if `changes` gather at them.

    The p-value is the chance that as many changes, placed at random, lie at holes.
    """
    if index is None:
        return None
    # The hour that summer time skips is not absent.
    index = index.tz_convert("UTC") if getattr(index, "tz", None) else index
    time = row_times(index, len(index))[0]
    steps = np.diff(time, prepend=time[0])
    holes = np.flatnonzero(steps > _HOLE)
    absent = float(np.rint(steps[holes] - 1).sum())
    if not len(holes):
        return None
    text = f"{absent:.0f} times are absent from the index, the longest stretch before "
    text += f"row {steps.argmax()}"
    # The longest hole near each row: weekends are no excuse for a month.
    near = np.lib.stride_tricks.sliding_window_view(np.pad(steps, _NEAR), 2 * _NEAR + 1)
    near = near.max(axis=1)
    hit = np.sort(near[changes])[::-1]
    hit = hit[hit > _HOLE]
    if not len(hit):
        return Finding(absent, 1.0, False, text)
    shares = 1 - np.searchsorted(np.sort(near), hit) / len(near)
    p_value = float(binom.sf(np.arange(len(hit)), len(changes), shares).min())
    text += f"; {len(hit)} change(s) lie at holes" * (p_value < _BY_CHANCE)
    return Finding(absent, p_value, p_value < _BY_CHANCE, text)
