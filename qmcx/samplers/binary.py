"""What digital sequences in base 2 share: Gray order, 52 bits and their randomisations."""

from typing import ClassVar

import numpy as np

from qmcx import kernels
from qmcx.kernels.arrays import Floats, Words
from qmcx.samplers.base import SKIP, Draw, Fill, Sampler, lane_keys

BITS = 52


class BinarySequence(Sampler):
    variants: ClassVar = {
        "linear": "random matrix scramble and digital shift",
        "xor": "digital shift",
        "owen": "Owen's nested scramble",
        "none": "unrandomised",
    }
    fields: ClassVar = {"skip": SKIP}
    max_dimension = 21_201
    prefers = "powers of 2"
    extensible = True

    def columns(self, d: int, count: int) -> Words:
        """(d, count) columns of upper-triangular generators; bit 51 is the first digit."""
        raise NotImplementedError

    def advice(self, n: int, d: int) -> str | None:
        if n & (n - 1) == 0:
            return None
        lower = 1 << n.bit_length() - 1
        return (
            f"{self.name} is balanced only at powers of 2; N = {n:,} runs, "
            f"but {lower:,} or {2 * lower:,} is usually more accurate"
        )

    def bind(self, n: int, d: int) -> Draw:
        plain = self.columns(d, max((self.skip + n - 1).bit_length(), 1))[:, None]
        nested = int(self.variant == "owen")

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
