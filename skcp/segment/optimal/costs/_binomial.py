"""Changes in the rate of successes among trials."""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import gammaln, kl_div, xlogy

from ...._core._common import Bools, Floats, Ints
from ...._core._input import Observations
from ...._core._scaling import segment_means
from ..._pieces import Piece, Pieces
from .._interface import Cost
from .._profile import CostPieces
from .._sums import column_sums, total
from ._bernoulli import share_divergence, share_tilted
from ._family import dual_test
from ._resolution import is_fractional


class Binomial(NamedTuple):
    """The terms are the successes, the trials and the cost of each row on its own."""

    sums: Floats
    overall: float

    def segment_cost(self, start: int, stop: int) -> float:
        trials = total(self.sums, start, stop, 1)
        if trials == 0:
            return 0.0
        rate = total(self.sums, start, stop, 0) / trials
        return -trials * share_divergence(rate, self.overall)

    def exposure(self, start: int, stop: int) -> float:
        return total(self.sums, start, stop, 1)

    def least_added(self, start: int, stop: int) -> float:
        return total(self.sums, start, stop, 2)

    def divergence(self, mean: float, parameter: float) -> float:
        return share_divergence(mean, parameter)

    def tilted(self, mean: float, slope: float) -> float:
        return share_tilted(mean, slope)

    def is_covered(
        self, older: int, start: int, stop: int, lead: float, room: float
    ) -> bool:
        return dual_test(self, older, start, stop, lead, room)


class BinomialCost(Cost):
    """Two columns: successes, and the trials that they came from."""

    positive_only = True

    def prepare(self) -> None:
        successes, trials = self.values.T
        failures, rate = trials - successes, float(successes.sum() / trials.sum())
        alone = kl_div(successes, trials * rate) + kl_div(failures, trials * (1 - rate))
        self.model = Binomial(column_sums(self.values, -2 * alone[:, None]), rate)
        ways = gammaln(trials + 1) - gammaln(successes + 1) - gammaln(failures + 1)
        unsplit = ways + xlogy(successes, rate) + xlogy(failures, 1 - rate)
        self.constant = -2 * float(unsplit.sum())
        self.n_parameters, self.has_dual, self.effort = 1, True, 5

    def residuals(self, edges: Ints) -> Floats:
        # Over a typical row's deviation, since a row counts by its trials.
        successes, trials = segment_means(self.values, edges).T
        rates = successes / np.where(trials > 0, trials, 1.0)
        variances = successes * (1 - rates)
        errors = self.values[:, 0] - rates * self.values[:, 1]
        return (errors / np.sqrt(np.where(variances > 0, variances, 1.0)))[:, None]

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
