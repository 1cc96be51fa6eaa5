"""The compiled steps of `AutoSegmenter` against least squares by brute force."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from skcp.segment.auto._locate import _explained_by_bend
from skcp.segment.auto._path import Channels, as_channels
from skcp.segment.auto._spikes import clip_spikes


def squared_error(y, *regressors):
    design = np.column_stack([np.ones(y.shape[-1]), *regressors])
    return ((y.T - design @ np.linalg.lstsq(design, y.T, rcond=None)[0]) ** 2).sum()


@given(st.integers(0, 1000), st.booleans(), st.integers(1, 3))
def test_best_split_and_fit(seed, lines, n_channels):
    rng = np.random.default_rng(seed)
    time = np.sort(rng.choice(100, 30, replace=False)).astype(float)
    channels = Channels(as_channels(rng.normal(size=(n_channels, 30))), time, 3)
    errors = [
        sum(
            squared_error(channels.y[:, side], *[time[side]] * lines)
            for side in (np.s_[:k], np.s_[k:])
        )
        for k in range(3, 28)
    ]
    edges = channels.best_splits(np.array([0, 30]), lines)
    assert edges[1] == 3 + np.argmin(errors)
    assert channels.fit(edges, lines).squares.sum() == pytest.approx(min(errors))


def test_bend_equals_a_regression_on_a_hinge():
    rng = np.random.default_rng(0)
    rows, y = np.sort(rng.choice(60, 20, replace=False)), rng.normal(size=20)
    y -= np.polyval(np.polyfit(rows, y, 1), rows)
    hinges = [np.maximum(rows - at, 0) for at in rows[1:10]]
    expected = [y @ y - squared_error(y, rows, hinge) for hinge in hinges]
    assert _explained_by_bend(y[:, None], rows, 10)[1:, 0] == pytest.approx(expected)


def test_clipping_takes_spikes_and_leaves_steps_and_bends():
    shape = np.concatenate([np.zeros(30), np.full(5, 50.0), np.abs(np.arange(-30, 30))])
    assert np.abs(clip_spikes(shape, 5) - shape)[:35].max() == 0
    assert np.abs(clip_spikes(shape, 5) - shape)[45:].max() == 0
    noise = np.random.default_rng(0).normal(size=100)
    noise[40] = 1e6
    assert clip_spikes(noise, 5).max() < 6
