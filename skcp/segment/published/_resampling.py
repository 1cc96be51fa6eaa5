"""What the two permutation segmenters share."""

from typing import Any

import numpy as np

from ..._core._batches import N_JOBS
from ..._core._input import Observations
from ..._core._robust import midranks
from ..._core._scaling import varying_columns
from ..._core._sklearn import POSITIVE_COUNT, RANDOM_STATE, StrOptions
from .._base import Segmentation
from ._dependence import ar_factor, bartlett_width, block_inflation, separate_noise
from ._driver import find_changes
from ._permutation import PermutationScan, Resampling
from ._scanning import ScanSegmenter

_NOT_YET = -1.0
_LONG = 2**17


class ResamplingSegmenter(ScanSegmenter):
    """A cumulative sum of values or of ranks, whose maximum is tested by shuffling."""

    block_size_: int
    _on_ranks: bool

    _parameter_constraints = {
        **ScanSegmenter._parameter_constraints,
        "n_resamples": [POSITIVE_COUNT],
        "n_jobs": N_JOBS,
        "random_state": RANDOM_STATE,
        "block_size": [POSITIVE_COUNT, StrOptions({"auto"}), None],
        "weighted": ["boolean"],
        "verbose": ["verbose"],
    }

    def __init__(
        self,
        alpha: float = 0.05,
        n_resamples: int = 999,
        max_changes: int | None = None,
        n_jobs: int | None = None,
        random_state: Any = None,
        *,
        min_size: int = 1,
        block_size: int | str | None = None,
        weighted: bool = True,
        verbose: bool = False,
    ) -> None:
        self.alpha = alpha
        self.n_resamples = n_resamples
        self.max_changes = max_changes
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.min_size = min_size
        self.block_size = block_size
        self.weighted = weighted
        self.verbose = verbose

    def _unsplit(self, series: Observations) -> Segmentation:
        result = super()._unsplit(series)
        given = self.block_size != "auto" and self.block_size
        result.attributes["block_size_"] = int(given or 1)
        return result

    @property
    def critical_value_(self) -> float:
        """The level that `profile_` must pass."""
        if self._critical_value == _NOT_YET:
            scan = self._scan(self._fitted_series(), self._seed)
            self._critical_value = super()._critical_value_of(scan)
        return self._critical_value

    def _critical_value_of(self, scan: Any) -> float:
        # An evident change needs no shuffles, and in a long series they take seconds.
        waits = scan.n_rows > _LONG and not scan.is_shuffled
        return _NOT_YET if waits else super()._critical_value_of(scan)

    def _search(self, series: Observations, seed: int) -> Segmentation:
        scan = self._scan(series, seed)
        found = find_changes(scan, self.alpha, self.max_changes)
        return self._report(series, scan, found, block_size_=scan.resampling.block_size)

    def _scan(self, series: Observations, seed: int) -> PermutationScan:
        values = varying_columns(series.values)
        factors = slow_noise = None
        block_size, inflation = self.block_size or 1, 1.0
        if block_size != 1:
            noise = separate_noise(values)
            residuals = midranks(noise.residuals) if self._on_ranks else noise.residuals
            factors = np.array([max(ar_factor(column), 1.0) for column in residuals.T])
            slow_noise = noise.slow_part(factors)
            if block_size == "auto":
                block_size = bartlett_width(len(values), np.sqrt(np.mean(factors**2)))
                inflation = float(block_inflation(block_size, factors).mean())
        return PermutationScan(
            values,
            self.min_size,
            Resampling(
                self.n_resamples,
                seed,
                int(block_size),
                self.n_jobs,
                bool(self.verbose),
                inflation,
            ),
            ranks=self._on_ranks,
            weighted=self.weighted,
            factors=factors,
            noise=slow_noise,
        )
