"""Where a search has ended, and the choice among several such ends."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..._core._common import Floats, Ints
from ._background import Background
from ._columns import Column
from ._corners import count_corners

# What a corner is let off, since a drift can bend anywhere at one price. More than
# this would take faint curves for corners too often.
_CORNER_WORTH = 4.0
_VERY_STRONG = 10.0  # in deviance (Kass and Raftery, "Bayes Factors")


class Found(NamedTuple):
    """`edges` are 0, the changes and the length; there is a background a column."""

    edges: Ints
    p_values: Floats
    backgrounds: list[Background]
    dependence: float = 1.0

    @property
    def cost(self) -> float:
        return sum(background.cost for background in self.backgrounds)

    def dearer(self, price: float) -> "Found":
        first, *others = self.backgrounds
        first = first._replace(cost=first.cost + price)
        return self._replace(backgrounds=[first, *others])


def cheapest(ends: Iterable[Found | None]) -> Found:
    return min(filter(None, ends), key=lambda found: found.cost)


def held_back(settled: Found | None, left: Ints) -> Found | None:
    """Changes that had `settled` before a drift was allowed and only some were `left`.

    Each that a drift swallows makes it faster, so that it may go on to swallow clear
    ones. They come back if the evidence for each is very strong.
    """
    if settled is None or len(settled.edges) <= len(left):
        return None
    if settled.backgrounds[0].phi > 0.5:  # they only trace a walk with heavy tails
        return None
    return settled.dearer(_VERY_STRONG * (len(settled.edges) - len(left)))


def beats_any_drift(column: Column, steps: Found) -> bool:
    """Whether steps in plain noise are so large that fitting rivals would waste time.

    A walk that follows jumps of d sd through n rows loses sqrt(2 n sum d^2) at best.
    """
    background, starts = steps.backgrounds[0], steps.edges[:-1]
    if any(background.shape) or background.phi > 0.2:
        return False
    weights = np.add.reduceat(column.weights, starts) + 1e-300
    jumps = np.diff(np.add.reduceat(column.weights * column.y, starts) / weights)
    # By the least jump, since small ones beside a large one may well be a drift.
    squares = len(jumps) * float((jumps**2).min())
    loss = math.sqrt(2 * column.n_free * squares / background.variance)
    # Twice what the steps pay, for their places and their levels.
    return loss > 2 * len(jumps) * 3 * math.log(column.n_free / len(jumps) + 1)


def lines_or_curve(column: Column, ends: list[Found]) -> Found:
    """The cheapest, but between lines and a drift it is the corners that decide."""
    others = [e for e in ends if not e.backgrounds[0].bends or len(e.edges) == 2]
    lines = [e for e in ends if e.backgrounds[0].bends and len(e.edges) > 2]
    if not (lines and any(end.backgrounds[0].drifts for end in others)):
        return cheapest(ends)
    cornered, other = cheapest(lines), cheapest(others)
    excess = cornered.cost - other.cost
    worth = _CORNER_WORTH * other.backgrounds[0].drifts
    if excess > worth * (len(cornered.edges) - 2):
        return other
    corners = count_corners(column, cornered.edges, cornered.backgrounds[0])
    return other if corners is None or excess > worth * corners else cornered


def are_close(edges: Ints, others: Ints) -> bool:
    if len(edges) != len(others):
        return False
    sizes = np.diff(edges)
    return bool(
        (4 * np.abs(edges - others)[1:-1] <= np.minimum(sizes[1:], sizes[:-1])).all()
    )
