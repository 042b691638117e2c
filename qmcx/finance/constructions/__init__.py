"""The ways to turn normals into Brownian motion: one file and one line here each."""

from qmcx.finance.constructions.bridge import Bridge
from qmcx.finance.constructions.pca import PrincipalComponents
from qmcx.finance.constructions.sequential import Sequential
from qmcx.finance.market.brownian import Construction

_ALL = (
    Sequential(),
    Bridge(),
    PrincipalComponents(),
)
CONSTRUCTIONS: dict[str, Construction] = {each.name: each for each in _ALL}
