"""Models of one segment: its estimates, and how sharply it locates a change."""

from typing import Any, NamedTuple

import numpy as np

from .._core._common import Floats, Ints
from .._core._robust import long_run_factor
from .._core._scaling import constant_columns, standardize, varying_columns

# The smallest variance of standardised data that is told from a perfect fit.
_TINY = 1e-14


class Piece(NamedTuple):
    """The observed rows of one segment, and their positions in the caller's series."""

    values: Floats
    rows: np.ndarray


class Pieces:
    """A model of a segment. Subclasses supply `estimates` and `log_likelihoods`."""

    #: The estimate that `before` and `after` report.
    changing = "mean"

    def estimates(self, piece: Piece) -> dict[str, Floats]:
        """Each estimate by name, with a value per column."""
        shifted = piece.values - piece.values[0]
        size, n_columns = shifted.shape
        std = shifted.std(axis=0, ddof=1) if size > 1 else np.full(n_columns, np.nan)
        return {"mean": piece.values[0] + shifted.mean(axis=0), "std": std}

    def log_likelihoods(self, window: Piece, split: int) -> Floats:
        """The log-likelihood of one change at 1..len(window)-1, up to a constant.

        `split` is the estimated change, for nuisance estimates such as the noise.
        """
        raise NotImplementedError

    def fitted(self, piece: Piece) -> Floats:
        """The expected value of each row."""
        return np.broadcast_to(self.estimates(piece)["mean"], piece.values.shape)

    def fitted_all(self, pieces: list[Piece]) -> Floats:
        """The expected value of each row of a whole segmentation."""
        return np.concatenate([self.fitted(piece) for piece in pieces])

    def contrast(self, left: Piece, right: Piece) -> tuple[Floats, Floats]:
        """The changing quantity before and after a change."""
        return self.estimates(left)[self.changing], self.estimates(right)[self.changing]

    def describe(self, piece: Piece, names: list[Any]) -> dict[str, float]:
        """The estimates as one row of a table."""
        return {
            key if len(names) == 1 else f"{key}_{name}": float(value)
            for key, estimate in self.estimates(piece).items()
            for name, value in zip(names, estimate, strict=True)
        }


class LevelPieces(Pieces):
    """A constant mean in each segment, with one noise law that may be correlated."""

    def log_likelihoods(self, window: Piece, split: int) -> Floats:
        values = standardize(varying_columns(window.values))
        size = len(values)
        left = np.arange(1.0, size)[:, None]
        explained = np.cumsum(values, axis=0)[:-1] ** 2 * size / (left * (size - left))
        sides = np.split(values, [split])
        residuals = np.concatenate([side - side.mean(axis=0) for side in sides])
        return weigh_explained(explained, residuals, n_parameters=2)


class LinePieces(Pieces):
    """A straight line in each segment; `before` and `after` are slopes per row."""

    changing = "slope"

    def estimates(self, piece: Piece) -> dict[str, Floats]:
        mean = super().estimates(piece)["mean"]
        time = piece.rows - piece.rows.mean()
        slope = time @ (piece.values - mean) / max(time @ time, _TINY)
        residuals = piece.values - mean - np.outer(time, slope)
        spare = len(time) - 2 if len(time) > 2 else np.nan
        std = np.sqrt((residuals**2).sum(axis=0) / spare)
        intercept = mean + slope * time[0]
        return {"mean": mean, "std": std, "intercept": intercept, "slope": slope}

    def fitted(self, piece: Piece) -> Floats:
        line = self.estimates(piece)
        return line["intercept"] + np.outer(piece.rows - piece.rows[0], line["slope"])

    def log_likelihoods(self, window: Piece, split: int) -> Floats:
        values, rows = standardize(varying_columns(window.values)), window.rows
        values = standardize(values - self.fitted(Piece(values, rows)))
        forward = _explained_by_line(values, rows)
        backward = _explained_by_line(values[::-1], rows[::-1])[::-1]
        sides = [Piece(values[:split], rows[:split])]
        sides.append(Piece(values[split:], rows[split:]))
        residuals = values - self.fitted_all(sides)
        return weigh_explained(forward[:-1] + backward[1:], residuals, n_parameters=4)


class SpreadPieces(Pieces):
    """A variance in each segment, about one mean or (`own_mean`) the segment's own."""

    def __init__(self, own_mean: bool = False) -> None:
        self.own_mean = own_mean
        self.changing = "mean" if own_mean else "std"

    def log_likelihoods(self, window: Piece, split: int) -> Floats:
        values = standardize(varying_columns(window.values))
        # Counts and readings hide whatever spread is finer than their smallest step.
        steps = np.abs(np.diff(values, axis=0))
        hidden = np.where(steps > 0, steps, np.inf).min(axis=0) ** 2 / 12
        forward = self._variances(values) + hidden
        backward = self._variances(values[::-1]) + hidden
        left = np.arange(1.0, len(values))[:, None]
        before, after = forward[:-1], backward[::-1][1:]
        deviance = left * np.log(before) + (len(values) - left) * np.log(after)

        sides = np.split(values, [split])
        if self.own_mean:
            sides = [side - side.mean(axis=0) for side in sides]
        squares = np.concatenate(
            [sides[0] ** 2 / before[split - 1], sides[1] ** 2 / after[split - 1]]
        )
        # Heavy tails make squares noisier than the normal law's variance of 2.
        inflation = np.maximum(squares.var(axis=0) / 2, 1.0)
        return _add_columns(-0.5 * deviance / inflation, squares - squares.mean(axis=0))

    def _variances(self, values: Floats) -> Floats:
        count = np.arange(1.0, len(values) + 1)[:, None]
        squares = np.cumsum(values**2, axis=0)
        if self.own_mean:
            squares -= np.cumsum(values, axis=0) ** 2 / count
        # A tenth of a typical row keeps a run of equal values from being certain.
        return (np.maximum(squares, 0.0) + 0.1) / count


class ExponentialPieces(Pieces):
    """Exponential values, such as gaps between arrivals, with a mean per segment."""

    def estimates(self, piece: Piece) -> dict[str, Floats]:
        estimates = super().estimates(piece)
        with np.errstate(divide="ignore"):
            return {**estimates, "rate": 1 / estimates["mean"]}

    def log_likelihoods(self, window: Piece, split: int) -> Floats:
        values = varying_columns(window.values)
        values = values / values.mean(axis=0)
        left = np.arange(1.0, len(values))[:, None]
        right = len(values) - left
        # A sum of zeros stands for values below half the smallest one seen.
        floor = np.where(values > 0, values, np.inf).min(axis=0) / 2
        before = np.maximum(np.cumsum(values, axis=0)[:-1] / left, floor)
        after = np.maximum(np.cumsum(values[::-1], axis=0)[::-1][1:] / right, floor)
        means = np.repeat(
            [before[split - 1], after[split - 1]], [split, len(values) - split], 0
        )
        each = -(left * np.log(before) + right * np.log(after))
        return _add_columns(each, values / means - 1)


def weigh_explained(explained: Floats, residuals: Floats, n_parameters: int) -> Floats:
    """Turn each split's explained sums of squares into one log-likelihood.

    The columns are standardised. Each counts by the long-run variance of its
    `residuals`, so that correlated noise widens the interval.
    """
    variance = (residuals**2).sum(axis=0) / max(len(residuals) - n_parameters, 1)
    long_run = np.maximum(variance, _TINY) * long_run_factor(residuals)
    return _add_columns(0.5 * explained / long_run, residuals)


def _add_columns(log_likelihoods: Floats, noise: Floats) -> Floats:
    """Add up the columns, discounting the evidence that correlated ones repeat."""
    total = log_likelihoods.sum(axis=1)
    if noise.shape[1] <= 1:
        return total
    correlation = np.abs(clear_correlations(standardize(noise)))
    strength = np.sqrt(np.ptp(log_likelihoods, axis=0) + _TINY)
    return total * (strength @ strength) / (strength @ correlation @ strength)


def clear_correlations(scores: Floats) -> Floats:
    """Those of standardised columns; 0 where they lie within three standard errors."""
    correlation = scores.T @ scores / len(scores)
    correlation[np.abs(correlation) < 3 / np.sqrt(len(scores))] = 0.0
    np.fill_diagonal(correlation, 1.0)
    return correlation


def position_interval(
    model: Pieces, left: Piece, right: Piece, level: float
) -> tuple[int, int]:
    """An inclusive interval, in the caller's rows, for the change between two pieces.

    It cuts equal tails from the likelihood over positions. A position is a location
    parameter, so that interval also has the stated frequentist coverage.
    """
    split = len(left.rows)
    rows = np.concatenate([left.rows, right.rows])
    window = Piece(np.concatenate([left.values, right.values]), rows)
    # A bend may serve the rows beyond its neighbours, and have none that vary itself.
    log_likelihood = np.zeros(len(window.rows) - 1)
    if not constant_columns(window.values).all():
        log_likelihood = model.log_likelihoods(window, split)
    mass = np.cumsum(np.exp(log_likelihood - log_likelihood.max()))
    tail = (1 - level) / 2
    lower, upper = np.searchsorted(mass, [tail * mass[-1], (1 - tail) * mass[-1]]) + 1
    # The change may lie anywhere among the skipped rows before an observed one.
    return int(rows[min(lower, split) - 1]) + 1, int(rows[max(upper, split)])


def _explained_by_line(values: Floats, rows: Ints) -> Floats:
    """The sum of squares that a line explains in each leading stretch."""
    time = (rows - rows[0]).astype(np.float64)[:, None]
    count = np.arange(1.0, len(time) + 1)[:, None]
    sum_t, sum_y = np.cumsum(time, axis=0), np.cumsum(values, axis=0)
    spread = np.cumsum(time**2, axis=0) - sum_t**2 / count
    cross = np.cumsum(time * values, axis=0) - sum_t * sum_y / count
    return sum_y**2 / count + cross**2 / np.where(spread > 0, spread, np.inf)
