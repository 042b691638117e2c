"""Plain Monte Carlo, on NumPy's bit generators, whose raw streams are stable across versions."""

from typing import Any, ClassVar

import numpy as np

from qmcx.kernels.arrays import Floats, Words
from qmcx.kernels.hashing import word
from qmcx.samplers.base import SKIP, Draw, Fill, Sampler

# The Mersenne Twister cannot jump cheaply, so each page of values has a state of its own.
PAGE = 1 << 15


def _pcg64(generator: Any, state: list[int], first: int, count: int) -> Words:
    high, low, stream_high, stream_low = state
    generator.state = {
        "bit_generator": "PCG64",
        "state": {"state": high << 64 | low, "inc": stream_high << 64 | stream_low | 1},
        "has_uint32": 0,
        "uinteger": 0,
    }
    if first:
        generator.advance(first)
    return generator.random_raw(count)


def _mt19937(generator: Any, state: list[int], first: int, count: int) -> Words:
    pieces = []
    for page in range(first // PAGE, (first + count - 1) // PAGE + 1):
        key = word(word(np.array(state[:1], dtype=np.uint64), page), np.arange(624)) >> 32
        generator.state = {"bit_generator": "MT19937", "state": {"key": key.tolist(), "pos": 624}}
        low, high = max(first - page * PAGE, 0), min(first + count - page * PAGE, PAGE)
        halves = generator.random_raw(2 * high)[2 * low :]
        pieces.append(halves[0::2] << 32 | halves[1::2])
    return np.concatenate(pieces)


class MonteCarlo(Sampler):
    name = "mc"
    variants: ClassVar = {"pcg64": "independent points from PCG64", "mt19937": "Mersenne Twister"}
    fields: ClassVar = {"skip": SKIP}
    extensible = shuffled = True

    def bind(self, n: int, d: int) -> Draw:
        pcg = self.variant == "pcg64"
        generator = np.random.PCG64(0) if pcg else np.random.MT19937(0)
        raw = _pcg64 if pcg else _mt19937

        def draw(keys: Words) -> Fill:
            states = word(keys[:, None], np.arange(4)).tolist()

            def fill(out: Floats, start: int, order: Floats | None) -> None:
                first, count = (self.skip + start) * d, out.shape[2] * d
                rows = [raw(generator, state, first, count) for state in states]
                bits = rows[0] if len(rows) == 1 else np.concatenate(rows)
                bits >>= 11
                bits |= 1  # the midpoint of one of 2^52 parts
                points = bits.view(np.int64).reshape(len(states), -1, d)
                np.multiply(points.transpose(2, 0, 1), 2.0**-53, out=out)

            return fill

        return draw
