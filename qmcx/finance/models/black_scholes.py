"""The closed forms that hold under correlated geometric Brownian motions."""

import math
from functools import cached_property

import numpy as np

from qmcx.finance.market.assets import Market
from qmcx.finance.market.formulas import Averaging, Distribution, Formulas
from qmcx.finance.market.readings import Corridor
from qmcx.finance.models import reflections
from qmcx.finance.models.distributions import Lognormal, NormalMixture
from qmcx.finance.models.rainbow import Rainbow
from qmcx.kernels.arrays import Floats

AS_ONE = 1e-12  # two prices whose log-ratio has less variance than this move together


def log_drifts(market: Market, times: Floats) -> Floats:
    """Return r - q - σ²/2 at each time, as (times, assets)."""
    yields = np.stack([asset.dividend.at(times) for asset in market.assets], axis=1)
    return market.rate.at(times)[:, None] - yields - market.volatilities(times) ** 2 / 2


def basket_rates(market: Market, time: float) -> tuple[float, float]:
    """Return the yearly drift and variance of the log of the geometric basket at this time."""
    volatilities = market.volatilities([time])[0]
    covariance = market.correlations * np.outer(volatilities, volatilities)
    variance = max(float(market.shares @ covariance @ market.shares), 0.0)
    return float(market.shares @ log_drifts(market, np.array([time]))[0]), variance


class _Worthless(Distribution):
    """A price that has fallen to 0, where it stays."""

    def beyond(self, level: float, sign: int) -> float:
        return 1.0 if sign * -level > 0 else 0.0

    def asset_beyond(self, level: float, sign: int) -> float:
        return 0.0


class BlackScholes(Formulas):
    steps_are_exact = True

    @cached_property
    def _no_cash(self) -> bool:
        return not self.market.pays_cash_by(self.horizon)

    def _pieces(self, times: tuple[float, ...]) -> tuple[Floats, Floats, Floats]:
        """Cut time at these times and the knots.

        Return the edges and each piece's `basket_rates`.
        """
        knots = [knot for knot in self.market.knots if knot < times[-1]]
        rates = np.array([basket_rates(self.market, end) for end in (*knots, times[-1])])
        ends = np.union1d(times, knots)
        drifts, variances = rates[np.searchsorted(knots, ends)].T
        return np.append(0.0, ends), drifts, variances

    def _log_moments(self, averaging: Averaging, last: float = 0.0) -> tuple[float, float]:
        """Return the mean and variance of log(average / G0) - last × log(G(horizon) / G0).

        It is the integral of w(t) d log G(t), where w is the share of the average still to come,
        less `last`. Over a piece w is constant or, for a continuous average, linear.
        """
        times = np.array(averaging.times)
        edges, drifts, variances = self._pieces((*averaging.times, self.horizon))
        if averaging.continuous:
            to_come = np.maximum(times[-1] - edges, 0) / averaging.terms
            early, late = to_come[:-1] - last, to_come[1:] - last
        else:
            early = late = (len(times) - np.searchsorted(times, edges[1:])) / averaging.terms - last
        lengths = np.diff(edges)
        mean = (drifts * lengths) @ (early + late) / 2 + averaging.offset / averaging.terms
        return float(mean), float((variances * lengths) @ (early**2 + early * late + late**2) / 3)

    def _geometric(self, averaging: Averaging) -> Lognormal:
        """Return the lognormal distribution of a geometric average.

        Kemna and Vorst (1990), "A pricing method for options based on average asset values".
        """
        if self.market.flat and not averaging.continuous:
            times, (drift, rate) = np.array(averaging.times), basket_rates(self.market, 0.0)
            to_come = np.arange(len(times), 0, -1) / averaging.terms
            variance = rate * float(np.diff(times, prepend=0) @ to_come**2)
            mean = (drift * float(times.sum()) + averaging.offset) / averaging.terms
        else:
            mean, variance = self._log_moments(averaging)
        return Lognormal(self.market.geometric_spot * math.exp(mean + variance / 2), variance)

    def geometric_distribution(self, averaging: Averaging) -> Distribution | None:
        return self._geometric(averaging) if self._no_cash and self.market.long_only else None

    def average_strike(self, averaging: Averaging, sign: int) -> float | None:
        """Price it as an exchange of two lognormal prices, by Margrabe's formula."""
        if not (self._no_cash and self.market.long_only):
            return None
        last = self._geometric(Averaging((self.horizon,), terms=1))
        ratio_variance = self._log_moments(averaging, last=1.0)[1]
        return Lognormal(last.mean, ratio_variance).vanilla(self._geometric(averaging).mean, sign)

    def last_distribution(self) -> Distribution | None:
        if not self.market.log_linear:
            return None
        if self._no_cash:
            return self._geometric(Averaging((self.horizon,), terms=1))
        return self._after_one_dividend()

    def _after_one_dividend(self) -> Distribution | None:
        """Integrate Black's formula after the dividend over the price before it.

        Haug, Haug and Lewis (2003), "Back to basics: a new approach to the discrete dividend
        problem".
        """
        market = self.market
        payments = [
            paid for paid in market.assets[0].cash_dividends if paid[0] < self.horizon * (1 + 1e-12)
        ]
        if market.count > 1 or len(payments) != 1:
            return None
        time, amount = min(payments[0][0], self.horizon), payments[0][1] * market.weights[0]
        before, whole = market.variance([time, self.horizon])[:, 0]
        forward, deviation = float(market.forwards(time)[0]), math.sqrt(before)
        growth = float(market.forwards(self.horizon)[0]) / forward

        def given(z: float) -> Distribution:
            left = forward * math.exp(deviation * z - before / 2) - amount
            return Lognormal(left * growth, whole - before) if left > 0 else _Worthless()

        def kinks(level: float) -> list[float]:
            prices = (amount, amount + max(level, 0) / growth)
            return [-Lognormal(forward, before).distance(price) for price in prices]

        return NormalMixture(given, reflections.REACH + deviation, kinks)

    # Two assets

    @cached_property
    def _pair_covariance(self) -> Floats:
        """The covariance matrix of the two log-prices at the horizon."""
        ends = np.array([*(k for k in self.market.knots if k < self.horizon), self.horizon])
        volatilities = self.market.volatilities(ends)
        products = np.einsum("k,ka,kb->ab", np.diff(ends, prepend=0), volatilities, volatilities)
        return self.market.correlations * products

    def _ratio_variance(self) -> float:
        """Return the variance of the log of the ratio of the two assets."""
        covariance, years = self._pair_covariance, 1.0
        if self.market.flat:
            volatilities = self.market.volatilities([0.0])[0]
            covariance = self.market.correlations * np.outer(volatilities, volatilities)
            years = self.horizon
        (first, both), (_, second) = covariance.tolist()
        return max(first + second - 2 * both, 0.0) * years

    def _rainbow(self) -> Rainbow | None:
        market = self.market
        if market.count != 2 or market.combine not in ("max", "min") or not self._no_cash:
            return None
        if self._ratio_variance() < AS_ONE:
            return None
        if market.flat:
            deviations = market.volatilities([0.0])[0] * math.sqrt(self.horizon)
            rho = float(market.correlations[0, 1])
        else:
            deviations = np.sqrt(self._pair_covariance.diagonal())
            rho = float(self._pair_covariance[0, 1] / (deviations.prod() or 1))
        side = 1 if market.combine == "max" else -1
        return Rainbow(market.forwards(self.horizon).tolist(), deviations.tolist(), rho, side)

    def vanilla(self, strike: float, sign: int) -> float | None:
        market = self.market
        if market.count == 2 and strike == 0 and market.weights.prod() < 0 and self._no_cash:
            # Margrabe (1978), "The value of an option to exchange one asset for another"
            short, long = sorted(market.forwards(self.horizon).tolist())
            return Lognormal(long, self._ratio_variance()).vanilla(-short, sign)
        rainbow = self._rainbow()
        return rainbow.vanilla(strike, sign) if rainbow else super().vanilla(strike, sign)

    def beyond(self, level: float, sign: int) -> float | None:
        rainbow = self._rainbow()
        return rainbow.beyond(level, sign) if rainbow else super().beyond(level, sign)

    # Continuous monitoring

    @cached_property
    def _motion(self) -> reflections.Motion | None:
        """The combined price, if its drift and volatility stay the same up to the horizon."""
        market = self.market
        changes = any(knot < self.horizon for knot in market.knots)
        if changes or not (market.log_linear and self._no_cash):
            return None
        drift, variance = basket_rates(market, 0.0)
        return reflections.Motion(market.spot, drift, variance) if variance > 0 else None

    def surviving_distribution(self, corridor: Corridor) -> Distribution | None:
        if self._motion is None:
            return None
        return reflections.SurvivingDistribution(self._motion, corridor, self.horizon)

    def touch(self, corridor: Corridor) -> float | None:
        if self._motion is None:
            return None
        return reflections.touch(self._motion, corridor, self.horizon, self.market.rate.values[0])

    def extreme_excess(self, level: float, sign: int) -> float | None:
        if self._motion is None:
            return None
        return reflections.extreme_excess(self._motion, level, sign, self.horizon)
