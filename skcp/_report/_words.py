"""Numbers and names as people write them."""

import math
from collections.abc import Sequence
from typing import Any

from ..io._messages import one_line

#: The most changes, alarms or series that get a sentence of their own.
MOST_TOLD = 5
#: The most columns that one sentence names.
MOST_NAMED = 3
_LONGEST_NAME = 60
# Other words of one or two letters are taken for symbols, such as q.
_SHORT = ("an", "at", "in", "on")


def name_of(label: Any) -> str:
    """A label of the user's, on one line and of bounded length."""
    if isinstance(label, tuple):
        return " / ".join(map(name_of, label))
    text = one_line(label)
    return text if len(text) <= _LONGEST_NAME else text[: _LONGEST_NAME - 1] + "…"


def subjects(names: Sequence[Any], transformed: bool = False) -> list[str]:
    """What a sentence calls each column; `transformed` if its unit was lost."""
    called = [
        name_of(n) if isinstance(n, str | tuple) else f"column {n}" for n in names
    ]
    if len(names) == 1 and names[0] in (0, None, "", "x0"):
        called = ["the series"]
    return [f"{name} (transformed)" for name in called] if transformed else called


def sentence(text: str) -> str:
    """Start with a capital, unless that would change a name such as pH or flow_max."""
    first = text.split(" ", 1)[0].rstrip(",:")
    plain = first.isalpha() and first.islower() and (len(first) > 2 or first in _SHORT)
    return f"{text[0].upper() + text[1:] if plain else text}."


def joined(items: Sequence[str], most: int | None = None) -> str:
    """Such as "a, b and c", or "a, b and 7 more"."""
    items = list(items)
    if most is not None and len(items) > most:
        items[most:] = [f"{len(items) - most:,} more"]
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def numbers(*values: float) -> list[str]:
    """Values to three digits, or to as many as show two of their difference."""
    finite = [value for value in values if math.isfinite(value)]
    largest = max(map(abs, finite), default=0.0)
    if largest == 0:
        return [f"{value + 0.0:g}" for value in values]
    top = math.floor(math.log10(float(f"{largest:.3g}")))
    reach = float(f"{max(finite) - min(finite):.2g}")
    last = top - 2
    if reach > 1e-12 * largest:
        last = min(last, math.floor(math.log10(reach)) - 1)
    if not -5 < top < 15:
        return [f"{value:.{top - last + 1}g}" for value in values]
    decimals = 0 if all(value % 1 == 0 for value in finite) else max(-last, 0)
    return [f"{value:z,.{decimals}f}" for value in values]


def number(value: float) -> str:
    text = numbers(value)[0]
    return text.rstrip("0").rstrip(".") if "." in text and "e" not in text else text


def from_to(before: float, after: float, *, relative: bool, about: bool = False) -> str:
    """Such as "from 1,098 to 850 (-23 %)"; a share needs a true zero, so `relative`."""
    first, second = numbers(before, after)
    text = f"from {'about ' * about}{first} to {second}"
    if not relative or before <= 0 or after < 0 or not first.strip("0."):
        return text
    if after >= 10 * before:
        return f"{text} ({after / before:,.0f} times as much)"
    percent = 100 * (after / before - 1)
    if abs(percent) < 0.05:
        return text
    coarse = abs(percent) >= 1.95 and (percent > -99.5 or after == 0)
    return f"{text} ({percent:+.{0 if coarse else 1}f} %)"


def rose_or_fell(before: float, after: float) -> str:
    return "rose" if after > before else "fell"


def in_other_unit(transformers: Sequence[str], has_data: bool) -> str:
    """The warning that values are not in the user's unit."""
    steps = joined(list(dict.fromkeys(transformers)), MOST_NAMED)
    remedy = "which cannot be undone" if has_data else "pass X to have them in yours"
    return (
        f"Values are in the unit that {steps} left{',' if has_data else ';'} {remedy}."
    )


def whole_of(names: Sequence[Any]) -> str:
    """What a sentence calls all the columns together."""
    few = (len(names) <= MOST_NAMED and not isinstance(names[-1], int)) or len(
        names
    ) == 1
    return joined(subjects(names)) if few else f"the {len(names):,} columns"
