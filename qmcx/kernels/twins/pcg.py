"""O'Neill's (2014) PCG64, by NumPy's own generator."""

import numpy as np

from qmcx.kernels.arrays import Floats, Words
from qmcx.kernels.hashing import uniform, word


def pcg64(out: Floats, keys: Words, start: int) -> None:
    """Fill each replicate from its own PCG64 stream, taking d values for each point."""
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


KERNELS = (pcg64,)
