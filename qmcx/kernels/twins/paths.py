"""Builds Gaussian paths from normals."""

import numpy as np

from qmcx.kernels.arrays import Floats


def recurrence(out: Floats, z: Floats, steps: Floats) -> None:
    """Build the rows of `out` one at a time, each from a normal in `z` and up to two earlier rows.

    A row of `steps` is (row, left, right, left weight, right weight, scale, drift). A `left` or
    `right` of -1 means that there is no such neighbour.
    """
    for normal, (row, left, right, wl, wr, scale, drift) in zip(z, steps.tolist(), strict=True):
        value = scale * normal + drift
        if right >= 0:
            value += wr * out[int(right)]
        if left >= 0:
            value += wl * out[int(left)]
        out[int(row)] = value


def path_summary(
    out: Floats,
    slots: Floats,
    z: Floats,
    steps: Floats,
    with_growth: int,
    with_logs: int,
    with_extremes: int,
    last: int,
) -> None:
    """Run a recurrence as `recurrence` does, but keep only five summaries of its values x.

    The rows of `out` get the value at step `last`, the sum of exp(x), the sum of x, the maximum and
    the minimum. A row that the `with_` flags do not ask for is left undefined.

    A row of `steps` is as in `recurrence`, followed by the row of its normal in `z`. It refers to
    rows of `slots`, the working space, instead of rows of `out`.
    """
    kept: dict[int, Floats] = {}
    out[1:3], out[3], out[4] = 0, -np.inf, np.inf
    for k, (slot, left, right, wl, wr, scale, drift, normal) in enumerate(steps.tolist()):
        x = scale * z[int(normal)] + drift
        if right >= 0:
            x += wr * kept[int(right)]
        if left >= 0:
            x += wl * kept[int(left)]
        kept[int(slot)] = x
        if with_growth:
            out[1] += np.exp(x)
        if with_logs:
            out[2] += x
        if with_extremes:
            out[3], out[4] = np.maximum(out[3], x), np.minimum(out[4], x)
        if k == last:
            out[0] = x


def bit_reversal(size: int) -> np.ndarray:
    """Return the order in which the C transform of `size`, a power of 2, leaves its frequencies."""
    order = np.zeros(1, dtype=int)
    while len(order) < size:
        order = np.concatenate([2 * order, 2 * order + 1])
    return order


def sine_paths(
    out: Floats, work: Floats, z: Floats, rows: Floats, filters: Floats, twiddles: Floats
) -> None:
    """Apply a real linear map to each column of `z`, as a filter between two Fourier transforms.

    `rows` has each step's complex factor on the way in, that on the way out, and a trend to add.
    The normals go in backwards, from place `steps` to place 1, and the values come out from place
    1 on. `filters` has, for each frequency in bit-reversed order, the complex factors of itself
    and of its opposite, and the opposite's place. `work` is (size, 16), and `twiddles` has the
    real and imaginary part of each exp(-2 pi i k / size).
    """
    steps, size = len(z), len(filters)
    placed = np.zeros((size, z.shape[1]), dtype=complex)
    placed[steps:0:-1] = z * (rows[:, :1] + 1j * rows[:, 1:2])
    order = bit_reversal(size)
    spectrum = np.fft.fft(placed, axis=0)[order]
    own, other = filters[:, :1] + 1j * filters[:, 1:2], filters[:, 2:3] + 1j * filters[:, 3:4]
    spectrum = own * spectrum + other * spectrum[filters[:, 4].astype(int)]
    values = np.fft.ifft(spectrum[order], axis=0, norm="forward")[1 : steps + 1]
    out[...] = (values * (rows[:, 2:3] + 1j * rows[:, 3:4])).real + rows[:, 4:]


KERNELS = (recurrence, path_summary, sine_paths)
