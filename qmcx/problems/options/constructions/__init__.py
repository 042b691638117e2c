"""The ways to turn normals into Brownian motion: one file and one line here each."""

from qmcx.problems.market.brownian import Construction
from qmcx.problems.options.constructions.bridge import Bridge
from qmcx.problems.options.constructions.pca import PrincipalComponents
from qmcx.problems.options.constructions.sequential import Sequential

_ALL = (
    Sequential(),
    Bridge(),
    PrincipalComponents(),
)
CONSTRUCTIONS: dict[str, Construction] = {each.name: each for each in _ALL}
