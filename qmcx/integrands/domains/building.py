"""Builds and checks an integrand's domain from its `bounds`, `inputs` and `correlation`."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from qmcx.errors import InputError, about, shown
from qmcx.expressions import Names, names_in
from qmcx.fields import Settings
from qmcx.integrands.axes import Axes, check_input_names, numeric
from qmcx.integrands.distributions import (
    Distribution,
    canonical_name,
    doubt_about,
    make_distribution,
)
from qmcx.integrands.domains.base import Domain
from qmcx.integrands.domains.bounds import bounded
from qmcx.integrands.domains.inputs import Inputs, copula_factor

JOINT_NORMAL = "multivariate_normal"
MOST_FAULTS = 4  # one error lists at most this many faulty inputs


def _entries(written: Mapping[str, Any] | list[Any]) -> list[Any]:
    return list(written.values()) if isinstance(written, Mapping) else written


def _texts(written: object) -> Iterator[str]:
    if isinstance(written, str):
        yield written
    elif isinstance(written, list):
        yield from (text for item in written for text in _texts(item))


def _names_in(written: list[Any]) -> set[str]:
    return {name for text in _texts(written) for name in names_in(text)}


def _names_in_parameters(distribution: Settings) -> set[str]:
    return _names_in(
        [value for key, value in distribution.items() if key not in ("dist", "column")]
    )


def names_in_domain(settings: Settings) -> set[str]:
    """Return the names used by the limits and the distributions' parameters in `settings`."""
    distributions = map(_names_in_parameters, _entries(settings.get("inputs", [])))
    return _names_in(_entries(settings.get("bounds", []))).union(*distributions)


def _split_joint_normal(settings: Settings) -> Settings:
    """Rewrite a multivariate normal in `settings` as normal inputs with a correlation."""
    distributions = _entries(settings["inputs"])
    if not any(
        canonical_name(distribution["dist"]) == JOINT_NORMAL for distribution in distributions
    ):
        return settings
    if settings["inputs"] != distributions[:1] or "correlation" in settings:
        raise InputError(
            f"{JOINT_NORMAL} must be the whole of `inputs`, with no `correlation`; to name inputs "
            "or add others, give each its own distribution and set `correlation`"
        )
    mean, rows = distributions[0].get("mean"), distributions[0].get("cov")
    vectors = isinstance(mean, list) and isinstance(rows, list)
    if set(distributions[0]) != {"dist", "mean", "cov"} or not vectors:
        raise InputError(f"{JOINT_NORMAL} takes mean, a list, and cov, a matrix")
    if [len(row) for row in rows] != [len(mean)] * len(mean) or np.diagonal(rows).min() <= 0:
        raise InputError(f"cov must have {len(mean)} rows of {len(mean)}, and variances above 0")
    sds = np.sqrt(np.diagonal(rows))
    each = [{"dist": "normal", "mean": m, "sd": sd} for m, sd in zip(mean, sds, strict=True)]
    if len(each) == 1:
        return {"inputs": each}
    correlation = np.array(rows) / np.outer(sds, sds)
    copula_factor(correlation, len(each))  # so that any fault is reported under `inputs`
    return {"inputs": each, "correlation": correlation}


def _axes(written: Mapping[str, Any] | list[Any], dimension: int | None, fallback: int) -> Axes:
    named = isinstance(written, Mapping)
    if not named and len(written) == 1:
        return Axes(dimension or fallback)
    if dimension not in (None, len(written)):
        entries = "is 1 entry" if len(written) == 1 else f"are {len(written)} entries"
        remedy = "remove `dimension`" if named else "give one for each axis, or one for all"
        raise InputError(f"there {entries}, but dimension is {dimension}; {remedy}")
    return Axes(len(written), tuple(written) if named else ())


def _distributions(axes: Axes, written: list[Settings], params: Names) -> list[Distribution]:
    distributions, faults = [], []
    for name, distribution in zip(axes.names, written, strict=False):
        try:
            if inputs := sorted(_names_in_parameters(distribution) & set(axes.given)):
                raise InputError(
                    f"its distribution uses the input {inputs[0]}, but may use only `params`; "
                    "give it a standard distribution, and shift or scale it in the function"
                )
            distributions.append(make_distribution(distribution, axes.constants(params)))
        except InputError as error:
            if len(written) == 1 and not axes.given:
                raise
            faults.append(f"{name}: {error}")
    if faults:
        raise InputError(". Also ".join(faults[:MOST_FAULTS]))
    return distributions


def build_domain(settings: Settings, dimension: int | None, fallback: int = 1) -> Domain:
    """Return the domain in `settings`. Its dimension is `fallback` if nothing else settles it."""
    if "bounds" in settings and "inputs" in settings:
        raise InputError("give bounds or inputs, not both; a uniform input has bounds", "inputs")
    if "correlation" in settings and "inputs" not in settings:
        raise InputError(
            "it joins the distributions of `inputs`; give those, or remove it", "correlation"
        )
    params = settings.get("params", {})
    for name in sorted(names_in_domain(settings) & set(params)):
        if not numeric({name: params[name]}):
            raise InputError(
                f"{name} is {shown(params[name])}, but a limit or a distribution needs a "
                "finite number of it; an infinite end is written in its own place, as in [0, inf]",
                "params",
            )
    if "bounds" in settings:
        with about("bounds"):
            axes = _axes(settings["bounds"], dimension, fallback)
            check_input_names(axes.given, params)
            return bounded(axes, _entries(settings["bounds"]), numeric(params))
    if "inputs" not in settings:
        return Domain(Axes(dimension or fallback))
    with about("inputs"):
        settings = _split_joint_normal(settings)
        if isinstance(settings.get("correlation"), list):
            fallback = len(settings["correlation"])
        axes = _axes(settings["inputs"], dimension, fallback)
        check_input_names(axes.given, params)
        distributions = _distributions(axes, _entries(settings["inputs"]), numeric(params))
    factor = None
    if "correlation" in settings:
        with about("correlation"):
            factor = copula_factor(settings["correlation"], axes.dimension)
    domain = Inputs(axes, distributions, factor)
    each = zip(axes.names, _entries(settings["inputs"]), distributions, strict=False)
    domain.warnings = tuple(
        f"{name}: {doubt}"
        for name, written, made in each
        if (doubt := doubt_about(written, made, axes.constants(numeric(params))))
    )
    return domain
