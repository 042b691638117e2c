"""The base class of the digital sequences in base 2, with their randomisations.

A coordinate's digits are its generator matrix times the digits of the index's Gray code, modulo 2.
`linear` is from Matoušek (1998), "On the L2-discrepancy for anchored boxes", and `owen` from Owen
(1995), "Randomly permuted (t,m,s)-nets and (t,s)-sequences".
"""

from typing import ClassVar

import numpy as np

from qmcx import kernels
from qmcx.kernels.arrays import Floats, Words
from qmcx.samplers.base import SKIP, Draw, Fill, Sampler, lane_keys, power_of_two_advice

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

    def bind(self, n: int, d: int) -> Draw:
        plain = self.columns(d, self.index_bits(n))[:, None]
        nested = self.variant == "owen"

        def draw(keys: Words) -> Fill:
            lanes = lane_keys(keys, d) if self.randomised else None
            columns = plain
            if self.variant == "linear":
                columns = np.empty((d, len(keys), plain.shape[2]), dtype=np.uint64)
                kernels.scramble(columns, plain, lanes)

            def fill(out: Floats, start: int, order: Floats | None) -> None:
                kernels.digital(out, columns, lanes, order, self.skip + start, nested)

            return fill

        return draw
