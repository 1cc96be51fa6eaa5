"""The filter against generalised least squares with the whole covariance matrix."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from skcp.segment.auto._background import Background
from skcp.segment.auto._filter import BEND_GAIN, FULL_GAIN, JUMP, innovate, scan

N = 24
MODELS = [
    Background(phi, walk, curve, sloped)
    for phi in (0.0, 0.6)
    for walk, curve, sloped in [(0, 0, 0), (0, 0, 1), (0.3, 0, 0), (0, 0.02, 1)]
    # With both, the filter's noise is that of the rows less their neighbours' share.
    if not (phi and (walk or curve))
]


def draw(seed):
    rng = np.random.default_rng(seed)
    return rng.normal(size=N).cumsum(), np.cumsum(rng.integers(1, 4, N)).astype(float)


def whitener(time, model):
    gaps = np.diff(time, prepend=time[0])
    lags = time[:, None] - time
    covariance = model.phi ** np.abs(lags) / (1 - model.phi**2)
    for size, effect in ((model.walk, lags >= 0), (model.curve, lags.clip(0))):
        covariance = covariance + size * (effect * gaps) @ effect.T
    return np.linalg.inv(np.linalg.cholesky(covariance))


def least_squares(y, time, model, *terms):
    design = np.column_stack([np.ones(N), *[time] * int(model.sloped), *terms])
    white = whitener(time, model)
    weights, squares = np.linalg.lstsq(white @ design, white @ y, rcond=None)[:2]
    return weights[-1], squares[0]


@pytest.mark.parametrize("model", MODELS, ids=lambda model: str(model[:4]))
@given(seed=st.integers(0, 10**6))
def test_errors_and_gains_are_those_of_least_squares(model, seed):
    (y, time), weights, entries = draw(seed), np.ones(N), np.array(model, dtype=float)
    without = least_squares(y, time, model)[1]
    whole = np.array([0, N], dtype=np.int64)
    squares = innovate(y, weights, time, whole, entries, np.empty(N))[0]
    assert squares == pytest.approx(without)

    out = np.empty((5, N))
    scan(y, weights, time, 0, N, entries, np.empty((5, N)), out)
    for place in range(3, N - 3):
        step, bend = 1.0 * (time >= time[place]), (time - time[place]).clip(0)
        jump, left = least_squares(y, time, model, step)
        if model.bends:
            bent = least_squares(y, time, model, bend)[1]
            assert_allclose(out[BEND_GAIN, place], without - bent, atol=1e-6)
            left = least_squares(y, time, model, step, bend)[1]
        assert_allclose(
            out[[JUMP, FULL_GAIN], place], [jump, without - left], atol=1e-6
        )


@pytest.mark.parametrize("model", MODELS, ids=lambda model: str(model[:4]))
def test_a_missing_row_is_an_absent_one(model):
    (y, time), entries = draw(0), np.array(model, dtype=float)
    seen = ~np.isin(np.arange(N), [0, 7, 8, N - 1])

    def gains(y, weights, time):
        out = np.empty((2, len(y)))
        scan(y, weights, time, 0, len(y), entries, np.empty((5, len(y))), out)
        return out

    absent = gains(y[seen], np.ones(seen.sum()), time[seen])
    assert_allclose(gains(y, 1.0 * seen, time)[:, seen], absent, atol=1e-9)
