"""The seasonal cycle in the trading of one share: four years, fitted with a period of one.

The data ship with matplotlib. Saves seasons.png in the current folder.
"""

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.cbook import get_sample_data

import jaxinterp as ji

YEAR = 365.25

with get_sample_data("goog.npz") as archive:
    prices = archive["price_data"]
days = (prices["date"] - np.datetime64("2004-01-01")).astype(float)
log_volume = np.log(prices["volume"])
excess = log_volume - ji.fit_spline(days, log_volume, 3)(days)  # over the slow trend

cycle = ji.fit_spline(days, excess, np.linspace(0, YEAR, 53), penalty="auto", period=YEAR)
year = np.arange(0, YEAR, 0.5)
busiest, quietest = (year[pick(cycle(year))] for pick in (np.argmax, np.argmin))
print(f"Busiest around day {busiest:.0f} of the year, quietest around day {quietest:.0f}.")

figure, ax = plt.subplots(figsize=(9, 4), layout="constrained")
shown = np.linspace(-45, YEAR + 45, 900)
for turn in (-YEAR, 0, YEAR):
    ax.plot(days % YEAR + turn, np.exp(excess), ".", color="0.8" if turn else "0.5", markersize=3)
ax.plot(shown, np.exp(cycle(shown)), "C3", linewidth=2)
ax.set(xlim=shown[[0, -1]], yscale="log", xlabel="day of the year", ylabel="volume over its trend")
ax.set_yticks([0.25, 0.5, 1, 2, 4], ["¼", "½", "1", "2", "4"])
ax.minorticks_off()
ax.set_title("Google shares traded, 2004 to 2008: quiet in August and at Christmas")
figure.savefig("seasons.png", dpi=90)
