"""What a segment of a normal vector is like, and what changed between two."""

from itertools import combinations, product
from typing import Any

import numpy as np
from scipy.special import chdtrc, ndtri

from ...._core._common import Bools, Floats
from ...._core._scaling import lag_one, standardize
from ..._details import clear_evidence
from ..._pieces import Piece, Pieces
from .._profile import CostPieces
from ._lags import with_lags

# The variance, of standardised values, that stands for a perfect fit.
_TINY = 1e-14


class GaussianPieces(CostPieces):
    """`changing` is "mean", "std", "correlation" or "autocorrelation"."""

    def estimates(self, piece: Piece) -> dict[str, Floats]:
        estimates = super().estimates(piece)
        if self.kind.order:
            estimates["autocorrelation"] = lag_one(standardize(piece.values))
        return estimates

    def contrast(self, left: Piece, right: Piece) -> tuple[Floats, Floats]:
        if self.changing == "correlation":
            return _correlations(left.values), _correlations(right.values)
        return super().contrast(left, right)

    def describe(self, piece: Piece, names: list[Any]) -> dict[str, float]:
        row, order = super().describe(piece, names), self.kind.order
        pairs = [f"correlation_{a}_{b}" for a, b in combinations(names, 2)]
        row.update(zip(pairs, _correlations(piece.values).tolist(), strict=True))
        if order:
            ends = [f"_{name}" for name in names] if len(names) > 1 else [""]
            keys = [f"noise_std{end}" for end in ends]
            lags = product(ends, range(1, order + 1), ends)
            keys += [f"ar{lag}{of}{on}" for of, lag, on in lags]
            numbers = _autoregression(piece.values, order).tolist()
            row.update(zip(keys, numbers, strict=True))
        return row

    def for_change(self, left: Piece, right: Piece) -> Pieces:
        """The model of the part whose change gains most beyond what chance gives it."""
        beyond = {
            part: (gains - 2 * freedom).sum()
            for part, (gains, freedom) in self._gains(left, right).items()
        }
        chosen = GaussianPieces(self.kind)
        chosen.changing = max(beyond, key=beyond.__getitem__)
        return chosen

    def moved(self, left: Piece, right: Piece) -> Bools | None:
        if self.changing in ("mean", "std"):
            return None
        gains, freedom = self._gains(left, right)[self.changing]
        bar = clear_evidence(len(gains))
        clear = (-ndtri(chdtrc(freedom, gains) / 2) >= bar) | (gains == gains.max())
        if self.changing == "autocorrelation":
            return clear
        columns = np.arange(left.values.shape[1])
        return np.isin(columns, np.array(np.triu_indices(len(columns), 1))[:, clear])

    def _gains(self, left: Piece, right: Piece) -> dict[str, tuple[Floats, int]]:
        """For each part, the gain of each column or pair, and its degrees of freedom.

        The parts are freed in turn: the means, the weights of the lags, the variances
        and the correlations.
        """
        order, d = self.kind.order, left.values.shape[1]
        scores = standardize(np.concatenate([left.values, right.values]))
        sides = [with_lags(side, order) for side in np.split(scores, [len(left.rows)])]
        sizes = np.array([len(side) for side in sides])
        shared = _errors(np.concatenate(sides), d)
        shifted = _errors(np.concatenate([s - s.mean(axis=0) for s in sides]), d)
        errors = [_errors(side, d) for side in sides]
        costs = [_cost(shared), _cost(shifted), _cost(np.concatenate(errors))]
        costs.append(_cost(errors[0]) + _cost(errors[1]))
        of_mean, of_lags, of_spread = np.maximum(-np.diff(costs, axis=0), 0.0)
        gains = {"mean": (of_mean, 1), "std": (of_spread, 1)}
        if order:
            gains["autocorrelation"] = of_lags, order * d
        if d > 1:
            each = np.nan_to_num([_correlations(side) for side in errors])
            logs = np.log(
                1 + _TINY - np.vstack([sizes @ each / sizes.sum(), each]) ** 2
            )
            gains["correlation"] = np.maximum(sizes @ (logs[0] - logs[1:]), 0.0), 1
        return gains


def _cost(errors: Floats) -> Floats:
    return len(errors) * np.log((errors**2).mean(axis=0) + _TINY)


def _weights(table: Floats, n_columns: int) -> Floats:
    """Of the lags in the last `n_columns` columns of a table about its means."""
    lags, now = np.split(table - table.mean(axis=0), [-n_columns], axis=1)
    return np.linalg.lstsq(lags, now, rcond=1e-10)[0]


def _errors(table: Floats, n_columns: int) -> Floats:
    lags, now = np.split(table - table.mean(axis=0), [-n_columns], axis=1)
    return now - lags @ _weights(table, n_columns)


def _autoregression(values: Floats, order: int) -> Floats:
    """The noise's deviation in each column, and then each column's weights."""
    d = values.shape[1]
    table = with_lags(standardize(values), order)
    spare = len(table) - order * d - 1
    if spare <= 0:
        return np.full(d + order * d * d, np.nan)
    std = (values - values[0]).std(axis=0)
    noise = std * np.sqrt((_errors(table, d) ** 2).sum(axis=0) / spare)
    of_lags = np.tile(np.where(std > 0, std, 1.0), order)
    return np.append(noise, _weights(table, d).T * std[:, None] / of_lags)


def _correlations(values: Floats) -> Floats:
    """Of each pair of columns; NaN if one is constant."""
    scores = standardize(values)
    scores[:, ~scores.any(axis=0)] = np.nan
    pairs = np.triu_indices(values.shape[1], 1)
    return np.clip((scores.T @ scores / len(scores))[pairs], -1.0, 1.0)
