"""The passes that a tally makes over a task's values."""

import numpy as np

from qmcx.kernels.arrays import Floats


def outer_values(
    counts: Floats, low: Floats, high: Floats, values: Floats, cut_offs: Floats
) -> None:
    """Copy the `values` below the first cut-off to `low`, and those above the second to `high`.

    `counts` gets how many went to each array, and then how many equal each cut-off.
    """
    under, over = values[values < cut_offs[0]], values[values > cut_offs[1]]
    low[: len(under)], high[: len(over)] = under, over
    counts[:2] = len(under), len(over)
    counts[2:] = [np.count_nonzero(values == cut_off) for cut_off in cut_offs]


def centre_rows(out: Floats, values: Floats) -> None:
    """Subtract each row's mean from `values`, in place.

    The rows of `out` get the mean, the mean of the residuals (which is the first mean's rounding
    error), and the sum of the squared residuals.
    """
    n = values.shape[1]
    out[0] = values.sum(axis=1) / n
    values -= out[0, :, None]
    out[1] = values.sum(axis=1) / n
    out[2] = np.einsum("rn,rn->r", values, values)


KERNELS = (outer_values, centre_rows)
