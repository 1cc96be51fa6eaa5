"""The run length of a CUSUM on normal rows, from a Markov chain.

The states are the value 0 and cells within which the statistic is taken as uniform.
Unlike rounding to a grid this keeps the mean step exact, even for a variance score,
whose density is unbounded. The error then falls as the square of the cell width, and
two widths extrapolate it away.
"""

import numpy as np

from ..._core._common import Floats
from ._score import Score

_LONGEST = 1e300
# After this many rows the hazard of an alarm is taken as constant.
_TRANSIENT = 400


def reach_chances(score: Score, edges: Floats) -> Floats:
    """The chance of a step from each state (0, then the cells) beyond each edge."""
    chance, excess = score.tail(edges - edges[:, None])
    from_cells = np.diff(excess, axis=0) / np.diff(edges)[:, None]
    return np.clip(np.vstack([chance[0], from_cells]), 0.0, 1.0)


def transitions(reach: Floats) -> Floats:
    """The chances of a step between states; what passes the last edge is lost."""
    return np.maximum(-np.diff(reach, axis=1, prepend=1.0), 0.0)


class Chain:
    """One one-sided chart that alarms at `n_consecutive` exceedances in a row."""

    def __init__(
        self, score: Score, threshold: float, n_consecutive: int = 1, fineness: int = 2
    ) -> None:
        n_cells = fineness * int(np.clip(3 * threshold / score.std, 16, 150))
        edges = np.linspace(0, threshold, n_cells + 1)
        if n_consecutive > 1:
            room = score.std * (4 + 2 * np.sqrt(n_consecutive))
            above = np.linspace(0, 1, 24 * fineness + 1)[1:] ** 1.5
            edges = np.concatenate([edges, threshold + room * above])
        reach = reach_chances(score, edges)
        self.n_consecutive = n_consecutive
        self.below = n_cells + 1
        self.exceed = reach[:, n_cells]
        self.step = transitions(reach)
        if n_consecutive > 1:
            self.step[:, -1] += reach[:, -1]

    def mean(self) -> float:
        """The mean run length from 0."""
        step, n = self.step, self.below
        # Fold each stay above the threshold into the step that began it.
        move, alarm, rows = step[:n, :n].copy(), self.exceed[:n], np.ones(n)
        aloft = step[:n, n:]
        for _ in range(self.n_consecutive - 1):
            rows += aloft.sum(axis=1)
            move += aloft @ step[n:, :n]
            alarm = aloft @ self.exceed[n:]
            aloft = aloft @ step[n:, n:]
        # Cycles between visits to 0 keep the system well conditioned however rare
        # an alarm is.
        sides = np.column_stack([rows, alarm])
        from_cells = np.linalg.solve(np.eye(n - 1) - move[1:, 1:], sides[1:])
        length, chance = sides[0] + move[0, 1:] @ from_cells
        return float(length / max(chance, length / _LONGEST))

    def survival(self, n_sides: float) -> Floats:
        """The chance of no alarm in 0, 1, 2, ... rows, for mirror-image charts.

        When one side alarms the other stands at 0, so that is where it loses mass.
        """
        n = self.below
        mass = np.zeros((self.n_consecutive, len(self.step)))
        mass[0, 0] = 1.0
        alive = [1.0]
        while len(alive) <= _TRANSIENT and alive[-1] > 1e-6:
            alarm, moved = mass[-1] @ self.exceed, mass @ self.step
            mass[0, :n] = moved[:, :n].sum(axis=0)
            mass[1:, n:] = moved[:-1, n:]
            mass[0, 0] -= (n_sides - 1) * alarm
            alive.append(max(alive[-1] - n_sides * alarm, 0.0))
        return np.array(alive)


def chart_run_length(score: Score, threshold: float, n_consecutive: int = 1) -> float:
    """The mean run length of one one-sided chart."""
    coarse, fine = (Chain(score, threshold, n_consecutive, k).mean() for k in (1, 2))
    return fine * (fine / coarse) ** (1 / 3)


def first_of(survival: Floats, mean: float, count: float) -> float:
    """The mean of the least of `count` independent run lengths with this `mean`.

    `survival` is the start of their law, and the rest is taken as geometric.
    """
    head, last = survival[:-1], survival[-1]
    rest = mean - head.sum()
    tail = 0.0
    if rest > last > 0:
        tail = last**count / -np.expm1(count * np.log1p(-last / rest))
    return float((head**count).sum() + tail)
