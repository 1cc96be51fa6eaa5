"""The largest changes of a segmentation, in words."""

from functools import cached_property

import numpy as np
import pandas as pd

from .._core._common import Floats, Ints
from ..io._messages import counted
from ..plot._found import Found
from ..segment._details import clear_evidence, evidence, measure
from ..segment._pieces import Pieces, SpreadPieces
from ._calendar import Calendar
from ._clauses import clause, placed, slopes
from ._words import MOST_NAMED, MOST_TOLD, from_to, joined, sentence, subjects

# A hole is worth a word if it is longer than a weekend or a holiday in daily rows.
_HOLE = 5
# A last segment this short may yet turn out to be a few odd values.
_FRESH = 4
# Nobody would call a smaller ratio of standard deviations a change of spread.
_WIDER = 1.1


class Changes:
    """The sizes of the changes that were `found`, and their sentences."""

    def __init__(self, found: Found, when: Calendar) -> None:
        self.found, self.when = found, when
        self.table = found.changes
        self.subjects = subjects(found.series.names, bool(found.terms.lost_to))
        self.positions = self.table["position"].to_numpy()
        self.lengths = np.diff([0, *self.positions, found.series.n_rows])
        #: The row at which each change is complete.
        self.ends = self.positions + np.asarray(self.table.get("duration", 1)) - 1

    @cached_property
    def sizes(self) -> Floats:
        """Changes by columns: how far each moved, in the column's usual scatter."""
        found, kinds = self.found, self.table["kind"].to_numpy()[:, None]
        sizes = np.abs(self._sides[1] - self._sides[0])
        # Two lines part by the difference of their slopes, for as long as both last.
        shorter = np.minimum(self.lengths[1:], self.lengths[:-1])[:, None]
        turns = np.fmax(sizes * shorter / 2, np.abs(self._jumps))
        sizes = np.where(kinds == "trend", turns, sizes)
        sizes = np.where(kinds == "season", sizes / 2, sizes)
        reach = np.fmax.reduce(found.series.table) - np.fmin.reduce(found.series.table)
        reach = np.where(reach > 0, reach, 1.0)  # a unit in which no square overflows
        sizes, rest = (
            sizes / reach,
            pd.DataFrame((found.series.table - found.fitted) / reach),
        )
        if self._open_ended:
            spreads = rest.groupby(found.segmenter.labels_).std().to_numpy()
            sizes = np.fmax(sizes, np.abs(np.diff(spreads, axis=0)))
        sizes = np.nan_to_num(sizes / np.fmax(rest.std().to_numpy(), 1e-9), posinf=1e30)
        # Kinds that have no unit go by their evidence.
        surprise = -np.log(self.table["p_value"].clip(1e-300).fillna(1).to_numpy())
        measured = np.isin(kinds, ("level", "trend", "spread", "season", "rate"))
        sizes = np.where(measured, sizes, np.sqrt(surprise)[:, None])
        return np.where(self.found.moved, sizes + 1e-12, 0.0)

    @cached_property
    def order(self) -> Ints:
        """The changes by their number, the largest first."""
        return np.argsort(-np.hypot.reduce(self.sizes, axis=1), kind="stable")

    def sentences(self) -> list[str]:
        told = []
        for i in self.order[:MOST_TOLD]:
            row = self.table.iloc[i].to_dict()
            roughly = self.found.model is not None and pd.isna(row["p_value"])
            if self.ends[i] > self.positions[i]:
                row["end"] = self.when.index[self.ends[i]]
            told.append(placed(self._clauses(i, row), row, self.when, roughly=roughly))
        return told

    def left_out(self) -> list[str]:
        """A sentence on the changes that a filter left out, which tells the largest."""
        found, (positions, kinds, before, after, moved) = (
            self.found,
            self.found.left_out,
        )
        if not len(positions):
            return []
        reach = np.fmax.reduce(found.series.table) - np.fmin.reduce(found.series.table)
        sizes = np.nan_to_num(np.abs(after - before) / np.where(reach > 0, reach, 1.0))
        i, j = np.unravel_index(np.where(moved, sizes, -1).argmax(), sizes.shape)
        sides = before[i, j], after[i, j]
        what = clause(kinds[i], self.subjects[j], *sides, self.when, found.positive[j])
        settings = found.segmenter.get_params()
        used = [
            f"{name}={settings[name]!r}"
            for name in ("direction", "min_shift", "max_changes")
            if settings[name] not in (None, "both")
        ]
        several, time = len(positions) > 1, self.when.index[positions[i]]
        return [
            f"The setting{'s' * (len(used) > 1)} {joined(used)} left out "
            f"{counted(len(positions), 'change')}{', such as this' * several}: "
            f"{what} {self.when.at(time)}."
        ]

    def doubts(self) -> list[str]:
        """What the rows around a change leave open."""
        series, when = self.found.series, self.when
        seen = np.flatnonzero(np.isfinite(series.table).any(axis=1))
        steps = np.diff(when.elapsed[seen])
        notes = []
        for i in self.order[:MOST_TOLD]:
            after = int(np.searchsorted(seen, self.positions[i]))
            # Holes that recur, such as nights or winters, are the record's rhythm.
            if steps[after - 1] > max(_HOLE, 2 * np.quantile(steps, 0.9)):
                sides = when.index[seen[after - 1]], when.index[seen[after]]
                notes.append(when.between(*sides))
        if notes:
            notes = [
                f"Values are absent {joined(notes, 2)}, just before a change, which "
                "may have come at any time in the gap."
            ]
        last = int((seen >= self.positions[-1]).sum())
        if last <= _FRESH < len(seen) // _FRESH:
            time = when.at(self.table["time"].iloc[-1])
            notes.append(
                sentence(
                    f"the change {time} rests on the last {counted(last, 'value')}, so "
                    "it is too early to say that it lasts"
                )
            )
        return notes

    def _clauses(self, i: int, row: dict) -> list[str]:
        if row["kind"] == "relation":
            return [self._relation(row)]
        if row["kind"] == "correlation":
            return [self._correlation(row)]
        moved = np.argsort(-self.sizes[i], kind="stable")[: self.found.moved[i].sum()]
        clauses = [
            c for j in moved[:MOST_NAMED] for c in self._column(i, j, row["kind"])
        ]
        if len(moved) > MOST_NAMED:
            clauses.append(f"{counted(len(moved) - MOST_NAMED, 'more column')} moved")
        return clauses or ["the series changed"]

    def _spacing(self, segment: int) -> float:
        """The steps between a segment's rows, if the method's slopes are per row."""
        start, length = self.lengths[:segment].sum(), self.lengths[segment]
        if self.found.model is not None or length < 2:
            return 1.0
        return np.ptp(self.when.elapsed[start : start + length]) / (length - 1) or 1.0

    def _column(self, i: int, j: int, kind: str) -> list[str]:
        def tell(kind: str, before: float, after: float) -> str:
            positive = self.found.positive[j]
            return clause(kind, name, before, after, self.when, positive, interval)

        name, (before, after) = self.subjects[j], self._sides[:, i, j]
        interval = tuple(self._intervals[:, i, j])
        per_step = before / self._spacing(i), after / self._spacing(i + 1)
        if kind == "trend" and (growth := self._growth(i, j)) is not None:
            return [f"{name} went {slopes(*growth, self.when, compound=True)}"]
        if kind == "level" and self._is_outrun(i, j):
            name += ", measured against its trend,"
        if kind == "trend" and self._is_jump(i, j):
            # The table gives slopes, but what one sees is the step between the lines.
            ends = self._fit_beside[:, i, j] + (before, 0.0)
            if abs(after - before) * self.lengths[i : i + 2].min() < np.ptp(ends):
                return [tell("level", *ends)]
            return [f"{tell('level', *ends)} and went {slopes(*per_step, self.when)}"]
        if kind == "trend":
            return [tell(kind, *self._clear_slopes(i, j, np.array(per_step)))]
        if kind != "level" or not self._open_ended:
            return [tell(kind, before, after)]
        pair = [
            p._replace(values=p.values[:, [j]]) for p in self.found.pieces[i : i + 2]
        ]
        of_mean, of_spread = np.ravel(evidence(*pair)) > clear_evidence(1)
        spreads = np.ravel(measure("spread", *pair, sloped=False))
        # The test sees typical sizes, which a new shape moves without the spread.
        of_spread &= spreads.max() > _WIDER * spreads.min()
        if not (of_mean or of_spread or isinstance(self._model, SpreadPieces)):
            return [f"the distribution of {name} changed shape"]
        told = [tell("level", before, after)] if of_mean or not of_spread else []
        return told + [tell("spread", *spreads)] * bool(of_spread)

    def _clear_slopes(self, i: int, j: int, slopes: Floats) -> Floats:
        """Beside an untested turn, a side that moved less than a row does is steady."""
        if self.found.model is None or pd.notna(self.table["p_value"][i]):
            return slopes
        one_row = (
            pd.Series(self.found.deseasonalized[:, j]).dropna().diff().abs().mean()
        )
        unclear = np.abs(slopes) * self.lengths[i : i + 2] < one_row
        return slopes if unclear.all() else np.where(unclear, 0.0, slopes)

    def _growth(self, i: int, j: int) -> tuple[float, float] | None:
        """On a logarithmic scale, the slopes of the level's logarithm around a bend."""
        found, at = self.found, self.positions[i]
        if found.model is None or found.model.scale != "log" or self.ends[i] > at:
            return None
        seen = np.flatnonzero(np.isfinite(found.level_curve[:, j]))
        starts = np.append(self.ends, found.left_out.positions)
        stops = np.append(self.positions, found.left_out.positions)
        first = starts[starts < at].max(initial=0)
        stop = stops[stops > at].min(initial=found.series.n_rows)
        sides = seen[(seen >= first) & (seen < at)], seen[(seen >= at) & (seen < stop)]
        if min(map(len, sides)) < 2:
            return None
        rows = np.array([side[[0, -1]] for side in sides])
        if (levels := found.level_curve[rows, j]).min() <= 0:
            return None
        before, after = (np.diff(np.log(levels)) / np.diff(self.when.rising[rows]))[
            :, 0
        ]
        return before, after

    def _relation(self, row: dict) -> str:
        target, *inputs = self.subjects
        if not inputs:
            return f"{target} changed"
        text = (
            f"the way in which {target} depends on {joined(inputs, MOST_NAMED)} changed"
        )
        sides = np.array([row["before"], row["after"]])
        if self.found.terms.way_back.steps or sides.shape != (2, len(self.subjects)):
            return text
        values = self.found.series.table[:, 1:]
        # The offset is told at typical inputs, since zero may lie far from them.
        sides[:, 0] += sides[:, 1:] @ np.nanmean(values, axis=0)
        reach = np.append(1.0, np.nanstd(values, axis=0))
        j = int(np.argmax(np.abs(sides[1] - sides[0]) * reach))
        what = f"its gain per unit of {inputs[j - 1]}" if j else "at average inputs it"
        return f"{text} ({what} went {from_to(*sides[:, j], relative=False)})"

    def _correlation(self, row: dict) -> str:
        frames = self.found.pieces[
            int(np.searchsorted(self.positions, row["position"])) :
        ]
        before, after = (pd.DataFrame(p.values).corr().to_numpy() for p in frames[:2])
        shift = np.nan_to_num(np.abs(after - before))
        j, k = np.unravel_index(shift.argmax(), shift.shape)
        return (
            f"the correlation of {self.subjects[j]} and {self.subjects[k]} went from "
            f"{before[j, k]:z.2f} to {after[j, k]:z.2f}"
        )

    def _is_outrun(self, i: int, j: int) -> bool:
        """Whether one step of a trend matters beside a jump.

        An AutoSegmenter's `before` is where the trend would have led without the jump.
        """
        model, (before, after) = self.found.model, self._sides[:, i, j]
        if (
            model is None
            or model.change != "trend"
            or pd.isna(self.table["p_value"][i])
        ):
            return False
        last = self.found.level_curve[self.positions[i] - 1, j]
        return bool(abs(last - before) > abs(after - before) / 2)

    def _is_jump(self, i: int, j: int) -> bool:
        if not abs(self._jumps[i, j]) > 0:
            return False
        rows = slice(self.positions[i] - self.lengths[i], None)
        rest = (self.found.series.table[rows, j] - self.found.fitted[rows, j])[
            : self.lengths[i : i + 2].sum()
        ]
        # The end of a line through n values is as exact as a mean of n / 4.
        error = np.nanstd(rest) * np.sqrt((4 / self.lengths[i : i + 2]).sum())
        return bool(abs(self._jumps[i, j]) > max(3 * error, np.nanstd(rest), 1e-9))

    @cached_property
    def _sides(self) -> Floats:
        return self._pair("before", "after")

    @cached_property
    def _intervals(self) -> Floats:
        return self._pair("difference_lower", "difference_upper")

    def _pair(self, *names: str) -> Floats:
        """Two of the table's columns, by changes, by the series' columns; or NaN."""
        n_columns = self.found.series.n_columns
        pair = np.full((2, len(self.table), n_columns), np.nan)
        for side, name in zip(pair, names, strict=True):
            for i, cell in enumerate(self.table.get(name, ())):
                if np.size(cell) in (1, n_columns):
                    side[i] = cell
        return pair

    @cached_property
    def _fit_beside(self) -> Floats:
        """Where the fit stands just before each change, and just after."""
        fit = pd.DataFrame(self.found.baseline)
        before = fit.ffill().to_numpy()[self.positions - 1]
        return np.stack([before, fit.bfill().to_numpy()[self.positions]])

    @cached_property
    def _jumps(self) -> Floats:
        """The step between two lines, for methods that report their slopes alone."""
        if self.found.model is not None:
            return np.zeros_like(self._sides[0])
        steps = self._fit_beside[1] - self._fit_beside[0]
        return steps - np.clip(steps, self._sides.min(axis=0), self._sides.max(axis=0))

    @cached_property
    def _model(self) -> Pieces:
        return self.found.segmenter._pieces()

    @cached_property
    def _open_ended(self) -> bool:
        """Whether a change that is reported by its means may be one of spread."""
        cost = getattr(self.found.segmenter, "cost", "mean")
        any_kind = not isinstance(cost, str) or cost == "kernel"
        return any_kind or isinstance(self._model, SpreadPieces)
