"""What every sampler is: a pure function from (seed, dimension, replicate, index) to a point."""

import hashlib
import os
from collections.abc import Callable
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
# An order (replicates, n) names the indices instead; only unshuffled samplers are given one.
Fill = Callable[[Floats, int, Floats | None], None]
# draw(keys) randomises one replicate for each key.
Draw = Callable[[Words], Fill]

SKIP = Field("integer", "index of the first point", 0, least=0, most=limits.POINTS)


class Sampler:
    """A family's variant with its settings. Subclasses give `bind`, and whatever differs."""

    name: ClassVar[str]
    variants: ClassVar[dict[str, str]]  # each one's description; the first is the default
    fields: ClassVar[Fields] = {}
    max_dimension: ClassVar[int] = limits.DIMENSION
    prefers: ClassVar[str] = "any N"

    randomised = True  # replicates differ
    unbiased = True  # a point at any fixed index is uniform on the cube
    extensible = False  # a point does not depend on N
    shuffled = False  # the points come in random order
    has_zeros = False  # by its construction, some coordinate may be exactly 0
    searches = False  # its set-up is costly, so workers should share one process
    own = False  # the user's code makes the points, a whole replicate at a time

    def __init__(self, variant: str, settings: Settings) -> None:
        self.variant = variant
        self.settings = with_defaults(self.fields, settings)
        self.skip: int = self.settings.get("skip", 0)
        if variant == "none":
            self.randomised = self.unbiased = False
            self.has_zeros = self.skip == 0  # point 0 is the origin

    def __str__(self) -> str:
        """The sampler's identity, from which its streams are derived. Changing it moves them."""
        return f"{self.name}:{self.variant}" if self.variant else self.name

    def size(self, n: int, d: int) -> int:
        """How many points a request for n gives."""
        return n

    def capacity(self, d: int) -> int:
        """How many indices there are."""
        return limits.POINTS

    def check(self, n: int, d: int) -> None:
        """Refuse sizes past the sampler's limits, without doing any work."""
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
        """A warning, if another N would serve this sampler much better."""
        return None

    def note(self, n: int, d: int) -> Note | None:
        """What a reader of the results must know about these points."""
        return None

    def bind(self, n: int, d: int) -> Draw:
        """Do the set-up that all replicates share."""
        raise NotImplementedError


def power_of_two_advice(name: str, n: int) -> str | None:
    """For a sequence that is evenly spread only when N is a power of 2."""
    if n & (n - 1) == 0:
        return None
    lower = 1 << (n.bit_length() - 1)
    return (
        f"{name} is balanced only at powers of 2; N = {n:,} runs, "
        f"but {lower:,} or {2 * lower:,} is usually more accurate"
    )


def shipped_table(file: str) -> NDArray[np.integer]:
    """An array in data/, mapped so that only the rows in use are read."""
    return np.load(os.path.join(os.path.dirname(__file__), "data", file), mmap_mode="r")


def replicate_keys(
    sampler: Sampler, seed: int, d: int, replicates: range, substream: int | str = 0
) -> Words:
    """One key a replicate, from identity alone. Substreams serve strata and pilots."""
    identity = f"{seed}|{sampler}|{d}|{substream}".encode()
    root = np.frombuffer(hashlib.blake2b(identity, digest_size=8).digest(), "<u8")
    return word(root.astype(np.uint64), np.arange(replicates.start, replicates.stop))


def lane_keys(keys: Words, d: int, purpose: int = 0) -> Words:
    """A key for each coordinate of each replicate, (d, replicates); purposes are independent."""
    first = purpose << 32
    return word(keys, np.arange(first, first + d, dtype=np.uint64)[:, None])


def indices(out: Floats, start: int, order: Floats | None) -> Floats:
    """The indices that a fill was asked for, as an order."""
    return np.arange(start, start + out.shape[2], dtype=float)[None] if order is None else order


def permuted(keys: Words, size: int, start: int, count: int) -> Floats:
    """Part of a random permutation of range(size) for each key in a (1, replicates) array."""
    out = np.empty((*keys.shape, count))
    kernels.permutation(out, keys, start, size)
    return out[0]


def fill_uniform(out: Floats, keys: Words, start: int, order: Floats | None) -> None:
    """Independent uniforms that depend on the lane's key and the index alone."""
    out[...] = 0
    kernels.jitter(out, np.ones((1, 1)), keys, order, start)


def rotate(out: Floats, shifts: Floats) -> None:
    """Cranley and Patterson's (1976) random shift modulo 1."""
    out += shifts[..., None]
    out -= out >= 1
