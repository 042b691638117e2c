"""The rows that an option's `greeks` add to its cell."""

from collections.abc import Sequence

from qmcx.errors import InputError
from qmcx.finance.greeks.rows import with_greeks
from qmcx.spec import statistics
from qmcx.spec.parts import Builder, Part

KEY = "differentiation"
_GREEKS, _METHOD = ("option", "greeks"), ("option", KEY)
_UNUSED = "it says how Greeks are taken; add `greeks: [delta]` to the option, or remove it"


def requested_rows(builder: Builder, part: Part) -> statistics.RequestedRows | None:
    """Return the rows of `part`: its statistics, then its Greeks. None means a recorded fault."""
    asked = statistics.requested_rows(builder, part)
    if asked is None or not part.flat.keys() & {_GREEKS, _METHOD}:
        return asked
    with builder.recording_faults(part.section):
        if _GREEKS not in part.flat:
            raise InputError(_UNUSED, KEY)
        rows = with_greeks(part.built, asked.quantities, part.flat[_GREEKS], part.flat.get(_METHOD))
        return asked._replace(quantities=rows)
    return None


def check_applies(builder: Builder, problems: Sequence[Part]) -> None:
    if KEY in builder.root.values and not any(_GREEKS in part.flat for part in problems):
        builder.faults.append(builder.root.fault(_UNUSED, KEY))
