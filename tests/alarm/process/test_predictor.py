import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import toeplitz
from scipy.signal import lfilter

from skcp.alarm.process import _filter
from skcp.alarm.process._model import read_model
from skcp.alarm.process._paths import count_pairs
from skcp.alarm.process._predictor import Predictor, Rows
from skcp.alarm.process._shocks import Simulation
from skcp.alarm.process._system import System
from skcp.alarm.process._threshold import threshold_for
from tests.alarm.baltic import ARMAX, ARMAX_4_2, SETARX, simulate, with_gaps


def forecasts(model, table, horizon, known=False):
    model = read_model(model, table.shape[1] - 1, switches="split" in model)
    return Predictor(model, horizon, inputs_known=known).forecasts(Rows(table))


@pytest.mark.parametrize(
    ("model", "horizon", "known", "expected"),
    [
        (ARMAX, 2, True, (31.000397, 137.235539, 57.387556)),
        (ARMAX, 2, False, (31.000397, 137.656645, 57.387556)),
        (ARMAX, 3, True, (137.235539, 259.976725, 171.577868)),
        (ARMAX, 3, False, (137.656645, 262.532417, 172.525591)),
        (ARMAX_4_2, 2, True, (26.979714, 114.850621, 48.690162)),
    ],
)
def test_reference_error_covariances(model, horizon, known, expected):
    covariance = forecasts(model, np.zeros((300, 3)), horizon, known)[1][250]
    assert_allclose(covariance[[0, 1, 0], [0, 1, 1]], expected, atol=1e-4)


def test_reference_impulse_response_and_stationary_variance():
    system = System(read_model(ARMAX, 2, switches=False))
    response = system.path(3).loads[0, :, 0] * ARMAX["sigma"]
    assert_allclose(response, [5.5678, 10.307043, 11.078862], atol=1e-4)
    moments = system.prior()[0, :2] * ARMAX["sigma"] ** 2
    assert_allclose(moments, [1303.3738, 1269.5668], atol=1e-4)


SMALL = {
    "ar": [0.9, -0.3],
    "ma": [0.5, 0.2],
    "sigma": 2.0,
    "input_coefs": [[0.7, -0.4, 0.3]],
    "input_ar": [[0.5, 0.2]],
    "input_sigma": [3.0],
}


def joint_covariance(n, past=150):
    """Of (x[0], u[0], x[1], u[1], ...) under SMALL, from the impulse responses."""

    def responses(numerator, denominator):
        impulse = lfilter(numerator, denominator, np.eye(1, past + n)[0])
        return np.tril(toeplitz(impulse))

    ar = [1, -0.9, 0.3]
    u = responses([3.0], [1, -0.5, -0.2])
    x = np.hstack([responses([2, 1, 0.4], ar), responses([0.7, -0.4, 0.3], ar) @ u])
    loads = np.stack([x, np.hstack([0 * u, u])], axis=1)[past:].reshape(2 * n, -1)
    return loads @ loads.T


def condition(covariance, values, wanted):
    seen = np.flatnonzero(~np.isnan(values))
    cross = covariance[np.ix_(seen, wanted)]
    gain = np.linalg.solve(covariance[np.ix_(seen, seen)], cross).T
    return gain @ values[seen], covariance[np.ix_(wanted, wanted)] - gain @ cross


@given(st.integers(0, 1000), st.integers(1, 4), st.sampled_from([0, 0.05, 0.5]))
def test_filter_is_exact_conditioning_whatever_is_missing(seed, horizon, share):
    rng, n = np.random.default_rng(seed), 40
    table = np.where(rng.random((n, 2)) < share, np.nan, rng.normal(0, 4, (n, 2)))
    means, covariances = forecasts(SMALL, table, horizon)
    joint = joint_covariance(n + horizon)
    for t in range(0, n, 3):
        wanted = [2 * (t + horizon - 1), 2 * (t + horizon)]
        mean, covariance = condition(joint, table[: t + 1].ravel(), wanted)
        assert_allclose(means[t], mean, atol=1e-4)
        assert_allclose(covariances[t], covariance, atol=1e-6)


def test_known_inputs_are_used_as_far_as_they_reach():
    n, horizon = 40, 3
    table = np.random.default_rng(0).normal(0, 4, (n, 2))
    means, covariances = forecasts(SMALL, table, horizon, known=True)
    joint = joint_covariance(n + horizon)
    for t in range(30, n):
        values = table.copy()
        values[t + 1 :, 0] = np.nan
        wanted = [2 * (t + horizon - 1), 2 * (t + horizon)]
        mean, covariance = condition(joint, values.ravel(), wanted)
        assert_allclose(means[t], mean, atol=1e-4)
        assert_allclose(covariances[t], covariance, atol=1e-6)


@pytest.mark.parametrize("model", [ARMAX, SETARX], ids=["armax", "setarx"])
def test_batches_do_not_show(model, monkeypatch):
    table = with_gaps(simulate(300, 0, model), 0.1, 0)
    whole = forecasts(model, table, 2, known=True)
    monkeypatch.setattr(_filter, "_CELLS", 150)
    for found, expected in zip(forecasts(model, table, 2, True), whole, strict=True):
        assert_allclose(found, expected, atol=1e-9)


@given(st.integers(0, 1000), st.sampled_from([0, 1, 300]))
def test_pairs_are_counted_as_by_brute_force_with_ties(seed, n):
    rng = np.random.default_rng(seed)
    errors = rng.integers(-3, 4, (2, 50)).astype(float)
    room = rng.integers(-5, 6, (n, 2)).astype(float)
    crosses = (errors[0] <= room[:, :1]) & (errors[1] > room[:, 1:])
    assert_array_equal(count_pairs(errors, room), crosses.sum(axis=1))


def test_threshold_follows_the_chances_unless_the_events_contradict_them():
    chances = np.repeat([0.4, 0.1, 0.01], [200, 150, 500])  # expect 80, 15 and 5

    def events(*counts):
        sizes = zip([200, 150, 500], counts, strict=True)
        return np.concatenate([np.arange(size) < count for size, count in sizes])

    assert threshold_for(0.9, chances, events(80, 12, 8)) == pytest.approx(0.055)
    assert threshold_for(0.9, chances, events(80, 8, 12)) == pytest.approx(0.055)
    assert threshold_for(0.9, chances, events(60, 10, 30)) == pytest.approx(0.005)
    assert 0.1 <= threshold_for(0.9, chances, events(100, 0, 0)) < 0.4


def test_an_explosive_regime_alone_is_not_instability():
    lynx = {"split": 0, "delay": 2, "sigma": 1, "ar": [[1.25, -0.43], [1.52, -1.24]]}
    assert read_model(lynx, 0, switches=True).growth() < 1
    runaway = {**lynx, "ar": [[0.5], [1.1]]}
    assert read_model(runaway, 0, switches=True).growth() == pytest.approx(1.1)


@pytest.mark.parametrize("horizon", [3, 300])
@pytest.mark.parametrize("gap", [0, 4])
def test_paths_cross_as_those_drawn_from_the_joint_law(horizon, gap):
    table = np.random.default_rng(0).normal(0, 4, (20, 2))
    table[20 - gap :] = np.nan
    wanted = 2 * np.arange(19, 20 + horizon)
    mean, covariance = condition(joint_covariance(20 + horizon), table.ravel(), wanted)
    level = 2.0 if horizon == 3 else 20.0
    paths = np.random.default_rng(1).multivariate_normal(mean, covariance, 4000)
    expected = ((paths[:, :-1] <= level) & (paths[:, 1:] > level)).any(axis=1).mean()
    model = read_model(SMALL, 1, switches=False)
    predictor = Predictor(model, horizon, simulation=Simulation(n_paths=4000))
    found = predictor.chances(Rows(table), np.full(20 + horizon, level), within=True)
    assert 0.1 < expected < 0.9
    assert found[1, -1] == pytest.approx(expected, abs=3 * np.sqrt(2 * 0.25 / 4000))


def test_a_trend_is_forecast_as_by_statsmodels():
    from statsmodels.tsa.statespace.structural import UnobservedComponents

    x = 0.5 * np.arange(300) + np.random.default_rng(0).normal(size=300)
    x[280:285] = np.nan
    model = {"ar": [0.4], "sigma": 1.0, "trend": [0.5, 0.2, 0.05]}
    means, covariances = forecasts(model, x[:, None], 9)
    theirs = UnobservedComponents(x, "lltrend", autoregressive=1)
    theirs = theirs.filter([0, 0.2**2, 0.05**2, 1.0, 0.4]).get_forecast(9)
    assert_allclose(means[-1], theirs.predicted_mean[-2:], atol=1e-4)
    assert_allclose(covariances[-1].diagonal(), theirs.var_pred_mean[-2:], rtol=1e-4)
