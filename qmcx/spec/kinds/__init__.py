"""The kinds of value that a spec's keys take. A `Field` names its kind; `base.Kind` says how to
write one. Each module lists its own in `KINDS`."""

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
