"""What the user knows of a series' rows: its covariates and its holidays."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from ..._background._covariates import learn_covariates
from ..._background._holidays import learn_holidays
from ..._background._ridge import Design
from ..._core._common import Bools, Floats
from ..._core._input import Observations
from ..._core._scale import Scale

# In rows. With the row itself, this one mean spans delays from none to about a week.
_MEAN_LAG = 6
# Lags are fitted only with so many rows a covariate, and only of an effect whose
# standard deviation is above this share of the noise's.
_ROWS_EACH, _NOTABLE = 50, 0.3


@dataclass(frozen=True)
class Context:
    """The `covariates` and the regressors of the `holidays`, at the observed rows."""

    covariates: pd.DataFrame | None = None
    holidays: Design | None = None

    @classmethod
    def of(
        cls, series: Observations, covariates: pd.DataFrame | None, holidays: Any
    ) -> Self:
        if covariates is not None:
            covariates = covariates.iloc[series.rows]
        if holidays is None:
            return cls(covariates)
        learned = learn_holidays(holidays, series.index)
        assert series.index is not None
        return cls(covariates, learned.design(series.index[series.rows]))

    @property
    def n_holiday_columns(self) -> int:
        return 0 if self.holidays is None else len(self.holidays.groups)

    def design(self, scale: Scale) -> tuple[Design | None, Bools | None]:
        """The regressors of a column on `scale`, the holidays' first.

        Also the rows that lack a covariate, if any does.
        """
        designs, gaps = [self.holidays] if self.n_holiday_columns else [], None
        if self.covariates is not None:
            learned = learn_covariates(self.covariates, scale)
            designs.append(learned.design(self.covariates))
            gaps = learned.gaps(self.covariates)
        if not designs:
            return None, None
        design = Design.join(*filter(None, designs))
        return design, gaps if gaps is not None and np.any(gaps) else None

    def with_lags(self, design: Design, coefficients: Floats) -> Design:
        """Add the recent mean of the regressors of each covariate that has an effect.

        So a building stays warm after hot days. The weights of the earlier rows fall
        geometrically (Koyck, "Distributed Lags and Investment Analysis").
        """
        if self.covariates is None:
            return design
        names, notable = np.array(design.names), np.zeros(len(design.names), np.bool_)
        if len(self.covariates) < _ROWS_EACH * self.covariates.shape[1]:
            return design
        for name in map(str, self.covariates):
            own = (names == name) & (np.arange(len(names)) >= self.n_holiday_columns)
            if np.std(design.matrix[:, own] @ coefficients[own]) > _NOTABLE:
                notable |= own
        recent = pd.DataFrame(design.matrix[:, notable]).ewm(com=_MEAN_LAG).mean()
        lagged = recent.shift().bfill().to_numpy()
        more = Design(lagged, design.groups[notable], tuple(names[notable].tolist()))
        return Design.join(design, more)
