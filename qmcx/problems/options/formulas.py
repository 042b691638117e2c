"""Undiscounted mean payoffs on lognormal prices. `sign` is 1 for a call and -1 for a put."""

import math


def _cdf(x: float) -> float:
    return math.erfc(-x / math.sqrt(2)) / 2


def _distance(mean: float, variance: float, level: float) -> float:
    """Black and Scholes' d2: how many deviations the log-price's centre is above the level."""
    if level <= 0:
        return math.inf
    if variance == 0 or mean == 0:
        return math.inf if mean > level else -math.inf
    return (math.log(mean) - math.log(level) - variance / 2) / math.sqrt(variance)


def beyond(mean: float, variance: float, level: float, sign: int) -> float:
    """The chance that the price ends above (or below) the level."""
    return _cdf(sign * _distance(mean, variance, level))


def gap(mean: float, variance: float, strike: float, level: float, sign: int) -> float:
    """The expectation of sign * (price - strike), paid only beyond the level."""
    d2 = _distance(mean, variance, level)
    return sign * (mean * _cdf(sign * (d2 + math.sqrt(variance))) - strike * _cdf(sign * d2))


def black(mean: float, variance: float, strike: float, sign: int) -> float:
    return max(0.0, gap(mean, variance, strike, strike, sign))


def _joint_cdf(h: float, k: float, rho: float) -> float:
    """The bivariate normal distribution function, by Owen's T."""
    from scipy.special import owens_t

    if abs(rho) >= 1 or math.isinf(h) or math.isinf(k):
        return _cdf(min(h, k)) if rho > 0 else max(_cdf(h) - _cdf(-k), 0.0)
    h, k, root = h or 1e-100, k or 1e-100, math.sqrt(1 - rho * rho)
    tails = owens_t(h, (k / h - rho) / root) + owens_t(k, (h / k - rho) / root)
    return float((_cdf(h) + _cdf(k) - (h * k < 0)) / 2 - tails)


class Rainbow:
    """The greater (side 1) or lesser (side -1) of two prices, which must not move as one.

    After Stulz, "Options on the minimum or the maximum of two risky assets".
    """

    def __init__(self, means: list[float], deviations: list[float], rho: float, side: int) -> None:
        self.means, self.deviations, self.rho, self.side = means, deviations, rho, side

    def beyond(self, level: float, sign: int) -> float:
        pairs = zip(self.means, self.deviations, strict=True)
        h, k = (-self.side * _distance(mean, sd * sd, level) for mean, sd in pairs)
        both = _joint_cdf(h, k, self.rho)  # both below for the greater, both above for the lesser
        return 1 - both if sign == self.side else both

    def price(self, strike: float, sign: int) -> float:
        total = -strike * self.beyond(strike, sign)
        for own, other in ((0, 1), (1, 0)):
            mean, a, b = self.means[own], self.deviations[own], self.deviations[other]
            apart = math.sqrt(a * a + b * b - 2 * self.rho * a * b)
            in_money = sign * (_distance(mean, a * a, strike) + a)
            chosen = self.side * (_distance(mean, apart**2, self.means[other]) + apart)
            rho = sign * self.side * (a - self.rho * b) / apart
            total += mean * _joint_cdf(in_money, chosen, rho)
        return max(0.0, sign * total)
