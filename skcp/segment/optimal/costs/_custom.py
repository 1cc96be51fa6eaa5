"""A cost of the user's own: any object with `fit(values)` and `error(start, stop)`."""

import math
from abc import ABC, abstractmethod
from copy import deepcopy
from typing import Any, NamedTuple, Self

import numpy as np
from sklearn.base import BaseEstimator

from ...._core._common import Floats, Ints, public
from .._interface import Cost


@public("skcp.base")
class BaseCost(BaseEstimator, ABC):
    """Base class of a cost of your own, for `OptimalSegmenter`.

    Any object with the two methods serves, such as a cost of ruptures. It is copied for
    each series. The automatic penalty and the intervals assume that a cost is twice a
    negative log-likelihood. Try it with `check_extension`.

    Attributes
    ----------
    min_size : int
        The fewest rows that `error` can take.
    n_parameters : int or None
        How many parameters a change alters; None for one in each column.
    """

    min_size = 1
    n_parameters: int | None = None

    @abstractmethod
    def fit(self, values: Floats) -> Any:
        """Prepare for the observed rows, floats of shape (n_rows, n_columns)."""

    @abstractmethod
    def error(self, start: int, stop: int) -> float:
        """The finite cost of ``values[start:stop]``, which no split may raise."""


class Callback(NamedTuple):
    fitted: Any
    #: The number of rows if the series is read from its end, else 0.
    mirror: int

    def segment_cost(self, start: int, stop: int) -> float:
        if self.mirror:
            start, stop = self.mirror - stop, self.mirror - start
        cost = float(self.fitted.error(int(start), int(stop)))
        if not math.isfinite(cost):
            raise ValueError(
                f"{type(self.fitted).__name__}.error({start}, {stop}) returned {cost}. "
                "A cost must be finite: give it a floor, or a larger min_size."
            )
        return cost


class CustomCost(Cost):
    """Subclassed by `wrap` for each object."""

    interpreted = True
    effort, tile = 2000, 6
    template: Any

    def prepare(self) -> None:
        fitted = deepcopy(self.template)
        fitted.fit(self.values.copy())
        self.model = Callback(fitted, 0)
        self.shortest = int(getattr(fitted, "min_size", 1))
        self.n_parameters = getattr(fitted, "n_parameters", None) or self.n_columns

    def residuals(self, edges: Ints) -> Floats:
        return np.empty((self.n_rows, 0))

    def backwards(self) -> Self:
        return self._copy(model=Callback(self.model.fitted, self.n_rows))

    @classmethod
    def used_columns(cls, values: Floats) -> Ints:
        return np.arange(values.shape[1] if np.ptp(values, axis=0).any() else 0)

    @classmethod
    def default_min_size(cls, n_columns: int) -> int:
        return max(int(getattr(cls.template, "min_size", 1)), 2)


def wrap(template: Any) -> type[Cost]:
    """The kind of cost that `template` describes."""
    shortest = int(getattr(template, "min_size", 1))
    return type(
        "CustomCost", (CustomCost,), {"template": template, "shortest": shortest}
    )
