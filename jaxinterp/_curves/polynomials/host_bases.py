"""The Chebyshev and Fourier bases in NumPy, for searches in which each round has a new size.

Positions run from −1 to 1. Coefficients have the shape `(frequencies, kinds, *value)`, with one
kind for Chebyshev, and the cosine and the sine for Fourier.
"""

from typing import NamedTuple

import numpy as np


class Chebyshev(NamedTuple):
    kind: int = 1

    def points(self, size: int) -> np.ndarray:
        """Descending, and enough for `size` frequencies."""
        n = size + (self.kind == 2)
        return np.sin(np.arange(n - 1, -n, -2) * np.pi / (2 * size))

    def nodes(self, degree: int) -> np.ndarray:
        """Just enough for this degree."""
        return self.points(degree + (self.kind == 1))

    def transform(self, values: np.ndarray) -> np.ndarray:
        """By an FFT of the values and their mirror image."""
        n = len(values)
        mirrored = np.concatenate([values, values[::-1] if self.kind == 1 else values[-2:0:-1]])
        c = 2 * np.fft.fft(mirrored, axis=0, norm="forward")[:n]
        if self.kind == 1:
            c = (c.T * np.exp(-0.5j * np.pi * np.arange(n) / n)).T
        c[[0] if self.kind == 1 else [0, -1]] /= 2
        return (c if np.iscomplexobj(values) else c.real)[:, None]

    def at_points(self, c: np.ndarray, size: int) -> np.ndarray:
        """The values at `points(size)`, of which there are more than terms."""
        shift = np.exp(0.5j * np.pi * np.arange(len(c)) / size * (self.kind == 1))
        up = np.fft.ifft((c[:, 0].T * shift).T, 2 * size, axis=0, norm="forward")
        down = np.fft.fft((c[:, 0].T / shift).T, 2 * size, axis=0)
        return (up + down)[: size + (self.kind == 2)] / 2

    def matrix(self, u: np.ndarray, frequencies: int) -> np.ndarray:
        return np.polynomial.chebyshev.chebvander(u, frequencies - 1)[..., None]

    def flat(self, c: np.ndarray) -> np.ndarray:
        """In the layout of the form."""
        return c[:, 0]


class Fourier(NamedTuple):
    def points(self, size: int) -> np.ndarray:
        return np.arange(2 * size) / size - 1

    def nodes(self, degree: int) -> np.ndarray:
        return np.arange(2 * degree + 1) / (degree + 0.5) - 1

    def transform(self, values: np.ndarray) -> np.ndarray:
        if np.iscomplexobj(values):
            return self.transform(values.real) + 1j * self.transform(values.imag)
        waves = 2 * np.fft.rfft(values, axis=0, norm="forward")
        waves[[0] if len(values) % 2 else [0, -1]] /= 2
        return np.stack([waves.real, -waves.imag], axis=1)

    def at_points(self, c: np.ndarray, size: int) -> np.ndarray:
        up = np.fft.ifft(c[:, 0] - 1j * c[:, 1], 2 * size, axis=0, norm="forward")
        return (up + np.fft.fft(c[:, 0] + 1j * c[:, 1], 2 * size, axis=0)) / 2

    def matrix(self, u: np.ndarray, frequencies: int) -> np.ndarray:
        angles = np.pi * np.outer(u + 1, np.arange(frequencies))
        return np.stack([np.cos(angles), np.sin(angles)], axis=-1)

    def flat(self, c: np.ndarray) -> np.ndarray:
        return np.delete(c.reshape(2 * len(c), *c.shape[2:]), 1, axis=0)


Basis = Chebyshev | Fourier
