"""The quality measures of a point set, as rows for `qmcx diagnose`."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from qmcx import kernels
from qmcx.errors import InputError
from qmcx.kernels.arrays import Floats
from qmcx.stats import discrepancy, independence, nets, star

GROUPS = ("l2", "star", "net", "independence")
MOST_PAIR_WORK = 4e10  # the limit on N^2 d for the L2 discrepancies
# The time for one coordinate of one pair of points, over all four measures. It only sets warnings.
SECONDS_PER_PAIR = 5e-9 if kernels.NAME == "NumPy" else 4e-10
MOST_LAGS = 10
Z_95 = 1.96


class Measure(NamedTuple):
    """One row of the table: a measure's name, its value, and what to compare it with."""

    measure: str
    value: float | int | None
    random: float | None = None  # what independent uniform points would give
    pvalue: float | None = None
    note: str | None = None


def pair_seconds(n: int, d: int) -> float:
    """Estimate the time for the L2 discrepancies of `n` points in `d` dimensions.

    Their cost is quadratic in `n`, so a size past the limit is refused.
    """
    if n * n * d > MOST_PAIR_WORK:
        raise InputError(
            f"the L2 discrepancies are quadratic in N, and N² × d = {n * n * d:.2g} is past the "
            f"limit of {MOST_PAIR_WORK:.0e}; use fewer points, or `--only star,net,independence`"
        )
    return n * n * d * SECONDS_PER_PAIR


def l2_measures(points: Floats) -> Iterator[Measure]:
    """Yield each L2 discrepancy of `points`, beside its value for independent points."""
    for name in discrepancy.KERNELS:
        value = discrepancy.discrepancy(name, points)
        note = "a root, not a square" if value else "outside the range of a double"
        yield Measure(name, value, discrepancy.expected(name, *points.shape), note=note)


def _bounded(name: str, bounds: star.DiscrepancyBounds) -> Iterator[Measure]:
    """Yield one row if the discrepancy is known exactly, or else a row for each bound."""
    if bounds.exact:
        yield Measure(name, bounds.low, note="exact")
    else:
        yield Measure(f"{name}_lower", bounds.low, note="lower bound")
        yield Measure(f"{name}_upper", bounds.high, note="upper bound")


def star_measures(points: Floats, variation: float | None) -> Iterator[Measure]:
    """Yield the star and extreme discrepancies of `points`.

    Given an integrand's total `variation`, also yield the Koksma-Hlawka bound on its error.
    """
    bounds = star.star(points)
    yield from _bounded("star", bounds)
    yield from _bounded("extreme", star.extreme(points, bounds))
    if variation is not None:
        note = f"error bound for variation {variation:g}"
        yield Measure("koksma_hlawka", variation * bounds.high, note=note)


def net_measures(points: Floats, base: int | None) -> Iterator[Measure]:
    """Yield the t-value of `points` in `base`, by default the least base of which N is a power."""
    n, d = points.shape
    roots = (round(n ** (1 / m)) for m in range(n.bit_length(), 0, -1))
    bases = [base] if base else (root for root in roots if root > 1)
    base = next((b for b in bases if nets.exponent(n, b)), None)
    # Any N is a power of itself, but only a small base, such as Faure's, says anything.
    if not base or (base == n and n > max(2 * d, 10)):
        yield Measure("t_value", None, note="a net needs N to be a power of its base")
        return
    t, exact = nets.t_value(points, base)
    net = f"a ({t},{nets.exponent(n, base)},{d})-net in base {base}"
    if exact:
        yield Measure("t_value", t, note=net)
    else:
        yield Measure("t_value_upper", t, note=f"upper bound: {net}")


def _test(name: str, result: independence.Significance | None, note: str) -> Measure:
    if result is None:
        return Measure(name, None, note="undefined for this series")
    return Measure(name, result.statistic, pvalue=result.pvalue, note=note)


def independence_measures(series: Floats, origin: str) -> Iterator[Measure]:
    """Yield the tests of independence for `series`; `origin` says where its values came from."""
    n = len(series)
    if n < independence.LEAST_LENGTH or not np.ptp(series):
        note = f"{origin} needs {independence.LEAST_LENGTH} values, not all equal"
        yield Measure("independence", None, note=note)
        return
    parts = independence.serial_parts(n)
    yield _test("serial", independence.serial(series), f"chi-square, {parts}x{parts}, {origin}")
    yield _test("runs", independence.runs(series), "z, about 0.5")
    correlations = independence.correlogram(series, min(MOST_LAGS, n // 4))
    band = f"95% band ±{Z_95 / n**0.5:.2g}"
    for lag, value in enumerate(correlations.tolist(), 1):
        yield Measure(f"acf_{lag}", value, note=band if lag == 1 else None)
    yield _test(
        "ljung_box", independence.ljung_box(correlations, n), f"Q, {len(correlations)} lags"
    )
    try:
        yield _test("bds", independence.bds(series), f"z, {min(n, independence.BDS_LENGTH)} values")
    except ImportError:
        yield Measure("bds", None, note='needs pip install "statsmodels>=0.14.6"')
    note = f"{min(n, independence.BOOTSTRAP_LENGTH)} values, {independence.SHUFFLES} shuffles"
    yield _test("bds_bootstrap", independence.bds_bootstrap(series), note)
