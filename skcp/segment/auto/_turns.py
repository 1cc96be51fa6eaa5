"""The few turns that sum up the plot of a wandering series. They are not tested."""

import numpy as np

from ..._background._candidates import Shapes, Window, best_change
from ..._background._fit import Fit
from ..._background._model import Change
from ..._core._common import Floats
from ..._core._scaling import segment_means, standardize
from ._events import Event, edges_of, kind_of
from ._outline import Sketcher
from ._procedure import Findings

MOST_TURNS = 12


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
    shown = picture[columns]
    shown = np.ascontiguousarray(standardize(shown.T).T)
    given = [
        Change(e.place, e.width if e.kind in ("level", "trend") else 1) for e in main
    ]
    sketcher = Sketcher(shown, time, given, min_size)
    gain, turns, lines = max(sketcher.outline(lines, most) for lines in shapes)
    if gain <= 0:
        return main, None
    events, moved = list(main), np.isin(np.arange(len(picture)), columns)
    unknown, reach = np.full(len(picture), np.nan), max(min_size, sketcher.size)
    for turn in turns:
        if turn.width:
            turn = _sharpest(
                turn, shown, [findings.fits[j] for j in columns], sketcher.size, lines
            )
        particulars = np.nan, np.nan, turn.start, np.ones(1), moved, unknown, unknown
        # A turn at a minor change shows that this stands out after all.
        near = [
            e
            for e in findings.of_mean
            if e.place - reach < turn.stop and turn.start < e.stop + reach
        ]
        own = Event(*turn, kind_of(turn), *particulars)
        event = min(near, key=lambda each: each.p_value, default=own)
        if all(abs(event.place - other.place) >= min_size for other in events):
            events.append(event)
    return sorted(events, key=lambda event: event.place), lines


def _sharpest(
    turn: Change, shown: Floats, fits: list[Fit], size: int, gradual: bool
) -> Change:
    """Within a block of `size` rows, the likeliest shift under the column's own drift."""
    n, start, reach = shown.shape[1], turn.start, size + gradual
    moves = shown[:, start : start + reach].mean(axis=1)
    moves -= shown[:, max(start - reach, 0) : start].mean(axis=1)
    lead = int(np.abs(moves).argmax())
    low, high = max(start - reach, 2), min(start + reach, n - 1)
    shapes = Shapes(1, bends=False, widest=2 * reach if gradual else 1)
    others = [
        each
        for each in fits[lead].changes
        if each.stop <= low or each.start >= high + shapes.widest
    ]
    window = Window.over(others, low, high, n)
    window = window._replace(bounds=(low, high, min(high + shapes.widest, n), low, low))
    best = best_change(fits[lead], window, shapes, exact=True)
    return best.change if best and best.size * moves[lead] > 0 else turn
