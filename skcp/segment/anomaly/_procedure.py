"""Fit the baseline, find the anomalies, and fit it again without them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from ..._core._common import Bools, Floats, Ints
from ._baseline import Baseline
from ._noise import MAX_ORDER, Noise, read_noise
from ._savings import Sums, evidence, p_value, penalties, running_sums, savings
from ._search import search

# Anomalies pass for memory and heavy tails, and so hide themselves. The first round
# therefore sets aside whatever has this share of the evidence needed.
_SUSPECT = 0.7
# Setting a stretch aside makes the noise look smaller, which confirms the stretch. So
# later rounds judge it as part of the baseline, unless it is this far below alpha.
_SURE = 0.01
# The rounds nearly always settle before this.
_ROUNDS = 4
# The share of the columns named that stood still.
_FALSELY_NAMED = 0.01


class Anomaly(NamedTuple):
    start: int
    stop: int
    p_value: float
    evidence: float
    kind: str
    #: The columns involved, strongest first.
    columns: list[int]


class Findings(NamedTuple):
    anomalies: list[Anomaly]
    baselines: list[Baseline]
    noises: list[Noise]


def find_anomalies(
    values: Floats, baseline_of: Callable[[Floats, Bools], Baseline], alpha: float
) -> Findings:
    """The anomalies of columns that span 0 to 1, in order."""
    n = len(values)
    columns = np.ascontiguousarray(values.T)
    normal = seen = np.ones(n, dtype=bool)
    baselines = [baseline_of(x, seen) for x in columns]
    for turn in range(_ROUNDS):
        noises = [
            read_noise(x - each.seasonal, each.spread, normal, MAX_ORDER if turn else 1)
            for x, each in zip(columns, baselines, strict=True)
        ]
        sums = running_sums(noises, normal, robust=turn == 0)
        gap = max(len(noise.weights) for noise in noises) - 1
        bars = penalties(n, alpha) * (1.0 if turn else _SUSPECT)
        judged = _judged(search(sums, bars, gap), sums, noises, gap)
        found = [each for each in judged if each.p_value <= alpha]
        # Single rows stay, or the tails would be learnt without their ends.
        aside = [each for each in judged if each.kind != "point"]
        aside = [each for each in aside if not turn or each.p_value <= alpha * _SURE]
        before, normal = normal, _outside(aside, n)
        if turn and np.array_equal(before, normal):
            break
        if turn < 2 and not np.array_equal(seen, seen := _outside(found, n)):
            baselines = [baseline_of(x, seen) for x in columns]
    return Findings(found, baselines, noises)


def joined(first: Anomaly, second: Anomaly) -> Anomaly:
    """One anomaly from two that follow each other."""
    weaker, stronger = sorted([first, second], key=lambda each: each.evidence)
    return stronger._replace(
        start=first.start,
        stop=second.stop,
        p_value=min(first.p_value, second.p_value),
        columns=list(dict.fromkeys(stronger.columns + weaker.columns)),
    )


def _outside(anomalies: list[Anomaly], n: int) -> Bools:
    """The rows outside the strongest anomalies; a baseline keeps half of all rows."""
    normal, room = np.ones(n, dtype=bool), n // 2
    for each in sorted(anomalies, key=lambda each: -each.evidence):
        if each.stop - each.start <= room:
            normal[each.start : each.stop] = False
            room -= each.stop - each.start
    return normal


def _judged(found: Ints, sums: Sums, noises: list[Noise], gap: int) -> list[Anomaly]:
    """One anomaly for each time that the series leaves its baseline."""
    n = len(sums.running) - 1
    anomalies: list[Anomaly] = []
    for start, stop in found.tolist():
        new = _judge(start, stop, sums, noises, gap)
        old = anomalies[-1] if anomalies else None
        if old and start - old.stop <= gap and stop - old.start <= n // 2:
            new = joined(anomalies.pop(), new)
            departures = noises[new.columns[0]].departures[new.start : new.stop]
            new = new._replace(kind=_kind(departures))
        anomalies.append(new)
    return anomalies


def _judge(start: int, stop: int, sums: Sums, noises: list[Noise], gap: int) -> Anomaly:
    n, size, width = len(sums.running) - 1, stop - start, len(noises)
    doubling = size.bit_length() - 1
    # The baseline is estimated too, from the other rows.
    strength = evidence(sums, start, stop, doubling) * (1 - size / n)
    each = np.array([savings(sums, j, start, stop, doubling) for j in range(width)])
    order = np.argsort(-each.max(axis=1), kind="stable")
    # Benjamini and Hochberg's rule names more columns where many are faintly involved.
    bars = _FALSELY_NAMED * np.arange(1, width + 1) / width
    named = np.flatnonzero(chdtrc(1, each.max(axis=1)[order]) <= bars).max(initial=0)

    level, both = each[order[0]]
    kind, departures = "level", noises[order[0]].departures
    if both > level:
        stop = start + _without_echo(departures[start:stop], gap)
        kind = _kind(departures[start:stop])
    kind = "point" if stop - start == 1 else kind
    chance = p_value(n, size, strength)
    return Anomaly(start, stop, chance, strength, kind, order[: named + 1].tolist())


def _without_echo(departures: Floats, gap: int) -> int:
    """The length, less last rows that only look odd when forecast from the anomaly."""
    size = len(departures)
    while size > max(len(departures) - gap, 1):
        inside, last = departures[: size - 1], departures[size - 1]
        variance = inside.var() + 1 / size
        if last**2 > (last - inside.mean()) ** 2 / variance + np.log(variance):
            break
        size -= 1
    return size


def _kind(departures: Floats) -> str:
    """Whichever of the mean and the variance is further from the baseline's."""
    variance = departures.var() + 1 / len(departures)
    of_spread = variance - 1 - np.log(variance)
    return "level" if departures.mean() ** 2 >= of_spread else "spread"
