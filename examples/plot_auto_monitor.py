"""
Leave a monitor unattended
==========================

A server's load follows the day, and its noise is skewed and persistent. It has a spike,
then a lasting rise, and later the meter sticks. `AutoMonitor` is told none of this.
"""

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from skcp import AutoMonitor, OnlineCUSUM
from skcp.datasets import make_shifts

times = pd.date_range("2024-03-01", periods=48 * 40, freq="30min")
noise, _ = make_shifts(len(times), [], ar=0.5, random_state=0)
daily = np.sin((times.hour + times.minute / 60) * np.pi / 12)
load = pd.Series(40 * np.exp(0.5 * daily + 0.06 * noise), times, name="load")
load["2024-03-18 18:00"] *= 2
load["2024-03-26 12:00":] *= 1.3
load["2024-04-07 09:00":] = load["2024-04-07 09:00"]

# %%
# The rows arrive a day at a time. A false alarm is allowed about once a year.
monitor = AutoMonitor(arl0=48 * 365)
for _, day in load.groupby(pd.Grouper(freq="D")):
    monitor.partial_fit(day)
alarms = monitor.alarms()
print(alarms[["time", "kind", "direction", "value", "expected"]])

# %%
# A CUSUM takes the rows for independent, so every day looks like a change to it.
print(OnlineCUSUM(arl0=48 * 365).predict(load).sum(), "alarms from OnlineCUSUM")

# %%
# The spike is at an hour when the load is low, and its value alone is nothing special.
figure, ax = plt.subplots(figsize=(9, 4), layout="constrained")
ax.plot(load, color="0.5", linewidth=0.7, label="load")
ax.plot(times, monitor.expected(load), linewidth=0.7, label="expected")
ax.plot(alarms["time"], alarms["value"], "o", color="C3", label="alarm")
for alarm in alarms.itertuples():
    place = alarm.time, alarm.value
    ax.annotate(alarm.kind, place, (6, 6), textcoords="offset points", color="C3")
ax.legend(loc="upper left", ncols=3)
figure.autofmt_xdate()
plt.show()
