"""Tests for one change in any window of a series, behind one interface."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ..._core._common import Floats
from ..._core._scaling import standardize
from ._laws import ColumnSum, ScanLaw, Shape, deviance_of_t, t_of_deviance
from ._profiles import (
    explained_shares,
    exponential_deviances,
    fill_zeros,
    log_mean_bias,
)
from ._stretches import Stretch, find_stretch, shuffle_deviance

_Result = TypeVar("_Result")


def once_per_window(
    method: Callable[[Any, int, int], _Result],
) -> Callable[[Any, int, int], _Result]:
    """Remember a scan's results: a search asks about the same window many times."""

    def recall(scan: Any, start: int, stop: int) -> _Result:
        if (key := (method, start, stop)) not in scan.results:
            scan.results[key] = method(scan, start, stop)
        return scan.results[key]

    return recall


class Split(NamedTuple):
    position: int
    statistic: float


class Scan:
    """A test for one change in rows start..stop of `values`.

    A subclass supplies `profile`. `factors` are the long-run variance factors of the
    columns, and `noise` shows how the columns are correlated.
    """

    def __init__(
        self,
        values: Floats,
        min_size: int,
        factors: Floats | None = None,
        noise: Floats | None = None,
    ) -> None:
        self.values, self.min_size = values, min_size
        self.n_rows, self.n_columns = values.shape
        self.factors = np.ones(self.n_columns) if factors is None else factors
        self._noise = noise
        self.results: dict[Any, Any] = {}

    def profile(self, start: int, stop: int) -> Floats:
        """The statistic for a change at each of start + 1..stop - 1."""
        raise NotImplementedError

    def scores(self, start: int, stop: int) -> Floats:
        """The window, on a scale on which its level is constant without a change."""
        return self.values[start:stop]

    def law(self, n_rows: int) -> ScanLaw:
        return ScanLaw(n_rows, self.min_size, columns=self.columns)

    def deviance(self, start: int, stop: int) -> float:
        """The window's largest statistic, on the scale of `law`."""
        return self.best(start, stop).statistic

    @once_per_window
    def rough_p_value(self, start: int, stop: int) -> float:
        """A p-value that is cheap, and good enough to propose changes."""
        return self.law(stop - start).p_value(self.deviance(start, stop))

    def p_value(self, start: int, stop: int) -> float:
        return self.rough_p_value(start, stop)

    @once_per_window
    def saddlepoint_p_value(self, start: int, stop: int) -> float:
        """An approximate p-value of the best step that assumes no law of the noise."""
        scores, split = standardize(self.scores(start, stop)), self.best(start, stop)
        deviance = shuffle_deviance(scores, 0, split.position - start, self.factors)
        return Scan.law(self, stop - start).p_value(deviance)

    def cautious_p_value(self, start: int, stop: int) -> float:
        """A cheap p-value that a few outliers cannot make small."""
        return self.rough_p_value(start, stop)

    def critical_value(self, alpha: float) -> float:
        """The level that the whole series' profile must pass."""
        return self.law(self.n_rows).critical_value(alpha)

    def as_published(self, statistics: Floats) -> Floats:
        """Values of the whole series' profile, on the scale that users know."""
        return statistics

    @cached_property
    def columns(self) -> ColumnSum:
        if self.n_columns == 1:
            return ColumnSum()
        if self._noise is not None:
            return ColumnSum.of_noise(self._noise)
        # Differences show the correlation of the noise, and hardly the changes.
        return ColumnSum.of_noise(np.diff(self.scores(0, self.n_rows), axis=0))

    @cached_property
    def whole_profile(self) -> Floats:
        return self.profile(0, self.n_rows)

    @once_per_window
    def best(self, start: int, stop: int) -> Split:
        """The first position at which the window's profile is largest."""
        whole = stop - start == self.n_rows
        profile = self.whole_profile if whole else self.profile(start, stop)
        allowed = profile[self.min_size - 1 : stop - start - self.min_size]
        largest = float(allowed.max())
        # Rounding must not decide between equal values.
        first = int(np.argmax(allowed >= largest * (1 - 1e-12)))
        return Split(start + self.min_size + first, largest)

    @once_per_window
    def stretch(self, start: int, stop: int) -> Stretch:
        """The inner stretch that differs most from the rest of the window."""
        scores = self.scores(start, stop)
        a, b, p_value = find_stretch(scores, self.min_size, self.factors, self.columns)
        return Stretch(start + a, start + b, p_value)


class ExponentialScan(Scan):
    """The likelihood ratio for a change in the mean of exponential values."""

    def __init__(self, values: Floats, min_size: int) -> None:
        super().__init__(fill_zeros(values), min_size)
        self._bias = log_mean_bias(np.arange(1.0, self.n_rows + 1))

    def profile(self, start: int, stop: int) -> Floats:
        return exponential_deviances(self.values[start:stop], self._bias)

    def scores(self, start: int, stop: int) -> Floats:
        # Nearly symmetric, so that short gaps show as well as long ones.
        return np.sqrt(self.values[start:stop])


class StudentScan(Scan):
    """The t-value of a step, a ramp or a kink, with the window's own variance."""

    def __init__(
        self,
        values: Floats,
        min_size: int,
        factors: Floats | None = None,
        noise: Floats | None = None,
        shape: Shape = "abrupt",
        time: Floats | None = None,
    ) -> None:
        super().__init__(standardize(values), min_size, factors, noise)
        self.shape: Shape = shape
        self.time = np.arange(float(self.n_rows)) if time is None else time

    def profile(self, start: int, stop: int) -> Floats:
        dof = self._dof(stop - start)
        if dof < 1:
            return np.zeros(stop - start - 1)
        window = slice(start, stop)
        odds = explained_shares(self.values[window], self.time[window], self.shape)
        odds /= np.maximum(1 - odds, 1e-15)
        odds *= dof / self.factors[:, None]
        return deviance_of_t(odds, dof).sum(axis=0)

    def scores(self, start: int, stop: int) -> Floats:
        values = self.values[start:stop]
        if self.shape != "kink":
            return values
        time = self.time[start:stop] - self.time[start:stop].mean()
        residuals = values - np.outer(time, time @ values / (time @ time))
        # Rounding errors along a straight line form patterns.
        return np.round(residuals - residuals[0], 10)

    def law(self, n_rows: int) -> ScanLaw:
        dof = max(self._dof(n_rows), 1)
        return ScanLaw(n_rows, self.min_size, self.shape, self.columns, dof)

    def cautious_p_value(self, start: int, stop: int) -> float:
        position = self.best(start, stop).position
        shorter = min(position - start, stop - position)
        if self.shape != "abrupt" or shorter >= min(max((stop - start) / 4, 3), 100):
            return self.rough_p_value(start, stop)
        return self.saddlepoint_p_value(start, stop)

    def as_published(self, statistics: Floats) -> Floats:
        if self.n_columns > 1:
            return statistics
        dof = max(self._dof(self.n_rows), 1)
        return t_of_deviance(statistics, dof) * np.sqrt(self.factors[0])

    def _dof(self, n_rows: int) -> int:
        return n_rows - (3 if self.shape == "kink" else 2)
