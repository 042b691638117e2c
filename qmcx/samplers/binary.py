"""The base class of the digital sequences in base 2, with their randomisations.

A coordinate's digits are its generator matrix times the digits of the index's Gray code, modulo 2.
`linear` is from Matoušek (1998), "On the L2-discrepancy for anchored boxes", and `owen` from Owen
(1995), "Randomly permuted (t,m,s)-nets and (t,s)-sequences".
"""

from typing import ClassVar

import numpy as np

from qmcx import kernels
from qmcx.kernels.arrays import Floats, Words
from qmcx.kernels.hashing import uniform
from qmcx.samplers.base import SKIP, Draw, Fill, Sampler, lane_keys, power_of_two_advice, rotate

BITS = 52  # binary digits in a coordinate, as many as a double's fraction has


class BinarySequence(Sampler):
    variants: ClassVar = {
        "linear": "random matrix scramble and digital shift",
        "xor": "digital shift",
        "owen": "Owen's nested scramble",
        "none": "unrandomised",
    }
    fields: ClassVar = {"skip": SKIP}
    max_dimension = 21_201  # the rows of Joe and Kuo's table
    prefers = "powers of 2"
    extensible = True

    def columns(self, d: int, count: int) -> Words:
        """Return the first `count` columns of `d` upper-triangular generator matrices.

        The array is (d, count). Each column is an integer whose bit 51 is the first row.
        """
        raise NotImplementedError

    def advice(self, n: int, d: int) -> str | None:
        return power_of_two_advice(self.name, n)

    def index_bits(self, n: int) -> int:
        """Return how many columns of the generator matrices the first `n` points use."""
        return max((self.skip + n - 1).bit_length(), 1)

    def scrambled(self, plain: Words, keys: Words) -> Words:
        """Return the matrices `plain`, (d, 1, k), under the linear scramble of each lane's key."""
        columns = np.empty((*keys.shape, plain.shape[2]), dtype=np.uint64)
        kernels.scramble(columns, plain, keys)
        return columns

    def matrices(self, n: int, d: int) -> Words:
        """Return the columns that define `n` points before any randomisation."""
        return self.columns(d, self.index_bits(n))

    def definition(self, n: int, d: int) -> str:
        """Return the matrices as `dnet` text, with 2^k points in its header as is usual."""
        columns = self.matrices(n, d)
        k, used = columns.shape[1], int(np.bitwise_or.reduce(columns, axis=None))
        rows = max(BITS - (used & -used).bit_length() + 1, k)
        header = ["# dnet", "2 # base", f"{d} # dimensions", f"{2**k} # points", f"{rows} # rows"]
        lines = (" ".join(map(str, matrix)) for matrix in (columns >> (BITS - rows)).tolist())
        return "\n".join([*header, *lines, ""])

    def bind(self, n: int, d: int) -> Draw:
        plain = self.columns(d, self.index_bits(n))[:, None]
        nested, rotated = self.variant == "owen", self.variant == "shift"

        def draw(keys: Words) -> Fill:
            lanes = lane_keys(keys, d)
            digit_keys = lanes if self.randomised and not rotated else None
            columns = self.scrambled(plain, lanes) if self.variant == "linear" else plain

            def fill(out: Floats, start: int, order: Floats | None) -> None:
                kernels.digital(out, columns, digit_keys, order, self.skip + start, nested)
                if rotated:
                    rotate(out, uniform(lanes))

            return fill

        return draw
