"""Warnings about an integrand that can be run, but may not be what its writer meant."""

from collections.abc import Collection, Iterator, Mapping

from qmcx.expressions import names_in
from qmcx.expressions.unused import unused_warnings
from qmcx.fields import Settings
from qmcx.integrands.axes import Axes
from qmcx.integrands.domains.base import Domain
from qmcx.integrands.domains.building import names_in_domain
from qmcx.integrands.functions.base import Function

_MEANINGS = {
    "d": "the dimension",
    "j": "the vector 1, 2, ..., d",
    "x": "the vector of all the inputs",
}


def _unused_axes(settings: Settings, axes: Axes, used: Collection[str]) -> list[str]:
    """Return warnings about the inputs, or the variables of integration, that are not `used`."""
    key = "inputs" if "inputs" in settings else "bounds"
    written = settings.get(key, ())
    listed = isinstance(written, Mapping) or len(written) > 1  # and not one entry for all axes
    if not listed or ("x" in used and "x" not in axes.given):
        return []
    reached = {axes.axis_of(name) for name in used if name.startswith("x")}
    names = [name for axis, name in enumerate(axes.names) if axis not in reached]
    if key == "bounds" and not any(name.swapcase() in used for name in names if name not in used):
        return []  # a volume or a moment ignores some variables, but their ranges still count
    return unused_warnings(
        names, key, used, {k: v for k, v in _MEANINGS.items() if k not in axes.given}
    )


def doubts(settings: Settings, domain: Domain, function: Function) -> Iterator[str]:
    """Yield the warnings about the user's `function` on `domain`, both built from `settings`."""
    yield from domain.warnings
    yield from function.warnings
    if function.names_used is None:
        return
    used = function.names_used | names_in_domain(settings)
    yield from _unused_axes(settings, domain.axes, used)
    if "expr" in settings:
        used = used.union(*map(names_in, settings.get("derived", {}).values()))
        meanings = {name: text for name, text in _MEANINGS.items() if name not in domain.axes.given}
        yield from unused_warnings(settings.get("params", {}), "params", used, meanings)
