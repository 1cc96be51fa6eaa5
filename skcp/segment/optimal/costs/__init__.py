"""The costs, one model of a segment each."""

from typing import Any

from .._interface import Cost
from ._counts import BernoulliCost, BinomialCost, PoissonCost
from ._custom import wrap
from ._gamma import ExponentialCost, VarianceCost
from ._gaussian import AutoregressionCost, CovarianceCost
from ._kernel import KernelCost
from ._linear import LinearCost
from ._mean import MeanCost
from ._meanvar import MeanVarianceCost
from ._rank import RankCost
from ._regression import RegressionCost
from ._robust import RobustCost

COSTS: dict[str, type[Cost]] = {
    "mean": MeanCost,
    "variance": VarianceCost,
    "meanvar": MeanVarianceCost,
    "linear": LinearCost,
    "exponential": ExponentialCost,
    "poisson": PoissonCost,
    "bernoulli": BernoulliCost,
    "rank": RankCost,
    "regression": RegressionCost,
    "kernel": KernelCost,
    "robust": RobustCost,
    "ar": AutoregressionCost,
    "covariance": CovarianceCost,
    "binomial": BinomialCost,
}


def cost_kind(cost: Any) -> type[Cost]:
    """The class for a name in `COSTS`, or for a user's object."""
    return COSTS[cost] if isinstance(cost, str) else wrap(cost)
