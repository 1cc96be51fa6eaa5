"""The few turns that sum up the plot of a wandering series. They are not tested."""

from typing import Any

import numpy as np

from ..._background._model import Change
from ..._core._common import Floats
from ..._core._scaling import segment_means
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
    level = findings.levels[columns] / picture[columns].std(axis=1, keepdims=True)
    shown = picture[columns] / picture[columns].std(axis=1, keepdims=True)
    given = [
        Change(e.place, e.width if e.kind in ("level", "trend") else 1) for e in main
    ]
    sketcher = Sketcher(shown, level, time, given, min_size)
    gain, turns, lines = max(sketcher.outline(lines, most) for lines in shapes)
    if gain <= 0:
        return main, None
    events, moved = list(main), np.isin(np.arange(len(picture)), columns)
    unknown, reach = np.full(len(picture), np.nan), max(min_size, sketcher.size)
    for turn in turns:
        if turn.width and (lines or sketcher.size > 1):
            start, width = _steepest(turn, level, sketcher.size)
            turn = Change(start, width) if lines else Change(start + width // 2)
        particulars: Any = (
            np.nan,
            np.nan,
            turn.start,
            np.ones(1),
            moved,
            unknown,
            unknown,
        )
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


def _steepest(turn: Change, level: Floats, size: int) -> Change:
    """The rows, within a block of `size` of a shift, in which the level moves most."""
    first = max(turn.start - size - 1, 1)
    near = level[:, first : min(turn.stop + size, level.shape[1] - 1)]
    near = near[np.abs(near[:, -1] - near[:, 0]).argmax()]
    near = near * np.sign(near[-1] - near[0])
    best, most = turn, 0.0
    for width in np.unique(np.geomspace(1, len(near) - 1, 16).round().astype(int)):
        moves = near[width:] - near[:-width]
        # A walk moves by the root of the rows. The span must hold half of the move.
        if 2 * moves.max() >= near[-1] - near[0] and moves.max() > most * width**0.5:
            most = moves.max() / width**0.5
            best = Change(first + int(moves.argmax()) + 1, int(width))
    return best
