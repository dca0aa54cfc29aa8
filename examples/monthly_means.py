"""Turn monthly means of rain into a daily curve that keeps them, and is never negative.

The numbers are made up. Saves monthly_means.png in the current folder.
"""

import matplotlib.pyplot as plt
import numpy as np

import jaxinterp as ji

edges = np.cumsum([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
means = np.array([0.4, 0, 0, 0.6, 2.5, 9, 14, 11, 6.5, 2, 0.9, 0.5])  # mm a day
rain = ji.histogram_spline(edges, means, method="nonnegative", periodic=True)
smooth = ji.histogram_spline(edges, means, periodic=True)

days = np.arange(365)
daily = np.asarray(rain.integrate(days, days + 1))
kept = np.add.reduceat(daily, edges[:-1]) / np.diff(edges)
print(f"The daily totals miss no month's mean by more than {np.abs(kept - means).max():.1e} mm")

figure, ax = plt.subplots(figsize=(8, 3.2), layout="constrained")
ax.stairs(means, edges, fill=True, color="0.88", label="Monthly means")
ax.plot(days + 0.5, smooth(days + 0.5), "--", color="C1", label='"quadratic"')
ax.plot(days + 0.5, daily, color="C0", label='"nonnegative"')
ax.set(xlabel="Day of the year", ylabel="mm a day", xlim=(0, 365))
ax.legend()
figure.savefig("monthly_means.png", dpi=80)
