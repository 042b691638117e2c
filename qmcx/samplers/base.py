"""The base class of the samplers, and the helpers that they share.

A sampler is a pure function from (seed, dimension, replicate, index) to a point. It works in three
steps. `bind(n, d)` does the set-up that all replicates share, and returns `draw`. `draw(keys)`
randomises one replicate for each 64-bit key, and returns `fill`. `fill` writes any range of those
replicates' points. A *lane* is one coordinate of one replicate.
"""

import hashlib
import os
from collections.abc import Callable
from functools import cache
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from qmcx import kernels, limits
from qmcx.errors import InputError
from qmcx.fields import Field, Fields, Settings, with_defaults
from qmcx.kernels.arrays import Floats, Words
from qmcx.kernels.hashing import word
from qmcx.notes import Note

# fill(out, start, order) writes points start, start + 1, ... into out, shaped (d, replicates, n).
# If `order` is given, it is a (replicates, n) array of the indices to write instead. Only samplers
# that are not `shuffled` are given one.
Fill = Callable[[Floats, int, Floats | None], None]
# draw(keys) randomises one replicate for each key, and returns their fill function.
Draw = Callable[[Words], Fill]

SKIP = Field("integer", "index of the first point", 0, least=0, most=limits.POINTS)


class Sampler:
    """One variant of a sampler, with its settings. A subclass must implement `bind`."""

    name: ClassVar[str]
    variants: ClassVar[dict[str, str]]  # each variant's description; the first is the default
    fields: ClassVar[Fields] = {}
    max_dimension: ClassVar[int] = limits.DIMENSION
    prefers: ClassVar[str] = "any N"  # the sizes at which it works best, for `qmcx list`

    randomised = True  # replicates differ
    unbiased = True  # a point at any fixed index is uniform on the cube
    extensible = False  # a point does not depend on N
    shuffled = False  # the points come in random order
    has_zeros = False  # by its construction, some coordinate may be exactly 0
    searches = False  # `bind` runs a costly search, so workers should share one process
    own = False  # the user's code makes the points, a whole replicate at a time

    def __init__(self, variant: str, settings: Settings) -> None:
        self.variant = variant
        self.settings = with_defaults(self.fields, settings)
        self.skip: int = self.settings.get("skip", 0)
        if variant == "none":
            self.randomised = self.unbiased = False
            self.has_zeros = self.skip == 0  # point 0 is the origin

    def __str__(self) -> str:
        """Return the name from which the random keys are derived. Changing it moves the points."""
        return f"{self.name}:{self.variant}" if self.variant else self.name

    def size(self, n: int, d: int) -> int:
        """Return how many points a request for `n` points in `d` dimensions gives."""
        return n

    def capacity(self, d: int) -> int:
        """Return the most points that the sampler can make in `d` dimensions."""
        return limits.POINTS

    def check(self, n: int, d: int) -> None:
        """Raise an InputError if `n` or `d` is past the sampler's limits. No work is done."""
        if d > self.max_dimension:
            raise InputError(
                f"{self.name} has a limit of {self.max_dimension:,} dimensions, and this needs "
                f"{d:,}; use fewer, or `padded` with this sampler as its base"
            )
        if self.skip + n > self.capacity(d):
            what = "skip + N" if self.skip else "N"
            raise InputError(
                f"{self} has a limit of {self.capacity(d):,} points in {d:,} dimensions, and "
                f"{what} is {self.skip + n:,}; lower it or pick another sampler"
            )

    def advice(self, n: int, d: int) -> str | None:
        """Return a warning if another N would suit this sampler much better than `n`."""
        return None

    def note(self, n: int, d: int) -> Note | None:
        """Return a note for the result's row if these points are not what was asked for."""
        return None

    def definition(self, n: int, d: int) -> str:
        """Return the unrandomised lattice or net as text, in a format of `definitions.py`."""
        raise InputError(
            f"{self.name} is no lattice or net in base 2, so it has no definition to print; try "
            "lattice, sobol, niederreiter or net"
        )

    def bind(self, n: int, d: int) -> Draw:
        """Do the set-up for `n` points in `d` dimensions, and return the `draw` function."""
        raise NotImplementedError


def power_of_two_advice(name: str, n: int) -> str | None:
    """Return a warning that the sampler `name` needs a power of 2, unless `n` is one."""
    if n & (n - 1) == 0:
        return None
    lower = 1 << (n.bit_length() - 1)
    return (
        f"{name} is balanced only at powers of 2; N = {n:,} runs, "
        f"but {lower:,} or {2 * lower:,} is usually more accurate"
    )


@cache
def shipped_table(file: str) -> NDArray[np.integer]:
    """Return the array in data/`file`, memory-mapped so that only the rows in use are read."""
    return np.load(os.path.join(os.path.dirname(__file__), "data", file), mmap_mode="r")


def replicate_keys(
    sampler: Sampler, seed: int | str, d: int, replicates: range, substream: int | str = 0
) -> Words:
    """Return one random key for each of the `replicates`.

    A key depends only on the seed, the sampler's name, the dimension, the substream and the
    replicate's number. Strata and pilots use their own `substream` to get independent points.
    """
    identity = f"{seed}|{sampler}|{d}|{substream}".encode()
    root = np.frombuffer(hashlib.blake2b(identity, digest_size=8).digest(), "<u8")
    return word(root.astype(np.uint64), np.arange(replicates.start, replicates.stop))


def lane_keys(keys: Words, d: int, purpose: int = 0) -> Words:
    """Derive a (d, replicates) array of keys, one for each lane, from the replicates' `keys`.

    Each value of `purpose` gives an independent set of keys.
    """
    first = purpose << 32
    return word(keys, np.arange(first, first + d, dtype=np.uint64)[:, None])


def indices(out: Floats, start: int, order: Floats | None) -> Floats:
    """Return the indices that a call of `fill(out, start, order)` asks for."""
    return np.arange(start, start + out.shape[2], dtype=float)[None] if order is None else order


def permuted(keys: Words, size: int, start: int, count: int) -> Floats:
    """Return `count` entries, from position `start`, of random permutations of range(size).

    `keys` has the shape (1, replicates), and each key gives one permutation.
    """
    out = np.empty((*keys.shape, count))
    kernels.permutation(out, keys, start, size)
    return out[0]


def fill_uniform(out: Floats, keys: Words, start: int, order: Floats | None) -> None:
    """Fill `out` with independent uniforms that depend only on the lane's key and the index."""
    out[...] = 0
    kernels.jitter(out, np.ones((1, 1)), keys, order, start)


def rotate(out: Floats, shifts: Floats) -> None:
    """Add `shifts` to `out` modulo 1, in place: Cranley and Patterson's (1976) rotation."""
    out += shifts[..., None]
    out -= out >= 1
