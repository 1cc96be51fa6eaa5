"""
Six series, no tuning
=====================

``AutoSegmenter`` works out what lies behind each series, and tests its changes against
that. The blue line is the whole fit.
"""

# %%
import matplotlib.pyplot as plt
import numpy as np

from skcp import AutoSegmenter
from skcp.datasets import make_shifts
from skcp.plot import SegmentationDisplay

rng, rows = np.random.default_rng(0), np.arange(240)
season, late = np.sin(rows * np.pi / 6), rows >= 150


def noise() -> np.ndarray:
    return rng.normal(size=len(rows))


series = {
    "A step in a season": 4 * season + 2 * late + noise(),
    "A season that doubles": 4 * season * (1 + late) + noise(),
    "A jump on a slope": rows / 20 + 5 * late + noise(),
    "A jump in a random walk, and its turns": noise().cumsum() + 9 * late,
    "Small counts that rise": rng.poisson(0.3 + 1.2 * late),
    "Persistent noise, no change": make_shifts(240, [], ar=0.7, random_state=0)[0],
}

figure, axes = plt.subplots(3, 2, figsize=(10, 7), layout="constrained")
legend = {}
for ax, (title, x) in zip(axes.flat, series.items(), strict=True):
    segmenter = AutoSegmenter().fit(x)
    SegmentationDisplay.from_estimator(segmenter, ax=ax)
    ax.set(title=title, xlabel="", ylabel="")
    handles, labels = ax.get_legend_handles_labels()
    legend.update(zip(labels, handles, strict=True))
    ax.get_legend().remove()
    print(f"{title}: {segmenter.change_points_}, {segmenter.model_}")
figure.legend(
    legend.values(), legend, loc="outside lower center", ncols=5, frameon=False
)
plt.show()
