"""The searches behind `lattice:embedded` and `kronecker`. They take about two minutes.

Both go component by component, and score a candidate by the P2 criterion of qmcx/samplers/cbc.py
at many sizes at once: the sum, over the sizes, of its P2 divided by the best candidate's. The
shipped tables are permanent, so this prints whether it still finds them, and writes only a
table that is missing.
"""

import math
from collections.abc import Callable
from pathlib import Path

import numpy as np

from qmcx.kernels.arrays import Floats
from qmcx.samplers.cbc import korobov_kernel, powers
from qmcx.samplers.integers import first_primes

DATA = Path(__file__).parent.parent / "qmcx" / "samplers" / "data"

LEAST_LEVEL = 6  # sizes start at 2^6
# A lattice is used at one size, so its ratios are raised to a power that lets the worst dominate.
WORST_SIZE_POWER = 8
TIE = 1e-6  # scores this close are equal, and the first candidate wins


def _best(score: Floats) -> int:
    return int(np.argmax(score <= score.min() + TIE))


class EmbeddedSearch:
    """Cools, Kuo and Nuyens (2006), "Constructing embedded lattice rules for multivariate
    integration".

    The odd numbers modulo 2^l are ±5^b, and the kernel is even. So the points that level l adds
    are indexed by b, a candidate by its own exponent a, and their sum is a cyclic correlation.
    """

    def __init__(self, top: int) -> None:
        self.levels = range(2, top + 1)
        self.units = powers(5, 2 ** (top - 2), 2**top)
        self.kernels = {
            level: korobov_kernel(self.units[: 2 ** (level - 2)] % 2**level / 2**level)
            for level in self.levels
        }
        self.spectra = {level: np.fft.rfft(kernel) for level, kernel in self.kernels.items()}
        self.products = {level: np.ones(len(kernel)) for level, kernel in self.kernels.items()}
        self.ends = np.ones(2)  # the products at the points 0 and 1/2, which no candidate moves
        self.exponents: list[int] = []

    def _scores(self, weight: float) -> Floats:
        ends = self.ends * (1 + weight * korobov_kernel(np.array([0, 0.5])))
        total, score = np.array([ends.sum() - 2]), np.zeros(1)
        for level in self.levels:
            product = self.products[level]
            spectrum = np.fft.rfft(product).conj() * self.spectra[level]
            correlation = (
                np.fft.irfft(spectrum, len(product)) if len(product) > 1 else spectrum.real
            )
            total = np.resize(total, len(product)) + 2 * (
                (product - 1).sum() + weight * correlation
            )
            score = np.resize(score, len(product))
            if level >= LEAST_LEVEL:
                score += (total / total.min()) ** WORST_SIZE_POWER
        return score

    def add_component(self) -> int:
        j = len(self.exponents) + 1
        weight, exponent = 1 / j**2, 0
        if j > 1:
            # No two coordinates coincide at any size that has room to keep them apart.
            classes = max(2 ** (LEAST_LEVEL - 2), 1 << (j - 1).bit_length())
            score = self._scores(weight)
            score.reshape(-1, classes)[:, np.array(self.exponents) % classes] = np.inf
            exponent = _best(score)
        self.exponents.append(exponent)
        self.ends *= 1 + weight * korobov_kernel(np.array([0, 0.5]))
        for level in self.levels:
            self.products[level] *= 1 + weight * np.roll(self.kernels[level], -exponent)
        return int(self.units[exponent])


def embedded_vector() -> list[int]:
    """64 components for up to 2^24 points, then the rest of 4,096 for up to 2^18.

    Bits past those searched are random, which keeps larger lattices as good as the average one.
    """
    search, z = EmbeddedSearch(24), list[int]()
    random_bits = np.random.PCG64(0).random_raw(4096).tolist()
    for count, top in ((64, 24), (4096, 18)):
        search.levels = range(2, top + 1)
        while len(z) < count:
            searched = search.add_component() % 2**top
            z.append(searched | (random_bits[len(z)] << top) % 2**32)
    return [1, *z[1:]]


def kronecker_primes(count: int = 64, candidates: int = 256, top: int = 18) -> list[int]:
    """With K the product kernel, N points have P2 = sum_{|k| < N} (N - |k|) (K(k a) - 1) / N^2."""
    sizes = np.array([round(2 ** (half / 2)) for half in range(2 * LEAST_LEVEL, 2 * top + 1)])
    starts, k = np.append(0, sizes[:-1]), np.arange(2.0**top)

    def kernel(prime: int) -> Floats:
        x = k * (math.sqrt(prime) % 1)
        return korobov_kernel(x - np.floor(x))

    def p2(product: Floats) -> Floats:
        excess = product - 1
        plain, weighted = (np.add.reduceat(x, starts).cumsum() for x in (excess, k * excess))
        return (2 * (sizes * plain - weighted) - sizes * excess[0]) / sizes**2

    unused, chosen, product = first_primes(candidates).tolist(), [], np.ones(len(k))
    for j in range(1, count + 1):
        errors = np.array([p2(product * (1 + kernel(prime) / j**2)) for prime in unused])
        chosen.append(unused.pop(_best((errors / errors.min(axis=0)).sum(axis=1))))
        product *= 1 + kernel(chosen[-1]) / j**2
    return chosen


def _keep(name: str, search: Callable[[], list[int]]) -> None:
    found, path = np.array(search(), dtype="<u4"), DATA / name
    if not path.exists():
        np.save(path, found)
    print(f"{name}: {'the same' if np.array_equal(found, np.load(path)) else 'differs'}")


if __name__ == "__main__":
    _keep("kronecker_primes.npy", kronecker_primes)
    _keep("embedded_lattice.npy", embedded_vector)
