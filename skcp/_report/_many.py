"""The story of a table of `detect_many`."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._core._common import Floats
from ..io._messages import counted, one_line
from ..many._remarks import Errors, remarks_of
from ..segment._details import cells, fit_line, measure, times_at
from ._calendar import Calendar
from ._charts import Chart, Gallery
from ._clauses import JOINT_KINDS, clause, placed
from ._ranking import Entry, ranked_entries
from ._story import Story
from ._words import MOST_NAMED, MOST_TOLD, in_other_unit, joined, name_of, subjects

_NEEDED = ("series", "position", "time", "lower", "upper", "p_value", "before", "after")
_INTERVAL = ("difference_lower", "difference_upper")
_MOST_CHARTS = 200
# At the usual alpha, this many steady series give one false find.
_MANY = 20
_SKETCHED = {"trend": " (slope)", "spread": " (spread)", "season": " (swing)"}


def many_story(given: pd.DataFrame, X: Any) -> Story:
    if missing := [name for name in _NEEDED if name not in given]:
        raise ValueError(
            "report takes a DataFrame only if it is the table of detect_many, but this "
            f"one lacks the columns {missing}. To report on data, fit an estimator "
            "first: report(AutoSegmenter().fit(data))."
        )
    ranked, notes = ranked_entries(given, X), given.attrs
    transformers = remarks_of(given).transformers
    calendars = [Calendar.of_table(given)]
    lost = X is None and bool(transformers)
    charts, columns = [], {name: column.array for name, column in given.items()}
    for rank, (entry, change, channel) in enumerate(ranked[:_MOST_CHARTS], 1):
        when = _calendar(entry, calendars)
        chart = _sketch(entry, channel) if X is None else _chart(entry, channel, when)
        row = {name: column[entry.rows[change]] for name, column in columns.items()}
        chart.title = f"{rank}. {name_of(entry.key)}{chart.title}"
        chart.caption = _sentence(entry, change, channel, row, when, lost)
        charts.append(chart)

    entries = [entry for entry, _, _ in ranked]
    told = [chart.caption for chart in charts[:MOST_TOLD]]
    told += _summary(given, entries, X is not None)
    table = _table(given, entries, X is not None and bool(transformers))
    title = f"Changes in {notes.get('n_series', len(entries)):,} series"
    when = calendars[len(calendars) == 2]
    return Story(title, "detect_many", told, table, Gallery(charts, small=True), when)


def _table(given: pd.DataFrame, entries: list[Entry], measured: bool) -> pd.DataFrame:
    """The series in the order of their rank, each with its changes in time order."""
    table = given.take([row for entry in entries for row in entry.rows])
    table = table.reset_index(drop=True)
    kinds = [kind for entry in entries for kind in entry.kinds]
    if "kind" not in table and set(kinds) - {"level", ""}:
        table["kind"] = kinds
    if measured and entries:
        before, after = np.concatenate([entry.sides for entry in entries], axis=1)
        sides = {"before": before, "after": after, "difference": after - before}
        for name in sides.keys() & set(table):
            table[name] = pd.Series(cells(sides[name])).infer_objects()
        table = table.drop(columns=list(_INTERVAL), errors="ignore")
        remarks = replace(remarks_of(given), transformers=(), changes=((), (), ()))
        table.attrs["errors"] = Errors(given.attrs["errors"], remarks)
        table["kind"] = kinds
    return table


def _calendar(entry: Entry, known: list[Calendar]) -> Calendar:
    """That of the table's times comes first; series with the same times share one."""
    if entry.series is None:
        return known[0]
    for when in known[1:]:
        if when.index.equals(entry.series.index):
            return when
    known.append(Calendar(entry.series.index, entry.series.n_rows))
    return known[-1]


def _sentence(
    entry: Entry, change: int, j: int, row: dict, when: Calendar, lost: bool
) -> str:
    series, name = entry.series, name_of(entry.key)
    if not isinstance(entry.key, str | tuple):
        name = f"Series {name}"
    if entry.sides.shape[2] > 1 and entry.kinds[change] not in JOINT_KINDS:
        name += (
            f" ({f'channel {j + 1}' if series is None else subjects(series.names)[j]})"
        )
    if series is not None:
        ends = times_at(series, np.array([row["lower"], row["upper"]]))
        row |= {"earliest": ends[0], "latest": ends[1]}
    elif when.counts_rows:
        row |= {"earliest": row["lower"], "latest": row["upper"]}
    last = row["position"] + row.get("duration", 1) - 1
    if last > row["position"] and (series is not None or when.counts_rows):
        row["end"] = last if series is None else when.index[last]
    before, after = entry.sides[:, change, j]
    interval: Any = np.nan, np.nan
    # Behind a transformer, the table's interval is in another unit than the sides.
    if "difference_lower" in row and np.ravel(row["before"])[j] == before:
        interval = tuple(np.ravel(row[name])[j] for name in _INTERVAL)
    # Without the data, only a level well clear of zero is taken to have a true one.
    positive = before > abs(after - before) / 2 and not lost
    if series is not None:
        positive = not (series.table[:, j] < 0).any()
    name += " (transformed)" * lost
    # A key keeps its first letter, so it goes in once the sentence has its capital.
    text = clause(entry.kinds[change], "\0", before, after, when, positive, interval)
    if last > row["position"] and "end" not in row:  # the table has no time for it
        text += f" over {row['duration']:,} rows, starting"
    turn = "probability" in row and pd.isna(row["p_value"])
    text = placed([text], row, when, roughly=turn).replace("\0", name)
    if others := len(entry.rows) - 1:
        text += f" It has {counted(others, 'more change')}."
    return text


def _chart(entry: Entry, j: int, when: Calendar) -> Chart:
    assert entry.series is not None
    lines = [("data", "data", entry.series.table[:, j])]
    if set(entry.kinds) <= {"level", "trend"}:
        fit = np.where(np.isnan(lines[0][2]), np.nan, _fit(entry, j))
        lines.append(("fit", "fit", fit))
    return Chart("", when, lines, marks=[("change", "change", entry.positions)])


def _fit(entry: Entry, j: int) -> Floats:
    """Flat pieces, unless the table has slopes, or levels at the ends of lines."""
    pieces = [piece._replace(values=piece.values[:, [j]]) for piece in entry.pieces]
    levels = (np.ravel(measure("level", *pieces[:2], sloped=s)) for s in (False, True))
    flat, ends = (np.abs(each - entry.sides[:, 0, j]).sum() for each in levels)
    sloped = "trend" in entry.kinds or flat > 2 * ends
    fits = []
    for piece in pieces:
        mean, slope, centre = fit_line(*piece)
        fits.append(mean + sloped * slope * (piece.rows - centre))
    return np.concatenate(fits)


def _sketch(entry: Entry, j: int) -> Chart:
    """Without the data: the quantity that changed, on the two sides of each change."""
    kind = "level" if "level" in entry.kinds else entry.kinds[0]
    edges, fit = entry.edges, np.full(entry.edges[-1], np.nan)
    for i in np.flatnonzero(entry.kinds == kind):
        fit[edges[i] :], fit[edges[i + 1] :] = entry.sides[:, i, j]
    return Chart(
        _SKETCHED.get(kind, ""),
        Calendar(None, len(fit)),
        [("fit", "fit", fit)],
        marks=[("change", "change", entry.positions)],
        open_ended=True,
    )


def _summary(table: pd.DataFrame, entries: list[Entry], has_data: bool) -> list[str]:
    notes, count = table.attrs, len(entries)
    total = notes.get("n_series")
    if not count:
        among = "any series" if total is None else f"any of the {total:,} series"
        told = [f"No change was found in {among}."]
    else:
        share = f"{count:,}" if total is None else f"{count:,} of {total:,}"
        against = "each one's own scatter" if has_data else "their levels"
        largest = f"; these moved most, against {against}" * (count > MOST_TOLD)
        changes = counted(len(table), "change")
        told = [f"{share} series changed, with {changes} in all{largest}."]
    if left_out := len(notes.get("untested", ())):
        told.append(
            f"Changes in {left_out:,} series have no test, so fdr left them out."
        )
    elif count and "untested" not in notes and (total or 0) - count >= _MANY:
        told.append(
            "Each series was judged by itself, so a few may be listed by chance; fdr "
            "in detect_many limits their share."
        )
    if 0 < (untested := int(table["p_value"].isna().sum())) < len(table):
        turns = counted(untested, "change")
        told.append(f"{turns} had no test: wandering alone can make such turns.")
    if errors := notes.get("errors"):
        key, cause = next(iter(errors.items()))
        cause = one_line(cause).partition(": ")[2].partition(". ")[0].rstrip(".")[:120]
        names = joined([name_of(key) for key in list(errors)], MOST_NAMED)
        told.append(
            f"{len(errors):,} series could not be analysed: {names}. "
            f"In {name_of(key)}, {cause}."
        )
    if count and not has_data and (transformers := remarks_of(table).transformers):
        told.append(in_other_unit(transformers, False))
    if any("" in entry.kinds for entry in entries):
        told.append(
            "The table does not say whether these are levels, slopes or spreads; "
            "details=True in detect_many adds that."
        )
    return told
