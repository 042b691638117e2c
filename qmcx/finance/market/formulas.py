"""The closed forms that a contract may ask of a model. A model gives those that it knows.

Nothing here is discounted, unless it says so. `sign` is 1 for a call and -1 for a put.
"""

from typing import NamedTuple

from qmcx.finance.market.assets import Market
from qmcx.finance.market.curves import Times
from qmcx.finance.market.readings import Corridor, Holdings, Reading


class Distribution:
    """The distribution of a price that is never negative.

    A subclass gives `beyond` and `asset_beyond`.
    """

    def beyond(self, level: float, sign: int) -> float:
        """Return the chance of ending above the level (sign 1) or below it (sign -1)."""
        raise NotImplementedError

    def asset_beyond(self, level: float, sign: int) -> float:
        """Return the mean of the price, counted only where it ends beyond the level."""
        raise NotImplementedError

    def gap(self, strike: float, level: float, sign: int) -> float:
        """Return the mean of sign × (price - strike), paid only beyond the level."""
        return sign * (self.asset_beyond(level, sign) - strike * self.beyond(level, sign))

    def vanilla(self, strike: float, sign: int) -> float:
        return max(self.gap(strike, strike, sign), 0.0)

    def digital(self, level: float, sign: int) -> float:
        """Return `beyond` as a price of its own, or NaN if it is too small to be resolved."""
        return self.beyond(level, sign)


class Averaging(NamedTuple):
    """The geometric average G0 exp((offset + sum of log(G(t) / G0) over the times) / terms).

    G is the geometric basket. If `continuous`, the sum is the integral up to the last time.
    """

    times: Times
    terms: float
    offset: float = 0.0  # what past fixings add
    continuous: bool = False


class KnownMean(NamedTuple):
    reading: Reading
    mean: float


class Formulas:
    """The closed forms of a model at a contract's last date. A method returns None if it has none.

    An answer holds for the model itself, with no time steps. So a control may use one only if
    `steps_are_exact`; `control` alone holds for any scheme.
    """

    steps_are_exact = False  # simulated paths have the model's exact distribution at the dates

    def __init__(self, market: Market, horizon: float) -> None:
        self.market, self.horizon = market, horizon

    def discount(self, time: float) -> float:
        """Return today's value of 1 that is paid at this time."""
        return self.market.discount(time)

    def control(self) -> KnownMean:
        """Return a control variate for any payoff: the assets' value at the last date.

        Its mean is known because every risk-neutral scheme keeps discounted prices martingales.
        """
        return KnownMean(Holdings(), float(self.market.forwards(self.horizon).sum()))

    def total(self, times: Times) -> float | None:
        """Return the mean of the sum of the price over these times."""
        market = self.market
        if market.pays_cash_by(times[-1]) or (market.count > 1 and market.combine != "arithmetic"):
            return None
        return float(sum(market.forwards(time).sum() for time in times))

    def last_distribution(self) -> Distribution | None:
        """Return the distribution of the price at the last date."""
        return None

    def vanilla(self, strike: float, sign: int) -> float | None:
        distribution = self.last_distribution()
        return distribution.vanilla(strike, sign) if distribution else None

    def beyond(self, level: float, sign: int) -> float | None:
        distribution = self.last_distribution()
        return distribution.digital(level, sign) if distribution else None

    def geometric_distribution(self, averaging: Averaging) -> Distribution | None:
        return None

    def average_strike(self, averaging: Averaging, sign: int) -> float | None:
        """Return the mean of max(sign × (last geometric basket - its geometric average), 0)."""
        return None

    def surviving_distribution(self, corridor: Corridor) -> Distribution | None:
        """Return the last price's distribution on the paths that never leave the corridor.

        Its total mass is below 1.
        """
        return None

    def touch(self, corridor: Corridor) -> float | None:
        """Return today's value of 1 that is paid when the price first leaves the corridor."""
        return None

    def extreme_excess(self, level: float, sign: int) -> float | None:
        """Return the mean of max(highest price - level, 0), or with sign -1 of max(level - lowest,
        0).

        The level is at or beyond today's price.
        """
        return None
