"""Fit the baseline, find the anomalies, and fit it again without them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from ..._core._common import Bools, Floats, Ints
from ._baseline import Baseline
from ._noise import MAX_ORDER, Noise, fit_noise, initial_noise
from ._savings import Sums, p_values, penalties, running_sums, weigh
from ._search import search

# Anomalies pass for memory and heavy tails, and so hide themselves. The first round
# therefore sets aside whatever has this share of the evidence needed.
_FIRST_ROUND_SHARE = 0.7
# Setting a stretch aside makes the noise look smaller, which confirms the stretch. So
# later rounds judge it as part of the baseline, unless it is this far below alpha.
_SURE = 0.01
# The rounds end when no more than this share of the rows changes sides, which moves
# no estimate by much. That nearly always happens before the last.
_SETTLED, _ROUNDS = 0.005, 4
# In standard deviations. Noise of up to 2 then stays within a quarter of the jump.
_GROSS = 8.0
# The share of the columns named that stood still.
_FALSE_DISCOVERY_RATE = 0.01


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
    #: The rows that make up the baseline.
    usual: Bools


def find_anomalies(
    values: Floats, baseline_of: Callable[[Floats, Bools], Baseline], alpha: float
) -> Findings:
    """The anomalies of columns whose usual rows span 0 to 1, in order."""
    n = len(values)
    columns = np.ascontiguousarray(values.T)
    normal = seen = np.ones(n, dtype=bool)
    baselines = [baseline_of(x, seen) for x in columns]
    for turn in range(_ROUNDS):
        noises = [
            fit_noise(x - each.seasonal, each.spread, normal)
            if turn
            else initial_noise(x - each.seasonal, each.spread)
            for x, each in zip(columns, baselines, strict=True)
        ]
        sums = running_sums(noises, normal, independent=turn == 0)
        gap = max(len(noise.weights) for noise in noises) - 1
        thresholds = penalties(n, alpha) * (1.0 if turn else _FIRST_ROUND_SHARE)
        candidates = _classify(search(sums, thresholds, gap), sums, noises)
        candidates = _join_neighbours(candidates, noises, gap)
        found = [each for each in candidates if each.p_value <= alpha]
        # Single rows stay, or the tails would be learnt without their ends.
        aside = [each for each in candidates if each.kind != "point"]
        aside = [each for each in aside if not turn or each.p_value <= alpha * _SURE]
        before, normal = normal, _baseline_rows(aside, noises)
        earlier, seen = seen, _baseline_rows(found, noises)
        moved = np.mean((before != normal) | (earlier != seen))
        if turn == _ROUNDS - 1 or (turn and moved <= _SETTLED):
            break
        if turn < 2 and (earlier != seen).any():
            baselines = [baseline_of(x, seen) for x in columns]
    return Findings(found, baselines, noises, seen)


def joined(first: Anomaly, second: Anomaly) -> Anomaly:
    """One anomaly from two that follow each other."""
    weaker, stronger = sorted([first, second], key=lambda each: each.evidence)
    return stronger._replace(
        start=min(first.start, second.start),
        stop=max(first.stop, second.stop),
        p_value=min(first.p_value, second.p_value),
        columns=list(dict.fromkeys(stronger.columns + weaker.columns)),
    )


def _baseline_rows(anomalies: list[Anomaly], noises: list[Noise]) -> Bools:
    """The rows outside the anomalies, furthest first, while half the rows are left."""

    def nearness(each: Anomaly) -> float:
        departures = noises[each.columns[0]].departures[each.start : each.stop]
        return -float(departures @ departures) / len(departures)

    normal = np.ones(len(noises[0].scores), dtype=bool)
    room = len(normal) // 2
    for each in sorted(anomalies, key=nearness):
        if each.stop - each.start <= room:
            normal[each.start : each.stop] = False
            room -= each.stop - each.start
    return normal


def _classify(found: Ints, sums: Sums, noises: list[Noise]) -> list[Anomaly]:
    """Each stretch with its p-value, its kind and its columns."""
    n, sizes = len(sums.running) - 1, found[:, 1] - found[:, 0]
    strengths, savings = weigh(sums, found)
    # The baseline is estimated too, from the other rows.
    strengths *= 1 - sizes / n
    chances = p_values(n, sizes, strengths)
    best = savings.max(axis=2)
    orders = np.argsort(-best, axis=1, kind="stable")
    # Benjamini and Hochberg's rule names more columns where many are faintly involved.
    ranks = np.arange(1, len(noises) + 1)
    clear = chdtrc(1, -np.sort(-best)) <= _FALSE_DISCOVERY_RATE * ranks / len(noises)
    counts = (clear * ranks).max(axis=1, initial=1)

    anomalies = []
    for i, (start, stop) in enumerate(found.tolist()):
        columns = orders[i, : counts[i]].tolist()
        (level, both), noise = savings[i, columns[0]], noises[columns[0]]
        kind = "level"
        if run := _plateau(noise.departures, start, stop):
            start, stop = run
            kind = _kind(noise.departures[start:stop])
        elif both > level and stop - start > 1:
            echo = len(noise.weights) - 1
            stop = start + _without_echo(noise.departures[start:stop], echo)
            kind = _kind(noise.departures[start:stop])
        kind = "point" if stop - start == 1 else kind
        anomalies.append(Anomaly(start, stop, chances[i], strengths[i], kind, columns))
    return anomalies


def _join_neighbours(
    found: list[Anomaly], noises: list[Noise], gap: int
) -> list[Anomaly]:
    """One anomaly for each time that the series leaves its baseline."""
    longest = len(noises[0].scores) // 2
    anomalies: list[Anomaly] = []
    for new in found:
        old = anomalies[-1] if anomalies else None
        # A few rows between two stretches are no return to the baseline.
        near = gap if old is None or "point" in (old.kind, new.kind) else MAX_ORDER
        if old and new.start - old.stop <= near and new.stop - old.start <= longest:
            new = joined(anomalies.pop(), new)
            departures = noises[new.columns[0]].departures[new.start : new.stop]
            new = new._replace(kind=_kind(departures))
        anomalies.append(new)
    return anomalies


def _plateau(departures: Floats, start: int, stop: int) -> tuple[int, int] | None:
    """The edges of an anomaly that jumps far from the baseline, stays, and jumps back.

    Scores shrink large innovations, so they can misplace the edges of just those
    anomalies that are plain to see in the values.
    """
    # A lone odd row may be the first one back at the baseline.
    low = max(start - 1, 0)
    first = low + int(np.abs(departures[low:stop]).argmax())
    peak, last, n = departures[first], first + 1, len(departures)
    if abs(peak) < _GROSS:
        return None
    while first > 0 and departures[first - 1] / peak > 1 / 2:
        first -= 1
    while last < n and departures[last] / peak > 1 / 2:
        last += 1
    others = np.r_[
        min(start, max(first - 1, 0)) : first, last : max(stop, min(last + 1, n))
    ]
    is_alone = (
        len(others) <= 2 * MAX_ORDER + 2
        and (np.abs(departures[others] / peak) < 1 / 4).all()
    )
    return (first, last) if is_alone else None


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
