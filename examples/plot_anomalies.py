"""
Outages, bursts and spikes
==========================

Three weeks of hourly traffic follow the day. ``AnomalySegmenter`` learns that baseline
from the series itself. It finds an outage, a night that was too busy though well inside
the usual range, a noisy spell and a single spike.
"""

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from skcp import AnomalySegmenter
from skcp.plot import SegmentationDisplay

rng = np.random.default_rng(0)
hours = pd.date_range("2024-03-04", periods=21 * 24, freq="h")
daily = 100 - 40 * np.cos(2 * np.pi * hours.hour / 24)
traffic = pd.Series(daily + rng.normal(0, 4, len(hours)), hours, name="requests")
traffic["2024-03-07 09:00":"2024-03-07 18:00"] = 0
traffic["2024-03-12 21:00":"2024-03-13 05:00"] += 20
traffic["2024-03-17":"2024-03-18"] += rng.normal(0, 18, 48)
traffic["2024-03-22 03:00"] += 45

segmenter = AnomalySegmenter().fit(traffic)
print(segmenter.anomalies()[["start_time", "stop_time", "kind", "size"]])

figure, ax = plt.subplots(figsize=(10, 3.4), layout="constrained")
SegmentationDisplay.from_estimator(segmenter, ax=ax)
plt.show()
