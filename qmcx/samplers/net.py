"""A digital net in base 2 whose generator matrices come from a file."""

from typing import TYPE_CHECKING, ClassVar

import numpy as np

from qmcx import limits
from qmcx.errors import InputError
from qmcx.fields import Field, Settings
from qmcx.kernels.arrays import Words
from qmcx.samplers.binary import BITS
from qmcx.samplers.sobol import Sobol

if TYPE_CHECKING:
    from qmcx.samplers.definitions import NetFile


class Net(Sobol):
    name = "net"
    fields: ClassVar = {
        "file": Field("point file", "a `dnet`, `plattice` or `soboljk` file", required=True),
        **Sobol.fields,
    }
    max_dimension = limits.DIMENSION

    def __init__(self, variant: str, settings: Settings) -> None:
        super().__init__(variant, settings)
        self.file: NetFile = self.settings["file"]
        if self.file is None:
            raise InputError("net needs its own `file`, as in {name: net, file: nx.txt}")
        if not hasattr(self.file, "columns"):
            raise InputError(f"{self.file.name} is a lattice; write `name: lattice`", "file")
        self.extensible = self.file.extensible

    def check(self, n: int, d: int) -> None:
        self.file.check(self.skip + n, self.order * d)
        if not self.extensible and (self.skip, n) != (0, self.file.capacity):
            raise InputError(
                f"a polynomial lattice is even only as a whole; set N to {self.file.capacity:,}",
                "file",
            )

    def columns(self, d: int, count: int) -> Words:
        return np.ascontiguousarray(self.file.columns[:d, :count])

    def scrambled(self, plain: Words, keys: Words) -> Words:
        """Scramble all the rows, since these matrices need not be triangular."""
        from qmcx.kernels.twins.binary import scramble_rows

        return scramble_rows(plain, keys, BITS)
