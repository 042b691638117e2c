"""Plain Monte Carlo, on NumPy's bit generators, whose raw streams are stable across versions."""

from typing import Any, ClassVar

import numpy as np

from qmcx import kernels
from qmcx.kernels.arrays import Floats, Words
from qmcx.kernels.hashing import uniform, word
from qmcx.samplers.base import SKIP, Draw, Fill, Sampler

# The Mersenne Twister cannot jump cheaply, so each page of values has a state of its own.
PAGE = 1 << 15


def _twister_words(generator: Any, key: Words, first: int, count: int) -> Words:
    pieces = []
    for page in range(first // PAGE, (first + count - 1) // PAGE + 1):
        state = (word(word(key, page), np.arange(624)) >> 32).tolist()
        generator.state = {"bit_generator": "MT19937", "state": {"key": state, "pos": 624}}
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
        def draw_pcg(keys: Words) -> Fill:
            return lambda out, start, order: kernels.pcg64(out, keys[None], self.skip + start)

        def draw_twister(keys: Words) -> Fill:
            generator = np.random.MT19937(0)

            def fill(out: Floats, start: int, order: Floats | None) -> None:
                first, count = (self.skip + start) * d, out.shape[2] * d
                for r, key in enumerate(keys[:, None]):
                    words = _twister_words(generator, key, first, count)
                    out[:, r] = uniform(words).reshape(-1, d).T

            return fill

        return draw_pcg if self.variant == "pcg64" else draw_twister
