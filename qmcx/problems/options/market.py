"""Correlated geometric Brownian motions under the risk-neutral measure, and their spec keys."""

import math
from functools import cached_property
from itertools import pairwise

import numpy as np

from qmcx import limits
from qmcx.errors import InputError
from qmcx.fields import Field, Settings
from qmcx.kernels.arrays import Floats
from qmcx.problems.options.brownian import Times

_ASSET = {
    "spot": Field("number", "today's price", above=0, aliases=("S0",)),
    "volatility": Field("number", "a year; 0.2 is 20%", least=0, aliases=("sigma", "vol")),
    "dividend": Field("number", "continuous yield", 0.0, aliases=("q",)),
}
ONE_ASSET = {
    **_ASSET,
    "rate": Field("number", "continuous risk-free rate", 0.0, aliases=("r",)),
    "maturity": Field("number", "in years", above=0, aliases=("T",)),
    "steps": Field("integer", "equal time steps", least=1, most=limits.DIMENSION),
    "fixings": Field("numbers", "increasing times, instead of steps", above=0, sweeps=False),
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


def _times(settings: Settings, dimension: int | None, assets: int) -> tuple[Times, float]:
    fixings, maturity = settings.get("fixings"), settings.get("maturity")
    steps = len(fixings) if fixings else settings.get("steps")
    if fixings and settings.get("steps", steps) != steps:
        raise InputError(f"there are {steps} fixings; remove `steps`", "steps")
    steps = steps or (dimension if dimension and assets == 1 else 1)
    if dimension not in (None, steps * assets):
        raise InputError(
            f"the option's dimension is steps × assets = {steps * assets}, but dimension is "
            f"{dimension}; remove `dimension`",
            "dimension",
        )
    if steps * assets > limits.DIMENSION:
        raise InputError(f"steps × assets is past the limit of {limits.DIMENSION:,}; lower one")
    if not fixings:
        maturity = settings["maturity"]
        if maturity / steps < 1e-300:
            raise InputError("the time steps are too short for a double; lengthen it", "maturity")
        return tuple(maturity * (k / steps) for k in range(1, steps + 1)), maturity
    if any(a >= b for a, b in pairwise(fixings)):
        raise InputError("the times must increase; sort them and remove repeats", "fixings")
    if maturity is None or math.isclose(maturity, fixings[-1], rel_tol=1e-12):
        maturity = fixings[-1]
    if fixings[-1] > maturity:
        raise InputError("the last fixing is after maturity; give times in years", "fixings")
    return tuple(fixings), maturity


def _correlation(given: float | list[list[float]], assets: int) -> Floats:
    if isinstance(given, list):
        if [len(row) for row in given] != [assets] * assets:
            raise InputError(f"give a {assets} × {assets} matrix, or one number", "correlation")
        matrix = np.array(given)
        if np.abs(matrix - matrix.T).max() > 1e-12 or np.abs(matrix.diagonal() - 1).max() > 1e-12:
            raise InputError("make the matrix symmetric, with 1 on its diagonal", "correlation")
        least = np.linalg.eigvalsh(matrix)[0]
    else:
        matrix = np.where(np.eye(assets), 1.0, given)
        least = 1 + (assets - 1) * given
    if least < -1e-10:
        raise InputError(
            f"the matrix is not positive semi-definite (it has the eigenvalue {least:.3g}), so no "
            "assets can have these correlations; move them towards 0",
            "correlation",
        )
    return matrix


def missing(settings: Settings) -> list[str]:
    """The keys that a market needs and that nothing else stands in for."""
    listed = settings.get("assets", 1)
    assets = [{}] if isinstance(listed, int) else listed or []
    keys = [key for key in ("spot", "volatility") if not all(key in asset for asset in assets)]
    return [key for key in keys + ["maturity"] * ("fixings" not in settings) if key not in settings]


class Market:
    def __init__(self, settings: Settings, dimension: int | None) -> None:
        listed = settings.get("assets", 1)
        assets = [{}] * listed if isinstance(listed, int) else listed
        self.count = len(assets)

        def each(key: str) -> Floats:
            values = [asset.get(key, settings.get(key, _ASSET[key].default)) for asset in assets]
            if key in settings and all(key in asset for asset in assets):
                raise InputError(f"every asset has its own {key}; remove this one", key)
            return np.array(values, dtype=float)

        self.spots, self.volatilities, self.dividends = map(each, _ASSET)
        for key in ("correlation", "combine"):
            if key in settings and "assets" not in settings:
                raise InputError(f"{key} applies to several assets; add `assets` or remove it", key)
        self.rate: float = settings.get("rate", 0.0)
        self.combine: str = settings.get("combine", "arithmetic")
        self.times, self.maturity = _times(settings, dimension, self.count)
        self.correlation = _correlation(settings.get("correlation", 0.0), self.count)
        self.weights = self._weights([asset.get("weight") for asset in assets])
        self.holdings = self.weights * self.spots  # what each asset adds today
        growth = max(abs(self.rate), *np.abs(self.rate - self.dividends).tolist())
        if growth * self.maturity > 300 or self.volatilities.max() > 1e100:
            raise InputError("prices would overflow; give rates as fractions and times in years")
        self.drifts = self.rate - self.dividends - self.volatilities**2 / 2
        self.discount = math.exp(-self.rate * self.maturity)
        self.lognormal = bool(
            (self.count == 1 or self.combine == "geometric") and self.weights.min() > 0
        )

    def _weights(self, given: list[float | None]) -> Floats:
        if given.count(None) == self.count:
            return np.full(self.count, 1 if self.combine in ("max", "min") else 1 / self.count)
        if None in given:
            raise InputError("some assets have no weight; give one to all or to none", "assets")
        weights = np.array(given, dtype=float)
        if self.combine != "arithmetic" and weights.min() <= 0:
            raise InputError(f"with combine: {self.combine}, make every weight positive", "assets")
        return weights

    @cached_property
    def covariance(self) -> Floats:
        return self.correlation * np.outer(self.volatilities, self.volatilities)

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
        return float({"max": np.max, "min": np.min}.get(self.combine, np.sum)(self.holdings))

    @cached_property
    def forwards(self) -> Floats:
        """Each weighted asset's expected price at the last fixing."""
        return self.holdings * np.exp((self.rate - self.dividends) * self.times[-1])

    def geometric_law(self, averaged: bool = False, with_spot: bool = False) -> tuple[float, float]:
        """The mean and log-variance of the geometric basket, at the end or averaged over time."""
        t = np.array(self.times if averaged else self.times[-1:])
        count = len(t) + with_spot
        weight_after = np.arange(len(t), 0, -1) / count
        rate = max(float(self.shares @ self.covariance @ self.shares), 0.0)
        variance = rate * float(np.diff(t, prepend=0) @ weight_after**2)
        growth = float(self.shares @ self.drifts * t.sum() / count) + variance / 2
        return self.geometric_spot * math.exp(growth), variance
