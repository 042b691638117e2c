"""The kinds of value that a spec's keys take.

A `Field` names its kind, and `base.Kind` says how to add one. Each module lists its own kinds in
`KINDS`.
"""

from qmcx.spec.kinds import greeks, integrands, markets, nested, scalars, statistics
from qmcx.spec.kinds.base import Kind

KINDS: dict[str, Kind] = {
    **scalars.KINDS,
    **nested.KINDS,
    **integrands.KINDS,
    **markets.KINDS,
    **greeks.KINDS,
    **statistics.KINDS,
}
