"""A series with its gaps filled for fitting, and the lags that are worth a trial."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..._core._autoregression import best_order, partial_autocorrelations
from ..._core._common import Bools, Floats
from ..._core._robust import without_glitches
from .._settings import require_movement
from .._track import Track
from ..process._filter import run_filter
from ..process._fit_armax import fit_armax
from ..process._regression import Design, best_lag
from ..process._system import System

#: The fewest rows behind a coefficient. Half of them may be kept for the back-test.
ROWS_PER_COEF = 20
#: The filter holds every value back to the longest lag: at most a year of days.
LONGEST_LAG = 400
_MOST_RECENT = 64  # lags in a row; enough for two tidal days of hours, unprompted
_MOST_INPUT_LAGS, _INPUT_VALUES = 24, 96  # for one input, and for all together
_MOST_CYCLES = 7  # averages a noisy season, and lets days reach their week
# Lags after each seasonal one, which take off what the recent lags carry.
_LAGS_AFTER_SEASON = 3
# After a gap, the filter pays the square of the longest lag in each row until the gap
# is out of reach. This much is about a second for each pass over the rows.
MOST_WORK = 1e9
#: The share at each end of a column beyond which a value may be a glitch.
TAIL = 0.005
_FEWEST_PAIRS = 4
# More rows would hardly change the model. All of them serve to recalibrate it.
_MOST_ROWS = 100_000


class FilledDesign(Design):
    """A design whose lags may be estimates, so that a gap costs only two rows."""

    def __init__(self, filled: Floats, missing: Bools) -> None:
        super().__init__(filled)
        self.unusable = missing | np.append(False, missing[:-1])

    def equation(self, ar_lags: Sequence[int], input_lags: Sequence[int]) -> Floats:
        equation = super().equation(ar_lags, input_lags)
        equation[self.unusable, 0] = np.nan
        return equation


def fitting_rows(track: Track) -> Track:
    """The rows that the model is chosen and fitted on."""
    seen = np.flatnonzero(~np.isnan(track.values))
    rows = track.rows(int(seen[-_MOST_ROWS:][0]), int(seen[-1]) + 1)
    if (pairs := count_pairs_seen(without_glitches(rows.values, TAIL))) < _FEWEST_PAIRS:
        raise ValueError(
            f"Too few rows: of the {len(track.table)} sample(s) in X, {pairs} are "
            "observed together with the row before, and a model needs "
            f"{_FEWEST_PAIRS}. Pass a longer series, or one with fewer gaps."
        )
    require_movement(rows.values)
    return rows


def count_pairs_seen(values: Floats) -> int:
    """The observed rows that follow an observed row, and so can be fitted."""
    return int(np.count_nonzero(~np.isnan(values[1:] + values[:-1])))


def fill_gaps(table: Floats) -> Floats:
    """Each missing value replaced by its forecast from the rows before.

    Interpolation would draw on later rows, which a live alarm never has.
    """
    missing = np.isnan(table)
    if not missing.any():
        return table
    filled = pd.DataFrame(table).ffill().bfill().fillna(0.0).to_numpy(copy=True)
    # The first model is bent by the rough filling; the second hardly is.
    for _ in range(2):
        lags = recent_lags(filled[:, 0], count_pairs_seen(table[:, 0]))
        design = FilledDesign(filled, missing[:, 0])
        system = System(fit_armax(design, lags, 0, [], None)[0])
        batches = run_filter(system, system.scale(table))
        states = np.vstack([batch.states[:, system.heads[:-1]] for batch in batches])
        ends = filled.min(axis=0), filled.max(axis=0)
        estimates = np.clip(system.centres + states * system.scales, *ends)
        filled = np.where(missing, estimates, table)
    return filled


def recent_lags(filled: Floats, n_rows: int) -> list[int]:
    """The lags from 1 to the order that BIC gives an autoregression on `n_rows`."""
    most = min(_MOST_RECENT, max(n_rows // ROWS_PER_COEF, 1))
    centred = filled - filled.mean()
    partial = partial_autocorrelations(centred / (np.abs(centred).max() or 1.0), most)
    return list(range(1, len(best_order(partial, n_rows, least=1)) + 1))


def input_lags(design: Design, recent: list[int], n_rows: int) -> list[int]:
    """The lags from 1 at which the inputs act, by BIC; none if they tell nothing."""
    if not design.n_inputs:
        return []
    most = min(
        _MOST_INPUT_LAGS,
        max(_INPUT_VALUES // design.n_inputs, 1),
        n_rows // (ROWS_PER_COEF * design.n_inputs),
    )
    equation = design.equation(recent, range(1, most + 1))
    own = np.zeros(len(recent) + 1, dtype=np.int64)
    lag_of = np.append(own, np.tile(np.arange(1, most + 1), design.n_inputs))
    return list(range(1, best_lag(equation, lag_of) + 1))


def seasonal_lags(recent: list[int], periods: list[float], table: Floats) -> list[int]:
    """`recent`, and the lags about each period's multiples that `table` can afford.

    Empty if it cannot afford the first cycle of every period.
    """
    n_rows, lags = count_pairs_seen(table[:, 0]), set(recent)
    gaps = np.flatnonzero(np.isnan(table).any(axis=1))
    spacing = np.diff([0, *gaps, len(table)])
    offsets = range(-1, min(len(recent), _LAGS_AFTER_SEASON) + 1)
    for cycle in range(1, _MOST_CYCLES + 1):
        # Later cycles add little, so they may cost less.
        budget = MOST_WORK if cycle == 1 else MOST_WORK / 10
        for period in periods:
            more = lags | {round(cycle * period) + offset for offset in offsets}
            reach = max(more)
            work = np.minimum(spacing, reach).sum() * reach**2
            if (
                reach <= min(LONGEST_LAG, n_rows / 3)
                and len(more) <= n_rows / ROWS_PER_COEF * (2 if cycle == 1 else 1)
                and (work <= budget or reach == max(lags))
            ):
                lags = more
            elif cycle == 1:
                return []
    return sorted(lags)
