import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib import pyplot
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skcp import OnlineCUSUM, OptimalSegmenter, ShapeSegmenter, StateClusterer
from skcp._report._report import Report
from skcp._report._states import states_story
from skcp.compose._state_distance import distances, summarise
from skcp.plot import StateDisplay
from tests.segment.shape.channels import activities
from tests.signals import tones

pytestmark = pytest.mark.filterwarnings("error")

STATES = [0, 1, 0, 2, 1]


@pytest.fixture(scope="module")
def frame():
    times = pd.date_range("2024-01-01", periods=1250, freq="s")
    return pd.DataFrame(activities(STATES, 250), times, ["hip", "knee", "arm"])


@pytest.fixture(scope="module")
def fitted(frame):
    return StateClusterer().fit(frame)


def test_states_recur_and_are_numbered_as_they_appear(fitted, frame):
    assert np.mean(fitted.states_ == np.repeat(STATES, 250)) > 0.99
    assert fitted.n_states_ == 3
    assert_allclose(fitted.change_points_, [250, 500, 750, 1000], atol=3)
    assert_array_equal(
        pickle.loads(pickle.dumps(fitted)).predict(frame), fitted.states_
    )


@pytest.mark.parametrize("states", [[2, 1, 2, 0], [1], [2]])
def test_new_rows_keep_the_numbers(fitted, states):
    new = activities(states, 300, seed=1)
    assert np.mean(fitted.predict(new) == np.repeat(states, 300)) > 0.99
    assert fitted.segments(new)["state"].tolist() == states


def test_states_of_a_waveform_and_of_levels():
    table = StateClusterer().fit(tones([31, 19, 31, 19], 500)).segments()
    assert table["state"].tolist() == [0, 1, 0, 1]
    # Two levels that are close beside a third are still two states.
    x = np.repeat([0, 3, 40, 0, 40, 3], 200) + tones([np.inf], 1200, noise=0.5)
    clusterer = StateClusterer(OptimalSegmenter(n_changes=5))
    assert_array_equal(clusterer.fit_predict(x), np.repeat([0, 1, 2, 0, 2, 1], 200))


@pytest.mark.parametrize(("asked", "expected"), [(1, 1), (2, 2), (4, 4), (9, 5)])
def test_a_given_number_of_states(frame, asked, expected):
    states = StateClusterer(n_states=asked).fit_predict(frame)
    assert_array_equal(pd.unique(states), np.arange(expected))


def test_the_table_describes_each_stay(fitted, frame):
    table = fitted.segments()
    assert table["state"].tolist() == STATES
    for stay in table.itertuples():
        rows = frame.iloc[stay.start : stay.stop]
        assert stay.time == rows.index[0]
        assert_allclose(
            [stay.mean_hip, stay.std_arm], [rows.hip.mean(), rows.arm.std()]
        )
        assert_allclose(stay.correlation_hip_arm, np.corrcoef(rows.hip, rows.arm)[0, 1])
        assert_allclose(stay.cycle_knee, [40, 24, 60][stay.state], rtol=0.05)


def test_states_as_features_for_a_classifier(fitted, frame):
    features = fitted.transform(frame)
    assert list(features) == ["state_0", "state_1", "state_2"]
    assert features.index.equals(frame.index)
    assert_array_equal(features, np.eye(3)[fitted.states_])
    names = np.array(["walk", "run", "reach"])
    model = make_pipeline(StateClusterer(), LogisticRegression())
    model.fit(frame.to_numpy(), names[np.repeat(STATES, 250)])
    assert (
        model.score(activities([2, 0], 300, seed=2), names[[2, 0]].repeat(300)) > 0.99
    )


def test_constant_and_gappy_channels_do_no_harm(frame):
    gappy = frame.assign(flat=1.0, empty=np.nan, late=frame["hip"].iloc[700:])
    gappy.iloc[::17, 1] = np.nan
    gappy.iloc[:3] = np.nan
    clusterer = StateClusterer().fit(gappy)
    assert clusterer.segments()["state"].tolist() == STATES
    assert_array_equal(clusterer.predict(gappy), clusterer.states_)


@pytest.mark.parametrize(
    "x", [[1.0], [[1, 2], [3, 5]], np.ones((99, 2)), np.arange(30)]
)
def test_a_signal_too_short_or_flat_to_split_has_one_state(x):
    clusterer = StateClusterer(n_states=3).fit(x)
    assert_array_equal(clusterer.states_, np.zeros(len(x)))
    assert_array_equal(clusterer.predict(x), clusterer.states_)
    assert Report(states_story(clusterer, None)).sentences[0].startswith("One state")


def test_the_distance_of_gaussians_has_its_closed_form():
    x = np.random.default_rng(0).normal(size=(200_000, 1))
    distance = distances(summarise(10 * x, 0), summarise(30 * x, 0)[None])
    assert_allclose(distance**2, np.log((1 + 9) / 2 / 3), rtol=0.01)


@settings(max_examples=20, deadline=None)
@given(st.lists(st.integers(1, 40), min_size=3, max_size=3), st.integers(0, 99))
def test_distances_are_symmetric_and_zero_to_oneself(sizes, seed):
    rng = np.random.default_rng(seed)
    summaries = np.array([summarise(rng.normal(size=(n, 2)), 3) for n in sizes])
    matrix = np.array([distances(each, summaries) for each in summaries])
    assert_allclose(matrix, matrix.T, atol=1e-6)
    assert_allclose(matrix.diagonal(), 0, atol=1e-6)


def test_bad_use_is_named(fitted, frame):
    with pytest.raises(TypeError, match="skcp segmenter"):
        StateClusterer(OnlineCUSUM()).fit(frame)
    with pytest.raises(ValueError, match="n_states"):
        StateClusterer(n_states=0).fit(frame)
    with pytest.raises(ValueError, match="expecting 3 features"):
        fitted.predict(np.ones((50, 2)))
    with pytest.raises(NotFittedError):
        StateClusterer().segments()


def test_the_report_speaks_in_the_users_unit(frame, tmp_path):
    frame = frame * 100
    pipeline = make_pipeline(StandardScaler(), StateClusterer(ShapeSegmenter()))
    found = Report(states_story(pipeline.fit(frame), frame))
    assert found.sentences[0].startswith("There are 3 states in hip, knee and arm")
    assert found.sentences[0].endswith("in the order 0, 1, 0, 2 and 1.")
    reach = pipeline[-1].states_ == 2
    assert found.sentences[-1].startswith(f"State 2 holds {reach.sum()} rows (20 %)")
    assert f"the mean of knee averages {frame['knee'][reach].mean():.0f}," in str(found)
    found.save(tmp_path / "states.html")
    assert (tmp_path / "states.html").read_text("utf-8").count("<figure") == 4


def test_the_plot_shades_each_stay(fitted):
    display = StateDisplay.from_estimator(fitted, columns=["arm"])
    assert [ax.get_ylabel() for ax in display.axes_] == ["state", "arm"]
    assert [len(each.get_paths()) for each in display.axes_[1].collections] == [2, 2, 1]
    new = StateDisplay.from_estimator(fitted, X=activities([2], 300))
    assert set(new.states) == {2}
    pyplot.close("all")
