"""The Brownian bridge: the last value first, and then the middle of each span that is left.

Given W at times a and b, W(t) is normal with the mean that interpolates them linearly and the
variance (t - a)(b - t) / (b - a). Caflisch, Morokoff and Owen (1997), "Valuation of
mortgage-backed securities using Brownian bridges to reduce effective dimension".
"""

import math

import numpy as np

from qmcx.finance.constructions.recurrence import TODAY, Recurrence, Step
from qmcx.finance.market.curves import Times
from qmcx.kernels.arrays import Floats


class Bridge(Recurrence):
    name = "bridge"
    summary = "the first coordinate sets the last value, and the next ones bisect"

    def steps(self, times: Times) -> list[Step]:
        last = len(times) - 1
        # Only the last value takes the drift. Interpolation then spreads it over the others.
        steps = [Step(last, scale=math.sqrt(times[last]), drift=times[last])]
        spans = [(TODAY, last)]
        for left, right in spans:  # the list grows as it is read, so coarse spans come first
            if right - left > 1:
                middle = (left + right) // 2
                start = 0.0 if left == TODAY else times[left]
                weight = (times[middle] - start) / (times[right] - start)
                scale = math.sqrt(weight * (times[right] - times[middle]))
                left_weight = 0.0 if left == TODAY else 1 - weight
                steps.append(Step(middle, left, right, left_weight, weight, scale))
                spans += [(left, middle), (middle, right)]
        return steps

    def terminal_weights(self, times: Times) -> Floats:
        """Return the coefficient of the first normal in W(T), which no other normal affects."""
        return np.array([math.sqrt(times[-1])])
