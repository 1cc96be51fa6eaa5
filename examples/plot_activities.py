"""
From raw channels to activities
===============================

Three sensors record a person who walks, runs and rests. ``StateClusterer`` finds the
stays in each activity without labels. A classifier behind it then learns their names,
and is cross-validated on recordings that it has not seen.
"""

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GroupKFold, cross_val_score
from sklearn.pipeline import make_pipeline

from skcp import StateClusterer, report
from skcp.plot import StateDisplay

rng = np.random.default_rng(0)
# The rows in a cycle, and the swing of each sensor.
ACTIVITIES = {
    "walk": (50, [1.0, 1.0, 0.5]),
    "run": (28, [1.5, 2.0, 2.0]),
    "rest": (90, [0.2, 0.2, 0.2]),
}


def stay(activity: str, recording: int) -> pd.DataFrame:
    cycle, swings = ACTIVITIES[activity]
    turns = np.arange(rng.integers(250, 450)) / (cycle * rng.uniform(0.95, 1.05))
    waves = swings * np.sin(2 * np.pi * (turns[:, None] + [0, 0.5, 0.25]))
    rows = pd.DataFrame(rng.normal(waves, 0.2), columns=["hip", "knee", "arm"])
    return rows.assign(activity=activity, recording=recording)


stays = [stay(name, k) for k in range(4) for name in rng.permutation([*ACTIVITIES])]
data = pd.concat(stays, ignore_index=True)
X, y = data[["hip", "knee", "arm"]], data["activity"]

clusterer = StateClusterer().fit(X)
print(report(clusterer))
StateDisplay.from_estimator(clusterer)
plt.show()

# %%
# In a Pipeline, each row's state is the classifier's input. The folds hold whole
# recordings, since shuffled rows would have no waveform left.

model = make_pipeline(StateClusterer(), LogisticRegression())
scores = cross_val_score(model, X, y, groups=data["recording"], cv=GroupKFold(4))
print(f"Share of rows named rightly: {scores.mean():.2f}")

# %%
# Or classify whole stays, from the table of their features.

table = clusterer.segments()
middles = (table["start"] + table["stop"]) // 2
features, groups = table.loc[:, "mean_hip":], data["recording"][middles]
forest = RandomForestClassifier(30, random_state=0)
scores = cross_val_score(forest, features, y[middles], groups=groups, cv=GroupKFold(4))
print(f"Share of stays named rightly: {scores.mean():.2f}")
