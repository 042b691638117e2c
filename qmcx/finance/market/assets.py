"""Today's market: the assets, their curves and dividends, and how they make one price."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from qmcx import limits
from qmcx.errors import InputError
from qmcx.fields import PRICE, YEARS, Field, Settings
from qmcx.finance.market.curves import Curve, Times, check_increasing, read_curve
from qmcx.finance.market.factors import Correlation, correlation_matrix, read_correlation
from qmcx.kernels.arrays import Floats

_TIMES = Field("numbers", "increasing, in years", above=0, required=True, sweeps=False, unit=YEARS)
_RATE_CURVE = {
    "times": _TIMES,
    "forward": Field("number list", "the instantaneous rate up to each time", sweeps=False),
    "zero": Field("number list", "the average rate from today to each time", sweeps=False),
}
_VOLATILITY_CURVE = {
    "times": _TIMES,
    "instantaneous": Field("number list", "the value up to each time", least=0, sweeps=False),
    "implied": Field("number list", "Black's, from today to each time", least=0, sweeps=False),
}
_CASH_DIVIDENDS = {
    "times": _TIMES,
    "amounts": Field("number list", "by which the price drops", least=0, sweeps=False, unit=PRICE),
}
_ASSET = {
    "spot": Field("number", "today's price", above=0, aliases=("S0",), unit=PRICE),
    "volatility": Field(
        "curve", "a year; 0.2 is 20%", least=0, aliases=("sigma", "vol"), fields=_VOLATILITY_CURVE
    ),
    "dividend": Field("curve", "continuous yield", 0.0, aliases=("q",), fields=_RATE_CURVE),
    "cash_dividends": Field("schedule", "sums paid at given times", fields=_CASH_DIVIDENDS),
}
ONE_ASSET = {
    **_ASSET,
    "rate": Field("curve", "continuous risk-free rate", 0.0, aliases=("r",), fields=_RATE_CURVE),
}
SEVERAL_ASSETS = {
    "assets": Field(
        "assets",
        "a count, or a list of assets",
        least=1,
        most=limits.ASSETS,
        sweeps=False,
        fields={**_ASSET, "weight": Field("number", "its share of the basket")},
    ),
    "correlation": Field(
        "correlation", "a number or a matrix", 0.0, least=-1, most=1, aliases=("rho",)
    ),
    "combine": Field(
        "choice",
        "how the assets make one price",
        "arithmetic",
        choices=("arithmetic", "geometric", "max", "min"),
    ),
}
ASSET_KEYS = frozenset(_ASSET)

LARGEST_EXPONENT = 300  # the exponential of twice this is still a double
LARGEST_VOLATILITY = 1e100


@dataclass(frozen=True)
class Asset:
    spot: float
    volatility: Curve  # 0 under a model that has its own
    dividend: Curve
    weight: float
    cash_dividends: tuple[tuple[float, float], ...] = ()  # (time, amount)

    def aged(self, years: float) -> "Asset":
        return replace(
            self,
            volatility=self.volatility.aged(years),
            dividend=self.dividend.aged(years),
            cash_dividends=tuple((time - years, amount) for time, amount in self.cash_dividends),
        )


@dataclass(frozen=True)
class Market:
    """The assets and the interest rate. Arrays over times and assets are (times, assets)."""

    assets: tuple[Asset, ...]
    rate: Curve
    correlation: Correlation = 0.0
    combine: str = "arithmetic"

    @property
    def count(self) -> int:
        return len(self.assets)

    def with_asset(self, index: int, asset: Asset) -> "Market":
        return replace(self, assets=(*self.assets[:index], asset, *self.assets[index + 1 :]))

    def aged(self, years: float) -> "Market":
        """Return the market with the same prices and curves, so many years later."""
        assets = tuple(asset.aged(years) for asset in self.assets)
        return replace(self, assets=assets, rate=self.rate.aged(years))

    # The combined price, which is the one that a contract sees

    @cached_property
    def spots(self) -> Floats:
        return np.array([asset.spot for asset in self.assets], dtype=float)

    @cached_property
    def weights(self) -> Floats:
        return np.array([asset.weight for asset in self.assets], dtype=float)

    @cached_property
    def holdings(self) -> Floats:
        """What each asset adds to the basket today."""
        return self.weights * self.spots

    @cached_property
    def long_only(self) -> bool:
        return bool(self.weights.min() > 0)

    @cached_property
    def log_linear(self) -> bool:
        """Whether the log of the combined price is a weighted sum of the assets' logs."""
        return (self.count == 1 or self.combine == "geometric") and self.long_only

    @property
    def is_geometric_basket(self) -> bool:
        return self.count > 1 and self.combine == "geometric"

    @property
    def picks_one_asset(self) -> bool:
        """Whether the combined price is that of the best or the worst of several assets."""
        return self.count > 1 and self.combine in ("max", "min")

    @property
    def components(self) -> Floats:
        """Today's value of each term of the combined price. A geometric basket is one term."""
        return np.array([self.spot]) if self.is_geometric_basket else self.holdings

    @cached_property
    def shares(self) -> Floats:
        """The exponents of the geometric basket."""
        return self.weights / self.weights.sum()

    @cached_property
    def geometric_spot(self) -> float:
        return float(self.weights.sum() * np.prod(self.spots**self.shares))

    @cached_property
    def spot(self) -> float:
        """Today's combined price."""
        if self.combine == "geometric":
            return self.geometric_spot
        if self.combine == "arithmetic":
            return float(self.holdings.sum())
        return float(self.holdings.max() if self.combine == "max" else self.holdings.min())

    @cached_property
    def correlations(self) -> Floats:
        return correlation_matrix(self.correlation, self.count)

    def has_twin(self, index: int) -> bool:
        """Return whether another asset has the same weighted price as this one on every path."""
        unit = [replace(asset, spot=asset.spot * asset.weight, weight=1) for asset in self.assets]
        together = np.flatnonzero(self.correlations[index] == 1)
        return any(other != index and unit[other] == unit[index] for other in together)

    # Curves

    @cached_property
    def knots(self) -> Times:
        """The times at which some curve changes."""
        curves = [self.rate, *(c for a in self.assets for c in (a.volatility, a.dividend))]
        return tuple(sorted({knot for curve in curves for knot in curve.knots}))

    @property
    def flat(self) -> bool:
        return not self.knots

    def discount(self, time: float) -> float:
        """Return today's value of 1 that is paid at this time."""
        return math.exp(-float(self.rate.integral(time)))

    @cached_property
    def _discounts(self) -> dict[float | Times, Floats]:
        return {}

    def discounts(self, times: float | Times) -> Floats:
        """Return the discount factor of one time, or a column of those of several."""
        if times not in self._discounts:  # every block of paths asks for the same ones
            if isinstance(times, tuple):
                self._discounts[times] = np.exp(-self.rate.integral(times))[:, None]
            else:
                self._discounts[times] = np.array(self.discount(times))
        return self._discounts[times]

    def compounding(self, times: ArrayLike, until: float) -> Floats:
        """Return what 1, paid at each of the `times`, has grown to by the time `until`."""
        return np.exp(self.rate.integral(until) - self.rate.integral(times))

    def carry(self, times: ArrayLike) -> Floats:
        """Return the integral of r - q up to each time: the log of each forward over its spot.

        Cash dividends are left out.
        """
        if self.flat:
            rates = [self.rate.values[0] - asset.dividend.values[0] for asset in self.assets]
            return np.outer(np.asarray(times), np.array(rates))
        yields = np.stack([asset.dividend.integral(times) for asset in self.assets], axis=1)
        return self.rate.integral(times)[:, None] - yields

    def variance(self, times: ArrayLike) -> Floats:
        """Return the integral of each asset's squared volatility, up to each time."""
        return np.stack([a.volatility.squared().integral(times) for a in self.assets], axis=1)

    def volatilities(self, times: ArrayLike) -> Floats:
        return np.stack([asset.volatility.at(times) for asset in self.assets], axis=1)

    def forwards(self, time: float) -> Floats:
        """Return each weighted asset's mean price, if it pays no cash dividend before."""
        return self.holdings * np.exp(self.carry([time])[0])

    def pays_cash_by(self, time: float) -> bool:
        """Return whether a cash dividend falls by then, or within rounding of it."""
        times = (when for asset in self.assets for when, _ in asset.cash_dividends)
        return any(when <= time or same_time(when, time) for when in times)

    def check_growth(self, maturity: float) -> None:
        times = [knot for knot in self.knots if knot < maturity] + [maturity]
        growth = max(np.abs(self.rate.integral(times)).max(), np.abs(self.carry(times)).max())
        volatility = max(asset.volatility.largest for asset in self.assets)
        if growth > LARGEST_EXPONENT or volatility > LARGEST_VOLATILITY:
            raise InputError("prices would overflow; give rates as fractions and times in years")


def same_time(a: float, b: float) -> bool:
    """Return whether two times differ only by rounding, as 0.3 and 3 × 0.1 do."""
    return math.isclose(a, b, rel_tol=1e-12)


def listed_assets(settings: Settings) -> list[Settings]:
    """Return each asset's own keys. An asset takes any that it leaves out from the option."""
    listed = settings.get("assets", 1)
    return [{}] * listed if isinstance(listed, int) else listed or []


def _weights(given: list[float | None], combine: str) -> list[float]:
    if given.count(None) == len(given):
        return [1 if combine in ("max", "min") else 1 / len(given)] * len(given)
    weights = [weight for weight in given if weight is not None]
    if len(weights) < len(given):
        raise InputError("some assets have no weight; give one to all or to none", "assets")
    if combine != "arithmetic" and min(weights) <= 0:
        raise InputError(f"with combine: {combine}, make every weight positive", "assets")
    return weights


def _asset(given: Settings, weight: float) -> Asset:
    cash = given.get("cash_dividends", {"times": [], "amounts": []})
    check_increasing(cash["times"], "cash_dividends")
    payments = zip(cash["times"], cash["amounts"], strict=True)
    return Asset(
        spot=given["spot"],
        volatility=read_curve(given.get("volatility", 0.0), "volatility"),
        dividend=read_curve(given.get("dividend", 0.0), "dividend"),
        weight=weight,
        cash_dividends=tuple((time, amount) for time, amount in payments if amount > 0),
    )


def read_market(settings: Settings) -> Market:
    listed = listed_assets(settings)
    for key in _ASSET:
        if key in settings and all(key in asset for asset in listed):
            raise InputError(f"every asset has its own {key}; remove this one", key)
    for key in ("correlation", "combine"):
        if key in settings and "assets" not in settings:
            raise InputError(f"{key} applies to several assets; add `assets` or remove it", key)
    combine = settings.get("combine", "arithmetic")
    correlation = read_correlation(settings.get("correlation", 0.0), len(listed))
    weights = _weights([asset.get("weight") for asset in listed], combine)
    pairs = zip(listed, weights, strict=True)
    return Market(
        assets=tuple(_asset({**settings, **own}, weight) for own, weight in pairs),
        rate=read_curve(settings.get("rate", 0.0), "rate"),
        correlation=correlation,
        combine=combine,
    )
