"""The Greeks that a spec may ask for, and the ways to take them."""

from enum import StrEnum
from typing import NamedTuple

from qmcx.fields import Field, Fields
from qmcx.finance.models.base import Parameter


class Method(StrEnum):
    AUTO = "auto"
    PATHWISE = "pathwise"
    LIKELIHOOD = "likelihood"
    BUMP = "bump"


class Greek(NamedTuple):
    name: str
    parameter: Parameter
    order: int = 1  # the order of the derivative
    asset: int = 0  # whose spot or volatility moves

    @property
    def is_of_one_asset(self) -> bool:
        return self.parameter in (Parameter.SPOT, Parameter.VOLATILITY)


DELTA = Greek("delta", Parameter.SPOT)
GAMMA = Greek("gamma", Parameter.SPOT, order=2)
VEGA = Greek("vega", Parameter.VOLATILITY)
RHO = Greek("rho", Parameter.RATE)
THETA = Greek("theta", Parameter.TIME)
GREEKS = {greek.name: greek for greek in (DELTA, GAMMA, VEGA, RHO, THETA)}

DIFFERENTIATION = Field(
    "choice", "how Greeks are taken", "auto", tuple(method.value for method in Method)
)
FIELDS: Fields = {
    "greeks": Field("greeks", f"a row for each: {', '.join(GREEKS)}", sweeps=False),
    # There is no default here, so that an option without the key follows the top-level one.
    "differentiation": DIFFERENTIATION._replace(help="how they are taken; else auto", default=None),
}
