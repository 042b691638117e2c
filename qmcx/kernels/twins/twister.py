"""Matsumoto and Nishimura (1998), "Mersenne Twister", by NumPy's own generator."""

import numpy as np

from qmcx.kernels.arrays import Floats, Words
from qmcx.kernels.hashing import uniform, word

_STATE_WORDS = 624


def twister(out: Floats, keys: Words, start: int, page_size: int) -> None:
    """Fill each replicate from the Mersenne Twister, taking d values for each point.

    A value uses two 32-bit outputs. The generator is seeded afresh after every `page_size` values.
    """
    d, _, count = out.shape
    first, end = start * d, (start + count) * d
    generator = np.random.MT19937(0)
    for r, key in enumerate(keys.T):
        pieces = []
        for page in range(first // page_size, (end - 1) // page_size + 1):
            state = (word(word(key, page), np.arange(_STATE_WORDS)) >> 32).tolist()
            generator.state = {
                "bit_generator": "MT19937",
                "state": {"key": state, "pos": _STATE_WORDS},
            }
            low, high = max(first - page * page_size, 0), min(end - page * page_size, page_size)
            halves = generator.random_raw(2 * high)[2 * low :]
            pieces.append(halves[0::2] << 32 | halves[1::2])
        out[:, r] = uniform(np.concatenate(pieces)).reshape(count, d).T


KERNELS = (twister,)
