"""Reference Greeks, to six digits.

They are five-point differences of closed forms, of Fourier prices under Heston's model, and of a
grid for the arithmetic Asian. QuantLib's analytic engines confirm them, and a PDE the barriers.
Theta is per year of time passing.
"""

from typing import Any, NamedTuple


class Case(NamedTuple):
    name: str
    option: dict[str, Any]
    greeks: dict[str, float]

    @property
    def asked(self) -> dict[str, Any]:
        return self.option | {"greeks": list(self.greeks)}


NAMES = ("delta", "gamma", "vega", "rho", "theta")
AT_THE_MONEY = {"spot": 100, "strike": 100}
MARKET = AT_THE_MONEY | {"rate": 0.05, "dividend": 0.02, "volatility": 0.25, "maturity": 1}


def _case(name: str, contract: dict[str, Any], *values: float) -> Case:
    return Case(name, MARKET | contract, dict(zip(NAMES, values, strict=False)))


def _barrier(knock: str, level: float) -> dict[str, Any]:
    return {"type": "barrier", "monitoring": "continuous", "knock": knock, "barrier": level}


_ASIAN = {"type": "asian", "steps": 12}
BLACK_SCHOLES = [
    _case("call", {}, 0.584955, 0.0151792, 37.9481, 47.3717, -5.94219),
    _case("put", {"right": "put"}, -0.395244, 0.0151792, 37.9481, -47.7512, -3.14644),
    _case("digital", {"type": "digital"}, 0.0151792, -0.000148757, -0.371891, 1.04421, 0.0246346),
    _case(
        "geometric Asian", _ASIAN | {"average": "geometric"}, 0.537842, 0.0247495, 21.0488, 22.7428
    ),
    _case(
        "down-and-out", _barrier("down_out", 90), 0.802989, 0.00034065, 8.9306, 38.4977, -2.10848
    ),
    _case(
        "up-and-out", _barrier("up_out", 130), -8.37174e-05, -0.00617885, -16.5849, 2.59872, 2.03782
    ),
    _case("arithmetic Asian", _ASIAN, 0.549038, 0.024759, 23.273, 23.833),
]


def _heston(name: str, market: dict[str, float], model: tuple[float, ...], *values: float) -> Case:
    """The last value is the derivative in v0, and vega is the one in its root."""
    settings = dict(zip(("v0", "kappa", "theta", "xi", "rho"), model, strict=True))
    delta, gamma, in_variance = values
    greeks = {"delta": delta, "gamma": gamma, "vega": 2 * settings["v0"] ** 0.5 * in_variance}
    return Case(name, AT_THE_MONEY | market | {"model": {"name": "heston", **settings}}, greeks)


# The parameters are those of Broadie and Kaya (2006), "Exact simulation of stochastic volatility
# and other affine jump diffusion processes", and of Andersen (2008), "Simple and efficient
# simulation of the Heston stochastic volatility model".
HESTON = [
    _heston(
        "Broadie-Kaya 1",
        {"rate": 0.0319, "maturity": 1},
        (0.010201, 6.21, 0.019, 0.61, -0.7),
        *(0.695814, 0.026543, 22.0841),
    ),
    _heston(
        "Broadie-Kaya 2",
        {"rate": 0.05, "maturity": 5},
        (0.09, 2, 0.09, 1, -0.3),
        *(0.796143, 0.004683, 10.8556),
    ),
    _heston("Andersen I", {"maturity": 10}, (0.04, 0.5, 0.04, 1, -0.9), 0.785936, 0.01008, 39.389),
]
