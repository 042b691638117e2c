"""An integrand: a function from the catalogue, expressions or Python, on its domain.

Every run imports this module, so the domains and functions are imported when they are built.
"""

import copy
import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from qmcx import limits
from qmcx.errors import InputError, about
from qmcx.expressions.parsing import least_dimension, names_in
from qmcx.fields import Settings
from qmcx.integrands.axes import as_numbers, numeric
from qmcx.integrands.catalogue import CatalogueFunction
from qmcx.integrands.domains.base import Domain, Mapped
from qmcx.integrands.functions.base import Function, OutputName
from qmcx.kernels.arrays import Floats
from qmcx.problems.base import (
    HIGHEST_SCORE,
    Derived,
    Output,
    Problem,
    Traits,
    constant_formula,
    uniforms_of,
)

MEAN = "mean"  # the key in `exact` of a lone, unnamed output

_TRIAL_POINTS = 3
_GOLDEN_RATIO = (1 + 5**0.5) / 2


def _texts(settings: Settings) -> Mapping[OutputName, str]:
    written = settings.get("expr", {})
    return {None: written} if isinstance(written, str) else written


def _dimension_of(texts: Collection[str]) -> int:
    d = max(map(least_dimension, texts), default=1)
    if d > limits.DIMENSION:
        raise InputError(f"x{d} is past the limit of {limits.DIMENSION:,} dimensions", "expr")
    return d


def _used_elsewhere(settings: Settings) -> set[str]:
    """Return the names that the limits, distributions and derived values in `settings` use."""
    from qmcx.integrands.domains.building import names_in_domain

    return names_in_domain(settings).union(*map(names_in, settings.get("derived", {}).values()))


def _write(out: Floats, rows: Sequence[Floats], weight: Floats | float | None) -> None:
    for target, values in zip(out, rows, strict=True):
        if weight is None:
            target[...] = values
        else:
            np.multiply(values, weight, out=target)


class Integrand(Problem):
    """A function on a domain. Each output's mean over the cube is its integral or expectation."""

    domain: Domain
    function: Function
    control: Function | None = None  # one control variate serves every output

    def __init__(self, settings: Settings, dimension: int | None, normal: str) -> None:
        if dimension and settings.get("dimension", dimension) != dimension:
            raise InputError("dimension is given twice, differently; keep one", "dimension")
        dimension = dimension or settings.get("dimension")
        known_exact: dict[str, float] = {}
        known_mean = {}  # kept out of `known_exact`, since the user's one number replaces it
        if "name" in settings:
            self.function = CatalogueFunction(settings, dimension)
            self._set_domain(self.function.domain(), settings, normal)
            known_mean, known_exact = {MEAN: self.function.exact}, dict(self.function.statistics())
        else:
            from qmcx.integrands.domains.building import build_domain

            fallback = dimension or _dimension_of(_texts(settings).values())
            self._set_domain(build_domain(settings, dimension, fallback), settings, normal)
            self.function = self._function(settings, settings)
            self.function.learn_outputs(self._trial_points)
        self.constants = self.domain.axes.constants(numeric(settings.get("params", {})))
        exact = self._exact(settings.get("exact", {}))
        is_by_row = isinstance(settings.get("exact"), Mapping)
        self.outputs = self._outputs(known_mean | exact, self._control_mean(settings))
        derived = settings.get("derived", {}).items()
        self.traits = replace(
            self.traits,
            stated_exact=exact if is_by_row else {},
            known_exact=known_exact if is_by_row else known_exact | exact,
            derived=tuple(Derived(name, text, self.constants) for name, text in derived),
            exact_is_computed="exact" not in settings,
            warnings=self._warnings(settings),
        )

    def _set_domain(self, domain: Domain, settings: Settings, normal: str) -> None:
        """Keep the domain, and set the traits that follow from it."""
        self.domain, takes_scores = domain, domain.takes_scores
        self.traits = Traits(
            name=settings.get("label") or self._default_name(settings),
            dimension=domain.axes.dimension,
            normal=normal if takes_scores and domain.all_normal else None,
            uses_blas=takes_scores and not domain.independent,
            highest_score=math.inf if takes_scores else HIGHEST_SCORE,
            has_bounds=not settings.keys() & {"name", "inputs"},
            user_states_control_mean=True,
        )

    def _function(self, source: Settings, settings: Settings) -> Function:
        """Build the function in `source`, which is the integrand's settings or its control's."""
        axes, params = self.domain.axes, settings.get("params", {})
        if "expr" in source:
            from qmcx.integrands.functions.formulas import ExpressionFunction

            symbols = axes.symbols(as_numbers(params))
            with about("expr"):
                return ExpressionFunction(_texts(source), symbols)
        from qmcx.integrands.functions.python import PythonCall

        call = PythonCall(
            source["python"],
            axes,
            params,
            vectorized=settings.get("vectorized", True),
            declared=source.get("outputs", ()),
            optional=_used_elsewhere(settings),
        )
        self.traits = replace(self.traits, runs_user_code=True, call_points=call.call_points)
        return call

    def _trial_points(self) -> Floats:
        """Return a few points with irrational coordinates, which are unlikely to be singular."""
        multiples = np.arange(1, self.width * _TRIAL_POINTS + 1).reshape(self.width, -1)
        with np.errstate(all="ignore"):
            return self.argument(np.mod(multiples * _GOLDEN_RATIO, 1))

    def _default_name(self, settings: Settings) -> str:
        if isinstance(settings.get("expr"), Mapping):
            return ", ".join(settings["expr"])
        return str(settings.get("name") or settings.get("expr") or settings["python"])

    def _exact(self, written: float | str | Mapping[str, float | str]) -> dict[str, float]:
        if not isinstance(written, Mapping):
            names = self.function.outputs
            if len(names) > 1:
                raise InputError(
                    f"there are {len(names)} outputs; say whose value this is, as in "
                    f"{{{names[0]}: {written}}}",
                    "exact",
                )
            written = {names[0] or MEAN: written}
        return {key: constant_formula(v, self.constants, "exact") for key, v in written.items()}

    def _control_mean(self, settings: Settings) -> float | None:
        if not (control := settings.get("control")):
            return None
        with about("control"):
            if ("expr" in control) == ("python" in control):
                raise InputError("give exactly one of expr and python")
            self.control = self._function(control, settings)
            if len(self.control.outputs) > 1:
                raise InputError("a control variate must be real; take its real, imag or abs")
        return constant_formula(control["mean"], self.constants, "control")

    def _outputs(
        self, exact: Mapping[str, float], control_mean: float | None
    ) -> tuple[Output, ...]:
        return tuple(
            Output(
                name=name,
                exact=exact.get(name or MEAN),
                control_mean=control_mean,
                constant=name in self.function.constant and self.domain.has_fixed_weight,
                probability=name in self.function.tests and self.domain.is_expectation,
            )
            for name in self.function.outputs
        )

    def _warnings(self, settings: Settings) -> tuple[str, ...]:
        if "name" in settings:
            return ()
        from qmcx.integrands.doubts import doubts

        return tuple(doubts(settings, self.domain, self.function))

    @property
    def input_names(self) -> tuple[str, ...]:
        return self.domain.axes.names

    def drawn_outputs(self) -> tuple[int, ...]:
        if not self.domain.is_expectation:
            raise InputError(
                "with bounds each value is weighted by the volume, so only its mean has a "
                "meaning; give inputs, such as {dist: uniform, low: 0, high: 2}"
            )
        return tuple(range(len(self.outputs)))

    def independent_inputs(self) -> tuple[str, ...]:
        if not self.domain.has_fixed_weight:
            raise InputError(
                "infinite or variable limits do not define independent inputs; give `inputs`"
            )
        if not self.domain.independent:
            raise InputError(
                "sensitivity indices mean nothing for correlated inputs; remove the correlation"
            )
        return self.input_names

    def inputs_at(self, u: Floats) -> Floats:
        return self.argument(u)

    @cached_property
    def _volume(self) -> Floats | float | None:
        """The weight of every point, in a domain whose weight is fixed."""
        return self.domain.from_cube(np.full((self.dimension, 1), 0.5)).weight

    def evaluate_inputs(self, x: Floats, out: Floats) -> None:
        _write(out, self.function(x), self._volume)

    def on(self, domain: Domain) -> "Integrand":
        """Return the same integral with `domain` as its map from the cube."""
        integrand = copy.copy(self)
        integrand.domain = domain
        return integrand

    def _mapped(self, u: Floats) -> Mapped:
        if self.normal:
            return self.domain.from_scores(self.normals(u, self.dimension))
        return self.domain.from_cube(u)

    def argument(self, u: Floats) -> Floats:
        return self._mapped(u).x

    def evaluate(self, u: Floats, out: Floats, controls: Floats | None = None) -> None:
        self._evaluate_at(self._mapped(u), out, controls)

    def at_scores(self, z: Floats) -> Mapped:
        """Return the points of the domain whose normal scores are z, which may be overwritten."""
        if self.domain.takes_scores:
            return self.domain.from_scores(z)
        return self.domain.from_cube(uniforms_of(z))

    def evaluate_scores(self, z: Floats, out: Floats, controls: Floats | None = None) -> None:
        self._evaluate_at(self.at_scores(z), out, controls)

    def _evaluate_at(self, points: Mapped, out: Floats, controls: Floats | None) -> None:
        _write(out, self.function(points.x), points.weight)
        if controls is not None and self.control:
            _write(controls, list(self.control(points.x)) * len(controls), points.weight)
