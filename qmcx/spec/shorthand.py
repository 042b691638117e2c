"""Reads the arguments of functions and commands that take no spec file, as spec keys are read."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from qmcx import limits
from qmcx.errors import InputError
from qmcx.fields import Field
from qmcx.integrands.catalogue import CATALOGUE
from qmcx.samplers.base import Sampler
from qmcx.spec import Spec, load_spec, values
from qmcx.spec.overrides import Override


class PointSet(NamedTuple):
    sampler: Sampler
    n: int
    d: int
    seed: int
    replicate: int


def given(**arguments: Any) -> dict[str, Any]:
    return {key: value for key, value in arguments.items() if value is not None}


def argument(name: str, value: Any, field: Field) -> Any:
    try:
        return None if value is None else values.SCALARS[field.kind](value, field)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def workers(value: Any) -> int | None:
    return argument("workers", value, Field("integer", "", least=1, most=limits.WORKERS))


def wait(value: Any, scheduler: object) -> float | None:
    if value is not None and not scheduler:
        raise InputError("wait: it is for a cluster's workers; name a scheduler, or leave it out")
    return argument("wait", value, Field("number", "", least=0))


def replicate(value: Any) -> int:
    return argument("replicate", value, Field("integer", "", least=0, most=limits.POINTS)) or 0


def integrand(f: Any) -> dict[str, Any]:
    if callable(f) or re.search(r"\.py:\w+$", str(f)):
        return {"python": f}
    if re.search(r"\.[ct]sv$", str(f), re.IGNORECASE):
        return {"data": str(f)}
    return {"name" if str(f).strip().lower() in CATALOGUE else "expr": f}


def points_spec(settings: dict[str, Any], changes: Sequence[Override] = ()) -> Spec:
    """Return a spec with a dummy integrand, for commands that need only its samplers."""
    return load_spec({"integrand": {"expr": "0"}, "m": 1, **settings}, changes)


def point_sets(spec: Spec, number: Any) -> list[PointSet]:
    return [
        PointSet(c.sampler, c.n, c.problem.width, int(c.seed), replicate(number))
        for c in spec.cells
    ]


def point_set(sampler: Any, n: Any, d: Any, seed: Any, number: Any) -> tuple[PointSet, list[str]]:
    """Return the one point set that the arguments describe, and the warnings about it."""
    spec = points_spec({"sampler": sampler, "N": n, "dimension": d, "seed": seed})
    if len(spec.cells) > 1:
        raise InputError("one set of points is made at a time; give one value for each argument")
    return point_sets(spec, number)[0], spec.warnings
