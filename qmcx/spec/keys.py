"""Every key of a spec. The sections gather what the registries declare."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from qmcx import limits
from qmcx.fields import Field, Fields, Settings
from qmcx.finance import keys as options
from qmcx.finance.constructions import CONSTRUCTIONS
from qmcx.finance.greeks import keys as greeks
from qmcx.integrands import keys as integrand
from qmcx.problems.base import NORMALS
from qmcx.registry import ESTIMATORS, STAGES
from qmcx.samplers import SAMPLERS
from qmcx.samplers.base import SKIP
from qmcx.stages.gradient import Gradient
from qmcx.stats.anderson import CRITICAL

_SAMPLER = {
    "name": Field("sampler name", "name or name:variant", "sobol"),
    "variant": Field("variant", "one of the sampler's variants"),
    "label": Field("text", "the name shown in the results", sweeps=False),
}
_ESTIMATOR = Field(
    "choice",
    "the estimator",
    choices=tuple(name for name, kind in ESTIMATORS.items() if not kind.own),
    required=True,
)


class Family(NamedTuple):
    """A section, such as `option`, whose keys depend on its kind."""

    kinds: Mapping[str, Fields]
    kind_of: Callable[[Settings], str]

    def union(self) -> dict[str, Field]:
        """Return the keys of all kinds. Where kinds differ, a value is checked again later."""
        fields: dict[str, Field] = {}
        for key, field in (item for kind in self.kinds.values() for item in kind.items()):
            first = fields.setdefault(key, field._replace(required=False))
            if (first.least, first.above) != (field.least, field.above):
                fields[key] = first._replace(least=None, above=None)
            if more := tuple(word for word in field.choices if word not in first.choices):
                fields[key] = fields[key]._replace(choices=first.choices + more)
        return fields


def _sampler_kind(settings: Settings) -> str:
    return "python" if "python" in settings else settings.get("name", "sobol").partition(":")[0]


FAMILIES = {
    "integrand": Family(integrand.KINDS, integrand.kind_of),
    "option": Family(
        {name: {**fields, **greeks.FIELDS} for name, fields in options.KINDS.items()},
        options.kind_of,
    ),
    "sampler": Family(
        {
            name: {**({"label": _SAMPLER["label"]} if family.own else _SAMPLER), **family.fields}
            for name, family in SAMPLERS.items()
        },
        _sampler_kind,
    ),
    "estimator": Family(
        {
            name: {**({} if kind.own else {"name": _ESTIMATOR}), **kind.fields}
            for name, kind in ESTIMATORS.items()
        },
        lambda settings: "python" if "python" in settings else settings.get("name", "mean"),
    ),
}


def _section(key: str, help: str, default: str | None = None) -> Field:
    return Field("section", help, default, aliases=(key + "s",), fields=FAMILIES[key].union())


TOLERANCE = {
    "abs": Field("number", "the half-width to reach", above=0),
    "rel": Field("number", "the same, relative to the estimate", above=0),
    "max_N": Field("integer", "where to give up", 2**24, least=1, most=limits.POINTS),
}
FIRST_N = 1024  # under a tolerance, if N is not given
FIRST_SMOOTHED_N = 64  # smoothing leaves no rare event or peak that more points must look for

# Top-level choices of method. Each has a column if it is given.
METHODS = {
    "method": Field("choice", "auto picks each method key left out", "none", ("none", "auto")),
    **{key: field for stage in STAGES for key, field in stage.fields.items()},
    "interval": Field(
        "choice",
        "robust allows for skew and heavy tails; bootstrap_t resamples the replicates",
        "student",
        ("student", "robust", "bootstrap_t"),
    ),
}

SPEC = {
    "name": Field("folder name", "the results folder; else the file's stem", sweeps=False),
    "integrand": _section("integrand", "a function to integrate"),
    "option": _section("option", "an option to price"),
    "dimension": Field(
        "integer", "else the problem's own, or 1", least=1, most=limits.DIMENSION, aliases=("d",)
    ),
    "statistics": Field(
        "statistics", "rows to give: mean, sd, quantile:P, cvar:P, sensitivity", sweeps=False
    ),
    "sampler": _section("sampler", "where the points come from", "sobol"),
    "normal": Field("choice", "how uniforms become normals", "inverse", tuple(NORMALS)),
    "construction": Field(
        "choice", "else bridge, or pca for several assets", None, (*CONSTRUCTIONS, Gradient.name)
    ),
    "estimator": _section("estimator", "how evaluations become an estimate", "mean"),
    **METHODS,
    "N": Field("integer", "points in a replicate", 16384, least=1, most=limits.POINTS),
    "m": Field(
        "integer",
        "replicates",
        32,
        least=1,
        most=limits.REPLICATES,
        aliases=("replications", "replicates"),
    ),
    "seed": Field("integer", "any integer; 0 is an ordinary seed", 0),
    "repeat": Field(
        "integer",
        "run each cell this often, to measure its coverage",
        least=1,
        most=limits.REPEATS,
        sweeps=False,
    ),
    "skip": SKIP._replace(help="index of the first point, for the samplers that are sequences"),
    "tolerance": Field("section", "grow N until the interval is this narrow", fields=TOLERANCE),
    "confidence": Field("number", "the interval's level", 0.95, above=0, most=0.99999999),
    "significance": Field("number", "the A² verdict's level", 0.05, tuple(map(str, CRITICAL))),
}
