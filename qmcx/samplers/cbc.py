"""Component-by-component search for a rank-1 lattice's generating vector, for any N.

Each component minimises P2 = mean_k prod_j (1 + 2 pi^2 B2({k z_j / N}) / j^2) - 1, the squared
worst-case error in the Korobov space with weights 1/j^2. Other product weights may be given in
their place. The points of each order n | N form the group of units modulo n, on which the scores of
all candidates are one cyclic correlation: an FFT. See Nuyens and Cools (2006), "Fast
component-by-component construction of rank-1 lattice rules with a non-prime number of points".
"""

import math
import threading
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from qmcx.kernels.arrays import Floats
from qmcx.samplers.integers import factors

Ints = NDArray[np.int64]

MOST_POINTS = 1_200_000  # keeps the search inside 300 MB
# Scores that differ by less than this, relative to their scale, tie. The smallest candidate wins.
# Symmetry makes exact ties common, and the vector must not depend on an FFT's last bits.
TIE = 2e-14

_ONE_SEARCH = threading.Lock()


def powers(generator: int, order: int, modulus: int) -> Ints:
    """Return generator^k modulo `modulus`, for k from 0 to `order` - 1."""
    found = np.ones(1, dtype=np.int64)
    while len(found) < order:
        more = found[: order - len(found)] * pow(generator, len(found), modulus) % modulus
        found = np.concatenate([found, more])
    return found


def _units(n: int) -> Ints:
    """Return the units modulo `n`, with one axis for each cyclic factor of their group."""
    units = np.zeros((), dtype=np.int64)
    for p, exponent in factors(n).items():
        q = p**exponent
        order = q - q // p
        if p == 2 and exponent > 2:
            cycle = np.outer([1, q - 1], powers(5, order // 2, q)) % q
        else:
            cofactors = [order // f for f in factors(order)]
            root = next(
                g for g in range(1, q) if g % p and all(pow(g, c, q) != 1 for c in cofactors)
            )
            cycle = powers(root, order, q)
        units = np.add.outer(units, cycle * (n // q * pow(n // q, -1, q))) % n
    return units


def korobov_kernel(x: Floats) -> Floats:
    """Return 2 pi^2 B2(x), which is the sum of exp(2 pi i h x) / h^2 over all h but 0."""
    return 2 * math.pi**2 * (x * (x - 1) + 1 / 6)


@lru_cache(maxsize=1024)
def _search(n: int, d: int, weights: tuple[float, ...] | None) -> tuple[int, ...]:
    candidates = np.flatnonzero(np.gcd(np.arange(n // 2 + 1), n) == 1)
    if len(candidates) == 1 or d == 1:
        return (1,) * d
    divisors = (k for k in range(1, math.isqrt(n) + 1) if n % k == 0)
    orders = sorted({order for k in divisors for order in (k, n // k) if order > 2})
    groups = [(order, _units(order)) for order in orders]
    spectra = [np.fft.rfftn(korobov_kernel(units / order)) for order, units in groups]
    product = np.ones(n)
    unused = np.ones(len(candidates), dtype=bool)
    z = [1]
    for j in range(1, d):
        kernel = korobov_kernel(np.arange(n) * z[-1] % n / n)
        product *= 1 + (kernel * weights[j - 1] if weights else kernel / j**2)
        product *= 2.0 ** -math.frexp(product[0])[1]  # exactly, lest large weights overflow
        # A repeated component would make two coordinates equal, so none repeats until all have.
        unused[np.searchsorted(candidates, z[-1])] = False
        if not unused.any():
            unused[:] = True
        scores = np.zeros(n)
        for (order, units), spectrum in zip(groups, spectra, strict=True):
            transform = np.fft.rfftn(product[:: n // order][units]).conj() * spectrum
            by_residue = np.zeros(order)
            by_residue[units] = np.fft.irfftn(transform, units.shape, range(units.ndim))
            scores.reshape(-1, order)[...] += by_residue
        scores = np.where(unused, scores[candidates], np.inf)
        tie = TIE * n * math.sqrt(np.mean(product**2))
        z.append(int(candidates[np.argmax(scores <= scores.min() + tie)]))
    return tuple(z)


def generating_vector(n: int, d: int, weights: tuple[float, ...] | None = None) -> tuple[int, ...]:
    """Return the vector for `n` points in `d` dimensions. Each process searches only once."""
    with _ONE_SEARCH:
        return _search(n, d, weights)
