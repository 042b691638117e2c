"""SciPy's distributions, by name or as objects, with tables to speed up their quantiles."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from qmcx import kernels
from qmcx.errors import EvaluationError, InputError, shown, suggest
from qmcx.integrands.distributions.base import Distribution, respelled, spelled_as
from qmcx.integrands.distributions.discrete import GuideTable
from qmcx.integrands.distributions.inversion import (
    SCIPY_FAILURES,
    inverted_density,
    solved_quantiles,
)
from qmcx.integrands.distributions.tables import QuantileTable
from qmcx.kernels.arrays import Floats, scratch
from qmcx.kernels.twins import interior

Function = Callable[[Any], Floats]

UNTABULATED_TAIL = 1e-7  # SciPy itself gives a discrete distribution's quantiles beyond this
MOST_STEPS = 1 << 18
STEP_MARGIN = 1e-11  # SciPy decides for a point so near a step that rounding could matter


class ScipyFunctions(NamedTuple):
    """The functions that we need of a distribution, under SciPy's names for them."""

    ppf: Function
    isf: Function
    cdf: Function
    sf: Function
    support: tuple[float, float]
    pmf: Function | None = None  # only if it is discrete; its values are then 1 apart
    cdf_is_a_sum: bool = False  # true if SciPy sums the pmf afresh for each value of the cdf

    def at_scores(self, z: Floats) -> Floats:
        """Return the quantiles at Phi(z), each computed from its nearer tail."""
        beyond = -np.abs(z).reshape(1, -1)
        kernels.normal_cdfs(beyond, beyond)
        beyond = np.maximum(beyond.reshape(z.shape), np.finfo(float).tiny)
        x = np.empty(z.shape)
        far = (
            (z > 0) & (beyond < UNTABULATED_TAIL) & (self.pmf is not None and not self.cdf_is_a_sum)
        )
        for side, quantile in (
            (z <= 0, self.ppf),
            ((z > 0) & ~far, self.isf),
            (far, self._searched),
        ):
            if side.any():
                x[side] = quantile(beyond[side])
        return x

    def _searched(self, tails: Floats) -> Floats:
        """Return a discrete distribution's upper quantiles at `tails`, by bisection.

        SciPy's `isf` is often ppf(1 - tail), which loses a small tail's digits.
        """
        low = np.full(tails.shape, self.isf(UNTABULATED_TAIL) - 1.0)
        reach = np.ones(tails.shape)
        while (short := self.sf(low + reach) > tails).any():
            reach[short] *= 2
        for _ in range(int(np.log2(min(reach.max(), np.finfo(float).max)))):
            reach = np.maximum(reach / 2, 1)
            low += reach * (self.sf(low + reach) > tails)
        return low + 1


def _defines(frozen: Any, method: str) -> bool:
    """Return whether the family of `frozen` overrides SciPy's slow default for `method`."""
    import scipy.stats

    defaults = [getattr(b, method) for b in (scipy.stats.rv_continuous, scipy.stats.rv_discrete)]
    return getattr(type(frozen.dist), method) not in defaults


def _of_frozen(frozen: Any) -> ScipyFunctions:
    low, high = frozen.support()
    plain = ScipyFunctions(frozen.ppf, frozen.isf, frozen.cdf, frozen.sf, (low, high))
    if hasattr(frozen.dist, "pmf"):
        return plain._replace(pmf=frozen.pmf, cdf_is_a_sum=not _defines(frozen, "_cdf"))
    if _defines(frozen, "_ppf"):
        return plain
    if not _defines(frozen, "_cdf") and (ppf := inverted_density(frozen)):
        return plain._replace(ppf=ppf, isf=lambda above: ppf(1 - above))
    median = frozen.ppf(0.5)
    return plain._replace(
        ppf=partial(solved_quantiles, frozen, median, False),
        isf=partial(solved_quantiles, frozen, median, True),
    )


@dataclass(frozen=True)
class ScipyFamily:
    """A family of scipy.stats with its shape parameters, at loc 0 and scale 1."""

    name: str
    shapes: tuple[tuple[str, float], ...]

    def functions(self) -> ScipyFunctions:
        return _of_frozen(families()[self.name](**dict(self.shapes)))


@dataclass(frozen=True, eq=False)
class ScipyObject:
    """A SciPy object that no spec text describes: a frozen distribution or a random variable."""

    given: Any

    def plain(self) -> str:
        return f"<{type(getattr(self.given, 'dist', self.given)).__name__} object>"

    __str__ = plain

    def functions(self) -> ScipyFunctions:
        given = self.given
        if hasattr(given, "icdf"):
            low, high = given.support()
            pmf = None
            with suppress(AttributeError, *SCIPY_FAILURES):  # a continuous one may have no pmf
                pmf = given.pmf if given.pmf(given.icdf(0.5)) > 0 else None
            return ScipyFunctions(given.icdf, given.iccdf, given.cdf, given.ccdf, (low, high), pmf)
        return _of_frozen(given)


def _steps(functions: ScipyFunctions) -> GuideTable:
    assert functions.pmf
    first, count = float(functions.ppf(UNTABULATED_TAIL)), 64
    before = float(functions.cdf(first - 1))
    while True:
        values = first + np.arange(count, dtype=float)
        if functions.cdf_is_a_sum:
            edges = before + functions.pmf(values).cumsum()
        else:
            edges = functions.cdf(values)
        if edges[-1] > 1 - UNTABULATED_TAIL or count >= MOST_STEPS:
            return GuideTable(values, np.append(before, edges), STEP_MARGIN)
        count *= 4


class _Quantiles:
    """Looks quantiles up in a table, and asks SciPy for those that the table lacks."""

    def __init__(self, functions: ScipyFunctions) -> None:
        self.functions = functions

    def _or_nan(self, z: Floats) -> Floats:
        """Return the quantiles at the scores `z`, with NaN in each row where SciPy fails."""
        try:
            return self.functions.at_scores(z)
        except SCIPY_FAILURES:
            if len(z) == 1:
                return np.full(z.shape, np.nan)
            return np.concatenate([self._or_nan(piece[None]) for piece in z])

    @cached_property
    def polynomials(self) -> QuantileTable:
        return QuantileTable(self._or_nan, self.functions.support)

    @cached_property
    def steps(self) -> GuideTable:
        return _steps(self.functions)

    def __call__(self, given: Floats, are_scores: bool) -> Floats:
        other = scratch("other scale", *given.shape)
        if self.functions.pmf:
            if are_scores:
                kernels.normal_cdfs(other, given)
            x = self.steps(other if are_scores else given)
            missing = np.flatnonzero(np.isnan(x))
        else:
            if not are_scores:
                kernels.inverse_normal(other, given)
            x, missing = self.polynomials(given if are_scores else other)
        if len(missing):
            rest = given.take(missing)
            functions = self.functions
            try:
                x.put(
                    missing,
                    functions.at_scores(rest) if are_scores else functions.ppf(interior(rest)),
                )
            except SCIPY_FAILURES as error:
                raise EvaluationError(
                    f"SciPy cannot find a quantile of an input's distribution ({error}); this is "
                    "usual far in a tail, which `truncate` can leave out"
                ) from None
        return x


@lru_cache(maxsize=64)
def shared_quantiles(source: ScipyFamily) -> _Quantiles:
    return _Quantiles(source.functions())


@dataclass(frozen=True)
class ScipyDistribution(Distribution):
    source: ScipyFamily | ScipyObject
    loc: float = 0.0
    scale: float = 1.0

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return ScipyDistribution, (self.source, self.loc, self.scale)

    @cached_property
    def _quantiles(self) -> _Quantiles:
        if isinstance(self.source, ScipyFamily):
            return shared_quantiles(self.source)
        return _Quantiles(self.source.functions())

    def is_defined(self) -> bool:
        """Return whether the parameters are valid and give one distribution, not an array."""
        try:
            with np.errstate(all="ignore"):
                median = self._quantiles.functions.ppf(0.5)
        except SCIPY_FAILURES:
            return False
        return self.scale > 0 and np.ndim(median) == 0 and bool(np.isfinite(median))

    def from_uniform(self, u: Floats) -> None:
        self._rescale(u, self._quantiles(u, are_scores=False))

    def from_score(self, z: Floats) -> None:
        self._rescale(z, self._quantiles(z, are_scores=True))

    def _rescale(self, out: Floats, standard: Floats) -> None:
        np.multiply(standard, self.scale, out=out)
        if self.loc:
            out += self.loc

    def tails(self, x: float) -> tuple[float, float]:
        functions, standard = self._quantiles.functions, (x - self.loc) / self.scale
        if functions.pmf:  # SciPy's newer classes may interpolate between values
            median = float(functions.ppf(0.5))
            standard = median + (standard - median) // 1
        return float(functions.cdf(standard)), float(functions.sf(standard))

    def atom(self, x: float) -> float:
        functions, standard = self._quantiles.functions, x - self.loc
        if functions.pmf and (standard - functions.ppf(0.5)) % 1 == 0:
            return float(functions.pmf(standard))
        return 0.0


@lru_cache(maxsize=1)
def families() -> dict[str, Any]:
    """Return the univariate families of scipy.stats, by name."""
    import scipy.stats

    kinds = (scipy.stats.rv_continuous, scipy.stats.rv_discrete)
    return {name: value for name, value in vars(scipy.stats).items() if isinstance(value, kinds)}


def shape_names(family: Any) -> list[str]:
    return str(family.shapes or "").replace(",", " ").split()


# The nearest spelling to these is often another distribution, such as the double Weibull.
_TEXTBOOK_NAMES = {
    "binomial": "binom",
    "frechet": "invweibull",
    "gaussian": "normal",
    "geometric": "geom",
    "gev": "genextreme",
    "gumbel": "gumbel_r",
    "loglogistic": "fisk",
    "negative_binomial": "nbinom",
    "student": "t",
    "student_t": "t",
    "weibull": "weibull_min",
}


def scipy_distribution(
    name: str, given: Mapping[str, float], other_forms: str = ""
) -> ScipyDistribution:
    """Return SciPy's family `name` with the parameters `given`.

    If they are wrong, `other_forms` is added to the error.
    """
    name = spelled_as(name, [*families(), *_TEXTBOOK_NAMES])
    if name not in families():
        known = [*families(), "normal", "lognormal", "triangular", "discrete", "empirical"]
        remedy = suggest(name, known, "name one such as normal, expon or uniform")
        if name in _TEXTBOOK_NAMES:
            remedy = f"it is called '{_TEXTBOOK_NAMES[name]}'"
        raise InputError(f"scipy.stats has no distribution {shown(name)}; {remedy}")
    family = families()[name]
    shapes = shape_names(family)
    keys = [*shapes, "loc"] if hasattr(family, "pmf") else [*shapes, "loc", "scale"]
    given = respelled(given, keys)
    if set(given) - set(keys) or set(shapes) - set(given):
        needs = f", and needs {', '.join(shapes)}" if shapes else ""
        raise InputError(
            f"{name} takes {', '.join(keys)}{needs}; it was given {', '.join(given) or 'none'}"
            + other_forms
        )
    source = ScipyFamily(name, tuple((shape, given[shape]) for shape in shapes))
    distribution = ScipyDistribution(source, given.get("loc", 0.0), given.get("scale", 1.0))
    if not distribution.is_defined():
        raise InputError(f"{name} is not defined for {dict(given)}; see scipy.stats.{name}")
    return distribution
