"""What the fits share: the lagged design, least squares and the inputs' models."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..._core._autoregression import root_radius
from ..._core._common import Bools, Floats, Ints
from ._model import Model

# Of a column's spread. A sine wave predicts itself exactly, but the filter measures
# each column in units of its noise.
LEAST_NOISE = 1e-4
_COLLINEAR = 1e-6
_MOST_INPUT_LAGS = 8


class Design:
    """A series, in the first column of `table`, regressed on its past and its inputs.

    Columns are standardised, so that no fit depends on their unit or offset.
    """

    def __init__(self, table: Floats) -> None:
        origin = np.nanmax(table, axis=0)  # exact to subtract, however large
        shifted = table - origin
        centre, spread = np.nanmean(shifted, axis=0), np.nanstd(shifted, axis=0)
        self.means = origin + centre
        self.spreads = np.where(spread > 0, spread, 1.0)
        self.scaled = (shifted - centre) / self.spreads
        self.n_inputs = table.shape[1] - 1
        self._origin, self._centre = origin[0], centre[0]

    def scale_series(self, value: float) -> float:
        """A value of the series on the scale of `scaled`, with ties kept."""
        return float((value - self._origin - self._centre) / self.spreads[0])

    def centre_inputs(self, means: Floats) -> None:
        """Measure the inputs from these means in place of their own."""
        self.scaled[:, 1:] += (self.means[1:] - means) / self.spreads[1:]
        self.means[1:] = means

    def lagged(self, column: int, lags: Sequence[int]) -> Floats:
        """A column at each of these lags, NaN before its start."""
        n = len(self.scaled)
        result = np.full((n, len(lags)), np.nan, order="F")
        for j, lag in enumerate(lags):
            result[lag:, j] = self.scaled[: max(n - lag, 0), column]
        return result

    def equation(self, ar_lags: Sequence[int], input_lags: Sequence[int]) -> Floats:
        """The series, and then its regressors, as columns."""
        inputs = [self.lagged(i + 1, input_lags) for i in range(self.n_inputs)]
        return np.hstack([self.lagged(0, [0, *ar_lags]), *inputs])

    def model(
        self,
        coefs: Floats,
        sigma: Floats,
        ar_lags: Sequence[int],
        input_lags: Sequence[int],
    ) -> Model:
        """The model, in the caller's units, with a row of `coefs` for each regime.

        Its inputs are white noise until `with_input_models` is applied.
        """
        n_regimes, order = len(coefs), len(ar_lags)
        inputs = coefs[:, order:].reshape(n_regimes, self.n_inputs, len(input_lags))
        inputs = inputs * (self.spreads[0] / self.spreads[1:, None])
        return Model(
            mean=float(self.means[0]),
            intercept=np.zeros(n_regimes),
            ar=_at_lags(coefs[:, :order], ar_lags)[:, 1:],
            ma=np.zeros(0),
            sigma=np.maximum(sigma, LEAST_NOISE) * self.spreads[0],
            input_coefs=_at_lags(inputs, input_lags),
            input_means=self.means[1:],
            input_ar=np.zeros((self.n_inputs, 0)),
            input_sigma=self.spreads[1:],
        )

    def with_input_models(self, model: Model, lags: Sequence[int] | None) -> Model:
        """Add an autoregression for each input; without `lags`, chosen by BIC."""
        fits = [self._fit_input(i + 1, lags) for i in range(self.n_inputs)]
        ar = np.zeros((len(fits), max((len(each) for each, _ in fits), default=0)))
        for row, (each, _) in zip(ar, fits, strict=True):
            row[: len(each)] = each
        sigma = np.array([noise for _, noise in fits]) * self.spreads[1:]
        return replace(model, input_ar=ar, input_sigma=sigma)

    def _fit_input(
        self, column: int, lags: Sequence[int] | None
    ) -> tuple[Floats, float]:
        if lags is None:
            lags = range(1, self._input_order(column) + 1)
        rows = self.lagged(column, [0, *lags])
        rows = rows[usable_rows(rows, len(lags), "input_order")]
        ar = _at_lags(least_squares(rows)[0], lags)[1:]
        # An explosive forecast of an input would swamp the series' own.
        ar /= max(root_radius(ar), 1.0) ** np.arange(1, len(ar) + 1)
        errors = rows[:, 0] - rows[:, 1:] @ ar[np.array(lags, dtype=np.int64) - 1]
        return ar, max(float(np.sqrt(np.mean(errors**2))), LEAST_NOISE)

    def _input_order(self, column: int) -> int:
        rows = self.lagged(column, range(_MOST_INPUT_LAGS + 1))
        most = _MOST_INPUT_LAGS
        while most and complete_rows(rows[:, : most + 1]).sum() < 10 * most:
            most -= 1
        return best_lag(rows[:, : most + 1], np.arange(most + 1))


def best_lag(equation: Floats, lag_of: Ints) -> int:
    """The longest lag to keep, by BIC; `lag_of` is 0 for columns that always stay."""
    equation = equation[complete_rows(equation)]
    triangle = np.asarray(np.linalg.qr(equation, mode="r"))
    kept = [triangle[:, lag_of <= lag] for lag in range(lag_of.max() + 1)]
    costs = [bic(least_squares(k)[1], len(equation), k.shape[1]) for k in kept]
    return int(np.argmin(costs))


def complete_rows(equation: Floats) -> Bools:
    return np.asarray(~np.isnan(equation).any(axis=1))


def usable_rows(equation: Floats, n_coefs: int, settings: str) -> Bools:
    """The complete rows, which must outnumber the coefficients."""
    usable = complete_rows(equation)
    if usable.sum() <= n_coefs:
        raise ValueError(
            f"Too few rows for the order: of the {len(usable)} sample(s) in X, "
            f"{usable.sum()} are observed together with all their lags, and there are "
            f"{n_coefs} coefficients to fit. Pass a longer series, or lower {settings}."
        )
    return usable


def least_squares(equation: Floats) -> tuple[Floats, Floats]:
    """The coefficients and residuals of the first column on the others."""
    response, regressors = equation[:, 0], equation[:, 1:]
    coefs: Floats = np.asarray(np.linalg.lstsq(regressors, response, _COLLINEAR)[0])
    return coefs, response - regressors @ coefs


def bic(errors: Floats, n: int, n_coefs: int) -> float:
    variance = max(float(errors @ errors) / n, LEAST_NOISE**2)
    return float(n * np.log(variance) + n_coefs * np.log(n))


def _at_lags(coefs: Floats, lags: Sequence[int]) -> Floats:
    """Spread the last axis out, so that position j holds the coefficient of lag j."""
    spread = np.zeros((*coefs.shape[:-1], max(lags, default=0) + 1))
    spread[..., np.array(lags, dtype=np.int64)] = coefs
    return spread
