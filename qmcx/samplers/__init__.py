"""The registry of samplers, and functions that return one replicate's points."""

from collections.abc import Iterator

import numpy as np

from qmcx.errors import InputError, suggest
from qmcx.fields import Settings
from qmcx.kernels.arrays import Floats, aligned
from qmcx.samplers.base import Fill, Sampler, replicate_keys
from qmcx.samplers.bfs import Bfs
from qmcx.samplers.composite import Padded, Supercube
from qmcx.samplers.faure import Faure
from qmcx.samplers.grid import Midpoints, Uwan
from qmcx.samplers.halton import Halton
from qmcx.samplers.hybrid import Hybrid
from qmcx.samplers.kronecker import Kronecker
from qmcx.samplers.lattice import Lattice
from qmcx.samplers.lhs import LatinHypercube
from qmcx.samplers.mc import MonteCarlo
from qmcx.samplers.net import Net
from qmcx.samplers.niederreiter import Niederreiter
from qmcx.samplers.own import Own
from qmcx.samplers.sobol import Sobol

# A sampler's position here, and a variant's position in its sampler, decide its colour and marker
# in figures. Add new ones at the end.
SAMPLERS: dict[str, type[Sampler]] = {
    family.name: family
    for family in (
        MonteCarlo,
        Bfs,
        Halton,
        Faure,
        Sobol,
        Niederreiter,
        Lattice,
        LatinHypercube,
        Hybrid,
        Midpoints,
        Uwan,
        Padded,
        Supercube,
        Own,
        Kronecker,
        Net,
    )
}

# The number of coordinates in a block. 1 MB stays near the cache, and is enough work to outweigh
# the Python code that runs between kernel calls.
BLOCK = 1 << 17
VECTOR_POINTS = 256  # vectorised loops are efficient on blocks of at least this many points
LARGEST_BLOCK = 1 << 21  # the most coordinates in a block, however high the dimension
ONE_PASS_POINTS = 1 << 18  # points in a block that is written once, so need not fit the cache


def check_variant(name: str, variant: str) -> None:
    """Raise an InputError if the sampler called `name` has no such `variant`."""
    variants = SAMPLERS[name].variants
    if variant and variant not in variants:
        remedy = suggest(variant, filter(None, variants))
        raise InputError(f"{name} has no variant '{variant}'; {remedy}", "variant")


def create(settings: Settings) -> Sampler:
    """Build the sampler that `settings` describes by its `name`, `variant` and other keys."""
    family, variant = SAMPLERS[settings["name"]], settings.get("variant") or ""
    check_variant(family.name, variant)
    return family(variant or next(iter(family.variants)), settings)


def block_points(d: int) -> int:
    """Return how many points a block holds in `d` dimensions. The answer is a power of two."""
    fitting = max(BLOCK // d, min(VECTOR_POINTS, LARGEST_BLOCK // d), 1)
    return 1 << (fitting.bit_length() - 1)


def _one_replicate(sampler: Sampler, n: int, d: int, seed: int, replicate: int) -> Fill:
    return sampler.bind(n, d)(replicate_keys(sampler, seed, d, range(replicate, replicate + 1)))


def blocks(sampler: Sampler, n: int, d: int, seed: int, replicate: int) -> Iterator[Floats]:
    """Yield the points of one `replicate` in order, as (points, d) arrays of bounded size."""
    fill = _one_replicate(sampler, n, d, seed, replicate)
    size, step = sampler.size(n, d), block_points(d)
    for start in range(0, size, step):
        block = np.empty((d, 1, min(step, size - start)))
        fill(block, start, None)
        yield block[:, 0].T


def all_points(
    sampler: Sampler, n: int, d: int, seed: int, replicate: int, first: int = 0
) -> Floats:
    """Return the points of one `replicate` from index `first` on, as a column-major array."""
    fill = _one_replicate(sampler, n, d, seed, replicate)
    out = aligned(d, 1, sampler.size(n, d) - first)
    # A shuffled sampler makes several passes over each block, so its blocks must fit the cache.
    step = block_points(d) if sampler.shuffled else ONE_PASS_POINTS
    for at in range(0, out.shape[2], step):
        fill(out[:, :, at : at + step], first + at, None)
    return out[:, 0].T
