"""
An answer in your own terms
===========================

The segmenter below sees scaled logarithms with no dates. ``report`` answers in the unit
and the years of the record. ``found.save("nile.html")`` would write it all as a page.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

from skcp import AutoSegmenter, detect_many, report
from skcp.datasets import load_nile

nile = load_nile().to_frame()
steps = FunctionTransformer(np.log), StandardScaler(), AutoSegmenter()
found = report(make_pipeline(*steps).fit(nile), nile)
print(found)
found.plot()

# %%
# Of many series, those that changed most come first. These gauges are simulated.
rng = np.random.default_rng(0)
months = pd.date_range("2005", periods=240, freq="MS")
season = 8 * np.sin(np.arange(240) * np.pi / 6)
gauges = pd.DataFrame(
    50 + season[:, None] + rng.normal(scale=3, size=(240, 5)),
    months,
    ["Ashford", "Brook End", "Colne", "Dale", "Eyot"],
)
gauges.loc["2016-04":, "Colne"] -= 15
gauges.loc["2011-09":, "Eyot"] += 7
found = report(detect_many(AutoSegmenter(alpha=0.01), gauges), gauges)
print(found)
found.plot()
plt.show()
