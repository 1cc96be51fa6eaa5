"""Where exactly a change lies, by the likelihood that suits it."""

from collections.abc import Callable

import numpy as np

from ..._core._common import Floats, Ints
from ..._core._scaling import standardize, varying_columns
from .._pieces import LevelPieces, LinePieces, Piece, SpreadPieces, weigh_explained
from ._path import Channels
from ._spikes import clip_spikes

# What a richer kind of change must gain in log-likelihood before it is believed.
_JUMP_COST = 5.0
_SPREAD_COST = 5.0
_RULED_OUT = 10.0
_NEARBY = 2000  # rows on each side; a level shift is placed by the rows near it


def place_changes(channels: Channels, edges: Ints, lines: bool) -> Ints:
    """Move each change of the mean to the peak of the likelihood of its interval."""
    likelihood = trend_log_likelihoods if lines else level_log_likelihoods
    reach, smallest = channels.n if lines else _NEARBY, channels.smallest(lines)
    edges = edges.copy()
    for i in range(1, len(edges) - 1):
        around = edges[i - 1 : i + 2]
        edges[i] = _peak(likelihood, channels.y, channels.time, around, smallest, reach)
    return edges


def place_spread_changes(
    channels: Channels, fixed: Ints, found: Ints, smallest: int
) -> Ints:
    """The same for changes of spread in the latest residuals, among `fixed` edges."""
    edges, likelihood = np.union1d(fixed, found), SpreadPieces().log_likelihoods
    moving = np.searchsorted(edges, found)
    for i in moving:
        around, residuals = edges[i - 1 : i + 2], channels.residuals
        edges[i] = _peak(
            likelihood, residuals, channels.time, around, smallest, _NEARBY
        )
    return edges[moving]


def _peak(
    likelihood: Callable[[Piece, int], Floats],
    y: Floats,
    time: Floats,
    around: Ints,
    smallest: int,
    reach: int,
) -> int:
    before, here, after = map(int, around)
    start, stop = max(before, here - reach), min(after, here + reach)
    window = Piece(y[:, start:stop].T, time[start:stop])
    first, last = max(before + smallest, start + 1), min(after - smallest, stop - 1)
    allowed = likelihood(window, here - start)[first - start - 1 : last - start]
    better = allowed.max() > allowed[here - first] + 1e-4
    return first + int(allowed.argmax()) if better else here


def level_log_likelihoods(window: Piece, split: int) -> Floats:
    """A shift of level, which the spread follows if the two sides clearly differ."""
    plain = LevelPieces().log_likelihoods(window, split)
    values = varying_columns(window.values)
    sizes = np.array([[split], [len(values) - split]])
    variances = np.array([side.var(axis=0) for side in np.split(values, [split])])
    if variances.all() and sizes.min() >= 5:
        pooled = (sizes * variances).sum(axis=0) / len(values)
        if (sizes * np.log(pooled / variances)).sum(axis=0).max() > 2 * _SPREAD_COST:
            # A change of spread elsewhere must not draw the shift away.
            joint = SpreadPieces(own_mean=True).log_likelihoods(window, split)
            return np.where(plain > plain.max() - _RULED_OUT, joint, -np.inf)
    return plain


def trend_log_likelihoods(window: Piece, split: int) -> Floats:
    """Two lines that meet, unless a jump between them is clear.

    Lines that need not meet can cross far from the change, and so place it poorly.
    """
    lines = LinePieces()
    broken = lines.log_likelihoods(window, split)
    values, rows = standardize(varying_columns(window.values)), window.rows
    values = standardize(values - lines.fitted(Piece(values, rows)))
    half = len(rows) // 2
    early = _explained_by_bend(values, rows, half)
    late = _explained_by_bend(values[::-1], rows[-1] - rows[::-1], len(rows) - half)
    sides = [Piece(values[:split], rows[:split]), Piece(values[split:], rows[split:])]
    explained = np.concatenate([early, late[::-1]])[:-1]
    bent = weigh_explained(explained, values - lines.fitted_all(sides), n_parameters=4)
    return broken if broken.max() - bent.max() > _JUMP_COST else bent


def _explained_by_bend(residuals: Floats, rows: Ints, count: int) -> Floats:
    """What a bend at each of the first `count` rows explains beyond one line."""
    time = (rows - rows[0]).astype(np.float64)
    steps = np.diff(time[:count], prepend=0.0)
    centred = time - time.mean()

    def hinge_sums(terms: Floats) -> Floats:
        # The sum over earlier rows of (bend's time - row's time) * term.
        earlier = np.cumsum(terms[:count], axis=0) - terms[:count]
        return np.cumsum(earlier.T * steps, axis=-1).T

    total = hinge_sums(np.ones(count))
    squares = time[:count] * total - hinge_sums(time)
    spare = (
        squares - total**2 / len(time) - hinge_sums(centred) ** 2 / (centred @ centred)
    )
    return hinge_sums(residuals) ** 2 / np.where(spare > 1e-9, spare, np.inf)[:, None]


def _without_spikes(window: Piece, shortest: int) -> Piece:
    clipped = np.column_stack([clip_spikes(c, shortest) for c in window.values.T])
    return Piece(clipped, window.rows) if np.ptp(clipped, axis=0).any() else window


class RobustLevels(LevelPieces):
    def __init__(self, shortest: int) -> None:
        self.shortest = shortest

    def log_likelihoods(self, window: Piece, split: int) -> Floats:
        return level_log_likelihoods(_without_spikes(window, self.shortest), split)


class RobustLines(LinePieces):
    def __init__(self, shortest: int) -> None:
        self.shortest = shortest

    def log_likelihoods(self, window: Piece, split: int) -> Floats:
        return trend_log_likelihoods(_without_spikes(window, self.shortest), split)


class RobustSpreads(SpreadPieces):
    """A change of spread about the levels or lines of `mean_model`."""

    def __init__(self, mean_model: RobustLevels | RobustLines) -> None:
        super().__init__()
        self.mean_model = mean_model

    def estimates(self, piece: Piece) -> dict[str, Floats]:
        return self.mean_model.estimates(piece)

    def log_likelihoods(self, window: Piece, split: int) -> Floats:
        window = _without_spikes(window, self.mean_model.shortest)
        residuals = window.values - self.mean_model.fitted(window)
        return super().log_likelihoods(Piece(residuals, window.rows), split)
