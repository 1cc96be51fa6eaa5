"""One change in words."""

import math
from typing import Any

import numpy as np

from ._calendar import Calendar
from ._words import from_to, number, numbers, rose_or_fell, sentence

#: The kinds whose `before` and `after` are not a value for each column.
JOINT_KINDS = ("relation", "correlation")
_SHARES = {"category": "one category", "value": "one value", "gaps": "gaps"}
_MEASURES = {
    "spread": ("the spread", "standard deviation"),
    "season": ("the seasonal swing", "trough to peak"),
}
# A slope this much smaller than the one on the other side reads as none.
_NEGLIGIBLE = 0.03
# Cycle lengths are read from a spectrum, and are no more exact than this.
_SAME_CYCLE = 0.1
# Above this p-value, a change would not have passed at a stricter, common alpha.
_MODEST = 0.01
# The interval of a larger change would be a poor one for its share of the value before,
# since that value is uncertain too.
_LARGEST_SHARE = 0.5
_NO_INTERVAL = (math.nan, math.nan)


def clause(
    kind: str,
    subject: str,
    before: float,
    after: float,
    when: Calendar,
    positive: bool,
    interval: tuple[float, float] = _NO_INTERVAL,
) -> str:
    """What one column did; `positive` says that it has no negative values.

    The `interval` is that of `after` less `before`.
    """
    known = bool(np.isfinite(before + after)) and before != after
    grew = "grew" if after > before else "shrank"
    plain = from_to(before, after, relative=False) if known else ""
    if kind == "level" and known:
        moved = _moved(before, after, interval, positive)
        return f"{subject} {rose_or_fell(before, after)} {moved}"
    if kind == "trend" and known:
        steps = when.rate[0]
        size = _size((after - before) * steps, np.multiply(interval, steps))
        change = f", a change of {size}," if size else ""
        return f"{subject} went {slopes(before, after, when)}{change}"
    if kind in _MEASURES and known:
        name, measure = _MEASURES[kind]
        moved = _moved(before, after, interval, False)
        return (
            f"{name} of {subject} {grew} {moved.rstrip(',')} ({measure})"
            + "," * moved.endswith(",")
        )
    if kind == "shape":
        text = f"the waveform of {subject} changed"
        if known and abs(after - before) > _SAME_CYCLE * max(before, after):
            text += f" (its cycle went from {before:,.0f} to {after:,.0f} rows)"
        return text
    if kind in ("rate", *_SHARES) and known:
        first, second = numbers(100 * before, 100 * after)
        moved = f"{rose_or_fell(before, after)} from {first} % to {second} %"
        what = "the rate of" if kind == "rate" else f"the share of {_SHARES[kind]} in"
        return f"{what} {subject} {moved}"
    if kind == "dependence":
        return f"the relation between the columns of {subject} changed"
    if kind == "autocorrelation":
        text = f"the way in which {subject} follows its own past changed"
        return f"{text} (correlation with the row before: {plain})" if known else text
    if kind == "relation":
        return f"the way in which {subject} depends on its inputs changed"
    if kind == "correlation":
        return f"the correlation of two channels of {subject} changed {plain}".rstrip()
    if kind in ("trend", "spread", "season"):
        return f"the {kind} of {subject} changed"
    return f"{subject} changed {plain}".rstrip()


def pace(slope: float, when: Calendar, compound: bool = False) -> str:
    """The size of a slope a step, such as "2.3 a year".

    If `compound`, the slope is that of the logarithm, as in "2.3 % a year".
    """
    steps, unit = when.rate
    if compound:
        return f"{number(abs(100 * math.expm1(slope * steps)))} % {unit}"
    return f"{number(abs(slope) * steps)} {unit}"


def slopes(before: float, after: float, when: Calendar, compound: bool = False) -> str:
    """Such as "from rising by 2.3 a year to falling by 1.1 a year"."""
    least = _NEGLIGIBLE * max(abs(before), abs(after))
    shown = [pace(slope, when, compound) for slope in (before, after)]
    if shown[0] == shown[1] and not compound:
        steps, unit = when.rate
        sizes = numbers(abs(before) * steps, abs(after) * steps)
        shown = [f"{size} {unit}" for size in sizes]
    first, second = (
        "steady"
        if abs(slope) <= least
        else f"{'rising' if slope > 0 else 'falling'} by {size}"
        for slope, size in zip((before, after), shown, strict=True)
    )
    return f"from {first} to {second}"


def _size(difference: float, interval: Any, unit: str = "") -> str:
    """Such as "12 % (9 to 15)", whichever the sign; "" without an interval to show."""
    low, high = sorted(np.sign(difference) * np.asarray(interval))
    if not high - low > 1e-6 * abs(difference):
        return ""
    # Rounding moves an end by at most an eighth of the interval's width, and
    # leaves a digit of the size.
    decimals = -math.floor(math.log10(min((high - low) / 4, abs(difference))))
    values = [round(float(each), decimals) for each in (abs(difference), low, high)]
    shown = numbers(*values)
    if -12 < decimals < 6:
        shown = [f"{each:z,.{max(decimals, 0)}f}" for each in values]
    return f"{shown[0]}{unit} ({shown[1]} to {shown[2]})"


def _moved(before: float, after: float, interval: Any, positive: bool) -> str:
    """Such as "12 % (9 to 15), from 850 to 748,"; without an interval, `from_to`."""
    difference = after - before
    if positive and abs(difference) <= _LARGEST_SHARE * before:
        shares = 100 * np.divide([difference, *interval], before)
        if size := _size(shares[0], shares[1:], " %"):
            return f"{size}, {from_to(before, after, relative=False)},"
    moved, size = from_to(before, after, relative=positive), _size(difference, interval)
    return f"by {size}, {moved}," if size else moved


def placed(
    clauses: list[str], row: dict, when: Calendar, *, roughly: bool = False
) -> str:
    """The sentence of a `row` of changes; `roughly` if its interval means nothing.

    A change that took several rows has the time of the last as its ``end``.
    """
    time = f"around {when.name(row['time'])}" if roughly else when.at(row["time"])
    if "end" in row:
        time = f"{'roughly ' * roughly}{when.between(row['time'], row['end'])}"
    interval = ""
    if not roughly and "earliest" in row and row["lower"] != row["upper"]:
        interval = f", probably {'starting ' * ('end' in row)}"
        interval += when.between(row["earliest"], row["latest"])
    if len(clauses) == 1:
        text = f"{clauses[0]} {time}{interval}"
    else:
        *others, last = (each.rstrip(",") for each in clauses)
        mark = ";" if any(each.endswith(",") for each in clauses) else ","
        listing = f"{mark} ".join([*others, f"and {last}"])
        text = f"{time}{interval}{',' * bool(interval)} {listing}"
    if row["p_value"] > _MODEST:
        odds = max(round(1 / row["p_value"]), 1)
        text += f"; chance alone gives as much in 1 of {odds} such records"
    return sentence(text)
