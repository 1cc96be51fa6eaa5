"""What a reader must know of a series beside its changes: odd rows, and hints."""

import numpy as np

from .._background._holidays import recur_yearly
from .._core._common import Ints
from ..io._messages import counted
from ..plot._found import Found
from ..preprocessing._counter_rate import looks_like_counter
from ._calendar import Calendar
from ._words import MOST_NAMED, joined, numbers, sentence, subjects

# A spike dwarfs a series if it lies this many times the other rows' range beyond them.
_DWARFING = 2.0
# A shorter silence at the end may be a weekend, a holiday or a late delivery.
_SILENCE = 5
# Among fewer other rows, any one may lie far out.
_FEWEST = 10


def oddities(found: Found, when: Calendar) -> list[str]:
    """Sentences on odd last rows, dwarfing spikes and columns that have stopped."""
    names = subjects(found.series.names, bool(found.terms.lost_to))
    told: list[str] = []
    for note in (_odd_end, _spike, _stop):
        clauses = [(name, note(found, when, j)) for j, name in enumerate(names)]
        clauses = [(name, text) for name, text in clauses if text]
        texts = [f"{name} {text}" for name, text in clauses[:MOST_NAMED]]
        if more := len(clauses) - len(texts):
            texts[-1] += f"; {counted(more, 'more column')} did likewise"
        told += map(sentence, texts)
    return told


def hints(found: Found) -> list[str]:
    """What the default would do better with."""
    series, told = found.series, []
    names = subjects(series.names, bool(found.terms.lost_to))
    counters = zip(names, series.table.T, strict=True)
    if totals := [name for name, values in counters if looks_like_counter(values)]:
        told.append(
            f"The values of {joined(totals, MOST_NAMED)} never fall, unless to "
            "restart. For a running total, put CounterRate() first, to search its rate."
        )
    odd_rows = np.asarray(found.outliers.any(axis=1))
    if not found.model.holidays and recur_yearly(series.index, odd_rows):
        told.append(
            "Outliers fall on the same days each year. If those are holidays, give "
            "holidays= a country, such as 'US', or their dates."
        )
    return told


def typical(found: Found) -> str:
    """A clause on the level of one column that did not change."""
    spikes = _spike_rows(found, 0)
    values = np.delete(found.terms.adjusted[:, 0], spikes)
    values, apart = values[np.isfinite(values)], " otherwise" * bool(len(spikes))
    if np.ptp(values) == 0:
        return f"it is {numbers(values[0])[0]}{apart or ' throughout'}"
    spread = np.ptp(values) * np.std(values / np.ptp(values))  # no square overflows
    return f"its mean is {numbers(values.mean(), values.mean() + spread)[0]}{apart}"


def _last_outliers(found: Found, j: int) -> Ints:
    """The run of outliers in which a column ends, if it does."""
    rows = np.flatnonzero(np.isfinite(found.series.table[:, j]))
    usual = np.flatnonzero(~found.outliers[rows, j])
    return rows[usual[-1] + 1 :] if len(usual) else rows[:0]


def _odd_end(found: Found, when: Calendar, j: int) -> str:
    if not len(rows := _last_outliers(found, j)):
        return ""
    last, expected = numbers(found.series.table[rows[-1], j], found.fitted[rows[-1], j])
    which = (
        "its last value is" if len(rows) == 1 else f"its last {len(rows)} values are"
    )
    since = when.name(when.index[rows[0]])
    return (
        f"ends at {last}, where about {expected} was expected: {which} odd, from "
        f"{since} on, but it is too early to call that a change"
    )


def _spike_rows(found: Found, j: int) -> Ints:
    """The few rows, if any, that lie far beyond all others and are no segment."""
    values = found.series.table[:, j]
    rows = np.flatnonzero(np.isfinite(values - found.fitted[:, j]))
    if len(rows) < _FEWEST + MOST_NAMED:
        return rows[:0]
    rows = rows[np.argsort(-np.abs(values - found.fitted[:, j])[rows], kind="stable")]
    for count in range(MOST_NAMED, 0, -1):
        spikes, rest = values[rows[:count]], values[rows[count:]]
        beyond = np.abs(spikes - spikes.clip(rest.min(), rest.max()))
        if (beyond > _DWARFING * np.ptp(rest)).all():
            return np.sort(rows[:count])
    return rows[:0]


def _spike(found: Found, when: Calendar, j: int) -> str:
    rows, values = _spike_rows(found, j), found.series.table[:, j]
    if not len(told := np.setdiff1d(rows, _last_outliers(found, j))):
        return ""
    rest = np.delete(values, rows)
    low, high = numbers(np.nanmin(rest), np.nanmax(rest))
    usual = f"is {low}" if low == high else f"lies between {low} and {high}"
    spikes = [f"{numbers(values[i])[0]} {when.at(when.index[i])}" for i in told]
    return f"spiked to {joined(spikes)}, and otherwise {usual}"


def _stop(found: Found, when: Calendar, j: int) -> str:
    rows = np.flatnonzero(np.isfinite(found.series.table[:, j]))
    if not len(rows):
        return "has no values"
    silence = found.series.n_rows - 1 - rows[-1]
    # A column that is read less often than the others has not stopped.
    if silence <= max(_SILENCE, 2 * np.quantile(np.diff(rows, prepend=-1), 0.9)):
        return ""
    return f"has stopped: it has no value after {when.name(when.index[rows[-1]])}"
