"""Choose the changes to report, and put the fit into the estimator's plain state."""

from collections import Counter
from typing import Any, NamedTuple

import numpy as np

from ..._core._input import Observations
from ..._core._seasons import named_periods
from .._base import Segmentation
from ._describe import Change
from ._model import AutoModel
from ._parts import Clock
from ._procedure import SLOPES, Findings
from ._standing import main_changes, picture_of
from ._summary import Sides, Summary, matters
from ._turns import wandering_columns, with_turns


class Wishes(NamedTuple):
    """The parameters that say what to report."""

    change: str
    detail: str
    min_shift: Any
    direction: str
    max_changes: int | None
    min_size: int


def answer(
    findings: Findings, series: Observations, clock: Clock, wishes: Wishes
) -> Segmentation:
    tested = findings.of_mean + findings.of_spread + findings.of_season
    lines = any(each.sloped for each in findings.backgrounds)
    drift = any(each.drifts for each in findings.backgrounds)
    main: list[Change] = []
    wanders: list[int] = []
    if tested or drift:
        picture = picture_of(findings)
        main = main_changes(findings, picture, clock.rising)
        wanders = wandering_columns(findings, picture)
    if wanders and wishes.change not in ("spread", "season"):
        shapes = SLOPES.get(wishes.change, (False, True))
        limits = wishes.min_size, wishes.max_changes
        main, shape = with_turns(
            findings, picture, wanders, clock.rising, main, shapes, *limits
        )
        lines = lines if shape is None else shape
    minor = _without(tested, main)
    # What users call large enough is not for the picture to dismiss.
    everything = wishes.detail == "all" or wishes.min_shift is not None
    changes = sorted(main + minor * everything, key=lambda change: change.place)
    if wishes.change in SLOPES:
        for change in changes:
            change.kind = wishes.change

    summary = Summary(findings, clock.rising)
    changes, sides = _chosen(changes, summary, lines, wishes)
    unreported = _without(tested, changes)
    minor = unreported + (minor if wishes.detail == "all" else [])
    places = np.unique(np.array([change.place for change in minor], dtype=np.int64))
    kinds = np.array([change.kind for change in changes], dtype="<U6")
    bends = any(change.kind == "trend" for change in main) and wishes.change != "trend"
    bends |= wishes.change == "trend" and bool(main)
    trends = tuple(0.0 if bends else summary.trend(j) for j in range(series.n_columns))
    model = _model(findings, clock, kinds, lines, bool(wanders), trends, wishes.change)
    state = {
        "model_": model,
        "change_kinds_": kinds,
        "minor_change_points_": series.to_caller(places),
        "_lines": lines,
        "_time": None if clock.counts_rows else _at_rows(clock.rising, series),
        "_levels": _at_rows(summary.levels.T, series),
        "_seasonal": None
        if summary.seasonal is None
        else _at_rows(summary.seasonal.T, series),
        "_places": [(change.first, change.chances) for change in changes],
        "_sides": (sides.before, sides.after),
        "_movers": np.array([c.moved for c in changes], bool).reshape(
            sides.after.shape
        ),
        "_whole_rows": False,
    }
    return Segmentation(
        np.array([change.place for change in changes], dtype=np.int64),
        np.array([change.p_value for change in changes], dtype=np.float64),
        state,
    )


def _without(changes: list[Change], others: list[Change]) -> list[Change]:
    taken = set(map(id, others))
    return [change for change in changes if id(change) not in taken]


def _chosen(
    changes: list[Change], summary: Summary, lines: bool, wishes: Wishes
) -> tuple[list[Change], Sides]:
    """The changes that the user asked for, and what each is from and to."""
    kept, sides = np.arange(len(changes)), None
    if wishes.min_shift is not None or wishes.direction != "both":
        # A fall that is not reported still ends the level before it.
        sides = summary.sides(changes, lines)
        kept = kept[matters(changes, sides, wishes.min_shift, wishes.direction)]
    p_values = np.array([changes[k].p_value for k in kept])
    kept = np.sort(kept[np.argsort(p_values, kind="stable")[: wishes.max_changes]])
    changes = [changes[k] for k in kept]
    if sides is None:
        return changes, summary.sides(changes, lines)
    return changes, Sides(*(each[kept] for each in sides))


def _model(
    findings: Findings,
    clock: Clock,
    kinds: np.ndarray,
    lines: bool,
    wandering: bool,
    trends: tuple[float, ...],
    asked: str,
) -> AutoModel:
    change = "trend" if lines else "level"
    for kind in ("spread", "season"):
        if asked == kind or (len(kinds) and (kinds == kind).all()):
            change = kind
    seasons = Counter(
        named
        for each in findings.parts
        if each.season
        for named in named_periods(each.season, clock.calendar).items()
    )
    # Many columns may each have periods of their own; those given are all named.
    most = 2 if isinstance(clock.period, str) else None
    periods = dict(sorted(named for named, _ in seasons.most_common(most)))
    scales = {each.scale["name"] for each in findings.parts}
    return AutoModel(
        change,
        wandering,
        max(each.phi for each in findings.backgrounds),
        tuple(periods),
        tuple(periods.values()),
        next((name for name in ("log", "root") if name in scales), "values"),
        any(each.drifts for each in findings.backgrounds),
        trends if len(trends) > 1 else trends[0],
        findings.line_fits_as_well and len(kinds) > 0,
    )


def _at_rows(values: np.ndarray, series: Observations) -> np.ndarray:
    """Values of the observed rows at the caller's, with NaN in between."""
    if len(values) == series.n_rows:
        return values
    spread = np.full((series.n_rows, *values.shape[1:]), np.nan)
    spread[series.rows] = values
    return spread
