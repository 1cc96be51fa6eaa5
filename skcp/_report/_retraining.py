"""The story of a SinceLastChange."""

from typing import Any

from .._core._pipelines import final_step
from ..io._messages import counted
from ..plot import SegmentationDisplay
from ..plot._since import error_changes, training_times
from ._calendar import Calendar
from ._charts import Gallery, changes_alone
from ._clauses import placed
from ._story import Story
from ._words import (
    MOST_NAMED,
    MOST_TOLD,
    joined,
    subjects,
)

_LEVEL = 0.95


def errors_story(model: Any, X: Any) -> Story:
    """Of a SinceLastChange that watched its errors, or that kept no detector."""
    index = training_times(model, X)
    n_rows = getattr(model, "_n_rows", 0) if index is None else len(index)
    when, table = Calendar(index, n_rows), error_changes(model, index, _LEVEL)
    names = getattr(model, "_target_names", None) or ["the target"]
    target = joined(subjects(names), MOST_NAMED) if names != [0] else "the target"
    what = {
        "errors": f"the way in which {target} depends on the inputs",
        "y": target,
        "X": "the inputs",
    }[model.watch]
    # Only the latest changes bear on the model.
    latest = table.iloc[::-1][:MOST_TOLD].to_dict("records")
    openings = [f"{what} changed", *["an earlier change came"] * MOST_TOLD]
    told = [placed([a], row, when) for a, row in zip(openings, latest, strict=False)]
    if len(table) > MOST_TOLD:
        told.append(f"These are the latest of {len(table):,} changes.")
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
    )


def refitted(model: Any, when: Calendar) -> str:
    name, start = type(final_step(model.estimator_)).__name__, model.start_
    if not start:
        return f"The {name} is fitted on all the rows."
    if not len(when.index):
        return f"The {name} is fitted on the rows from row {start} on."
    rows, first = counted(len(when.index) - start, "row"), when.name(when.index[start])
    early = start < model.change_points_.max(initial=0)
    why = ": too few rows follow the last change" * bool(early)
    return f"The {name} is fitted on the last {rows}, from {first} on{why}."
