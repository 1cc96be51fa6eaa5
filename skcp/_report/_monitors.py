"""The story of a monitor: of its live stream, or of a run over the rows given."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import poisson

from .._core._pipelines import Wrapped
from ..io._messages import counted
from ..monitor._gaps import stopped
from ..monitor.auto._monitor import AutoMonitor
from ..plot import MonitorDisplay
from ..plot._run import live_alarms, run_over
from ._background import allowances
from ._calendar import Calendar
from ._charts import Gallery, alarms_alone
from ._story import Story
from ._words import (
    MOST_NAMED,
    MOST_TOLD,
    in_other_unit,
    joined,
    number,
    numbers,
    sentence,
    subjects,
    whole_of,
)

_MOST_PANELS = 6
# Alarms are far too many if chance gives as many less often than this.
_IMPLAUSIBLE = 1e-4
# A renewed alarm may date its change a few rows after the alarm before it.
_PAUSE = 10
# The settings of `threshold` under which `arl0` holds.
_DESIGNED = (None, "exact", "bootstrap")


def monitor_story(wrapped: Wrapped, X: Any) -> Story:
    display: Any
    if X is None:
        monitor = wrapped.estimator
        table, lost_to = live_alarms(wrapped)
        names = monitor._stream["names"]
        if wrapped.names and len(wrapped.names) == len(names):
            names = wrapped.names if not lost_to or len(names) == 1 else names
        when = Calendar.of_table(table, monitor._timeline())
        display = Gallery([alarms_alone(table, when, whole_of(names))])
    else:
        run = run_over(wrapped, X)
        monitor, table, lost_to = run.monitor, run.alarms, run.terms.lost_to
        series = run.terms.series
        names, when = series.names, Calendar(series.index, series.n_rows)
        alarmed = table["column"].value_counts()
        by_alarms = sorted(range(len(names)), key=lambda j: -alarmed.get(names[j], 0))
        display = MonitorDisplay._of(run, sorted(by_alarms[:_MOST_PANELS]))

    episodes = _episodes(table, monitor.relearn)
    sizes = table["size"].abs().fillna(0).to_numpy()
    episodes.sort(key=lambda rows: -sizes[rows].max())
    called = dict(zip(names, subjects(names), strict=True))
    # A value in another unit, such as a negative flow, would only puzzle.
    valued = table.assign(value=np.nan) if lost_to else table
    told = _stopped(monitor._stream, list(called.values()), when)
    told += [_episode(valued.iloc[rows], called, when) for rows in episodes[:MOST_TOLD]]
    told += _summary(monitor, table, len(episodes), whole_of(names), when)
    told += allowances(Wrapped(monitor, wrapped.steps), when)
    told += _explained(monitor, list(called.values()))
    if lost_to and len(table):
        told.append(in_other_unit(lost_to, X is not None))
    title, ranking = f"Alarms in {whole_of(names)}", np.argsort(-sizes, kind="stable")
    return Story(
        title, type(monitor).__name__, told, table, display, when, ranking, list(names)
    )


def _stopped(stream: Any, called: list[str], when: Calendar) -> list[str]:
    told = []
    for j, gap in [*stopped(stream["gaps"], stream["seen"]).items()][:MOST_NAMED]:
        start, time = gap["start"], gap["time"]
        if when.whole:
            since = when.name(when.index[start])
        else:
            row = pd.DataFrame({"time": [time], "position": [start]})
            since = Calendar.of_table(row).name(time)
        name = called[j] if len(called) == len(stream["names"]) else "a column"
        rows = counted(gap["stop"] - start, "row")
        told.append(
            sentence(
                f"{name} has stopped: it has had no value for {rows}, from {since} on"
            )
        )
    return told


def _explained(monitor: Any, called: list[str]) -> list[str]:
    if not isinstance(monitor, AutoMonitor) or "explained_" not in vars(monitor):
        return []
    assert monitor._stream is not None
    names = monitor._stream["names"]
    causes = [str(label) for label in monitor._inputs if label not in names]
    causes = [f"column {each}" if each.isdecimal() else each for each in causes]
    causes = ["holidays"] * (monitor.holidays is not None) + causes
    shares = zip(monitor.explained_, called, strict=False)
    listing = joined([f"{share:.0%} for {name}" for share, name in shares], MOST_NAMED)
    return [
        f"The monitor allows for {joined(causes, MOST_NAMED)}. Of the variance about "
        f"the level and the season, that explains {listing}."
    ]


def _episodes(table: pd.DataFrame, relearns: bool) -> list[list[int]]:
    """The alarms in groups: one that does not relearn repeats while a shift lasts."""
    episodes: list[list[int]] = []
    latest: dict[Any, tuple[list[int], int]] = {}
    keys = zip(table["column"], table["direction"], strict=True)
    rows = zip(keys, table["change_point"], table["position"], strict=True)
    for i, (key, began, position) in enumerate(rows):
        episode, last = latest.get(key, ([], 0))
        if relearns or not episode or began > last + _PAUSE:
            episodes.append(episode := [])
        episode.append(i)
        latest[key] = episode, position
    return episodes


def _episode(rows: pd.DataFrame, called: dict[Any, str], when: Calendar) -> str:
    row = rows.iloc[0].to_dict()
    name, up = called.get(row["column"], "the series"), row["direction"] == "up"
    if row["kind"] == "spread":
        what = f"the spread of {name} {'grew' if up else 'shrank'}"
    else:
        verbs = ("jumped", "dropped") if row["kind"] == "spike" else ("rose", "fell")
        what = f"{name} {verbs[not up]}"
        # A slow shift may end on a reading that lies on the other side.
        if (row["value"] - row["expected"]) * (1 if up else -1) > 0:
            value, expected = numbers(row["value"], row["expected"])
            what += f" to {value}, where {expected} was expected"
    text = f"alarm {when.at(row['time'])}: {what}"
    if others := [called.get(c, str(c)) for c in row["columns"] if c != row["column"]]:
        text += f"; {joined(others, MOST_NAMED)} moved too"
    if (delay := row["position"] - row["change_point"]) > 0:
        began = f"{counted(delay, 'row')} earlier"
        if when.whole or when.counts_rows:
            start = row["change_point"]
            began = when.at(start if when.counts_rows else when.index[start])
        text += f"; it seems to have begun {began}"
    if len(rows) > 1:
        last = when.name(rows["time"].iloc[-1])
        more = f"{len(rows) - 1:,} more times up to {last}"
        text += f"; the alarm came {'once more' if len(rows) == 2 else more}"
    return sentence(text)


def _summary(
    monitor: Any, table: pd.DataFrame, n_episodes: int, whole: str, when: Calendar
) -> list[str]:
    stream, count = monitor._stream, len(table)
    if not stream["seen"]:
        return [
            f"The monitor has learned what is usual for {whole}, and has watched no "
            "rows yet. Feed it with update or partial_fit, or pass X to report."
        ]
    scope = f"{counted(stream['seen'], 'row')} of {whole}"
    if when.whole and not when.counts_rows:
        scope += f" ({when.extent()})"
    if not count:
        told = [f"There was no alarm in {scope}."]
    else:
        which = "; these are the largest" if n_episodes > MOST_TOLD else ""
        latest = f", the latest {when.at(table['time'].iloc[-1])}" * (count > 1)
        verb = "was" if count == 1 else "were"
        told = [f"There {verb} {counted(count, 'alarm')} in {scope}{latest}{which}."]
    if stream["model"] is None:
        told.append(
            "The monitor is still learning what is usual, so it cannot alarm yet."
        )
    arl0 = getattr(monitor, "arl0", None)
    arl0 = arl0 if getattr(monitor, "rule", None) != "3s" else None
    if count and arl0 and getattr(monitor, "threshold", None) in _DESIGNED:
        told.append(
            f"With no change, about one false alarm in {number(arl0)} rows is to be "
            "expected."
        )
        many = poisson.sf(n_episodes - 1, stream["seen"] / arl0) < _IMPLAUSIBLE
        if many and n_episodes > MOST_TOLD and not isinstance(monitor, AutoMonitor):
            told.append(
                "Take care: with so many separate alarms, the stream may be less "
                "regular than this monitor assumes. AutoMonitor allows for seasons, "
                "outliers and neighbouring values being alike."
            )
    return told
