"""Normals to Gaussian paths."""

from qmcx.kernels.arrays import Floats


def recurrence(out: Floats, z: Floats, steps: Floats) -> None:
    """Apply steps (row, left, right, their two weights, scale, drift); a row of -1 is absent."""
    for normal, (row, left, right, wl, wr, scale, drift) in zip(z, steps.tolist(), strict=True):
        value = scale * normal + drift
        if right >= 0:
            value += wr * out[int(right)]
        if left >= 0:
            value += wl * out[int(left)]
        out[int(row)] = value


KERNELS = (recurrence,)
