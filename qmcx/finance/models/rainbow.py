"""Options on the greater or lesser of two lognormal prices.

Stulz (1982), "Options on the minimum or the maximum of two risky assets".
"""

import math

from qmcx.finance.models.distributions import Lognormal, normal_cdf

NEAR_ZERO = 1e-100  # Owen's formula divides by both limits, and is continuous at 0


def _joint_cdf(h: float, k: float, rho: float) -> float:
    """Return the bivariate normal distribution function.

    Owen (1956), "Tables for computing bivariate normal probabilities".
    """
    from scipy.special import owens_t

    if abs(rho) >= 1 or math.isinf(h) or math.isinf(k):
        return normal_cdf(min(h, k)) if rho > 0 else max(normal_cdf(h) - normal_cdf(-k), 0.0)
    h, k, root = h or NEAR_ZERO, k or NEAR_ZERO, math.sqrt(1 - rho * rho)
    tails = owens_t(h, (k / h - rho) / root) + owens_t(k, (h / k - rho) / root)
    opposite_signs = 1 if h * k < 0 else 0
    return float((normal_cdf(h) + normal_cdf(k) - opposite_signs) / 2 - tails)


class Rainbow:
    """The greater (side 1) or lesser (side -1) of two prices, which must not move as one."""

    def __init__(self, means: list[float], deviations: list[float], rho: float, side: int) -> None:
        self.means, self.deviations, self.rho, self.side = means, deviations, rho, side

    def beyond(self, level: float, sign: int) -> float:
        pairs = zip(self.means, self.deviations, strict=True)
        h, k = (-self.side * Lognormal(mean, sd * sd).distance(level) for mean, sd in pairs)
        both = _joint_cdf(h, k, self.rho)  # both below for the greater, both above for the lesser
        return 1 - both if sign == self.side else both

    def vanilla(self, strike: float, sign: int) -> float:
        """Return the option's mean. Each asset adds its own where it is chosen and in the money."""
        total = -strike * self.beyond(strike, sign)
        for own, other in ((0, 1), (1, 0)):
            mean, a, b = self.means[own], self.deviations[own], self.deviations[other]
            apart = math.sqrt(a * a + b * b - 2 * self.rho * a * b)  # the sd of their log-ratio
            in_money = sign * (Lognormal(mean, a * a).distance(strike) + a)
            chosen = self.side * (Lognormal(mean, apart**2).distance(self.means[other]) + apart)
            rho = sign * self.side * (a - self.rho * b) / apart
            total += mean * _joint_cdf(in_money, chosen, rho)
        return max(0.0, sign * total)
