"""The little number theory that the samplers need, all in exact integers."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray


def floor_root(n: int, degree: int) -> int:
    """Return the largest k with k**degree <= n.

    Floating point alone would not do: 1000 ** (1/3) falls short of 10.
    """
    k = int(math.exp(math.log(n) / degree))
    while k**degree > n:
        k -= 1
    while (k + 1) ** degree <= n:
        k += 1
    return k


def ceiling_root(n: int, degree: int) -> int:
    """Return the smallest k with k**degree >= n."""
    root = floor_root(n, degree)
    return root if root**degree == n else root + 1


def factors(n: int) -> dict[int, int]:
    """Return a mapping from each prime factor of `n` to its exponent."""
    found: dict[int, int] = {}
    p = 2
    while n > 1:
        if p * p > n:  # what is left is prime
            p = n
        while n % p == 0:
            found[p] = found.get(p, 0) + 1
            n //= p
        p += 1
    return found


@lru_cache(maxsize=32)
def first_primes(count: int) -> NDArray[np.uint64]:
    """Return the first `count` primes, by the sieve of Eratosthenes.

    From k = 6 on, the k-th prime is less than k log(k log k): Rosser (1941).
    """
    k = max(count, 6)
    bound = int(k * math.log(k * math.log(k))) + 1
    prime = np.ones(bound, dtype=bool)
    for p in range(2, math.isqrt(bound) + 1):
        prime[p * p :: p] = False
    return np.flatnonzero(prime)[2 : 2 + count].astype(np.uint64)


def prime_at_least(n: int) -> int:
    while factors(n) != {n: 1}:
        n += 1
    return n
