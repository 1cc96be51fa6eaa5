"""The story of a TableSegmenter."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from .._core._pipelines import final_step
from ..io._messages import counted
from ..plot import SegmentationDisplay
from ..plot._since import changes_in_time, training_times
from ..segment.table._findings import Finding
from ._calendar import Calendar
from ._clauses import clause, placed
from ._story import Story
from ._words import MOST_NAMED, MOST_TOLD, joined, name_of, number, numbers, subjects

_LEVEL = 0.95
_MOST_PANELS = 6
# A share of rows is drawn as its moving average over this part of the table.
_SMOOTHED = 0.02


def table_story(fitted: Any, X: Any) -> Story:
    segmenter = final_step(fitted)
    check_is_fitted(segmenter)
    series, index = segmenter._fitted_series(), training_times(segmenter, X)
    when, names = Calendar(index, series.n_rows), subjects(series.names)
    table = changes_in_time(segmenter, index, _LEVEL)
    ranking = np.argsort(table["p_value"].to_numpy(), kind="stable")
    findings = [[Finding(*each) for each in segmenter._findings[i]] for i in ranking]
    told = []
    for found, row in zip(
        findings[:MOST_TOLD], table.iloc[ranking].to_dict("records"), strict=False
    ):
        clauses = _clauses(found, names, when)
        told.append(placed(clauses[:MOST_NAMED], row, when))
        if len(row["columns"]) > MOST_NAMED:
            told[-1] += f" In all, {len(row['columns'])} columns changed there."

    size = counted(series.n_rows, "row"), counted(series.n_columns, "column")
    scope = f"the table ({size[0]}, {size[1]})"
    if len(table) > 1:
        which = "the clearest of" if len(table) > MOST_TOLD else "all"
        told.append(f"These are {which} {len(table):,} changes in {scope}.")
    else:
        verdict = "That is the only change" if told else "No change was found"
        told.append(f"{verdict} in {scope}.")
    told += left_out(segmenter)
    first = [Finding(j, "level") for j in range(series.n_columns)][:_MOST_PANELS]
    drawn = [found[0] for found in findings] + [f for found in findings for f in found]
    data, means = _panels(segmenter, drawn or first, names)
    data = data if index is None else data.set_axis(index)
    display = SegmentationDisplay(data=data, fitted=means, changes=table)
    title = "Changes in the table"
    return Story(title, "TableSegmenter", told, table, display, when, ranking)


def left_out(segmenter: Any) -> list[str]:
    notes = [f"{name_of(name)} ({what})" for name, what in segmenter.left_out_.items()]
    return [f"The search left out {joined(notes, MOST_TOLD)}."] if notes else []


def _clauses(findings: list[Finding], names: list[str], when: Calendar) -> list[str]:
    """The clearest finding of each column, and any category that came or went."""
    clauses: dict[Any, str] = {}
    for column, kind, before, after, value in findings:
        name = names[column]
        key: tuple[Any, Any] = column, None
        if kind == "dependence":
            linked = [names[each.column] for each in findings if each.kind == kind]
            linked += ["the other columns"] * (len(linked) == 1)
            key, text = (
                (None, None),
                f"the relation between {joined(linked, MOST_NAMED)} changed",
            )
        elif kind in ("level", "spread"):
            text = clause(
                kind,
                f"the mean of {name}" if kind == "level" else name,
                before,
                after,
                when,
                positive=False,
            )
        else:
            what, shares = _counted(kind, value), numbers(100 * before, 100 * after)
            text = f"the share of {what} in {name} went from {' % to '.join(shares)} %"
            if value is not None and 0 in (before, after):
                verb = "disappears from" if before else "appears in"
                share = number(100 * max(before, after))
                key, text = (column, value), f"{what} {verb} {name} ({share} % of rows)"
        if key[1] is not None or not any(each[0] == key[0] for each in clauses):
            clauses[key] = text
    return list(clauses.values())


def _counted(kind: str, value: Any) -> str:
    if value is None:
        return "gaps" if kind == "gaps" else "rare categories"
    return f"the value {value:.7g}" if kind == "value" else repr(name_of(value))


def _panels(
    segmenter: Any, findings: list[Finding], names: list[str]
) -> tuple[pd.DataFrame, Any]:
    """What the findings are about, a column for each, and its segments' means."""
    raw, drawn = {}, {}
    for column, kind, _, _, value in findings:
        if column in raw:
            continue
        values, title = pd.Series(segmenter._table[:, column]), names[column]
        if kind == "gaps":
            values = values.isna()
        elif kind == "value":
            values = (values == value).mask(values.isna())
        elif column in segmenter._shown:
            kind, value = "category", segmenter._shown[column]
        smooth = values = values.astype(np.float64)
        if kind in ("gaps", "value", "category"):
            title = f"{_counted(kind, value)} in {title}"
            width = 1 + int(_SMOOTHED * len(values))
            smooth = values.rolling(width, min_periods=1, center=True).mean()
        raw[column], drawn[title] = values, smooth
        if len(drawn) == _MOST_PANELS:
            break
    means = pd.DataFrame(raw).groupby(segmenter.labels_).transform("mean")
    return pd.DataFrame(drawn), means.to_numpy()
