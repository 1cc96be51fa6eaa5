"""Where rows stand in a learned season, and the season's value there.

Both kinds of season answer alike, and rest on the plain state of a Deseasonalizer. A
row's place is its phase in a table, or its time in steps from the first fitted row.
"""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._background._seasons import find_season, named_periods, season_at
from .._core._common import Floats
from .._core._index import counts_from_zero
from .._core._input import Observations
from .._core._timeline import elapsed, index_kind, learn_timeline, row_times
from ._alignment import align, align_waves, mended_phases
from ._baseline import shift_cost
from ._columns import observed_columns
from ._phases import learn_grid, read_phases
from ._profiles import Waves, learn_table, learn_waves

# Keeps the work linear in columns that each have a period of their own.
_MOST_GUESSES = 3


class TableCycle:
    """One whole period, with a value for each phase."""

    def __init__(self, state: Mapping[str, Any]) -> None:
        self.profile, self.noise = state["profile_"], state["_noise"]
        self.clock = state["_clock"]
        self.level = np.nanmean(self.profile, axis=0)

    @staticmethod
    def learn(
        series: Observations, table: Floats, period: int, statistic: str, steady: bool
    ) -> dict[str, Any]:
        clock = learn_grid(series.index, period)
        phases = np.arange(series.n_rows, dtype=np.int64) % period
        if clock is not None and not counts_from_zero(series.index):
            phases = read_phases(clock, series.index)
        elif not steady:
            counted, phases = phases, mended_phases(table, period)
            # Row numbers across a hole do not tell the phase of later ones.
            clock = clock if np.array_equal(counted, phases) else None
        profile, noise = np.empty((period, len(table.T))), np.empty(len(table.T))
        for j, (rows, values) in enumerate(observed_columns(table)):
            seen = phases[rows]
            # One cycle is its own profile, and nothing would be left of it.
            if len(rows) < max((2 - steady) * len(np.unique(seen)), period):
                raise _too_short(series.names[j], len(rows), period)
            profile[:, j], noise[j] = learn_table(
                values, rows, seen, period, statistic, steady
            )
        return {
            "profile_": profile,
            "periods_": [[period] for _ in noise],
            "_noise": noise,
            "_clock": clock,
            "_waves": None,
            "_fitted_phases": phases,
        }

    def read(self, index: pd.Index | None) -> np.ndarray | None:
        """The place of each label, if `index` is of the fitted kind."""
        if self.clock is None or index_kind(index) != self.clock["kind"]:
            return None
        return read_phases(self.clock, index)

    def align(self, table: Floats) -> tuple[Any, bool]:
        """The place of the first of these bare rows, and whether it is in doubt."""
        return align(table, self.profile, self.noise)

    def phases(self, places: np.ndarray) -> np.ndarray:
        return places % len(self.profile)

    def at(self, places: np.ndarray) -> Floats:
        if places.dtype.kind not in "iu":
            raise ValueError("phases must be integers, as phases() returns them.")
        return self.profile[self.phases(places)]


class WaveCycle:
    """Any periods, which may differ among the columns, as sums of waves."""

    def __init__(self, state: Mapping[str, Any]) -> None:
        self.seasons, self.level = state["_waves"]
        self.noise, self.timeline = state["_noise"], state["_clock"]
        self.fitted_times = state["_fitted_phases"]
        self.periods = {cycle["period"] for each in self.seasons for cycle in each}

    @staticmethod
    def learn(
        series: Observations, table: Floats, period: Any, statistic: str, steady: bool
    ) -> dict[str, Any]:
        timeline = learn_timeline(series.index)
        time, calendar = row_times(series.index, series.n_rows)

        def learn_at(time: Floats) -> list[Waves]:
            return [
                learn_waves(values, time[rows], period, calendar, statistic, steady)
                for rows, values in observed_columns(table)
            ]

        fits = learn_at(time)
        searched = isinstance(period, str) or period is None
        given = np.ravel([] if searched else period)
        for j, (rows, _) in enumerate(observed_columns(table)):
            if np.ptp(time[rows]) + 1 < int((2 - steady) * max(given, default=0)):
                raise _too_short(series.names[j], len(rows), period)
        if not steady and (timeline is None or counts_from_zero(series.index)):
            least = _deviance(fits, len(time)) - shift_cost(len(time))
            for mended in _across_hole(table, period):
                refits = learn_at(mended)
                if (deviance := _deviance(refits, len(time))) < least:
                    fits, time, timeline, least = refits, mended, None, deviance
        if timeline is not None:
            timeline["on_grid"] = bool((time == np.rint(time)).all())
        seasons, level, noise = zip(*fits, strict=True)
        named = [named_periods(each, calendar) for each in seasons]
        state = {
            "periods_": [_plainly(given if len(given) else each) for each in named],
            "_noise": np.array(noise),
            "_clock": timeline,
            "_waves": (list(seasons), np.array(level)),
            "_fitted_phases": time,
        }
        one_cycle = np.arange(np.ceil(_longest(fits)))
        return {**state, "profile_": WaveCycle(state).at(one_cycle)}

    def read(self, index: pd.Index | None) -> np.ndarray | None:
        if self.timeline is None or index_kind(index) != self.timeline["kind"]:
            return None
        time = elapsed(self.timeline, index)
        return np.rint(time) if self.timeline["on_grid"] else time

    def align(self, table: Floats) -> tuple[Any, bool]:
        if not self.periods:
            return 0.0, False
        # Among the fitted rows, right after them, or at any phase later.
        follows, longest = len(self.fitted_times), int(max(self.periods)) + 1
        first = self.fitted_times[-1] + 1 - follows
        ahead = self.at(first + np.arange(follows + 2 * longest + len(table)))
        scaled = [(each - self.level) / self.noise for each in (table, ahead)]
        offset, doubtful = align_waves(scaled[0], scaled[1], likeliest=follows)
        return first + offset, doubtful

    def phases(self, places: np.ndarray) -> np.ndarray:
        period = max(self.periods, default=1.0)
        if len(self.periods) > 1 or period % 1 or (places % 1).any():
            return places
        return (places % period).astype(np.int64)

    def at(self, places: np.ndarray) -> Floats:
        columns = [season_at(season, places) for season in self.seasons]
        return self.level + np.column_stack(columns)


def _too_short(column: Any, count: int, period: Any) -> ValueError:
    return ValueError(
        f"Column {column!r} has {count} sample(s) to learn from, too few for "
        f"period={period}. Pass two whole cycles, or a reference period of at least "
        "one, or check the period."
    )


def _longest(fits: list[Waves]) -> float:
    return max((cycle["period"] for fit in fits for cycle in fit.season), default=1.0)


def _deviance(fits: list[Waves], n_rows: int) -> float:
    return 2 * n_rows * float(np.log([fit.noise for fit in fits]).sum())


def _across_hole(table: Floats, period: Any) -> Iterator[Floats]:
    """Guesses at the times of bare rows, if a stretch seems to have been cut out."""
    longest = set()
    # A hole blurs the period, but it leaves one half of the rows whole.
    for half in np.array_split(table, 2):
        for rows, values in observed_columns(half):
            season = find_season(values, rows.astype(np.float64), period)
            longest.add(round(max((cycle["period"] for cycle in season), default=1)))
    rows = np.arange(len(table))
    for whole in sorted(longest - {1})[:_MOST_GUESSES]:
        skipped = (mended_phases(table, whole) - rows) % whole
        if skipped.any():
            yield (rows + skipped).astype(np.float64)


def _plainly(periods: Any) -> list[float]:
    """Sorted, and as integers where they are whole."""
    return [float(p) if p % 1 else int(p) for p in sorted(set(periods))]
