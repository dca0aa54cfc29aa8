"""Fit ten price series with gaps in one compiled call, then recover a time shift in an EEG.

Both data sets ship with matplotlib. Saves quickstart.png in the current folder.
"""

import time

import jax
import jax.numpy as jnp
import matplotlib.pyplot as plt
import numpy as np
from matplotlib.cbook import get_sample_data

import jaxinterp as ji

# A ragged batch: the series start in different years, and all have empty rows.
with get_sample_data("Stocks.csv") as file:
    header, *rows = np.loadtxt(file, delimiter=",", dtype=str, skiprows=1)
names, rows = header[1:], np.array(rows)
years = 1970 + rows[:, 0].astype("datetime64[D]").astype(float) / 365.25
log_prices = np.log(np.where(rows[:, 1:] == "", "nan", rows[:, 1:]).astype(float)).T
elapsed = years - years[0]  # Small numbers keep their digits in float32.
days = jnp.linspace(0, elapsed[-1], 12_000)


@jax.jit
@jax.vmap
def resample(y):
    spline = ji.pchip(elapsed, y, where=jnp.isfinite(y), extrapolate="nan")
    return spline(days), spline(days, nu=1)


jax.block_until_ready(resample(log_prices))  # The first call compiles.
start = time.perf_counter()
daily, growth = jax.block_until_ready(resample(log_prices))
milliseconds = 1e3 * (time.perf_counter() - start)
counts = np.isfinite(log_prices).sum(axis=1)
print(f"Fitted {len(names)} series of {counts.min()} to {counts.max()} prices and took values and")
print(f"slopes on {len(days):,} days in {milliseconds:.1f} ms.")

# Gradient descent through a spline: a second recorder runs late by a fraction of a sample.
with get_sample_data("eeg.dat") as file:
    eeg = np.frombuffer(file.read()).reshape(800, 4)
seconds = np.arange(800) / 80
signal = ji.cubic_spline(seconds, eeg)
true_shift, times = 0.0173, jnp.asarray(seconds[10:-10])
late = signal(times - true_shift) + 0.1 * jax.random.normal(jax.random.key(0), (780, 4))


@jax.jit
def descend(shift):
    return shift - 2e-4 * jax.grad(lambda s: jnp.mean((signal(times - s) - late) ** 2))(shift)


shift = jnp.zeros(())
for _ in range(100):
    shift = descend(shift)
print(f"Recovered a shift of {1e3 * shift:.2f} ms (truly {1e3 * true_shift:.2f} ms) from samples")
print("12.5 ms apart, by gradient descent through a spline.")

figure, (prices, slopes, traces) = plt.subplots(3, figsize=(9, 9), layout="constrained")
for i in (1, 4, 5, 6):
    prices.plot(years, np.exp(log_prices[i]), ".", color=f"C{i}", markersize=3)
    prices.plot(years[0] + days, np.exp(daily[i]), color=f"C{i}", linewidth=1, label=names[i])
    slopes.plot(years[0] + days, growth[i], color=f"C{i}", linewidth=1)
prices.set(title="Monthly prices, resampled daily", yscale="log", ylabel="US dollars")
slopes.set(title="Their rate of growth", xlim=(2018, 2022), ylim=(-5, 6), ylabel="per year")
fine = jnp.linspace(2, 3, 500)
traces.plot(times, late[:, 0], "k.", label="late, noisy samples")
traces.plot(fine, signal(fine)[:, 0], color="0.7", label="spline")
traces.plot(fine, signal(fine - shift)[:, 0], "C3", label="spline, shifted")
traces.set(title="EEG: the shift found by gradient descent", xlim=(2, 3), ylim=(-3, 3), xlabel="s")
prices.legend()
traces.legend(ncols=3)
figure.savefig("quickstart.png", dpi=90)
print("Saved quickstart.png")
