"""The coefficients of an ARMAX or SETARX process, and their plain-dict form."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._core._autoregression import root_radius
from ..._core._common import Floats

_INPUT_KEYS = ("input_coefs", "input_means", "input_ar", "input_sigma")
_ARMAX_KEYS = ("mean", "ar", "ma", "sigma", *_INPUT_KEYS, "trend")
_SETARX_KEYS = ("split", "delay", "mean", "intercept", "ar", "sigma", *_INPUT_KEYS)
_BY_REGIME = ("intercept", "ar", "sigma", "input_coefs")


@dataclass(frozen=True)
class Model:
    """One or two linear equations for a series, and an autoregression for each input.

    With x and u the series and the inputs less their means, in regime r::

        x[t] = intercept[r] + sum_j ar[r, j] x[t-1-j]
               + sum_i sum_j input_coefs[r, i, j] u[t-j, i]
               + sigma[r] (e[t] + sum_j ma[j] e[t-1-j])

    Regime 1 holds where the series was at or above `split`, `delay` rows before.

    With one regime and no inputs, a `trend` may be added to x. It holds the first guess
    of its slope, and the standard deviations of the level's and the slope's steps.
    """

    mean: float
    intercept: Floats
    ar: Floats
    ma: Floats
    sigma: Floats
    input_coefs: Floats
    input_means: Floats
    input_ar: Floats
    input_sigma: Floats
    split: float = np.inf
    delay: int = 1
    trend: Floats | None = None

    @property
    def switches(self) -> bool:
        return len(self.sigma) == 2

    def to_dict(self) -> dict[str, Any]:
        if self.switches:
            return {key: getattr(self, key) for key in _SETARX_KEYS}
        return {
            key: getattr(self, key)[0] if key in _BY_REGIME else getattr(self, key)
            for key in _ARMAX_KEYS
            if getattr(self, key) is not None
        } | {"sigma": float(self.sigma[0])}

    def growth(self) -> float:
        """The factor by which a large deviation grows in a row; stable below 1."""
        radii = [root_radius(ar) for ar in self.ar]
        if not self.switches or not self.ar.any():
            return max(radii)
        # An explosive regime may throw the series into the other one and so be
        # harmless. Follow deviations so large that only their sign counts.
        depth, steps = max(self.ar.shape[1], self.delay), 200
        history = np.random.default_rng(0).standard_normal((16, depth))
        history[:2] = [[1.0], [-1.0]]
        log_growth = np.zeros(len(history))
        for step in range(-steps, steps):
            ar = self.ar[(history[:, self.delay - 1] >= 0).astype(int)]
            value = (ar * history[:, : ar.shape[1]]).sum(axis=1)
            history = np.column_stack([value, history[:, :-1]])
            size = np.maximum(np.abs(history).max(axis=1), 1e-100)
            history /= size[:, None]
            log_growth += np.log(size) * (step >= 0)
        return min(float(np.exp(log_growth.max() / steps)), max(radii))

    def input_growth(self) -> float:
        return max(map(root_radius, self.input_ar), default=0.0)


def read_model(given: Mapping[str, Any], n_inputs: int, *, switches: bool) -> Model:
    """Check the dict form of a model; absent parts are zero."""
    keys = _SETARX_KEYS if switches else _ARMAX_KEYS
    for key in given:
        if key not in keys:
            raise ValueError(f"model has the key {key!r}; its keys can be {keys}.")
    required = ["sigma"] + ["split", "delay"] * switches
    if n_inputs:
        required += ["input_coefs"]
        if "input_ar" in given or "input_sigma" in given:
            required += ["input_ar", "input_sigma"]
    for key in required:
        if key not in given:
            raise ValueError(f"model lacks {key!r}; here it needs {required}.")

    def part(key: str, *shape: int, default: float = 0.0) -> Floats:
        """-1 in `shape` stands for any number of lags."""
        by_regime = key in _BY_REGIME
        if by_regime and switches:
            shape = (2, *shape)
        array = np.full([max(size, 0) for size in shape], default)
        if key in given:
            array = _read_part(given[key], key, shape, n_inputs)
        return array[None] if by_regime and not switches else array

    delay = float(part("delay", default=1))
    model = Model(
        mean=float(part("mean")),
        intercept=part("intercept"),
        ar=part("ar", -1),
        ma=part("ma", -1),
        sigma=part("sigma"),
        input_coefs=part("input_coefs", n_inputs, -1),
        input_means=part("input_means", n_inputs),
        input_ar=part("input_ar", n_inputs, -1),
        input_sigma=part("input_sigma", n_inputs, default=1),
        split=float(part("split", default=np.inf)),
        delay=int(delay),
        trend=part("trend", 3) if "trend" in given else None,
    )
    if model.trend is not None and (n_inputs or model.ma.size):
        raise ValueError("A model with a 'trend' can have neither inputs nor 'ma'.")
    if (model.sigma <= 0).any() or (model.input_sigma <= 0).any():
        raise ValueError("The model's 'sigma' and 'input_sigma' must be above 0.")
    if delay < 1 or delay != model.delay:
        raise ValueError(f"model['delay'] must be 1, 2, 3, ..., not {delay:g}.")
    return model


def _read_part(value: Any, key: str, shape: tuple[int, ...], n_inputs: int) -> Floats:
    try:
        array = _padded(value)
    except (TypeError, ValueError) as error:
        raise ValueError(f"model[{key!r}] must hold numbers, not {value!r}.") from error
    if array.ndim == 0 and -1 not in shape:
        array = np.full(shape, array)
    if array.ndim != len(shape) or any(
        size not in (-1, found) for size, found in zip(shape, array.shape, strict=True)
    ):
        wanted = str(shape).replace("-1", "lags")
        raise ValueError(
            f"model[{key!r}] has shape {array.shape}, but must have {wanted}; X has "
            f"{n_inputs} input column(s)."
        )
    if not np.isfinite(array).all():
        raise ValueError(f"model[{key!r}] must hold finite numbers, not {value!r}.")
    return array


def _padded(value: Any) -> Floats:
    """An array from nested lists, the shorter lists of lags filled with zeros."""
    if not isinstance(value, list | tuple) or not value:
        return np.array(value, dtype=np.float64)
    parts = [_padded(each) for each in value]
    if min(part.ndim for part in parts) == 0:
        return np.array(parts)
    width = max(part.shape[-1] for part in parts)
    return np.array(
        [
            np.pad(part, [(0, 0)] * (part.ndim - 1) + [(0, width - part.shape[-1])])
            for part in parts
        ]
    )
