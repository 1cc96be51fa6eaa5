"""Ridge regression whose penalties, one for each group of columns, are learned.

The model is y = X b + e, with e ~ N(0, s2 I) and b[j] ~ N(0, s2 / precision) for the
precision of j's group. The precisions and s2 maximise the marginal likelihood, so a
group that explains no more than noise would is shrunk to nothing (MacKay, "Bayesian
Interpolation").
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.linalg import lapack

from .._core._common import Floats, Ints

#: The group of the columns that are not shrunk.
FLAT = -1
# Bounds on a precision, as multiples of its columns' mean sum of squares. Beyond them
# the prior, or the data, would be lost in rounding.
_LEAST, _MOST = 1e-10, 1e6
# Added to the unit diagonal of X'X, since flat columns may be collinear.
_JITTER = 1e-12
# A gain in log evidence too small to change any decision.
_TOLERANCE = 0.005
_MAX_STEPS = 50


@dataclass(frozen=True)
class Design:
    """Regressors: a matrix of rows by columns, and each column's group and name."""

    matrix: Floats
    groups: Ints
    names: tuple[str, ...]

    @classmethod
    def of(cls, matrix: Floats, name: str, group: int = 0) -> Self:
        """Columns of one group and one name."""
        width = matrix.shape[1]
        return cls(matrix, np.full(width, group, dtype=np.int64), (name,) * width)

    @classmethod
    def join(cls, *designs: "Design") -> Self:
        """One or more designs side by side, with their groups kept apart."""
        groups, first = [], 0
        for design in designs:
            groups.append(np.where(design.groups == FLAT, FLAT, design.groups + first))
            first += design.groups.max(initial=FLAT) + 1
        return cls(
            np.hstack([design.matrix for design in designs]),
            np.concatenate(groups).astype(np.int64),
            tuple(name for design in designs for name in design.names),
        )


@dataclass(frozen=True)
class Ridge:
    """The posterior of the coefficients, and the marginal likelihood's maximum.

    `covariance` is the inverse of X'X + diag(precisions), so it is in units of
    `noise_variance`. `precisions` has a finite entry for each column, 0 if it is flat.
    Flat coefficients are integrated out with unit density, as in REML.
    """

    coefficients: Floats
    covariance: Floats
    precisions: Floats
    noise_variance: float
    log_evidence: float

    @property
    def degrees_of_freedom(self) -> Floats:
        """For each column, from 0 if it dropped out to 1 if the data alone fix it."""
        return 1 - self.precisions * self.covariance.diagonal()


def fit_ridge(
    gram: Floats,
    moments: Floats,
    sum_of_squares: float,
    n_rows: float,
    groups: Ints,
    precisions: Floats | None = None,
) -> Ridge:
    """Fit from X'X, X'y and y'y. The search starts from `precisions`, if given."""
    shrunk = np.flatnonzero(groups != FLAT)
    if not len(shrunk):
        return solve_ridge(gram, moments, sum_of_squares, n_rows, np.zeros(len(groups)))
    member = np.unique(groups[shrunk], return_inverse=True)[1]
    sizes = np.bincount(member)
    unit = np.bincount(member, gram.diagonal()[shrunk]) / sizes
    unit[unit <= 0] = 1.0

    def solve(relative: Floats) -> Ridge:
        each = np.zeros(len(groups))
        each[shrunk] = (relative * unit)[member]
        return solve_ridge(gram, moments, sum_of_squares, n_rows, each)

    # A weak prior to start with: a strong one can hide a group behind its rivals.
    relative = np.full(len(sizes), 0.01)
    if precisions is not None:
        given = np.bincount(member, precisions[shrunk]) / sizes / unit
        relative = np.where(given > 0, given.clip(_LEAST, _MOST), relative)
    fit = solve(relative)
    stride, last = np.ones(len(sizes)), np.zeros(len(sizes))
    for _ in range(_MAX_STEPS):
        # These two are equal at the maximum, and MacKay's step is their ratio.
        used = np.bincount(member, fit.degrees_of_freedom[shrunk]).clip(1e-12)
        energy = np.bincount(member, (fit.precisions * fit.coefficients**2)[shrunk])
        energy = (energy / fit.noise_variance).clip(1e-12)
        step = np.log(used / energy)
        step[(step < 0) & (relative <= _LEAST)] = 0
        # The evidence is level where a group is out, even if it should come back.
        if (used - energy) @ step < 2 * _TOLERANCE and step.min() > -0.1:
            break
        # Steps that keep their direction double, for as long as the evidence rises
        # (Salakhutdinov and Roweis, "Adaptive Overrelaxed Bound Optimization Methods").
        stride, last = np.where(step * last > 0, 2 * stride, 1.0), step
        for lengths in (stride, np.ones(len(sizes))):
            moved = (relative * np.exp((lengths * step).clip(-9, 9))).clip(
                _LEAST, _MOST
            )
            trial = solve(moved)
            if trial.log_evidence >= fit.log_evidence:
                break
        relative, fit, stride = moved, trial, lengths
    return fit


def solve_ridge(
    gram: Floats,
    moments: Floats,
    sum_of_squares: float,
    n_rows: float,
    precisions: Floats,
) -> Ridge:
    """The fit at fixed `precisions`, one for each column."""
    diagonal = gram.diagonal() + precisions
    scale = 1 / np.sqrt(np.where(diagonal > 0, diagonal, np.inf))
    outer = scale[:, None] * scale
    root, jitter = _inverse_root(gram * outer)
    half = root @ (moments * scale)
    scaled = half @ root
    # The jitter is no part of the model, so its penalty is taken back.
    residual = sum_of_squares - half @ half - jitter * (scaled @ scaled)
    positive = precisions[precisions > 0]
    present = scale[scale > 0]
    freedom = max(n_rows - (len(present) - len(positive)), 1)
    variance = max(float(residual), 1e-15 * sum_of_squares, 1e-300) / freedom
    log_determinant = -2 * (np.log(root.diagonal()).sum() + np.log(present).sum())
    deviance = freedom * (np.log(2 * np.pi * variance) + 1) + log_determinant
    log_evidence = (np.log(positive).sum() - deviance) / 2
    covariance = root.T @ root * outer
    return Ridge(
        scaled * scale, covariance, precisions, float(variance), float(log_evidence)
    )


def _inverse_root(matrix: Floats) -> tuple[Floats, float]:
    """The inverse Cholesky factor of `matrix` with a unit diagonal, and its jitter."""
    if not len(matrix):
        return matrix, 0.0
    # Sums of products that were got by subtraction can be slightly indefinite.
    for jitter in (_JITTER, 1e-9, 1e-6, 1e-3):
        matrix.flat[:: len(matrix) + 1] = 1 + jitter
        factor, failed = lapack.dpotrf(matrix, lower=True)
        if not failed:
            return lapack.dtrtri(factor, lower=True)[0], jitter
    raise np.linalg.LinAlgError("The regressors' X'X is not positive semidefinite.")
