"""The stories of a SinceLastChange and of a ModelSegmenter."""

from typing import Any

import pandas as pd
from sklearn.utils.validation import check_is_fitted

from .._core._pipelines import final_step
from ..io._messages import counted
from ..plot import SegmentationDisplay
from ..plot._since import changes_in_time, error_changes, training_times
from ._calendar import Calendar
from ._charts import Gallery, changes_alone
from ._clauses import placed
from ._story import Story
from ._tables import left_out
from ._words import MOST_NAMED, MOST_TOLD, joined, name_of, numbers, subjects

_LEVEL = 0.95


def model_story(fitted: Any, X: Any) -> Story:
    segmenter = final_step(fitted)
    check_is_fitted(segmenter)
    index = training_times(segmenter, X)
    when, series = Calendar(index, len(segmenter.labels_)), segmenter._fitted_series()
    table, target = changes_in_time(segmenter, index, _LEVEL), _target(segmenter)
    what = f"the way in which {target} depends on the inputs"
    told = _latest(table, what, when) or [f"No change was found in {what}."]
    told += left_out(segmenter)
    data = pd.DataFrame(series.table, index, series.names)
    means = segmenter._fitted_values()
    display = SegmentationDisplay(data=data, fitted=means, changes=table)
    title, listed = f"Changes in the model of {target}", _listed(table)
    return Story(title, "ModelSegmenter", told, table, display, when, listed=listed)


def errors_story(model: Any, X: Any) -> Story:
    """Of a SinceLastChange that watched its errors, or that kept no detector."""
    index = training_times(model, X)
    n_rows = getattr(model, "_n_rows", 0) if index is None else len(index)
    when, table = Calendar(index, n_rows), error_changes(model, index, _LEVEL)
    target = _target(model)
    what = {
        "errors": f"the way in which {target} depends on the inputs",
        "y": target,
        "X": "the inputs",
    }[model.watch]
    told = _latest(table, what, when)
    searched = getattr(model, "_searches", None)
    if not told:
        short = searched is not None and not searched
        told = [
            "There were too few rows to look for a change."
            if short
            else f"No change was found in {what}."
        ]
    told.append(refitted(model, when))
    display: Any = Gallery([changes_alone(table, when)])
    if searched:
        display = SegmentationDisplay._of_errors(model, index, _LEVEL)
    return Story(
        f"Changes in the model of {target}",
        "SinceLastChange",
        told,
        table,
        display,
        when,
        listed=_listed(table),
    )


def refitted(model: Any, when: Calendar) -> str:
    """Which rows a SinceLastChange kept, and why."""
    name, start = type(final_step(model.estimator_)).__name__, model.start_
    rows = f"the rows from row {start} on" if start else "all the rows"
    if start and len(when.index):
        count, first = len(when.index) - start, when.name(when.index[start])
        rows = f"the last {counted(count, 'row')}, from {first} on"
    why, table = "", model.selection_
    if len(table) and start != table["start"][table["chosen"]].item():
        why = ": it fails on fewer"
    elif len(table) and start:
        chosen = table[table["chosen"]].iloc[0]
        kind = "a window" if chosen["candidate"] == "window" else "starting there"
        why = (
            f": in predicting the last {counted(chosen['n_checked'], 'row')}, {kind} "
            f"had {chosen['relative_error']:.2g} times the error of using all the rows"
        )
    elif len(table):
        why = ": no later start predicted the last rows clearly better"
    elif 0 < start < model.change_points_.max(initial=0):
        why = ": too few rows follow the last change"
    return f"The {name} is fitted on {rows}{why}."


def _target(model: Any) -> str:
    names = getattr(model, "_target_names", None) or [0]
    return joined(subjects(names), MOST_NAMED) if names != [0] else "the target"


def _listed(table: pd.DataFrame) -> pd.DataFrame:
    return table.drop(columns="coefficients", errors="ignore")


def _latest(table: pd.DataFrame, what: str, when: Calendar) -> list[str]:
    """The latest changes first, since only they bear on the model."""
    told = []
    for i, row in enumerate(table.iloc[::-1][:MOST_TOLD].to_dict("records")):
        opening = "an earlier change came" if i else f"{what} changed"
        told.append(placed([opening], row, when))
        if "coefficients" in row:
            told[-1] += f" {_effects(row['columns'], row['coefficients'])}"
    if len(table) > MOST_TOLD:
        told.append(f"These are the latest of {len(table):,} changes.")
    return told


def _effects(columns: tuple[Any, ...], coefficients: dict[str, Any]) -> str:
    if columns == ("intercept",):
        # The intercepts of two fits also differ by the noise in their slopes.
        return "The level moved, and no feature's effect clearly did."
    features, pairs = subjects([*columns, ""])[:-1], coefficients.items()
    shown = [f"{name_of(k)} from {' to '.join(numbers(*v))}" for k, v in pairs]
    values = f" (coefficients: {joined(shown, MOST_NAMED)})" if shown else ""
    return f"It shows in the effect of {joined(features, MOST_NAMED)}{values}."
