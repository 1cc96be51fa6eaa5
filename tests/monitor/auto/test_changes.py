"""What AutoMonitor says of each kind of change."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skcp import AutoMonitor
from tests.monitor.rates import correlated
from tests.monitor.streams import HARDER, STEADY, normal

pytestmark = pytest.mark.filterwarnings("error")

AFTER = np.arange(400)


def tables(change, draw=normal, n_runs=8, **settings):
    """The alarms of several runs, whose change comes at position 20."""
    found = []
    for seed in range(n_runs):
        x = draw(np.random.default_rng(seed), 1020 + len(AFTER))
        x[1020:] = change(x[1020:])
        monitor = AutoMonitor(100_000, **settings).fit(x[:1000])
        found.append(monitor.partial_fit(x[1000:]).alarms())
    return found


def assert_alarms(found, starts, within, kind, direction):
    """Each run alarms just once for each change; one run may have a stray alarm."""
    assert sum(len(table) != len(starts) for table in found) <= 1
    for table in (table for table in found if len(table) == len(starts)):
        late = table["position"] - 20 - np.array(starts)
        assert late.between(0, within).all()
        assert (set(table["kind"]), table["direction"].iloc[-1]) == ({kind}, direction)


@pytest.mark.parametrize(
    "change, starts, within, kind, direction",
    [
        (lambda x: x + 1.5, [0], 30, "level", "up"),
        (lambda x: x - 1000, [0], 0, "level", "down"),
        (lambda x: 4 * x, [0], 25, "spread", "up"),
        (lambda x: 0 * x, [0], 90, "spread", "down"),
        (lambda x: x - 30 * (AFTER == 0), [0], 0, "spike", "down"),
        (lambda x: x + 30 * (AFTER % 300 == 0), [0, 300], 0, "spike", "up"),
        (lambda x: x + 30 * (AFTER < 15), [0], 0, "spike", "up"),
        (lambda x: x + 6 * (AFTER < 200), [0, 200], 6, "level", "down"),
        (lambda x: x + 6 + 6 * (AFTER >= 25), [0, 25], 6, "level", "up"),
    ],
    ids=[
        "shift",
        "step",
        "wider",
        "stuck",
        "spike",
        "spikes",
        "burst",
        "return",
        "stairs",
    ],
)
def test_one_change_gives_one_alarm(change, starts, within, kind, direction):
    assert_alarms(tables(change), starts, within, kind, direction)


@pytest.mark.parametrize("name", ["t(3)", "Poisson(0.5)", "AR(1) 0.9", "cycle of 24"])
def test_a_step_becomes_normal_whatever_the_noise(name):
    assert_alarms(tables(lambda x: x + 20, STEADY[name]), [0], 6, "level", "up")


def test_a_spike_in_persistent_noise_has_no_echo():
    found = tables(lambda x: x + 30 * (AFTER == 0), STEADY["AR(1) 0.9"])
    assert_alarms(found, [0], 0, "spike", "up")


def test_a_change_in_all_columns_is_one_alarm_that_names_them():
    found = tables(lambda x: x + 3, lambda rng, n: correlated(rng, n, 4, 0.5), 4)
    assert_alarms(found, [0], 6, "level", "up")
    assert {table["columns"][0] for table in found} == {(0, 1, 2, 3)}


@pytest.mark.parametrize("side, sign", [("upper", 1), ("lower", -1)])
def test_the_other_side_becomes_normal_in_silence(side, sign):
    found = tables(lambda x: x + sign * np.where(AFTER < 200, -20, -10), side=side)
    assert_alarms(found, [200], 5, "level", "up" if sign > 0 else "down")


@pytest.mark.parametrize("value", [0.0, 7.3, -1e9])
@pytest.mark.parametrize("fitted", [False, True])
def test_a_constant_stream_is_silent_until_it_moves(value, fitted):
    monitor = AutoMonitor(50)
    if fitted:
        monitor.fit(np.full(30, value))
    step = value + np.repeat([0, 1], 3000)
    alarm = monitor.partial_fit(step).last_alarm()
    assert monitor.alarms_.tolist() == [3000]
    assert (alarm["kind"], alarm["value"], alarm["size"]) == (
        "level",
        value + 1,
        np.inf,
    )
    assert alarm["expected"] == pytest.approx(value)
    blip = value + (np.arange(5000) == 200)
    assert monitor.predict(blip).nonzero()[0].tolist() == [200]


def test_rounding_error_is_no_move():
    assert not AutoMonitor().predict([0.3] * 300 + [0.1 + 0.2] * 300).any()


def test_a_gap_or_a_dead_column_does_not_blind_the_others():
    X = pd.DataFrame(normal(np.random.default_rng(0), (900, 3)), columns=list("abc"))
    X["c"] = np.nan
    X.loc[400:650, "a"] = np.nan
    X.loc[600:, "b"] += 20
    X.loc[800:, "a"] -= 20
    for monitor in (AutoMonitor(1e5), AutoMonitor(1e5).fit(X[:300])):
        table = monitor.partial_fit(X).alarms()
        assert table["columns"].tolist() == [("b",), ("a",)]
        assert_allclose(table["position"], [600.5, 800.5], atol=0.5)


def test_a_gap_in_a_wandering_stream_is_no_jump():
    x = HARDER["random walk"](np.random.default_rng(0), 6000)
    x[1000:][np.arange(5000) % 250 >= 150] = np.nan
    assert AutoMonitor(1e5).predict(x).sum() <= 1


def test_the_table_gives_the_value_and_what_was_expected():
    truth = 100 * np.exp(np.sin(np.arange(1500) * np.pi / 12))
    x = truth * np.exp(0.02 * normal(np.random.default_rng(0), 1500))
    x[1400] *= 1.5
    monitor = AutoMonitor(1e5).fit(x[:1000]).partial_fit(x[1000:])
    alarm, expected = monitor.last_alarm(), monitor.expected(x[1000:])
    assert (monitor.periods_, monitor.scales_) == ([(24,)], ["log"])
    assert (alarm["position"], alarm["value"]) == (400, x[1400])
    assert alarm["expected"] == pytest.approx(expected[400, 0])
    assert alarm["size"] == pytest.approx(np.log(x / truth)[1400] / 0.02, rel=0.1)
    assert_allclose(expected[:400, 0], truth[1000:1400], rtol=0.02)
    assert_array_equal(
        monitor.decision_function(x[1000:]) >= 0, monitor.predict(x[1000:])
    )


def test_a_change_in_the_reference_is_learned_as_one():
    x = normal(np.random.default_rng(0), 1100) + np.repeat([0, 50, 53], [500, 550, 50])
    assert 50 <= AutoMonitor(1e4).fit(x[:1000]).predict(x[1000:]).argmax() <= 56


def test_a_huge_value_alarms_and_leaves_the_monitor_sharp():
    x = 1e-9 * normal(np.random.default_rng(0), 3000)
    x[[500, 501]], x[2500:] = 1e300, x[2500:] + 3e-9
    alarms = AutoMonitor(1e5).predict(x).nonzero()[0]
    assert alarms[0] == 500
    assert 2500 <= alarms[1] <= 2506


def test_a_change_at_the_end_of_the_reference_is_normal_too():
    x = normal(np.random.default_rng(0), 1000) + 20 * (np.arange(1000) >= 470)
    assert not AutoMonitor(1e5).fit(x[:500]).predict(x[500:]).any()


def test_a_record_alarms_though_no_single_step_to_it_is_unusual():
    x = STEADY["AR(1) 0.5"](np.random.default_rng(0), 3000).clip(-3, 3)
    monitor = AutoMonitor().fit(np.append(x, [0, 0]))
    assert monitor.partial_fit([2.0, 4.9]).last_alarm()["kind"] == "spike"
    assert monitor.last_alarm()["size"] < 4.2


@pytest.mark.parametrize("side", ["both", "upper"])
def test_a_tiny_arl0_does_not_alarm_at_every_row(side):
    assert (
        AutoMonitor(3, side=side).predict(normal(np.random.default_rng(0), 1000)).mean()
        < 0.4
    )
