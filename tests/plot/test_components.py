"""The pictures of an AutoSegmenter's own results."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skcp import AutoSegmenter, MaxTSegmenter
from skcp.plot import ComponentsDisplay, SegmentationDisplay
from tests.plot.artists import drawn, legend, spans

ROWS = np.arange(240)
NOISE = np.random.default_rng(0).normal(size=240)


def test_each_component_that_is_there_gets_a_panel():
    x = NOISE + 5 * np.sin(ROWS * np.pi / 6) + 9 * (ROWS >= 120) + 40 * (ROWS == 50)
    segmenter = AutoSegmenter().fit(pd.DataFrame({"calm": NOISE[::-1], "flow": x}))
    axes = ComponentsDisplay.from_estimator(segmenter, column="flow").axes_
    parts = segmenter.components("flow")
    names = [ax.get_ylabel() for ax in axes]
    assert names == ["level", "season", "residual", "P(change)"]
    for ax, name in zip(axes[:3], names, strict=False):
        assert_allclose(drawn(ax, name).get_ydata(), parts[name])
    assert_allclose(drawn(axes[0], "data").get_ydata(), x)
    assert_array_equal(drawn(axes[0], "outlier").get_xdata(), [50])
    assert np.argmax(drawn(axes[-1], "probability").get_ydata()) == 120


def test_other_segmenters_have_no_components():
    with pytest.raises(TypeError, match="ComponentsDisplay takes"):
        ComponentsDisplay.from_estimator(MaxTSegmenter().fit(NOISE))


def test_a_gradual_shift_is_shaded_and_its_line_is_whole():
    x = 0.1 * NOISE + 12 * np.clip((ROWS - 99) / 8, 0, 1)
    (ax,) = SegmentationDisplay.from_estimator(AutoSegmenter().fit(x)).axes_
    assert_array_equal(spans(ax, "gradual shift"), [[100, 107]])
    assert np.isfinite(drawn(ax, "fitted").get_ydata()).all()


def test_an_untested_turn_has_no_interval():
    changes = pd.DataFrame({"position": [99], "lower": 99, "upper": 99})
    changes[["p_value", "probability"]] = np.nan
    data = pd.DataFrame({"price": NOISE.cumsum()})
    display = SegmentationDisplay(data=data, fitted=data.to_numpy(), changes=changes)
    assert legend(display.plot().axes_[0]) == ["data", "fitted", "untested turn"]
