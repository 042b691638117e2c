"""How spec keys and result columns are declared.

A key's one declaration drives reading, `qmcx list` and the JSON Schema.
"""

from collections.abc import Container, Iterable, Mapping
from typing import Any, NamedTuple


class Field(NamedTuple):
    """The declaration of one spec key.

    `kind` names an entry of `qmcx.spec.kinds.KINDS`, which reads the value. The four bounds apply
    to each number in the value.
    """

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
    unit: str = ""  # YEARS takes tenors such as 3M, and PRICE notes a percentage as such


YEARS, PRICE = "years", "price"


class Percentage(float):
    """A price that was written as a percentage, so that its reader can ask "of what?"."""

    def plain(self) -> float:
        return float(self)


Fields = Mapping[str, Field]
Settings = Mapping[str, Any]


def with_defaults(fields: Fields, settings: Settings) -> dict[str, Any]:
    return {key: field.default for key, field in fields.items()} | dict(settings)


class Column(NamedTuple):
    """The type and role of one column of the results."""

    type: str  # text, integer, number or flag
    # "result", one of ROW_ROLES, or what the column is a setting of: problem, sampler, method, run.
    role: str = "result"


# The columns that tell one cell's rows apart. Each is named after its role, unless a swept
# parameter already has that name.
ROW_ROLES = ("output", "statistic")


class SpecFile(NamedTuple):
    """The file that a spec was read from."""

    name: str  # in the spec's folder, or among the bundled configs
    sha256: str  # of the parsed content, so that comments and layout do not count
    bundled: bool
    # The KEY=VALUE of each --set, --seed or the like that changed it; None if that is unknown.
    sets: tuple[str, ...] | None = None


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

# The columns that `repeat` adds after those.
STUDY = ("coverage", "flagged", "mean_width", "mean_evaluations", "estimate_rmse", "silent_misses")


def study_columns(identity: Container[str]) -> dict[str, str]:
    """Return the name of each STUDY column. It has a prefix if a parameter has taken its name."""
    return {key: f"repeat.{key}" if key in identity else key for key in STUDY}


def key_of(row: Mapping[str, Any], columns: Iterable[str]) -> tuple[Any, ...]:
    """Return a key that identifies `row` by `columns`, even after a spreadsheet has rounded it."""
    return tuple(f"{row[c]:.14g}" if isinstance(row[c], float) else row[c] for c in columns)
