"""The principal components of n equal steps, applied in n log n operations.

With N = 2n + 1 and m = n + 1 - k, the sine of column k at step j is ±sin(2π j m / N). N may be a
large prime, so the transform is made a convolution: with the chirp w(t) = exp(iπ t² / N),

    2i sin(2π j m / N) = w(j) w(m) [1 / w(j - m) - 1 / w(j + m)].

The first term filters the chirped normals, and the second filters their reversal, whose spectrum
is theirs at the opposite frequency. Bluestein (1970), "A linear filtering approach to the
computation of discrete Fourier transform"; for paths, Scheicher (2007), "Complexity and effective
dimension of discrete Lévy areas".
"""

import math

import numpy as np

from qmcx import kernels
from qmcx.finance.market.brownian import Builder
from qmcx.kernels.arrays import Floats, scratch

WORK_COLUMNS = 16  # the kernel transforms this many columns at once


def sine_builder(amplitudes: Floats, trend: Floats) -> Builder:
    """Return a builder of trend[j] + the sum over k of amplitudes[k] z[k] sin(j (2k - 1) π / N)."""
    from qmcx.kernels.twins.paths import bit_reversal

    n = len(amplitudes)
    period, size = 2 * n + 1, 1 << (2 * n - 1).bit_length()  # a power of two, at least 2n

    def chirp(t: np.ndarray) -> np.ndarray:
        return np.exp(1j * math.pi * (t * t % (2 * period)) / period)

    def spectrum(lags: np.ndarray) -> np.ndarray:
        taps = np.zeros(size, dtype=complex)
        taps[lags % size] = chirp(lags).conj()
        return np.fft.fft(taps)[order] / size

    order, steps = bit_reversal(size), np.arange(1, n + 1)
    inward, outward = amplitudes * chirp(steps[::-1]), -((-1.0) ** steps) * chirp(steps) / 2j
    rows = np.column_stack([inward.real, inward.imag, outward.real, outward.imag, trend])
    own, other = spectrum(np.arange(1 - n, n)), -spectrum(np.arange(2, 2 * n + 1))
    opposite = order[-order % size]
    filters = np.column_stack([own.real, own.imag, other.real, other.imag, opposite])
    turns = -2 * math.pi * np.arange(size) / size
    twiddles = np.column_stack([np.cos(turns), np.sin(turns)])

    def build(out: Floats, z: Floats) -> None:
        work = scratch("transform", size, WORK_COLUMNS)
        kernels.sine_paths(out, work, z, rows, filters, twiddles)

    return build
