"""How spec keys and result columns are declared.

A key's one declaration drives reading, `qmcx list` and the JSON Schema.
"""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple


class Field(NamedTuple):
    """One key. `kind` names a kind in `qmcx.spec.kinds`; the bounds apply to its numbers."""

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


class Column(NamedTuple):
    type: str  # text, integer, number or flag
    # Else what it is a setting of (problem, sampler, method or run), or one of ROW_ROLES.
    role: str = "result"


# The columns that tell one cell's rows apart. They have these names unless a parameter has.
ROW_ROLES = ("output", "statistic")


class SpecFile(NamedTuple):
    """The file that a spec was read from."""

    name: str  # in the spec's folder, or among the bundled configs
    sha256: str  # of what it says, so that comments and layout do not count
    bundled: bool


# A row has these, then its swept parameters, then the statistics.
IDENTITY = {
    "problem": Column("text", "problem"),
    "dimension": Column("integer", "problem"),
    "sampler": Column("text", "sampler"),
    "normal": Column("text", "method"),
    "construction": Column("text", "method"),
    "estimator": Column("text", "method"),
    "N": Column("integer", "run"),
    "m": Column("integer", "run"),
}
_NUMBERS = "estimate exact pct_error sd se ci_low ci_high rmse vrf a2 a2_pvalue"
STATISTICS = {
    "n_used": Column("integer"),
    **dict.fromkeys(_NUMBERS.split(), Column("number")),
    "a2_reject": Column("flag"),
    "note": Column("text"),
}


def key_of(row: Mapping[str, Any], columns: Iterable[str]) -> tuple[Any, ...]:
    """What matches a row across files. It survives a spreadsheet's 15 digits."""
    return tuple(f"{row[c]:.14g}" if isinstance(row[c], float) else row[c] for c in columns)
