"""The order of the steps, from a series to its tested changes."""

from dataclasses import dataclass, field

import numpy as np

from ..._core._common import Floats, Ints
from ._background import Background, steady_cost
from ._describe import Change, apart, describe, edges_of, smooth
from ._ends import Found
from ._parts import Clock, Parts, take_apart, without_steps
from ._search import Search
from ._spread import noise_of, spread_changes

SLOPES = {"level": (False,), "trend": (True,)}
_SEASON_SHARE, _SPREAD_SHARE = 0.1, 0.25  # of alpha
# A step bends a season's fit by about its own size over the number of cycles, at most
# a third. So the steps of over that share of the largest are real.
_REAL_SHARE = 0.4
_SEASON_REFITS = 2
# A difference of cost below this is weak evidence (Kass and Raftery, "Bayes Factors").
_NEARLY_AS_WELL = 6.0


@dataclass
class Findings:
    """The model of each column, and the changes that passed their tests."""

    parts: list[Parts]
    backgrounds: list[Background]
    #: The pieces and their drift, and what they leave, in the unit of `column.y`.
    levels: Floats
    noise: list[Floats]
    #: Where the levels break.
    edges: Ints
    of_mean: list[Change] = field(default_factory=list)
    of_spread: list[Change] = field(default_factory=list)
    of_season: list[Change] = field(default_factory=list)
    line_fits_as_well: bool = False


def find_changes(
    values: Floats, clock: Clock, change: str, alpha: float, min_size: int
) -> Findings:
    """Segment `values`, which hold a column a row and NaN where one is missing."""
    # A kind that is asked for alone gets all of alpha.
    of_season, of_spread = (
        (_SEASON_SHARE, _SPREAD_SHARE) if change == "auto" else (1, 1)
    )
    setting = clock, min_size, alpha * of_season / len(values)
    parts = [take_apart(column, *setting) for column in values]
    for refits in range(_SEASON_REFITS + 1):
        seasonal = any(each.season for each in parts)
        of_mean = 1 - of_spread - seasonal * of_season if change == "auto" else 1
        columns = [each.column for each in parts]
        search = Search(alpha * of_mean, min_size, SLOPES.get(change, (False, True)))
        found = search.run(columns)
        changes = describe(columns, found, min_size)
        if refits == _SEASON_REFITS or clock.period is None or not changes:
            break
        again = list(parts)
        for j, steps in _large_steps(changes, len(clock.time)).items():
            # A season that they hid would have left its trace in the noise.
            traced = found.backgrounds[j].drifts or found.backgrounds[j].phi > 0.1
            if parts[j].season or traced:
                again[j] = without_steps(parts[j], steps, *setting)
        if all(new is old for new, old in zip(again, parts, strict=True)):
            break
        parts = again

    findings = _fitted(parts, found, edges_of(changes, len(clock.time)))
    if change not in ("spread", "season"):
        findings.of_mean = _of_alpha(changes, of_mean)
    if change in ("auto", "season") and seasonal:
        resized = _season_changes(parts, changes, min_size)
        findings.of_season = _of_alpha(resized, of_season / len(parts))
    if change in ("auto", "spread"):
        spreads = spread_changes(
            findings.noise, parts, clock, findings.edges, alpha * of_spread, min_size
        )
        spreads = apart(spreads, findings.of_season, min_size)
        findings.of_spread = _of_alpha(spreads, of_spread)
    if change == "auto" and len(parts) == len(changes) == 1:
        line = steady_cost(columns[0], columns[0].whole(), True)
        plain = not any(found.backgrounds[0].shape)
        findings.line_fits_as_well = plain and line < found.cost + _NEARLY_AS_WELL
    return findings


def _fitted(parts: list[Parts], found: Found, edges: Ints) -> Findings:
    levels, noise = np.empty((len(parts), edges[-1])), []
    for each, background, level in zip(parts, found.backgrounds, levels, strict=True):
        level[:] = smooth(each.column, edges, background)
        noise.append(noise_of(each.column, edges, background, level))
    return Findings(parts, found.backgrounds, levels, noise, edges)


def _of_alpha(changes: list[Change], share: float) -> list[Change]:
    """Let each p-value allow for the other kinds that were searched for."""
    for each in changes:
        each.p_value = min(each.p_value / share, 1.0)
    return changes


def _large_steps(changes: list[Change], n: int) -> dict[int, Floats]:
    """The staircase of the largest jumps of each column, if they beat its noise."""
    jumps = np.array([c.jumps * c.moved * (c.kind == "level") for c in changes])
    largest, sizes = np.abs(jumps).max(axis=0), np.diff(edges_of(changes, n))
    heights = np.where(np.abs(jumps) > _REAL_SHARE * largest, jumps, 0.0).cumsum(axis=0)
    return {
        int(j): np.repeat(np.append(0.0, heights[:, j]), sizes)
        for j in np.flatnonzero(largest > 1)
    }


def _season_changes(
    parts: list[Parts], others: list[Change], min_size: int
) -> list[Change]:
    """The steps in each column's season, unless they come with another change."""
    found: list[Change] = []
    for j, each in enumerate(parts):
        if each.amplitude is None:
            continue
        moved, n = np.arange(len(parts)) == j, len(each.values)
        distance = max(min(cycle["period"] for cycle in each.season), min_size)
        for p_value, first, profile in each.amplitude.steps:
            step = Change.from_profile(
                "season", p_value, first, profile, moved, moved * 0.0
            )
            for twin in found:
                twin.moved = twin.moved | (
                    moved & (abs(twin.place - step.place) < distance)
                )
            if min_size <= step.place <= n - min_size:
                found += apart([step], others + found, distance)
    return sorted(found, key=lambda change: change.place)
