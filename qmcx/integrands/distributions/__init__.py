"""The distributions of inputs, and the forms in which a spec writes them."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from qmcx.errors import InputError
from qmcx.expressions import Names, number
from qmcx.fields import Settings
from qmcx.integrands.distributions.base import Distribution, respelled, spelled_as
from qmcx.integrands.distributions.closed import Lognormal, Normal, Triangular, Uniform
from qmcx.integrands.distributions.discrete import FiniteDistribution
from qmcx.integrands.distributions.truncated import Truncated
from qmcx.kernels.arrays import Floats

__all__ = ["DataColumn", "Distribution", "Lognormal", "Normal", "Uniform", "make_distribution"]

_SCIPY_NAMES = {
    "normal": "norm",
    "lognormal": "lognorm",
    "exponential": "expon",
    "triangular": "triang",
}
# SciPy truncates these itself, with limits in units of `scale` from `loc`.
_UNTRUNCATED = {
    "truncnorm": "dist: normal, mean: ..., sd: ...",
    "truncexpon": "dist: exponential, mean: ...",
    "truncpareto": "dist: pareto, b: ..., scale: ...",
    "truncweibull_min": "dist: weibull_min, c: ..., scale: ...",
}
_USUAL_SCORE = 4  # a run of ordinary size has normal scores beyond this
_FAR_SCORE = 5  # an interval that starts this many sds from the mean is seldom meant
_HUGE_MEAN = 1e15  # of a lognormal; mu = 35 gives it, and is more likely the mean itself


@dataclass(frozen=True, eq=False)
class DataColumn:
    """The numbers in one column of a user's file."""

    file: str
    values: Floats = field(repr=False)

    def plain(self) -> str:
        return self.file

    __str__ = plain


def _positive(**named: float) -> None:
    for name, value in named.items():
        if not value > 0:
            raise InputError(f"{name} is {value:g}; it must be above 0")


def _normal(mean: float, sd: float) -> Distribution:
    _positive(sd=sd)
    return Normal(mean, sd)


def _lognormal_by_moments(mean: float, sd: float) -> Distribution:
    _positive(mean=mean, sd=sd)
    return _lognormal_by_log(**vars(Lognormal.with_moments(mean, sd)))


def _of_the_log(mu: float, sigma: float) -> str:
    return (
        "mu and sigma are of the logarithm, so for the variable's own write "
        f"{{dist: lognormal, mean: {mu:g}, sd: {sigma:g}}}"
    )


def _lognormal_by_log(mu: float, sigma: float) -> Distribution:
    _positive(sigma=sigma)
    if not abs(mu) + _USUAL_SCORE * sigma < math.log(np.finfo(float).max):
        raise InputError(f"its values are outside a double's range; {_of_the_log(mu, sigma)}")
    return Lognormal(mu, sigma)


def _exponential(mean: float) -> Distribution:
    _positive(mean=mean)
    return _by_name("expon", {"scale": mean})


def _pert(low: float, mode: float, high: float) -> Distribution:
    """Return the beta distribution on [low, high] with mean (low + 4 mode + high) / 6.

    From Clark (1962), "The PERT model for the distribution of an activity time".
    """
    _triangular(low, mode, high)
    place = (mode - low) / (high - low)
    shapes = {"a": 1 + 4 * place, "b": 1 + 4 * (1 - place)}
    return _by_name("beta", shapes | {"loc": low, "scale": high - low})


def _uniform(low: float, high: float) -> Distribution:
    if not 0 < high - low < math.inf:
        raise InputError(f"low is {low:g} and high is {high:g}; low must be below high")
    return Uniform(low, high - low)


def _triangular(low: float, mode: float, high: float) -> Distribution:
    _uniform(low, high)
    if not low <= mode <= high:
        raise InputError(f"mode is {mode:g}; it must be from {low:g} to {high:g}")
    return Triangular(low, mode, high)


class Form(NamedTuple):
    """One way to give a distribution's parameters, and the function that builds it from them."""

    keys: tuple[str, ...]
    make: Callable[..., Distribution]


# Where SciPy has the distribution, its name here also takes SciPy's parameters.
FORMS = {
    "normal": [Form(("mean", "sd"), _normal)],
    "lognormal": [
        Form(("mean", "sd"), _lognormal_by_moments),
        Form(("mu", "sigma"), _lognormal_by_log),
    ],
    "uniform": [Form(("low", "high"), _uniform)],
    "triangular": [Form(("low", "mode", "high"), _triangular)],
    "exponential": [Form(("mean",), _exponential)],
    "pert": [Form(("low", "mode", "high"), _pert)],
}


def _by_name(name: str, given: Mapping[str, float]) -> Distribution:
    for key in ("loc", "scale", *(key for form in FORMS.get(name, ()) for key in form.keys)):
        if math.isinf(given.get(key, 0)):  # a shape may be, as in truncnorm
            raise InputError(f"{key} is not finite; give a number")
    for form in FORMS.get(name, ()):
        if set(given) == set(form.keys):
            return form.make(**given)
    if name == "pert":
        raise InputError(
            f"pert takes low, mode and high; it was given {', '.join(given) or 'none'}"
        )
    theirs = _SCIPY_NAMES.get(name, name)
    loc, scale = given.get("loc", 0.0), given.get("scale", 1.0)
    if set(given) <= {"loc", "scale"} and scale > 0:
        if theirs == "norm":
            return Normal(loc, scale)
        if theirs == "uniform":
            return Uniform(loc, scale)
    from qmcx.integrands.distributions.scipy_families import scipy_distribution

    others = [
        f"{{dist: {ours}, {', '.join(f'{key}: ...' for key in form.keys)}}}"
        for ours, forms in FORMS.items()
        for form in forms
        if _SCIPY_NAMES.get(ours, ours) == theirs
    ]
    hint = f". Or write {' or '.join(others)}" if others else ""
    if name in _UNTRUNCATED:
        hint = (
            ". Its limits are in units of `scale`; for limits in the input's own units, write "
            f"{{{_UNTRUNCATED[name]}, truncate: [low, high]}}"
        )
    elif name not in ("uniform", "triangular") and {"min", "max", "lower", "upper"} & set(given):
        hint += ". To cut it off, add `truncate: [low, high]`, where an end may be inf"
    return scipy_distribution(theirs, given, hint)


def _weighted(name: str, given: Settings) -> Distribution:
    if name == "empirical" and "file" in given and set(given) <= {"file", "column"}:
        values = given["file"].values
    elif "values" in given and set(given) <= {"values", "weights"}:
        values = np.array(given["values"], dtype=float)
    else:
        keys = "file and column, or values" if name == "empirical" else "values and weights"
        raise InputError(f"{name} takes {keys}; it was given {', '.join(given) or 'none'}")
    weights = np.array(given["weights"]) if "weights" in given else np.ones(len(values))
    if len(weights) != len(values):
        raise InputError(f"there are {len(values)} values but {len(weights)} weights; match them")
    if weights.min() < 0 or weights.max() == 0:
        raise InputError("weights must be 0 or more, and one must be above 0")
    return FiniteDistribution(values, weights)


def canonical_name(name: object) -> str:
    """Return the name of a distribution without regard to case, spaces or hyphens.

    SciPy's own names are left for `scipy_distribution` to match, since SciPy is slow to import.
    """
    ours = (*FORMS, *_UNTRUNCATED, "discrete", "empirical", "poisson_binom", "multivariate_normal")
    return spelled_as(str(name).lower(), ours)


def _untruncated(written: Settings, params: Names) -> Distribution:
    given = {key: value for key, value in written.items() if key not in ("dist", "truncate")}
    if not isinstance(written["dist"], str):
        from qmcx.integrands.distributions.scipy_families import ScipyDistribution

        if given:
            raise InputError(
                f"a distribution given as an object takes only truncate, not {', '.join(given)}"
            )
        distribution = ScipyDistribution(written["dist"])
        if not distribution.is_defined():
            raise InputError(f"{written['dist']} has no single median; check its parameters")
        return distribution
    name = canonical_name(written["dist"])
    if name in ("discrete", "empirical"):
        return _weighted(name, given)
    if name == "poisson_binom" and isinstance(given.get("p"), list):  # its one shape is a vector
        given["p"] = tuple(given["p"])
    for key, value in given.items():
        if isinstance(value, list):
            raise InputError(f"`{key}` of {name} is one number; to sweep it, name it in `params`")
        if isinstance(value, DataColumn):
            raise InputError(f"{name} takes no file; for the file's own values, use empirical")
    ours = [key for form in FORMS.get(name, ()) for key in form.keys]
    return _by_name(name, respelled({k: _number(v, params) for k, v in given.items()}, ours))


def _number(value: str | float, params: Names) -> float:
    return number(value, params) if isinstance(value, str) else value


def make_distribution(written: Settings, params: Names) -> Distribution:
    """Build a distribution from a mapping such as {dist: gamma, a: 2}.

    Any text in `written` is a formula of `params`.
    """
    distribution = _untruncated(written, params)
    if "truncate" not in written:
        return distribution
    low, high = (_number(end, params) for end in written["truncate"])
    return Truncated(distribution, low, high)


def _truncnorm_doubt(a: float, b: float, loc: float, scale: float) -> str | None:
    """Question limits that are far out in sds, or that hold the mean only in the input's units."""
    far = a > _FAR_SCORE or b < -_FAR_SCORE
    if (loc, scale) == (0, 1) or not (far or (a < loc < b and not a < 0 < b)):
        return None
    return (
        f"truncnorm's a and b count sds from loc, so its values lie from {loc + a * scale:g} to "
        f"{loc + b * scale:g}; for limits in the input's own units, write "
        f"{{dist: normal, mean: {loc:g}, sd: {scale:g}, truncate: [{a:g}, {b:g}]}}"
    )


def doubt_about(written: Settings, made: Distribution, params: Names) -> str | None:
    """Return a warning if the parameters `written` for `made` look like other ones.

    Any text in `written` is a formula of `params`.
    """
    keys = {key.lower(): value for key, value in written.items()}
    if canonical_name(written["dist"]) == "truncnorm":
        given = {"loc": 0.0, "scale": 1.0} | keys
        return _truncnorm_doubt(*(_number(given[k], params) for k in ("a", "b", "loc", "scale")))
    if isinstance(made, Lognormal) and "mu" in keys:
        log_mean = made.mu + made.sigma**2 / 2
        if log_mean > math.log(_HUGE_MEAN):
            return f"its mean is about 1e{log_mean / math.log(10):.0f}; " + _of_the_log(
                made.mu, made.sigma
            )
    if isinstance(made, Truncated) and isinstance(made.whole, Normal) and made.whole != Normal():
        sds = max(made.low - made.whole.mean, made.whole.mean - made.high) / made.whole.sd
        if sds > _FAR_SCORE:
            return (
                f"truncate: [{made.low:g}, {made.high:g}] lies {sds:.3g} sds from the mean; its "
                "limits are in the input's own units, and do not count sds"
            )
    return None
