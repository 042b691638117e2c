"""The rows that an option's `greeks` add to its cell."""

from collections.abc import Sequence

from qmcx.errors import InputError
from qmcx.finance.greeks.rows import with_greeks
from qmcx.spec import statistics
from qmcx.spec.parts import Builder, Part

KEY = "differentiation"
_GREEKS, _METHOD = ("option", "greeks"), ("option", KEY)
_UNUSED = "it says how Greeks are taken; add `greeks: [delta]` to the option, or remove it"


def asked_of(builder: Builder, part: Part) -> statistics.Asked | None:
    """Its statistics, and then its Greeks. None if it is refused, and the builder has the fault."""
    asked = statistics.asked_of(builder, part)
    if asked is None or not part.flat.keys() & {_GREEKS, _METHOD}:
        return asked
    with builder.blaming(part.section):
        if _GREEKS not in part.flat:
            raise InputError(_UNUSED, KEY)
        rows = with_greeks(part.thing, asked.quantities, part.flat[_GREEKS], part.flat.get(_METHOD))
        return asked._replace(quantities=rows)
    return None


def check_applies(builder: Builder, problems: Sequence[Part]) -> None:
    if KEY in builder.root.values and not any(_GREEKS in part.flat for part in problems):
        builder.faults.append(builder.root.fault(_UNUSED, KEY))
