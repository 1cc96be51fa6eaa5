"""The story of a segmenter."""

from typing import Any

import numpy as np

from ..io._messages import counted
from ..plot import SegmentationDisplay
from ..plot._found import Found, find
from ..plot._since import since_last_change
from ._anomalies import anomaly_sentences, anomaly_sizes
from ._background import allowances, failed_assumptions, segmenter_allowances
from ._calendar import Calendar
from ._changes import Changes
from ._notes import hints, oddities, typical
from ._retraining import refitted
from ._story import Story
from ._trends import rival_trend, trends
from ._words import MOST_TOLD, in_other_unit, sentence, whole_of

_LEVEL = 0.95
_MOST_PANELS = 6
# With fewer values, only a change that dwarfs the noise could have been found.
_TOO_FEW = 10


def segmenter_story(fitted: Any, X: Any) -> Story:
    found = find(fitted, X, _LEVEL, "report")
    series, segmenter = found.series, found.segmenter
    when, whole = Calendar(series.index, series.n_rows), whole_of(series.names)
    n_seen = int(np.isfinite(series.table).any(axis=1).sum())
    scope = f"{whole} ({counted(n_seen, 'row')}, {when.extent()})"
    if when.counts_rows:
        scope = f"{whole} ({counted(n_seen, 'row')})"

    if found.anomalies is not None:
        table, sizes = found.anomalies, anomaly_sizes(found)
        ranking = np.argsort(-sizes.max(axis=1), kind="stable")
        chosen = _main_columns(sizes)
        told = anomaly_sentences(found, when, ranking, scope)
        told += allowances(found.wrapped, when)
    else:
        changes = Changes(found, when)
        table, ranking, chosen = (
            found.changes,
            changes.order,
            _main_columns(changes.sizes),
        )
        told = (
            _changes(changes, scope) if len(table) else _no_change(found, when, scope)
        )
        told += changes.left_out() + _minor(found) + oddities(found, when)
        told += _background(found, when, changes, chosen)
    if (skipped := n_seen - len(found.terms.seen.values)) > 0:
        rows = counted(skipped, "row")
        told.append(f"The search left out {rows} in which a value is missing.")
    if found.terms.lost_to:
        told.append(in_other_unit(found.terms.lost_to, X is not None))
    frame_lost = X is None and series.index is None and series.columns is not None
    if frame_lost and found.wrapped.steps and len(table):
        told.append(
            "A transformer drops any times; pass X to have them in place of rows."
        )
    if (model := since_last_change(fitted)) is not None:
        told.append(refitted(model, when))
    title = f"{'Changes' if found.anomalies is None else 'Anomalies'} in {whole}"
    display = SegmentationDisplay._of(found, chosen)
    method = type(segmenter).__name__
    return Story(title, method, told, table, display, when, ranking, series.names)


def _changes(changes: Changes, scope: str) -> list[str]:
    told, count = changes.sentences(), len(changes.table)
    kind = _noun(changes.found)
    if count == 1:
        told.append(f"That is the only {kind} in {scope}.")
    elif count <= MOST_TOLD:
        told.append(f"These are the {count} {kind}s in {scope}, the largest first.")
    else:
        latest = changes.when.at(changes.table["time"].iloc[-1])
        told.append(
            f"These are the largest of {count:,} {kind}s in {scope}; the latest came "
            f"{latest}."
        )
    return told + changes.doubts()


def _no_change(found: Found, when: Calendar, scope: str) -> list[str]:
    moving = [sentence(each) for each in trends(found, when)]
    settings = found.segmenter.get_params()
    if 0 in (settings.get("max_changes"), settings.get("n_changes")):
        return [
            f"No change was looked for in {scope}: the settings allow none.",
            *moving,
        ]
    if found.of_waveform:
        return [f"No change of waveform was found in {scope}.", *moving]
    if len(found.left_out.positions):
        return [f"No change that the settings ask for was found in {scope}.", *moving]
    if moving:
        main = "main" if len(found.minor) else "sudden"
        return [*moving, f"No {main} change was found in {scope}."]
    level = f"; {typical(found)}" if found.series.n_columns == 1 else ""
    told = [f"No {_noun(found)} was found in {scope}{level}."]
    if len(found.terms.seen.values) < _TOO_FEW:
        told.append("So few values could show only a very large change.")
    return told


def _noun(found: Found) -> str:
    if len(found.left_out.positions):
        return "reported change"
    return "main change" if len(found.minor) else "change"


def _minor(found: Found) -> list[str]:
    count = len(np.setdiff1d(found.minor, found.left_out.positions))
    if not count:
        return []
    verb, them = ("is", "it") if count == 1 else ("are", "them")
    return [
        f"There {verb} {counted(count, 'minor change')}; detail='all' lists {them}."
    ]


def _background(
    found: Found, when: Calendar, changes: Changes, chosen: list[int]
) -> list[str]:
    table, settings, told = found.changes, found.segmenter.get_params(), []
    model = found.model
    if len(table):
        told += rival_trend(found, when, int(changes.sizes.sum(axis=0).argmax()))
    if len(table) and model is not None and model.drift and np.any(model.trend):
        told += [f"All in all, {each}." for each in trends(found, when)]
    if model is not None and table["p_value"].isna().any():
        told.append(
            "The series wanders. Turns dated 'around' or 'roughly' stand out in the "
            "picture but have had no test: wandering alone can make such turns."
        )
    if len(table) and settings.get("n_changes") is not None:
        told.append("The number of changes was set by n_changes, not by a test.")
    elif len(table) and len(table) == settings.get("max_changes"):
        told.append("That is as many as max_changes allows, so there may be more.")
    untold = len(table) + len(found.left_out.positions) > 0
    told += segmenter_allowances(found, when, trend=untold)
    if not found.of_waveform:  # a waveform breaks every such assumption
        told += failed_assumptions(found, when, chosen)
    return told if model is None else told + hints(found)


def _main_columns(sizes: np.ndarray) -> list[int]:
    """The columns to draw: all of a few, or else those that moved most."""
    strongest = np.argsort(-sizes.max(axis=0, initial=0), kind="stable")
    return sorted(strongest[:_MOST_PANELS].tolist())
