"""One change in words."""

import numpy as np

from ._calendar import Calendar
from ._words import from_to, number, numbers, rose_or_fell, sentence

#: The kinds whose `before` and `after` are not a value for each column.
JOINT_KINDS = ("relation", "correlation")
# A slope this much smaller than the one on the other side reads as none.
_NEGLIGIBLE = 0.03
# Cycle lengths are read from a spectrum, and are no more exact than this.
_SAME_CYCLE = 0.1
# Above this p-value, a change would not have passed at a stricter, common alpha.
_MODEST = 0.01


def clause(
    kind: str, subject: str, before: float, after: float, when: Calendar, positive: bool
) -> str:
    """What one column did; `positive` says that it has no negative values."""
    known = bool(np.isfinite(before + after)) and before != after
    grew = "grew" if after > before else "shrank"
    if kind == "level" and known:
        moved = from_to(before, after, relative=positive)
        return f"{subject} {rose_or_fell(before, after)} {moved}"
    if kind == "trend" and known:
        return f"{subject} went {slopes(before, after, when)}"
    plain = from_to(before, after, relative=False) if known else ""
    if kind == "spread" and known:
        return f"the spread of {subject} {grew} {plain} (standard deviation)"
    if kind == "season" and known:
        return f"the seasonal swing of {subject} {grew} {plain} (trough to peak)"
    if kind == "shape":
        text = f"the waveform of {subject} changed"
        if known and abs(after - before) > _SAME_CYCLE * max(before, after):
            text += f" (its cycle went from {before:,.0f} to {after:,.0f} rows)"
        return text
    if kind == "rate" and known:
        first, second = numbers(100 * before, 100 * after)
        moved = f"{rose_or_fell(before, after)} from {first} % to {second} %"
        return f"the rate of {subject} {moved}"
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


def slopes(before: float, after: float, when: Calendar) -> str:
    """Such as "from rising by 2.3 a year to falling by 1.1 a year"."""
    steps, unit = when.rate
    least = _NEGLIGIBLE * max(abs(before), abs(after))
    sizes = [abs(before) * steps, abs(after) * steps]
    shown = [number(size) for size in sizes]
    if shown[0] == shown[1]:
        shown = numbers(*sizes)
    first, second = (
        "steady"
        if abs(slope) <= least
        else f"{'rising' if slope > 0 else 'falling'} by {size} {unit}"
        for slope, size in zip((before, after), shown, strict=True)
    )
    return f"from {first} to {second}"


def placed(
    clauses: list[str], row: dict, when: Calendar, *, roughly: bool = False
) -> str:
    """The sentence of a `row` of changes; `roughly` if its interval means nothing."""
    time = f"around {when.name(row['time'])}" if roughly else when.at(row["time"])
    interval = ""
    if not roughly and "earliest" in row and row["lower"] != row["upper"]:
        interval = f", probably {when.between(row['earliest'], row['latest'])}"
    if len(clauses) == 1:
        text = f"{clauses[0]} {time}{interval}"
    else:
        listing = ", ".join(clauses[:-1]) + f", and {clauses[-1]}"
        text = f"{time}{interval}{',' * bool(interval)} {listing}"
    if row["p_value"] > _MODEST:
        odds = max(round(1 / row["p_value"]), 1)
        text += f"; chance alone gives as much in 1 of {odds} such records"
    return sentence(text)
