"""A call or put on several assets' combined price."""

import math
from typing import ClassVar

import numpy as np

from qmcx.finance.contracts.base import USUAL, Control
from qmcx.finance.contracts.european import European
from qmcx.finance.market.formulas import Averaging, Formulas
from qmcx.finance.market.readings import LastGeometricReturn, Readings
from qmcx.kernels.arrays import Floats


class Basket(European):
    name = "basket"
    summary = "several assets' combined last price against the strike"
    fields: ClassVar = {**USUAL, "assets": USUAL["assets"]._replace(required=True)}

    def control(self, formulas: Formulas) -> Control:
        """Return the same option on the geometric basket. Gentle (1993), "Basket weaving"."""
        distribution = formulas.geometric_distribution(Averaging(self.dates[-1:], terms=1))
        mean = distribution.vanilla(self.strike, self.sign) if distribution else math.nan
        if not (math.isfinite(mean) and formulas.steps_are_exact):
            return super().control(formulas)

        def pay(read: Readings) -> Floats:
            return self.intrinsic(read.market.geometric_spot * np.exp(read[LastGeometricReturn()]))

        return Control((LastGeometricReturn(),), pay, mean)
