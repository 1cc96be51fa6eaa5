"""Read the settings that the alarms share, and fit the model that they ask for."""

from numbers import Integral
from typing import Any

import numpy as np

from .._core._common import Floats
from .._core._sklearn import StrOptions
from .process._fit_armax import choose_order, fit_armax
from .process._model import Model, read_model
from .process._regression import Design

ARMAX_ORDER = [tuple, list, StrOptions({"auto"})]

_FEW_ROWS_PER_COEF = 10
_STABLE = 1.001  # a steady season is a unit root, whose estimate falls on either side
_MOST_GROWTH = 1e12


def read_lags(value: Any, name: str, least: int = 1) -> list[int]:
    """The lags 1 to `value`, or those that it lists."""
    if isinstance(value, Integral) and int(value) >= 0:
        return list(range(1, int(value) + 1))
    if np.iterable(value) and all(
        isinstance(lag, Integral) and int(lag) >= least for lag in value
    ):
        return sorted({int(lag) for lag in value})
    raise ValueError(
        f"{name} must be a number of lags, or a list of lags from {least} up, but it "
        f"is {value!r}."
    )


def read_input_lags(value: Any) -> list[int]:
    if isinstance(value, Integral) and value == 0:
        return [0]
    return read_lags(value, "input_lags", least=0)


def read_input_order(value: Any) -> list[int] | None:
    return None if isinstance(value, str) else read_lags(value, "input_order")


def require_movement(values: Floats) -> None:
    if len(values) > 1 and np.nanmin(values) == np.nanmax(values):
        raise ValueError(
            f"The series is constant ({np.nanmax(values):g}), so no model can be "
            "fitted to it. Check target, or train on rows in which it moves."
        )


def training_design(table: Floats) -> Design:
    require_movement(table[:, 0])
    return Design(table)


def armax_model(alarm: Any, table: Floats) -> tuple[Model, tuple[Any, int], list[str]]:
    """The ARMAX model that the settings of `alarm` ask for, its order, and warnings."""
    if alarm.model is not None:
        model, messages = supplied_model(alarm, table, switches=False)
        return model, (model.ar.shape[1], len(model.ma)), messages
    design, input_lags = training_design(table), read_input_lags(alarm.input_lags)
    order = choose_order(design, input_lags) if alarm.order == "auto" else alarm.order
    if len(order) != 2 or not isinstance(order[1], Integral) or order[1] < 0:
        raise ValueError(
            "order must be 'auto' or (p, q), with p autoregressive and q moving-"
            f"average lags, but it is {order!r}."
        )
    p, q = order[0], int(order[1])
    ar_lags = read_lags(p, "p in order=(p, q)")
    input_order = read_input_order(alarm.input_order)
    model, rows_per_coef = fit_armax(design, ar_lags, q, input_lags, input_order)
    return model, (p, q), review_fit(model, rows_per_coef, alarm.horizon)


def supplied_model(
    alarm: Any, table: Floats, *, switches: bool
) -> tuple[Model, list[str]]:
    """``alarm.model``, with the inputs' autoregressions fitted if it has none."""
    model = read_model(alarm.model, table.shape[1] - 1, switches=switches)
    if "input_ar" not in alarm.model:
        design = Design(table)
        design.centre_inputs(model.input_means)
        model = design.with_input_models(model, read_input_order(alarm.input_order))
    growth = max(model.growth(), model.input_growth())
    remedy = "Check its signs: x[t] = ar[0] x[t-1] + ar[1] x[t-2] + ..."
    return model, _instability(growth, alarm.horizon, remedy)


def review_fit(model: Model, rows_per_coef: float, horizon: int) -> list[str]:
    """The warnings that a fitted model deserves."""
    remedy = (
        "Try another order or a longer series, and if the series has a trend, take it "
        "off both the series and the level."
    )
    if model.switches:
        remedy += " If one regime is enough, use ARMAXCrossingAlarm."
    messages = _instability(model.growth(), horizon, remedy)
    if rows_per_coef < _FEW_ROWS_PER_COEF:
        messages.append(
            f"Few rows for the order: {rows_per_coef:.1f} for each coefficient, so the "
            "chances will be overconfident. Train on a longer series, or lower order "
            "or input_lags."
        )
    return messages


def _instability(growth: float, horizon: int, remedy: str) -> list[str]:
    """A warning, for an explosive model still serves a few rows ahead; or an error."""
    if growth <= _STABLE:
        return []
    problem = (
        f"The model is unstable: a deviation grows by a factor of {growth:.4g} in each "
        "row"
    )
    if horizon * np.log(growth) > np.log(_MOST_GROWTH):
        raise ValueError(f"{problem}, so it cannot look {horizon} rows ahead. {remedy}")
    return [f"{problem}, so far forecasts and long gaps will go astray. {remedy}"]
