"""How samplers, problems and estimators declare their spec keys.

One declaration drives reading, `qmcx list` and the JSON Schema.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple


class Field(NamedTuple):
    """One key. `kind` names a reader in `qmcx.spec.values`; the bounds apply to its numbers."""

    kind: str
    help: str
    default: Any = None
    choices: tuple[str, ...] = ()
    least: float | None = None
    above: float | None = None
    most: float | None = None
    below: float | None = None
    aliases: tuple[str, ...] = ()
    required: bool = False
    sweeps: bool = True
    fields: Mapping[str, "Field"] = {}  # the keys of a nested mapping


Fields = Mapping[str, Field]
Settings = Mapping[str, Any]


def with_defaults(fields: Fields, settings: Settings) -> dict[str, Any]:
    return {key: field.default for key, field in fields.items()} | dict(settings)
