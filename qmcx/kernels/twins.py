"""The kernels in plain NumPy: their definition, their fallback and their test oracle.

Each writes its first argument. A point kernel fills `out[j, r, i]` with coordinate j of replicate
r at index `start + i`, or at `order[r, i]` when an order is given. Point kernels match the C
bit for bit; normals and paths match to rounding.
"""

import math
from typing import Any

import numpy as np

from qmcx.kernels.arrays import BELOW_ONE, Floats, Words
from qmcx.kernels.hashing import hash32, uniform, word

IDENTITY, FAURE, RANDOM = range(3)

# Moro, "The Full Monte"; lowest power first.
_MORO_P = (2.50662823884, -18.61500062529, 41.39119773534, -25.44106049637)
_MORO_Q = (1.0, -8.47351093090, 23.08336743743, -21.06224101826, 3.13082909833)
_MORO_TAIL = (
    *(0.3374754822726147, 0.9761690190917186, 0.1607979714918209),
    *(0.0276438810333863, 0.0038405729373609, 0.0003951896511919),
    *(0.0000321767881768, 0.0000002888167364, 0.0000003960315187),
)


def interior(u: Floats) -> Floats:
    """Read 0 and 1, which have no finite quantile, as the median."""
    return np.where((u <= 0) | (u >= 1), 0.5, u)


def inverse_normal(out: Floats, u: Floats) -> None:
    from scipy.special import ndtri

    ndtri(interior(u), out=out)


def moro(out: Floats, u: Floats) -> None:
    u = interior(u)
    q = u - 0.5
    tails = np.abs(q) >= 0.42
    out[...] = q * np.polyval(_MORO_P[::-1], q * q) / np.polyval(_MORO_Q[::-1], q * q)
    p = np.minimum(u[tails], 1 - u[tails])
    out[tails] = np.copysign(np.polyval(_MORO_TAIL[::-1], np.log(-np.log(p))), q[tails])


def box_muller(out: Floats, u: Floats) -> None:
    """Pair rows (0, 1), (2, 3), ... The radius uses 1 - u, so the origin maps to the origin."""
    radius = np.sqrt(-2 * np.log(np.where(u[0::2] < 1, 1 - u[0::2], 1)))
    angle = 2 * np.pi * u[1::2]
    out[0::2] = radius * np.cos(angle)
    out[1::2] = radius * np.sin(angle)


def recurrence(out: Floats, z: Floats, steps: Floats) -> None:
    """Apply steps (row, left, right, their two weights, scale, drift); a row of -1 is absent."""
    for normal, (row, left, right, wl, wr, scale, drift) in zip(z, steps.tolist(), strict=True):
        value = scale * normal + drift
        if right >= 0:
            value += wr * out[int(right)]
        if left >= 0:
            value += wl * out[int(left)]
        out[int(row)] = value


def _indices(out: Floats, start: int, order: Floats | None) -> Words:
    if order is not None:
        return order.astype(np.uint64)
    return np.arange(start, start + out.shape[2], dtype=np.uint64)[None, :]


def pcg64(out: Floats, keys: Words, start: int) -> None:
    """Each replicate reads its own PCG64 stream, d values to a point."""
    d, _, count = out.shape
    generator = np.random.PCG64(0)
    for r, (high, low, odd_high, odd_low) in enumerate(word(keys.T, np.arange(4)).tolist()):
        generator.state = {
            "bit_generator": "PCG64",
            "state": {"state": high << 64 | low, "inc": odd_high << 64 | odd_low | 1},
            "has_uint32": 0,
            "uinteger": 0,
        }
        generator.advance(start * d)
        out[:, r] = uniform(generator.random_raw(count * d)).reshape(count, d).T


def scramble(out: Words, columns: Words, keys: Words) -> None:
    """Multiply upper-triangular binary matrices by random unit lower-triangular ones."""
    out[...] = 0
    for p in range(out.shape[2]):
        image = (word(keys, 64 + p) | np.uint64(1 << 63)) >> (12 + p)
        out ^= image[..., None] * (columns >> (51 - p) & 1)


def _nest(x: Words, keys: Words) -> Words:
    """Owen's scrambling of 30 digits; each of their 2^30 cells then has its own digital shift."""
    head: Any = (x >> 22).astype(np.uint32)
    flips = np.zeros_like(head)
    for level in range(6):
        coins = hash32(head >> (30 - 5 * level), word(keys, level))
        leaf = (head >> (25 - 5 * level) & 31) | 32
        for depth in range(5, 0, -1):
            flips = 2 * flips + (coins >> (leaf >> depth) & 1)
    return x ^ (flips.astype(np.uint64) << 22 | hash32(head, word(keys, 6)) >> 10)


def digital(
    out: Floats, columns: Words, keys: Words | None, order: Floats | None, start: int, nested: int
) -> None:
    """A base-2 sequence in Gray order: plain without keys, else digitally shifted or nested."""
    index = _indices(out, start, order)
    gray = (index ^ index >> 1).astype(np.int64)
    x: Any = np.zeros(out.shape, dtype=np.uint64)
    lanes = np.arange(columns.shape[1])[:, None]
    for first in range(0, columns.shape[2], 6):  # six index bits a look-up
        table = np.zeros((*columns.shape[:2], 1), dtype=np.uint64)
        for k in range(first, min(first + 6, columns.shape[2])):
            table = np.concatenate([table, table ^ columns[..., k, None]], axis=2)
        x ^= table[:, lanes, gray >> first & 63]
    if keys is None:
        out[...] = x * 2.0**-52
    else:
        keys = keys[..., None]
        bits: Any = _nest(x, keys) if nested else x ^ word(keys, 0) >> 12
        out[...] = uniform(bits << 12)


def digit_count(base: int) -> int:
    """How many digits of this base a double holds exactly, with a bit to spare."""
    digits = 1
    while base ** (digits + 1) <= 2**52:
        digits += 1
    return digits


def _faure_digits(digits: Words, base: int) -> Words:
    if base <= 2:
        return digits
    half = base // 2
    if base % 2 == 0:
        return 2 * _faure_digits(digits % half, half) + (digits >= half)
    image = _faure_digits(digits - (digits > half), base - 1)
    return np.where(digits == half, digits, image + (image >= half))


def halton(
    out: Floats,
    bases: Words,
    origins: Words,
    keys: Words | None,
    below: Floats,
    shifts: Floats,
    order: Floats | None,
    start: int,
    mode: int,
) -> None:
    """Radical inverses of `origin + index` with permuted digits, shifted modulo 1.

    `below` stands for the digits past the last, in units of that digit.
    """
    origins = np.broadcast_to(origins, out.shape[:2])
    below, shifts = (np.broadcast_to(a, out.shape[:2]) for a in (below, shifts))
    rest: Any
    for j, base in enumerate(bases[:, 0].tolist()):
        rest = origins[j, :, None] + _indices(out, start, order)
        value: Any = np.zeros_like(rest)
        digits = digit_count(base)
        for position in range(digits):
            rest = rest if rest.any() else rest[:, :1]
            digit = rest % base
            rest = rest // base
            if mode == FAURE:
                digit = _faure_digits(digit, base)
            elif keys is not None:
                digit = _shuffled(digit, word(keys[j, :, None], position), base)
            value += digit * np.uint64(base ** (digits - 1 - position))
        x = np.minimum((value + below[j, :, None]) / base**digits, BELOW_ONE) + shifts[j, :, None]
        out[j] = x - (x >= 1)


def faure(
    out: Floats, matrices: Words, below: Floats, order: Floats | None, start: int, base: int
) -> None:
    """Digits = matrix @ (index digits, 1) modulo the base: the last column is the digital shift."""
    index = _indices(out, start, order)
    places = np.array([base**k for k in range(matrices.shape[3] - 1)], dtype=np.uint64)
    digits = np.ones((index.shape[0], len(places) + 1, index.shape[1]))
    digits[:, :-1] = index[:, None, :] // places[:, None] % base
    value = np.zeros(out.shape)
    for p in range(matrices.shape[2]):
        sums = np.einsum("drk,rkn->drn", matrices[:, :, p].astype(float), digits)
        value = value * base + sums.astype(np.int64) % base
    out[...] = np.minimum((value + below[..., None]) / base ** matrices.shape[2], BELOW_ONE)


def lattice(
    out: Floats, z: Words, shifts: Floats, order: Floats | None, start: int, size: int, tent: int
) -> None:
    x = _indices(out, start, order) * z[..., None] % size / size + shifts[..., None]
    x -= x >= 1
    out[...] = np.minimum(2 * np.minimum(x, 1 - x), BELOW_ONE) if tent else x


def _feistel(index: Words, keys: Words, size: int) -> Words:
    rows = math.isqrt(size - 1) + 1
    columns = -(-size // rows)
    halves = [(index // columns).astype(np.uint32), (index % columns).astype(np.uint32)]
    # A round shrinks a pair's departure from uniformity by about sqrt(size).
    for k in range(16 if size <= 64 else 8 if size <= 16384 else 4):
        side, modulus = k % 2, columns if k % 2 else rows
        step = hash32(halves[1 - side], word(keys, k)).astype(np.uint64) * modulus >> 32
        total = halves[side] + step.astype(np.uint32)
        halves[side] = np.minimum(total, total - np.uint32(modulus))
    return halves[0].astype(np.uint64) * columns + halves[1]


def _shuffled(index: Words, keys: Words, size: int) -> Words:
    """A keyed permutation of range(size): a Feistel network, cycle-walked, then rotated.

    The rotation is uniform, so each image is uniform whatever the network's quality.
    """
    x = _feistel(index, keys, size)
    while (outside := x >= size).any():
        x[outside] = _feistel(x[outside], np.broadcast_to(keys, x.shape)[outside], size)
    return (x + word(keys, 16) % size) % size


def permutation(out: Floats, keys: Words, start: int, size: int) -> None:
    out[...] = _shuffled(_indices(out, start, None), keys[..., None], size)


def unravel(out: Floats, cells: Floats, parts: Floats) -> None:
    """Each cell's position along each axis of a grid; the last axis varies fastest."""
    rest = cells.astype(np.int64)
    for j in reversed(range(out.shape[0])):
        rest, out[j] = np.divmod(rest, parts[j % len(parts), :, None].astype(np.int64))


def jitter(out: Floats, parts: Floats, keys: Words, order: Floats | None, start: int) -> None:
    """Turn positions along axes of `parts` cells into uniform points inside those cells."""
    noise = uniform(word(keys[..., None], _indices(out, start, order)))
    out[...] = np.minimum((out + noise) / parts[..., None], BELOW_ONE)
