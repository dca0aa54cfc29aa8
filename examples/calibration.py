"""A sensor that saturates: a free and a rising fit to its calibration, and one read backwards.

Saves calibration.png in the current folder.
"""

import matplotlib.pyplot as plt
import numpy as np

import jaxinterp as ji


def response(dose):
    return dose**4 / (dose**4 + 4**4)


doses = np.linspace(0, 10, 60)
signals = response(doses) + 0.05 * np.random.default_rng(3).normal(size=60)

free = ji.fit_spline(doses, signals, 14)
rising = ji.fit_spline(doses, signals, 14, constraint="increasing")

unknowns = np.array([3.0, 4.0, 5.0])
readings = response(unknowns)
recovered = rising.inverse(readings)
for dose, found in zip(unknowns, recovered):
    print(f"A dose of {dose} is read back as {found:.2f}.")

fine = np.linspace(0, 10, 500)
figure, ax = plt.subplots(figsize=(8, 4), layout="constrained")
ax.plot(doses, signals, ".", color="0.6")
ax.plot(fine, free(fine), "C0", linewidth=1, label="free")
ax.plot(fine, rising(fine), "C3", linewidth=2, label='constraint="increasing"')
for reading, dose in zip(readings, recovered):
    ax.plot([0, dose, dose], [reading, reading, -0.2], ":", color="0.2")
ax.plot([], [], ":", color="0.2", label="inverse")
ax.set(xlim=(0, 10), ylim=(-0.2, 1.15), xlabel="dose", ylabel="signal")
ax.legend(loc="lower right")
figure.savefig("calibration.png", dpi=90)
