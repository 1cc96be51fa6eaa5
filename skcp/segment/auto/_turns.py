"""The few turns that sum up the plot of a wandering series. They are not tested.

They are the knots of a least-squares fit, by joined lines or by steps, to the series as
a plot shows it. Knots are added one by one, and each is then moved given the others.
"""

import numpy as np

from ..._background._candidates import Shapes, Window, best_change
from ..._background._fit import Fit
from ..._background._model import BEND, Background, Change, Signal, course_of
from ..._core._common import Floats
from ..._core._scaling import segment_means, standardize
from ._events import Event, edges_of, kind_of
from ._procedure import Findings

MOST_TURNS = 12
# A turn must remove this share of what is unexplained, and all must remove half. Less
# than a fiftieth of the picture, or six rows' worth, cannot be seen. These were chosen
# on marked series of the Turing Change Point Dataset.
_TURN_COST, _STEP_COST, _MOST_LEFT = 0.2, 0.15, 0.5
_UNSEEN_SHARE, _UNSEEN_ROWS = 0.02, 6.0
_BLOCKS = 100  # about a plot's resolution


def wandering_columns(findings: Findings, picture: Floats) -> list[int]:
    """Those in which drift makes more of the picture than noise does.

    There are none if most columns are steady: a few drifting sensors are background.
    """
    wanders, edges = [], edges_of(findings.of_mean, picture.shape[1])
    for j, fit in enumerate(findings.fits):
        if fit.background.drifts:
            rest = picture[j] - segment_means(picture[j], edges)
            noise = picture[j] - findings.levels[j]
            if 2 * (noise @ noise) < rest @ rest:
                wanders.append(j)
    varying = sum(fit.signal.n_free > 0 for fit in findings.fits)
    return wanders if 2 * len(wanders) >= varying else []


def with_turns(
    findings: Findings,
    picture: Floats,
    columns: list[int],
    main: list[Event],
    shapes: tuple[bool, ...],
    min_size: int,
    most: int,
) -> tuple[list[Event], bool | None]:
    """`main` and up to `most` turns of `columns`, and whether lines join the turns."""
    time = findings.fits[0].signal.time
    shown = np.array([findings.parts[j].in_data(picture[j]) for j in columns])
    shown = np.ascontiguousarray(standardize(shown.T).T)
    given = [
        Change(e.place, e.width if e.kind in ("level", "trend") else 1) for e in main
    ]
    outline = _Outline(shown, time, given, min_size)
    fits = [outline.best(lines, most) for lines in shapes]
    gain, turns, lines = max(fits, key=lambda fit: fit[0])
    if gain <= 0:
        return main, None
    events, moved = list(main), np.isin(np.arange(len(picture)), columns)
    unknown, reach = np.full(len(picture), np.nan), max(min_size, len(time) // _BLOCKS)
    for turn in outline.placed(turns, lines):
        particulars = np.nan, np.nan, turn.start, np.ones(1), moved, unknown, unknown
        event = Event(*turn, kind_of(turn), *particulars)
        # A turn at a minor change shows that this stands out after all.
        for other in findings.tested:
            if other.place - reach < turn.stop and turn.start < other.stop + reach:
                event = other
        if all(abs(event.place - other.place) >= min_size for other in events):
            events.append(event)
    return sorted(events, key=lambda event: event.place), lines


class _Outline:
    """Least squares on the means of blocks of a `picture` whose columns have variance 1."""

    def __init__(
        self, picture: Floats, time: Floats, given: list[Change], min_size: int
    ) -> None:
        n = len(time)
        self.picture, self.time, self.given, self.min_size = (
            picture,
            time,
            given,
            min_size,
        )
        grid = np.linspace(0, n, min(n, _BLOCKS) + 1).astype(np.int64)
        self.starts = np.union1d(grid[:-1], [each.start for each in given[:_BLOCKS]])
        self.starts = self.starts.astype(np.int64)
        self.counts = np.diff(self.starts, append=n)
        self.roots = np.sqrt(self.counts / n)
        self.y = self._means(picture) * self.roots
        # What the blocks hide stays unexplained, and fine detail counts once more.
        self.hidden = 1 - (self.y**2).sum(axis=1)
        roughness = (np.diff(picture, axis=1) ** 2).mean(axis=1)
        self.unseen = _UNSEEN_SHARE + _UNSEEN_ROWS / n + roughness
        middles, span = self._means(time), time[-1] - time[0]
        self.line = (middles - time[0]) / span * self.roots
        later = self.starts >= self.starts[:, None]
        bends = later * (middles - time[np.maximum(self.starts - 1, 0), None]) / span
        #: A bend at the start of each block, and then a jump there.
        self.shapes = np.vstack([bends, later]) * self.roots
        self.places = np.tile(self.starts, 2)

    def best(self, lines: bool, most: int) -> tuple[float, list[Change], bool]:
        """The gain of the best number of turns, those turns, and `lines`."""
        n, blocks = len(self.time), len(self.starts)
        shortest = max(self.min_size, min(n // 8, 5))
        free = (self.places >= shortest) & (self.places <= n - shortest)
        free[:blocks] &= lines
        base = [self.roots, self.line]
        for each in self.given[:_BLOCKS]:
            free &= (self.places <= each.start - shortest) | (
                self.places >= each.stop - 1 + shortest
            )
            own = course_of((each,), np.ones(1), self.time)
            base.append(self._means(own / own[-1]) * self.roots)
        without = self._left(base)
        if not lines:
            del base[1]
        elif self.given:  # the slope may change with each change that is given
            base += list(
                self.shapes[
                    self.starts.searchsorted([e.start for e in self.given[:_BLOCKS]])
                ]
            )
            without = self._left(base)
        chosen: list[int] = []
        best, most_gained = [], 0.0
        while len(chosen) < min(most, len(best) + 3):
            if (new := self._next(base, chosen, free, shortest)) is None:
                break
            chosen.append(new)
            for _ in range(2 * (len(chosen) > 1)):
                before = list(chosen)
                for k, old in enumerate(chosen):
                    others = chosen[:k] + chosen[k + 1 :]
                    chosen[k] = self._next(base, others, free, shortest) or old
                if chosen == before:
                    break
            left = self._left([*base, *self.shapes[chosen]])
            gains = np.log((without + self.unseen) / (left + self.unseen))
            # Pieces that leave most of the picture have only clipped one swing.
            gain = gains[left <= _MOST_LEFT * without].max(initial=0.0)
            gain -= len(chosen) * (_TURN_COST if lines else _STEP_COST)
            if gain > most_gained:
                best, most_gained = list(chosen), gain
        turns = [Change(int(self.places[k]), int(k >= blocks)) for k in best]
        return most_gained, sorted(turns), lines

    def placed(self, turns: list[Change], lines: bool) -> list[Change]:
        """Move the turns from blocks to rows, and give a shift between lines a width."""
        n, background = len(self.time), Background(sloped=float(lines))
        signals = [Signal(y, np.ones(n), self.time, n, 1e-9) for y in self.picture]
        reach = max(n // _BLOCKS, 1)
        for k, turn in enumerate(turns):
            changes = sorted(self.given + turns[:k] + turns[k + 1 :])
            at = sum(each < turn for each in changes)
            widest = n // 10 if lines else 1
            shapes = Shapes(self.min_size, turn.width > 0, turn.width == BEND, widest)
            window = Window.between(changes, at, at, n, shapes)
            low, high, limit, bend_low, bend_high = window.bounds
            near = (
                turn.start - reach - (widest if turn.width else 0),
                turn.start + reach + 1,
            )
            bounds = max(low, near[0]), min(high, near[1]), limit
            bounds += max(bend_low, near[0]), min(bend_high, near[1])
            window, found = window._replace(bounds=bounds), []
            for signal in signals:
                filtered = window.filter(Fit(signal, (), background))
                fit = Fit(signal, (), background, squares=filtered.squares / 10)
                fit.kurtosis = 0.0
                found.append(best_change(fit, window, shapes, filtered.smooth()))
            best = max(filter(None, found), key=lambda each: each.gain, default=None)
            turns[k] = turn if best is None else best.change
        return turns

    def _means(self, rows: Floats) -> Floats:
        return np.add.reduceat(rows, self.starts, axis=-1) / self.counts

    def _left(self, regressors: list[Floats]) -> Floats:
        explained = self.y @ np.linalg.qr(np.transpose(regressors))[0]
        return np.maximum(1 - (explained**2).sum(axis=1), 0.0)

    def _next(
        self, base: list[Floats], chosen: list[int], free: np.ndarray, shortest: int
    ) -> int | None:
        """The shape that explains most, beside the `base` and those `chosen`."""
        basis = np.linalg.qr(np.transpose([*base, *self.shapes[chosen]]))[0]
        rest, along = self.y - self.y @ basis @ basis.T, self.shapes @ basis
        sizes = (self.shapes**2).sum(axis=1) - (along**2).sum(axis=1)
        gains = ((self.shapes @ rest.T) ** 2).sum(axis=1) / np.maximum(sizes, 1e-9)
        distances = np.abs(self.places[:, None] - self.places[chosen])
        gains *= free & (distances >= shortest).all(axis=1)
        return int(gains.argmax()) if gains.max() > 0 else None
