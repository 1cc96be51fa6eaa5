"""What each column did at a change."""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import chdtri

from ._base import FALSELY_NAMED
from ._columns import Feature
from ._scores import Coded, ColumnScores
from ._search import Split


class Finding(NamedTuple):
    """`value` is the category or number concerned; None for the rare categories."""

    column: int
    kind: str
    before: float = np.nan
    after: float = np.nan
    value: Any = None


def findings_at(
    split: Split, scores: ColumnScores, columns: list[Feature], at_least: int = 0
) -> list[Finding]:
    """What clearly changed, the clearest first."""
    bar = chdtri(1, FALSELY_NAMED * scores.shares)
    margins = (split.deviances / split.inflation - bar).round(6)
    order = np.argsort(-margins, kind="stable")[: max((margins > 0).sum(), at_least)]
    own: list[Finding] = []
    joint: list[Finding] = []
    for coded, number in (scores.owners[j] for j in order):
        if coded.kind != "dependence":
            own.append(_measure(coded, number, columns[coded.column], split))
        elif not own:
            joint.append(Finding(coded.column, "dependence"))
    # A column that moves by itself also moves against the others, and is the cause.
    linked = {each.column for each in joint}
    causes = [each for each in own if each.column in linked]
    return causes + joint + [each for each in own if each.column not in linked]


def _measure(coded: Coded, number: int, column: Feature, split: Split) -> Finding:
    kind, rows = coded.kind, slice(split.start, split.stop)
    values, codes, value = column.values[rows], coded.codes[rows], coded.value
    if kind == "level":
        kind = ("level", "spread")[number]
    else:
        values = np.where(
            codes, codes == (number + 1 if kind == "category" else 2), np.nan
        )
    if kind == "category" and np.nanmax(column.values[rows][values == 1]) == number:
        value = column.categories[number]
    measure = np.nanstd if kind == "spread" else np.nanmean
    before, after = map(measure, np.split(values, [split.position - split.start]))
    return Finding(coded.column, kind, float(before), float(after), value)
