"""
Hundreds of sensors
===================

Of 300 sensors, 15 shift in the same week. Asked for all changes, however small, the
default flags some of the others by chance. With ``fdr=0.05`` nearly every flagged
sensor has changed.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.dates import DateFormatter

from skcp import AutoSegmenter, detect_many

rng = np.random.default_rng(0)
values = rng.normal(size=(365, 300))
shifted = rng.choice(300, size=15, replace=False)
for sensor in shifted:
    values[rng.integers(200, 207) :, sensor] += 1.0
readings = pd.DataFrame(values, pd.date_range("2023", periods=365))

# %%
_, axes = plt.subplots(
    2, figsize=(8, 5), sharex=True, sharey=True, layout="constrained"
)
for ax, fdr in zip(axes, (None, 0.05), strict=True):
    changes = detect_many(AutoSegmenter(detail="all"), readings, fdr=fdr)
    real = changes["series"].isin(shifted)
    ax.plot("time", "series", "o", data=changes[real], color="#0072B2", label="shifted")
    ax.plot("time", "series", "x", data=changes[~real], color="#D55E00", label="steady")
    ax.set(title=f"fdr={fdr}", ylabel="sensor")
axes[1].legend()
axes[1].xaxis.set_major_formatter(DateFormatter("%b"))
print(changes.head().round({"before": 2, "after": 2}).to_string())
plt.show()
