"""The stretches that left a baseline, in words."""

import numpy as np
import pandas as pd

from .._core._common import Floats, Ints
from ..io._messages import counted
from ..plot._found import Found
from ._calendar import Calendar
from ._words import MOST_NAMED, MOST_TOLD, joined, number, numbers, sentence, subjects


def anomaly_sizes(found: Found) -> Floats:
    """Anomalies by columns: all that each departs, in the column's usual scatter."""
    table, names = found.anomalies, found.series.names
    assert table is not None
    rest = pd.DataFrame(found.series.table - found.fitted)
    scatter = rest[~found.segmenter.anomalous_].std().to_numpy()
    scores = rest.to_numpy() / np.where(scatter > 0, scatter, 1.0)
    place = {name: j for j, name in enumerate(names)}
    sizes = np.zeros((len(table), len(names)))
    rows = zip(table["start"], table["stop"], table["columns"], strict=True)
    for size, (start, stop, columns) in zip(sizes, rows, strict=True):
        own = [place[name] for name in columns]
        # A sensor that is stuck departs from the usual too, by varying too little.
        size[own] = abs(np.nansum(scores[start:stop, own] ** 2 - 1, axis=0)) + 1e-12
    return sizes


def anomaly_sentences(
    found: Found, when: Calendar, ranking: Ints, scope: str
) -> list[str]:
    table = found.anomalies
    assert table is not None
    if table.empty:
        return [f"No anomaly was found in {scope}."]
    told = [_anomaly(found, table.iloc[i].to_dict(), when) for i in ranking[:MOST_TOLD]]
    if len(table) == 1:
        return [*told, f"That is the only anomaly in {scope}."]
    points = int((table["kind"] == "point").sum())
    stretches = len(table) - points
    parts = [f"{stretches:,} stretch{'es' * (stretches > 1)}"] * bool(stretches)
    parts += [counted(points, "single row")] * bool(points)
    which = "the largest of " if len(table) > MOST_TOLD else "the "
    return [
        *told,
        f"These are {which}{len(table):,} anomalies in {scope}: {joined(parts)}.",
    ]


def _anomaly(found: Found, row: dict, when: Calendar) -> str:
    names = found.series.names
    j, *others = (names.index(name) for name in row["columns"])
    called, rows = (
        subjects(names, bool(found.terms.lost_to)),
        slice(row["start"], row["stop"]),
    )
    values = found.series.table[rows, j]
    if row["kind"] == "spread":
        ratio = row["size"]
        what = f"varied {number(float(f'{ratio:.2g}'))} times as much as usual"
        if np.nanmin(values) == np.nanmax(values):
            what = f"was stuck at {number(np.nanmax(values))}"
    else:
        mean = float(np.nanmean(values))
        value, usual = numbers(mean, mean - row["size"])
        side = "above" if row["size"] > 0 else "below"
        verb = "was" if row["kind"] == "point" else "averaged"
        what = f"{verb} {value}, {side} the usual {usual},"
    time = when.at(row["start_time"])
    if row["stop"] - row["start"] > 1:
        length = counted(row["stop"] - row["start"], "row")
        first, last = when.name(row["start_time"]), when.label(row["stop_time"])
        time = f"from {first} to {last} ({length})"
    text = f"{called[j]} {what} {time}"
    if others:
        text += (
            f"; {joined([called[k] for k in others], MOST_NAMED)} left the usual too"
        )
    if row["stop"] == found.series.n_rows:
        text += "; it had not returned when the record ends"
    return sentence(text)
