"""What each change is from and to, in the data's unit, and how sure that is."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..._core._common import Bools, Floats, Ints
from ..._core._scaling import standardize
from ._components import Components, is_flat
from ._events import Event, edges_of
from ._procedure import Findings
from ._segments import estimate


class Sides(NamedTuple):
    """As changes by columns. `error` is the standard error of `after` less `before`.

    `shift` is that difference too, but of a bend it is how far that has led. `base` is
    what a percentage of it refers to.
    """

    before: Floats
    after: Floats
    error: Floats
    shift: Floats
    base: Floats


@np.errstate(all="ignore")
def sides_of(
    events: list[Event], findings: Findings, components: list[Components], lines: bool
) -> Sides:
    """The sides of each of `events`, given its neighbours among them."""
    if not events:
        return Sides(*np.empty((5, 0, len(components))))
    columns = [_Column(findings, j, each, events) for j, each in enumerate(components)]
    for k, event in enumerate(events):
        event.kind = columns[event.lead].kind_of(k)
    kinds = np.array([event.kind for event in events])
    sides = np.empty((len(columns), 5, len(events)))
    for column, own in zip(columns, sides, strict=True):
        measures: dict[str, Callable[[], Floats]] = {
            "level": partial(column.levels, lines),
            "trend": column.slopes,
            "spread": column.spreads,
            "season": column.seasons,
        }
        for kind in set(kinds):
            own[:3] = np.where(kinds == kind, measures[kind](), own[:3])
        bends, level = kinds == "trend", column.own.level[column.places]
        own[3] = (own[1] - own[0]) * np.where(bends, column.spans[1:], 1.0)
        own[4] = np.abs(np.where(bends, level, own[0]))
    return Sides(*sides.transpose(1, 2, 0))


def trend_of(findings: Findings, j: int, level: Floats) -> float:
    """How far a column's slope has moved it over the record, shifts apart."""
    fit = findings.fits[j]
    if not (fit.signal.n_free and fit.background.sloped):
        return 0.0
    rise = float(level[-1] - level[0])
    for start, width in fit.changes:
        rise -= level[start + width - 1] - level[start - 1]
    # A drift's two ends differ too; a trend makes half of the level's variance.
    correlation = standardize(level) @ standardize(fit.signal.time) / len(level)
    if fit.background.drifts and correlation * np.sign(rise) < 0.5**0.5:
        return 0.0
    return rise


class _Column:
    """Each method gives every event's estimates before and after, and their error."""

    def __init__(
        self, findings: Findings, j: int, own: Components, events: list[Event]
    ) -> None:
        self.parts, self.fit, self.own = findings.parts[j], findings.fits[j], own
        self.level, self.noise = findings.levels[j], findings.noise[j]
        self.events, self.time = events, self.fit.signal.time
        self.edges = edges_of(events, len(self.time))
        self.places, self.widths = self.edges[1:-1], np.array([e.width for e in events])
        self.sizes = np.array([event.sizes[j] for event in events])
        self.errors = np.array([event.errors[j] for event in events])
        # The first row at which each shift is complete, or the last before a bend.
        self.ends = np.minimum(self.places + self.widths, self.edges[2:]) - 1
        self.spans = self.time[self.edges[1:] - 1] - self.time[np.append(0, self.ends)]
        told = {each.fitted for each in findings.of_mean}
        self.others = [each.place for each in findings.of_mean if each.moved[j]]
        if len(findings.fits) == 1:
            self.others += [each.start for each in self.fit.changes if each not in told]
        settled = own.adjusted.copy()
        for place, end in zip(self.places.tolist(), self.ends.tolist(), strict=True):
            settled[place:end] = np.nan
        self.settled = settled
        self.counts = np.add.reduceat(settled == settled, self.edges[:-1], dtype=float)

    def kind_of(self, k: int) -> str:
        """A shift that only halts or slows a trend is told as a change of slope."""
        event, moved = self.events[k], self.level[self.ends[k]]
        moved -= self.level[event.place - 1]
        if event.kind == "level" and event.width > 1 and moved / self.sizes[k] < 0.25:
            return "trend"
        return event.kind

    def levels(self, lines: bool) -> Floats:
        if not is_flat(self.fit):
            return self._ends(lines)
        # A minor change ends a level too.
        return self._means(np.union1d(self.edges, self.others).astype(np.int64))

    def _means(self, edges: Ints) -> Floats:
        """Of the rows between each event and the nearest `edges`."""
        pieces, phi = (
            estimate(self.settled[None], self.time, edges),
            self.fit.background.autocorrelation,
        )
        counts = np.add.reduceat(self.settled == self.settled, edges[:-1], dtype=float)
        of_means = np.nan_to_num(pieces.std[0]) * np.sqrt(
            (1 + phi) / (1 - phi) / counts
        )
        k, means = edges.searchsorted(self.places), pieces.mean[0]
        # The model's error knows the regressors; the sides' own know their scatter.
        stretch = self._stretch(self.level[self.places - 1], self.level[self.ends])
        errors = np.maximum(
            np.hypot(of_means[k - 1], of_means[k]), self.errors * stretch
        )
        return np.array([means[k - 1], means[k], errors])

    def _ends(self, lines: bool) -> Floats:
        """The level on the two sides; at a jump, without one step of the slope."""
        before, after = self.level[self.places - 1], self.level[self.ends]
        fitted = set(self.fit.changes)
        jumps = (self.widths == 1) & [e.change in fitted for e in self.events]
        before = np.where(
            jumps & (self.sizes == self.sizes), after - self.sizes, before
        )
        errors = self.errors * self._stretch(before, after)
        sides = np.array(
            [self.parts.in_data(before), self.parts.in_data(after), errors]
        )
        if not lines:  # a turn between steps parts two means
            turns = np.array([not event.tested for event in self.events])
            sides[:, turns] = self._means(self.edges)[:, turns]
        return sides

    def slopes(self) -> Floats:
        """Of the chords that join the level at the events, so that they trace it."""
        level, first, last = self.own.level, np.append(0, self.ends), self.edges[1:] - 1
        # Between two events that touch, the slope is that during the first.
        first = np.where(last > first, first, np.append(0, self.places - 1))
        slopes = (level[last] - level[first]) / (self.time[last] - self.time[first])
        slopes[np.abs(level[last] - level[first]) < 1e-9 * np.ptp(level)] = 0.0
        before, after, gradual = slopes[:-1], slopes[1:].copy(), self.widths > 1
        during = level[self.ends] - level[self.places - 1]
        lasts = self.time[self.ends] - self.time[self.places - 1]
        after[gradual] = (during / lasts)[gradual]
        errors = self.errors * self._stretch(*[self.level[self.places]] * 2)
        errors = np.where(self.widths == 0, errors, errors / np.maximum(lasts, 1))
        return np.array([before, after, errors])

    def spreads(self) -> Floats:
        rest = self.settled if is_flat(self.fit) else self.settled - self.own.level
        if self.fit.background.drifts:  # the level has taken up some of the noise
            rest = self.parts.in_data(self.level + self.noise) - self.own.level
        pieces = estimate(rest[None], self.time, self.edges)
        spreads, lengths = pieces.std[0], np.diff(self.edges)
        scores = (rest - pieces.mean[0].repeat(lengths)) / spreads.repeat(lengths)
        kurtosis = max(np.nansum(scores**4) / self.counts.sum(), 3.0)
        phi = self.fit.background.autocorrelation * (not self.fit.background.drifts)
        errors = (kurtosis - 1) / (4 * self.counts) * (1 + phi**2) / (1 - phi**2)
        errors = spreads * np.sqrt(errors)
        return np.array([spreads[:-1], spreads[1:], np.hypot(errors[:-1], errors[1:])])

    def seasons(self) -> Floats:
        """From trough to peak."""
        amplitude = self.parts.amplitude
        if amplitude is None:
            return np.zeros((3, len(self.events)))
        level, swing = self.level[self.places, None], amplitude.swing
        before, after, unsure = (
            np.ptp(self.parts.in_data(level, factor[:, None] * swing), axis=1)
            for factor in (
                amplitude.factor[self.places - 1],
                amplitude.factor[self.ends],
                amplitude.factor[self.ends] + self.errors,
            )
        )
        return np.array([before, after, np.abs(unsure - after)])

    def _stretch(self, before: Floats, after: Floats) -> Floats:
        """One unit of the signal in the data's unit, as a mean square of two levels."""
        in_data = self.parts.in_data
        first, second = (in_data(y + 0.5) - in_data(y - 0.5) for y in (before, after))
        return np.hypot(first, second) / np.sqrt(2)


def matters(events: list[Event], sides: Sides, min_shift: Any, direction: str) -> Bools:
    """Which changes move some column far enough, and the right way."""
    if not events:
        return np.empty(0, dtype=np.bool_)
    least = min_shift or 0.0
    if isinstance(min_shift, str):
        least = share_of(min_shift) * sides.base
    sign = {"up": 1, "down": -1}.get(direction)
    shift = np.abs(sides.shift) if sign is None else sign * sides.shift
    moved = np.array([event.moved for event in events])
    return np.asarray((moved & (shift >= least) & (shift > 0)).any(axis=1))


def share_of(percentage: str) -> float:
    try:
        share = float(percentage.strip().removesuffix("%")) / 100
    except ValueError:
        share = -1.0
    if not (percentage.strip().endswith("%") and 0 <= share < np.inf):
        raise ValueError(
            "min_shift must be a size in the data's unit, such as 2.5, or a "
            f"percentage, such as '5%', got {percentage!r}."
        )
    return share
