"""
Regimes of a waveform
=====================

A sensor's signal changes its frequency, then its waveform, and then turns to noise,
while its mean and spread stay. ``ShapeSegmenter`` finds the three changes, and gives
the length of each regime's cycle.
"""

# %%
import matplotlib.pyplot as plt
import numpy as np

from skcp import ShapeSegmenter

rng = np.random.default_rng(0)
turns = np.cumsum(1 / np.repeat([40.0, 25.0, 25.0], [600, 500, 550]))
signal = np.concatenate(
    [
        np.sin(2 * np.pi * turns[:1100]),
        (turns[1100:] % 1 - 0.5) * np.sqrt(6),
        rng.normal(0, np.sqrt(0.5), 450),
    ]
)
signal += rng.normal(0, 0.15, len(signal))

segmenter = ShapeSegmenter().fit(signal)
segments = segmenter.segments()
print(segments.round(1))

figure, ax = plt.subplots(figsize=(10, 3), layout="constrained")
for segment in segments.itertuples():
    rows = np.arange(segment.start, segment.stop)
    label = "no cycle" if np.isnan(segment.cycle) else f"{segment.cycle:.0f} rows"
    ax.plot(rows, signal[rows], linewidth=0.7, label=label)
ax.set(xlabel="row", title="Each regime in its own colour")
figure.legend(loc="outside lower center", ncols=4, frameon=False)
plt.show()
