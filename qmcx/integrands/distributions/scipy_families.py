"""SciPy's laws, by name or as objects, with tables in front of their slow quantile functions."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from qmcx import kernels
from qmcx.errors import EvaluationError, InputError, shown, suggest
from qmcx.integrands.distributions.base import Law
from qmcx.integrands.distributions.discrete import GuideTable
from qmcx.integrands.distributions.tables import QuantileTable
from qmcx.kernels.arrays import Floats, scratch
from qmcx.kernels.twins import interior

Function = Callable[[Any], Floats]

UNTABULATED_TAIL = 1e-7  # of a discrete law; SciPy itself is asked about these few points
MOST_STEPS = 1 << 18
STEP_MARGIN = 1e-11  # SciPy decides for a point so near a step that rounding could matter

_FAILURES = (ValueError, TypeError, ArithmeticError, IndexError, RuntimeError)


class Distribution(NamedTuple):
    """What is needed of a law, under the names that SciPy's frozen laws use."""

    ppf: Function
    isf: Function
    cdf: Function
    sf: Function
    support: tuple[float, float]
    pmf: Function | None = None  # of a discrete law, whose values are 1 apart
    cdf_is_a_sum: bool = False  # of pmf, made anew for each value

    def at_scores(self, z: Floats) -> Floats:
        """The quantiles at Phi(z), each from its own tail."""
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
        """A discrete law's `isf`, by bisection. SciPy's is often ppf(1 - tail), which loses a small
        tail's digits."""
        low = np.full(tails.shape, self.isf(UNTABULATED_TAIL) - 1.0)
        reach = np.ones(tails.shape)
        while (short := self.sf(low + reach) > tails).any():
            reach[short] *= 2
        for _ in range(int(np.log2(min(reach.max(), np.finfo(float).max)))):
            reach = np.maximum(reach / 2, 1)
            low += reach * (self.sf(low + reach) > tails)
        return low + 1


def _defines(frozen: Any, method: str) -> bool:
    """Whether a family has a formula of its own for this, in place of SciPy's slow default."""
    import scipy.stats

    defaults = [getattr(b, method) for b in (scipy.stats.rv_continuous, scipy.stats.rv_discrete)]
    return getattr(type(frozen.dist), method) not in defaults


def _of_frozen(frozen: Any) -> Distribution:
    low, high = frozen.support()
    plain = Distribution(frozen.ppf, frozen.isf, frozen.cdf, frozen.sf, (low, high))
    if not hasattr(frozen.dist, "pmf"):
        return plain
    return plain._replace(pmf=frozen.pmf, cdf_is_a_sum=not _defines(frozen, "_cdf"))


def _inverted_density(frozen: Any) -> Distribution:
    """SciPy's default would search on a quadrature for each point, which takes milliseconds.

    This is the method of Derflinger, Hörmann and Leydold (2010), "Random variate generation by
    numerical inversion when only the density is known". It can overlook a separate mode, so it is
    held to the distribution function.
    """
    from scipy.stats.sampling import NumericalInversePolynomial

    slow = _of_frozen(frozen)
    with suppress(*_FAILURES):
        fast = NumericalInversePolynomial(frozen, center=frozen.ppf(0.5), u_resolution=1e-13)
        levels = np.linspace(0.01, 0.99, 8)
        if np.allclose(frozen.cdf(fast.ppf(levels)), levels, rtol=0, atol=1e-7):
            return slow._replace(ppf=fast.ppf, isf=lambda above: fast.ppf(1 - above))
    return slow


@dataclass(frozen=True)
class Named:
    """A family of scipy.stats with its shape parameters, at loc 0 and scale 1."""

    name: str
    shapes: tuple[tuple[str, float], ...]

    def distribution(self) -> Distribution:
        return _of_frozen(families()[self.name](**dict(self.shapes)))


@dataclass(frozen=True, eq=False)
class Live:
    """A Python object that no text describes: a frozen law, or one of SciPy's newer kind."""

    law: Any

    def plain(self) -> str:
        return f"<{type(getattr(self.law, 'dist', self.law)).__name__} object>"

    __str__ = plain

    def distribution(self) -> Distribution:
        law = self.law
        if hasattr(law, "icdf"):
            low, high = law.support()
            pmf = None
            with suppress(AttributeError, *_FAILURES):  # a continuous one may have no pmf
                pmf = law.pmf if law.pmf(law.icdf(0.5)) > 0 else None
            return Distribution(law.icdf, law.iccdf, law.cdf, law.ccdf, (low, high), pmf)
        if hasattr(law.dist, "pdf") and not _defines(law, "_ppf"):
            return _inverted_density(law)
        return _of_frozen(law)


def _steps(distribution: Distribution) -> GuideTable:
    assert distribution.pmf
    first, count = float(distribution.ppf(UNTABULATED_TAIL)), 64
    before = float(distribution.cdf(first - 1))
    while True:
        values = first + np.arange(count, dtype=float)
        if distribution.cdf_is_a_sum:
            edges = before + distribution.pmf(values).cumsum()
        else:
            edges = distribution.cdf(values)
        if edges[-1] > 1 - UNTABULATED_TAIL or count >= MOST_STEPS:
            return GuideTable(values, np.append(before, edges), STEP_MARGIN)
        count *= 4


class _Quantiles:
    """A distribution with its table."""

    def __init__(self, distribution: Distribution) -> None:
        self.distribution = distribution

    def _or_nan(self, z: Floats) -> Floats:
        """A failure at one node costs only the pieces that are being fitted."""
        try:
            return self.distribution.at_scores(z)
        except _FAILURES:
            if len(z) == 1:
                return np.full(z.shape, np.nan)
            return np.concatenate([self._or_nan(piece[None]) for piece in z])

    @cached_property
    def polynomials(self) -> QuantileTable:
        return QuantileTable(self._or_nan, self.distribution.support)

    @cached_property
    def steps(self) -> GuideTable:
        return _steps(self.distribution)

    def __call__(self, given: Floats, are_scores: bool) -> Floats:
        other = scratch("other scale", *given.shape)
        if self.distribution.pmf:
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
            law = self.distribution
            try:
                x.put(missing, law.at_scores(rest) if are_scores else law.ppf(interior(rest)))
            except _FAILURES as error:
                raise EvaluationError(
                    f"SciPy cannot find a quantile of an input's law ({error}); this is usual far "
                    "in a tail, which `truncate` can leave out"
                ) from None
        return x


@lru_cache(maxsize=64)
def shared_quantiles(source: Named) -> _Quantiles:
    return _Quantiles(source.distribution())


@dataclass(frozen=True)
class ScipyLaw(Law):
    source: Named | Live
    loc: float = 0.0
    scale: float = 1.0

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return ScipyLaw, (self.source, self.loc, self.scale)

    @cached_property
    def _quantiles(self) -> _Quantiles:
        if isinstance(self.source, Named):
            return shared_quantiles(self.source)
        return _Quantiles(self.source.distribution())

    def is_defined(self) -> bool:
        """Whether its parameters give one law: not none, and not an array of them."""
        try:
            with np.errstate(all="ignore"):
                median = self._quantiles.distribution.ppf(0.5)
        except _FAILURES:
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
        law, standard = self._quantiles.distribution, (x - self.loc) / self.scale
        if law.pmf:  # between their values, some of SciPy's newer laws interpolate
            median = float(law.ppf(0.5))
            standard = median + (standard - median) // 1
        return float(law.cdf(standard)), float(law.sf(standard))

    def atom(self, x: float) -> float:
        law, standard = self._quantiles.distribution, x - self.loc
        if law.pmf and (standard - law.ppf(0.5)) % 1 == 0:
            return float(law.pmf(standard))
        return 0.0


@lru_cache(maxsize=1)
def families() -> dict[str, Any]:
    """The univariate families of scipy.stats, by name."""
    import scipy.stats

    kinds = (scipy.stats.rv_continuous, scipy.stats.rv_discrete)
    return {name: value for name, value in vars(scipy.stats).items() if isinstance(value, kinds)}


def shape_names(family: Any) -> list[str]:
    return str(family.shapes or "").replace(",", " ").split()


# The nearest spelling to these is often another law, such as the double Weibull.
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


def scipy_law(name: str, given: Mapping[str, float], other_forms: str = "") -> ScipyLaw:
    """The law of that name with SciPy's parameters. `other_forms` ends the error for wrong ones."""
    if name not in families():
        known = [*families(), "normal", "lognormal", "triangular", "discrete", "empirical"]
        remedy = suggest(name, known, "name one such as normal, expon or uniform")
        if name in _TEXTBOOK_NAMES:
            remedy = f"it is called '{_TEXTBOOK_NAMES[name]}'"
        raise InputError(f"scipy.stats has no distribution {shown(name)}; {remedy}")
    family = families()[name]
    shapes = shape_names(family)
    keys = [*shapes, "loc"] if hasattr(family, "pmf") else [*shapes, "loc", "scale"]
    if set(given) - set(keys) or set(shapes) - set(given):
        needs = f", and needs {', '.join(shapes)}" if shapes else ""
        raise InputError(
            f"{name} takes {', '.join(keys)}{needs}; it was given {', '.join(given) or 'none'}"
            + other_forms
        )
    source = Named(name, tuple((shape, given[shape]) for shape in shapes))
    law = ScipyLaw(source, given.get("loc", 0.0), given.get("scale", 1.0))
    if not law.is_defined():
        raise InputError(f"{name} is not defined for {dict(given)}; see scipy.stats.{name}")
    return law
