"""Choose the changes to report, and put the fit into the estimator's plain state."""

from collections import Counter
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..._background._seasons import named_periods
from ..._core._common import Floats
from ..._core._input import Observations
from .._base import Segmentation
from ._components import Components, components_of
from ._events import Event
from ._model import AutoModel
from ._parts import Setting
from ._procedure import Findings
from ._sides import Sides, matters, sides_of, trend_of
from ._standing import main_changes, picture_of
from ._turns import MOST_TURNS, wandering_columns, with_turns

# For each kind that may be asked for, whether lines may join the turns.
_LINES = {"auto": (False, True), "level": (False,), "trend": (True,)}


class ReportOptions(NamedTuple):
    """The parameters that say what to report."""

    change: str
    detail: str
    min_shift: Any
    direction: str
    max_changes: int | None


def answer(
    findings: Findings, series: Observations, setting: Setting, options: ReportOptions
) -> Segmentation:
    main, wandering, lines = _main_and_turns(findings, options, setting.min_size)
    minor = _without(findings.tested, main)
    # What users call large enough is not for the picture to dismiss.
    everything = options.detail == "all" or options.min_shift is not None
    listed = sorted(main + minor * everything, key=lambda event: event.place)
    if options.change == "trend":
        for event in listed:
            event.kind, event.width = "trend", min(event.width, 1)

    components = [
        components_of(parts, fit, level, setting.context.n_holiday_columns)
        for parts, fit, level in zip(
            findings.parts, findings.fits, findings.levels, strict=True
        )
    ]
    # A change that is not reported still ends the level before it.
    sides = sides_of(listed, findings, components, lines)
    kept = _chosen(listed, sides, options)
    events = [listed[k] for k in kept]
    minor = _without(findings.tested, events) + minor * (options.detail == "all")
    minor_places = np.unique(np.array([each.place for each in minor], dtype=np.int64))
    kinds = np.array([event.kind for event in events], dtype="<U6")
    bends = any(event.kind == "trend" for event in main)
    trends = tuple(
        0.0 if bends else trend_of(findings, j, each.level)
        for j, each in enumerate(components)
    )
    model = _model(findings, setting, kinds, lines, wandering, trends, options.change)
    left_out = np.setdiff1d(np.arange(len(listed)), kept)
    time = setting.clock.rising
    state = {
        "model_": _with_context(model, setting, series, components),
        "change_kinds_": kinds,
        "minor_change_points_": series.to_caller(minor_places),
        "_lines": lines,
        "_time": None if (time == series.rows).all() else _at_rows(time, series),
        "_places": [(event.first, event.chances.cumsum()) for event in events],
        "_sides": (sides.before[kept], sides.after[kept]),
        "_movers": np.array([e.moved for e in events], bool).reshape(
            -1, len(components)
        ),
        "_whole_rows": False,
        "_errors": sides.error[kept],
        "_freedom": np.array([fit.freedom for fit in findings.fits]),
        "_durations": _durations(events, series),
        "_probabilities": np.array([event.probability for event in events]),
        "_row_probabilities": _row_probabilities(findings, series),
        "_scales": [each.scale for each in findings.parts],
        "_filtered": [
            {
                "position": int(series.rows[listed[k].place]),
                "kind": listed[k].kind,
                "before": sides.before[k],
                "after": sides.after[k],
                "moved": listed[k].moved,
            }
            for k in left_out
        ],
        "_outliers": [series.rows[each.outliers] for each in components],
    }
    for name, part in (
        ("_levels", "level"),
        ("_seasonal", "season"),
        ("_of_holidays", "holidays"),
        ("_of_covariates", "covariates"),
    ):
        state[name] = _table([getattr(each, part) for each in components], series)
    return Segmentation(
        np.array([event.place for event in events], dtype=np.int64),
        np.array([event.p_value for event in events], dtype=np.float64),
        state,
    )


def _main_and_turns(
    findings: Findings, options: ReportOptions, min_size: int
) -> tuple[list[Event], bool, bool]:
    """The changes that stand out, whether the series wanders, and whether in lines."""
    backgrounds = [fit.background for fit in findings.fits]
    lines = any(each.sloped for each in backgrounds)
    lines |= any(event.kind == "trend" for event in findings.of_mean)
    if not (findings.tested or any(each.drifts for each in backgrounds)):
        return [], False, lines
    picture = picture_of(findings)
    main, wanders = (
        main_changes(findings, picture),
        wandering_columns(findings, picture),
    )
    if wanders and options.change in _LINES:
        most = MOST_TURNS
        if options.max_changes is not None:
            most = min(most, options.max_changes - len(main))
        main, joined = with_turns(
            findings, picture, wanders, main, _LINES[options.change], min_size, most
        )
        lines = lines if joined is None else joined
    return main, bool(wanders), lines


def _without(events: list[Event], others: list[Event]) -> list[Event]:
    taken = set(others)
    return [event for event in events if event not in taken]


def _chosen(events: list[Event], sides: Sides, options: ReportOptions) -> np.ndarray:
    """The numbers of the changes that the user asked for."""
    kept = np.arange(len(events))
    if options.min_shift is not None or options.direction != "both":
        kept = kept[matters(events, sides, options.min_shift, options.direction)]
    p_values = np.array([events[k].p_value for k in kept])
    return np.sort(kept[np.argsort(p_values, kind="stable")[: options.max_changes]])


def _durations(events: list[Event], series: Observations) -> np.ndarray:
    """In the caller's rows, of which some may have been skipped."""
    first = np.array([event.place for event in events], dtype=np.int64)
    last = first + np.array([max(event.width - 1, 0) for event in events], np.int64)
    last = np.minimum(last, np.append(first[1:], len(series.values))[: len(first)] - 1)
    return series.to_caller(last) - series.to_caller(first) + 1


def _row_probabilities(findings: Findings, series: Observations) -> Floats:
    chances = np.zeros(len(series.values)) + findings.elsewhere
    for event in findings.tested:
        chances[event.rows] += event.probability * event.chances
    return _at_rows(np.minimum(chances, 1.0), series, 0.0)


def _model(
    findings: Findings,
    setting: Setting,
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
        for named in named_periods(each.season, setting.calendar).items()
    )
    # Many columns may each have periods of their own; those given are all named.
    most = 2 if isinstance(setting.period, str) else None
    periods = dict(sorted(named for named, _ in seasons.most_common(most)))
    scales = {each.scale["name"] for each in findings.parts}
    return AutoModel(
        change,
        wandering,
        max(fit.autocorrelation for fit in findings.fits),
        tuple(periods),
        tuple(periods.values()),
        next((name for name in ("log", "root") if name in scales), "values"),
        any(fit.background.drifts for fit in findings.fits),
        trends if len(trends) > 1 else trends[0],
        findings.line_fits_as_well and len(kinds) > 0,
    )


def _with_context(
    model: AutoModel,
    setting: Setting,
    series: Observations,
    components: list[Components],
) -> AutoModel:
    """Add the context, and the share that it explains of what the rest leaves."""
    context, shares = setting.context, []
    if context.covariates is None and context.holidays is None:
        return model
    for values, each in zip(series.values.T, components, strict=True):
        season, holidays, covariates = (0.0 if x is None else x for x in each[1:4])
        without = (values - each.level - season)[each.adjusted == each.adjusted]
        left = (
            without
            - (holidays + covariates + 0 * values)[each.adjusted == each.adjusted]
        )
        if len(left) and np.std(without) > 0:
            shares.append(max(1 - np.var(left / np.std(without)), 0.0))
    names = () if context.covariates is None else tuple(context.covariates.columns)
    return replace(
        model,
        covariates=names,
        holidays=context.holidays is not None,
        explained=float(np.mean(shares)) if shares else 0.0,
    )


def _table(columns: list[Floats | None], series: Observations) -> Floats | None:
    """A component of all columns at the caller's rows; None if no column has it."""
    if all(each is None for each in columns):
        return None
    zeros = np.zeros(len(series.values))
    filled = [zeros if each is None else each for each in columns]
    return _at_rows(np.column_stack(filled), series)


def _at_rows(values: Floats, series: Observations, skipped: float = np.nan) -> Floats:
    """Values of the observed rows at the caller's."""
    if len(values) == series.n_rows:
        return values
    spread = np.full((series.n_rows, *values.shape[1:]), skipped)
    spread[series.rows] = values
    return spread
