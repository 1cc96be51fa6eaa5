"""Changes in the mean of counts: Poisson, Bernoulli and binomial."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.special import gammaln, kl_div, xlogy

from ...._core._common import Bools, Floats, Ints
from ...._core._input import Observations
from ...._core._scaling import segment_means
from ..._pieces import Piece, Pieces
from .._interface import Cost, inlined
from .._profile import CostPieces
from .._sums import column_sums, total
from ._family import divergence, dual_test, exposure
from ._resolution import is_fractional


@inlined
def _deviance(mean: float, parameter: float) -> float:
    """The extra cost per row of `parameter` for counts that average `mean`."""
    if mean <= 0:
        return 2 * parameter
    # log1p keeps the digits that tell large counts apart.
    step = (mean - parameter) / parameter
    log_ratio = math.log1p(step) if abs(step) < 0.01 else math.log(mean / parameter)
    return 2 * (mean * log_ratio - (mean - parameter))


class Counts(NamedTuple):
    """The terms are the columns, the cost of each row on its own, and any trials.

    Costs are counted from that of the `overall` means, which keeps their digits. The
    three laws share this class so that the search is compiled once for them.
    """

    sums: Floats
    overall: Floats
    is_share: bool = False
    has_trials: bool = False

    def exposure(self, start: int, stop: int) -> float:
        return total(self.sums, start, stop, 2) if self.has_trials else stop - start

    def segment_cost(self, start: int, stop: int) -> float:
        size, cost = exposure(self, start, stop), 0.0
        for column in range(len(self.overall) if size else 0):
            mean = total(self.sums, start, stop, column) / size
            cost -= divergence(self, mean, self.overall[column])
        return size * cost

    def least_added(self, start: int, stop: int) -> float:
        return total(self.sums, start, stop, len(self.overall))

    def divergence(self, mean: float, parameter: float) -> float:
        if not self.is_share:
            return _deviance(mean, parameter)
        if not 0 < parameter < 1:
            return math.inf
        return _deviance(mean, parameter) + _deviance(1 - mean, 1 - parameter)

    def tilted(self, mean: float, slope: float) -> float:
        if not self.is_share:
            return 2 * mean * (math.expm1(-slope / 2) + slope / 2)
        # Count whichever outcome becomes rarer, so that nothing overflows.
        share, step = (mean if slope > 0 else 1 - mean), -abs(slope) / 2
        return 2 * (math.log1p(share * math.expm1(step)) - share * step)

    def is_covered(
        self, older: int, start: int, stop: int, lead: float, room: float
    ) -> bool:
        return dual_test(self, older, start, stop, lead, room)


class PoissonCost(Cost):
    """Poisson counts."""

    positive_only = True

    def prepare(self) -> None:
        counts, means = self.values, self.values.mean(axis=0)
        alone = -2 * kl_div(counts, means).sum(axis=1, keepdims=True)
        self.model = Counts(column_sums(counts, alone), means)
        unsplit = self.n_rows * (means - xlogy(means, means)).sum()
        self.constant = 2 * float(unsplit + gammaln(counts + 1).sum())
        self.has_dual, self.effort = self.n_columns == 1, 3 * self.n_columns
        if is_fractional(counts).any():
            # Rates are counts in an unknown unit, which is their variance over their
            # mean. Only a small one needs this: a pilot fit finds a large one.
            squares = (np.diff(counts, axis=0) ** 2).mean(axis=0)
            self.unit = min(float((squares / (2 * means)).max()), 1.0)

    def residuals(self, edges: Ints) -> Floats:
        means = segment_means(self.values, edges)
        variances = self.unit * np.where(means > 0, means, 1.0)
        return (self.values - means) / np.sqrt(variances)


class BernoulliCost(Cost):
    """Values of 0 or 1."""

    positive_only = True

    def prepare(self) -> None:
        rates = self.values.mean(axis=0)
        logs = np.where(self.values > 0, np.log(rates), np.log1p(-rates))
        alone = 2 * logs.sum(axis=1, keepdims=True)
        self.model = Counts(column_sums(self.values, alone), rates, is_share=True)
        self.constant = -float(alone.sum())
        self.has_dual, self.effort = self.n_columns == 1, 3 * self.n_columns

    def residuals(self, edges: Ints) -> Floats:
        return _pearson_residuals(self.values, np.ones((self.n_rows, 1)), edges)

    @classmethod
    def check(cls, series: Observations) -> None:
        super().check(series)
        remedy = (
            "cost='bernoulli' takes 0 and 1. For a rate, pass two columns, successes "
            "and trials, to cost='binomial'; if the trials are unknown, use 'mean'."
        )
        table = series.table
        series.refuse(table > 1, "Values above 1 in data", remedy)
        series.refuse((table > 0) & (table < 1), "Proportions in data", remedy)


def _pearson_residuals(successes: Floats, trials: Floats, edges: Ints) -> Floats:
    """Over a typical row's deviation, since a row counts by its trials."""
    expected, tried = segment_means(successes, edges), segment_means(trials, edges)
    rates = expected / np.where(tried > 0, tried, 1.0)
    variances = expected * (1 - rates)
    return (successes - rates * trials) / np.sqrt(np.where(variances > 0, variances, 1))


class BinomialCost(Cost):
    """Two columns: successes, and the trials that they came from."""

    positive_only = True

    def prepare(self) -> None:
        successes, trials = np.hsplit(self.values, 2)
        failures, rate = trials - successes, successes.sum(axis=0) / trials.sum()
        alone = kl_div(successes, trials * rate) + kl_div(failures, trials * (1 - rate))
        sums = column_sums(successes, -2 * alone, trials)
        self.model = Counts(sums, rate, is_share=True, has_trials=True)
        ways = gammaln(trials + 1) - gammaln(successes + 1) - gammaln(failures + 1)
        unsplit = ways + xlogy(successes, rate) + xlogy(failures, 1 - rate)
        self.constant = -2 * float(unsplit.sum())
        self.n_parameters, self.has_dual, self.effort = 1, True, 5

    def residuals(self, edges: Ints) -> Floats:
        return _pearson_residuals(self.values[:, :1], self.values[:, 1:], edges)

    @classmethod
    def check(cls, series: Observations) -> None:
        remedy = "cost='binomial' takes two columns of counts: successes, then trials."
        if series.n_columns != 2:
            raise ValueError(
                f"X has {series.n_columns} column(s), but {remedy} For rows of 0 and 1 "
                "use 'bernoulli'."
            )
        super().check(series)
        table = series.table
        series.refuse(table > table[:, 1:], "More successes than trials", remedy)
        remedy += " Multiply a proportion by its trials, and round."
        series.refuse(is_fractional(table), "Fractions in data", remedy)

    @classmethod
    def n_responses(cls, n_columns: int) -> int:
        return 1

    @classmethod
    def used_columns(cls, values: Floats) -> Ints:
        tried = values[values[:, 1] > 0]
        varies = len(tried) > 0 and np.ptp(tried[:, 0] / tried[:, 1]) > 0
        return np.arange(2 if varies else 0)

    @classmethod
    def pieces(cls, scale: Floats) -> Pieces:
        return _RatePieces(cls)


class _RatePieces(CostPieces):
    changing = "rate"

    def estimates(self, piece: Piece) -> dict[str, Floats]:
        successes, trials = piece.values.sum(axis=0)[:, None]
        rate = successes / np.where(trials > 0, trials, np.nan)
        return {"successes": successes, "trials": trials, "rate": rate}

    def fitted(self, piece: Piece) -> Floats:
        rate = np.nan_to_num(self.estimates(piece)["rate"][0])
        return piece.values[:, 1:] * [rate, 1.0]

    def describe(self, piece: Piece, names: list[Any]) -> dict[str, float]:
        return super().describe(piece, names[:1])

    def moved(self, left: Piece, right: Piece) -> Bools:
        return np.array([True, False])
