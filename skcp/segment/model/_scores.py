"""Tests on the products of a model's errors and its features.

In each stretch the errors are regressed on the features, so that the model itself need
not be fitted again. The variance of a product's sum is conditional on the features,
which may therefore drift (Hansen, "Testing for structural change in conditional
models").
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.special import chdtri

from ..._core._common import Floats, Ints
from ..._core._scaling import standardize
from ..table._base import FALSELY_NAMED
from ..table._columns import Feature, as_frame, read_columns
from ..table._search import (
    Scores,
    Split,
    block_edges,
    long_run_inflation,
    short_run_variance,
)

#: Stand for the number of a feature, in the regressors that belong to none.
INTERCEPT, PREDICTION = -1, -2
# The work grows with the square of the regressors, and each needs some rows.
_MOST_REGRESSORS, _ROWS_EACH = 100, 4
# A rarer category has too few rows on each side of a change to show its effect.
_RARE = 0.02
# A share of a sum of squares that is taken for rounding error.
_ROUNDING = 1e-9


def read_features(X: Any) -> list[Feature]:
    """The columns of whatever a model takes; of sparse input, the fullest."""
    if not sparse.issparse(X):
        return read_columns(as_frame(X))
    X = sparse.csc_array(X)
    kept = np.sort(np.argsort(-np.diff(X.indptr), kind="stable")[:_MOST_REGRESSORS])
    return [Feature(int(j), X[:, [j]].toarray().ravel().astype(float)) for j in kept]


def regressors(
    columns: list[Feature], target: Floats, predicted: Floats | None
) -> tuple[Floats, Ints]:
    """Standardised regressors, a row for each, and the feature of each.

    A model that is not linear gives its `predicted` values. These and each number's
    distance from its mean are then regressors too.
    """
    terms = [] if predicted is None else [(PREDICTION, each) for each in predicted.T]
    for j, column in enumerate(columns):
        values, seen = column.values, np.isfinite(column.values)
        if column.unusable or not seen.any():
            continue
        if column.categories:
            shares = np.bincount(values[seen].astype(np.int64)) / len(values)
            common = np.flatnonzero(shares >= _RARE)[int(len(shares) == 2) :]
            terms += [(j, values == code) for code in common]
            continue
        if not seen.all():
            values = np.where(seen, values, values[seen].mean())
            terms.append((j, seen))
        terms.append((j, values))
        if predicted is not None and len(np.unique(values)) > 2:
            terms.append((j, np.abs(values - values.mean())))
    terms = [(j, values) for j, values in terms if (values != values[0]).any()]
    design = np.ones((1 + len(terms), len(target)))
    for row, (_, values) in zip(design[1:], terms, strict=True):
        row[:] = standardize(values.astype(np.float64, copy=False))
    owners = np.array([INTERCEPT, *(j for j, _ in terms)], dtype=np.int64)
    most = min(_MOST_REGRESSORS, len(target) // _ROWS_EACH + 1)
    if len(design) > most:
        # This choice does not look at the time, so it biases no test.
        strength = np.abs(design[1:] @ standardize(target)).max(axis=1)
        kept = np.append(0, 1 + np.sort(np.argsort(-strength)[: most - 1]))
        design, owners = design[kept], owners[kept]
    return design, owners


@dataclass
class ErrorScores(Scores):
    """`errors` has a row for each output, and `design` one for each regressor.

    Each output has a test for each regressor, and then one of all together.
    """

    errors: Floats
    design: Floats

    def scan(self, edges: Ints) -> tuple[Floats, Callable[[Floats, Floats], Floats]]:
        design, gram, root, errors = self._regress(edges[0], edges[-1])
        starts, sizes = edges[:-1] - edges[0], np.diff(edges)
        blocks = np.empty((len(sizes), 3, *errors.shape[:1], len(design)))
        blocks[:, 0] = sizes[:, None, None]
        for i, each in enumerate(errors):
            products = design * each
            blocks[:, 1, i] = np.add.reduceat(products, starts, axis=1).T
            blocks[:, 2, i] = np.add.reduceat(
                np.square(products, products), starts, 1
            ).T
        plain = (
            np.outer(_variance(errors), gram.diagonal()) / sizes.sum() + _ROUNDING**2
        )
        pooled = np.maximum(plain, short_run_variance(blocks[:, 1]) / sizes.mean())
        rank = root.shape[1]

        def compare(left: Floats, right: Floats) -> Floats:
            sides = [
                (s[:, 0], s[:, 1] / s[:, 0], s[:, 2] / s[:, 0]) for s in (left, right)
            ]
            step, weight = sides[1][1] - sides[0][1], 1 / left[:, 0] + 1 / right[:, 0]
            own = sum((square - mean**2) / count for count, mean, square in sides)
            single = step**2 / np.maximum(pooled * weight, own)
            discount = single.sum(axis=2) / ((step**2 / plain).sum(axis=2) + _ROUNDING)
            joint = ((step @ root) ** 2).sum(axis=2) * sizes.sum() / _variance(errors)
            # Fisher's approximation turns a chi-square into a normal score.
            score = np.sqrt(2 * joint * discount) - np.sqrt(2 * rank - 1)
            best = single.max(axis=2) - 2 * np.log(len(design))
            return np.asarray(np.maximum(best, score * np.abs(score)).max(axis=1))

        return blocks, compare

    def test(self, start: int, position: int, stop: int) -> Split:
        design, gram, root, errors = self._regress(start, stop)
        shifts, covariance = _shifts(design, gram, root, position - start)
        inverse = _inverse_root(covariance, len(design.T))
        tests = [_deviances(shifts, covariance, inverse, each) for each in errors]
        deviances, rank = np.array(tests), max(inverse.shape[1], 1)
        # A third each for the intercept, for the features one by one, and for all.
        shares = np.full(len(design) + 1, 1 / max(len(design) - 1, 1))
        shares[[0, -1]] = 1
        shares /= shares.sum() * len(errors)

        # The intercept and the best regressor place the change, unless all do better.
        margins = deviances - chdtri([*[1] * len(design), rank], FALSELY_NAMED * shares)
        output, best = np.unravel_index(margins.argmax(), margins.shape)
        free = np.unique([0, best]) if best < len(design) else np.arange(len(design))
        own = _inverse_root(covariance[np.ix_(free, free)], len(design.T))
        steps = np.zeros(len(design))
        steps[free] = own @ own.T @ (shifts @ errors[output])[free]
        # The size of the step is estimated anew at each position.
        steps /= np.abs(steps).max() or 1.0
        effect, shift = steps @ design, steps @ shifts
        noise = errors - np.outer(errors @ shift / (shift @ shift + _ROUNDING), shift)

        starts, inflation = block_edges(start, position, stop)[:-1] - start, []
        for each, tested in zip(noise, deviances, strict=True):
            products = design * each
            squares = np.einsum("ij,ij->i", products, products)
            own = long_run_inflation(np.add.reduceat(products, starts, 1).T, squares)
            # The joint test is inflated in the directions in which it sees something.
            seen = tested[:-1] + _ROUNDING
            inflation.append(np.append(own, np.average(own, weights=seen)))
        inflations = np.array(inflation)

        explained = root.T @ (design * effect).cumsum(axis=1)
        total = (effect**2).cumsum()
        variance = total - np.einsum("ij,ij->j", explained, explained)
        profile = (effect * errors[output]).cumsum() ** 2
        profile /= np.maximum(variance, _ROUNDING * total[-1] + _ROUNDING**2)
        weighted = np.average(noise[output] ** 2, weights=effect**2 + _ROUNDING)
        profile /= 2 * inflations[output, best] * (weighted + _ROUNDING**2)
        dimensions = np.tile([*[1] * len(design), rank], len(errors))
        results = deviances.ravel(), dimensions, inflations.ravel()
        return Split(
            start, position, stop, *results, np.tile(shares, len(errors)), profile[:-1]
        )

    def involved(self, split: Split, owners: Ints) -> list[int]:
        """The regressors whose effect changed, by forward selection, or the intercept.

        The intercept's shift is taken out first, since a drifting feature mimics it.
        """
        design, gram, root, errors = self._regress(split.start, split.stop)
        shifts = _shifts(design, gram, root, split.position - split.start)[0]
        inflation = split.inflation.reshape(len(errors), -1)[:, :-1]
        bar, chosen = chdtri(1, FALSELY_NAMED / inflation.size), [0]
        merits: list[float] = []
        while True:
            covariance = shifts @ shifts.T
            found = [_deviances(shifts, covariance, root, each)[:-1] for each in errors]
            merit = (np.array(found) / inflation).max(axis=0) * (owners != PREDICTION)
            if merits:
                # A change that is not one of level has a feature, however unclear.
                if merit.max() <= (bar if chosen[1:] else min(bar, merits[0])):
                    return chosen[1:] or chosen
                chosen.append(int(merit.argmax()))
            merits.append(merit[chosen[-1]])
            unit = shifts[chosen[-1]] / np.sqrt(
                covariance.diagonal()[chosen[-1]] + _ROUNDING
            )
            shifts = shifts - np.outer(shifts @ unit, unit)
            errors = errors - np.outer(errors @ unit, unit)

    def _regress(self, start: int, stop: int) -> tuple[Floats, Floats, Floats, Floats]:
        """A stretch's centred design, Gram matrix, its inverse root, and residuals."""
        design, errors = self.design[:, start:stop], self.errors[:, start:stop]
        design = design - design.mean(axis=1, keepdims=True)
        design[0] = 1.0
        gram = design @ design.T
        root = _inverse_root(gram, stop - start)
        return design, gram, root, errors - (errors @ design.T @ root @ root.T) @ design


def _variance(errors: Floats) -> Any:
    return np.einsum("...i,...i->...", errors, errors) / errors.shape[-1] + _ROUNDING**2


def _inverse_root(gram: Floats, n_rows: int) -> Floats:
    """R such that R R' is the pseudo-inverse; it has as many columns as the rank."""
    values, vectors = np.linalg.eigh(gram)
    kept = values > _ROUNDING * n_rows
    return np.asarray(vectors[:, kept] / np.sqrt(values[kept]))


def _shifts(
    design: Floats, gram: Floats, root: Floats, cut: int
) -> tuple[Floats, Floats]:
    """Each regressor from `cut` on, less its regression on all; their Gram matrix."""
    late = design[:, cut:] @ design[:, cut:].T
    slopes = late @ root @ root.T
    shifts = -slopes @ design
    shifts[:, cut:] += design[:, cut:]
    return shifts, late - slopes @ late


def _deviances(
    shifts: Floats, covariance: Floats, inverse: Floats, errors: Floats
) -> Floats:
    """The deviance of each of `shifts`, and then that of all together.

    Where the rows that carry a shift have a larger variance, by a standard error,
    White's t-value on those rows bounds the classical deviance. By itself it would be
    fooled by skewed errors, such as those of a rare class.
    """
    sums, sizes = shifts @ errors, covariance.diagonal()
    sizes = np.where(sizes > _ROUNDING * len(errors), sizes, np.inf)
    slopes, classical = sums / sizes, sums**2 / sizes / _variance(errors)
    squares = shifts**2
    fourth = np.einsum("ij,ij->i", squares, squares) + _ROUNDING**2
    third = np.einsum("ij,ij,j->i", squares, shifts, errors)
    second = squares @ errors**2
    white = second - 2 * slopes * third + slopes**2 * fourth
    rows = np.clip(covariance.diagonal() ** 2 / fourth, 1, None)
    robust = (rows - 1) * np.log1p(sums**2 / rows / np.maximum(white, _ROUNDING**2))
    unequal = second / sizes / _variance(errors) > 1 + np.sqrt(2 / rows)
    single = np.where(unequal, np.minimum(classical, robust), classical)
    joint = ((sums @ inverse) ** 2).sum() / _variance(errors)
    return np.append(single, joint * single.sum() / (classical.sum() + _ROUNDING))
