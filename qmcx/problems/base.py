"""What every problem is: a function on the unit cube, with one or more named outputs."""

import math
from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from qmcx import kernels
from qmcx.errors import InputError, about
from qmcx.expressions import Names, number
from qmcx.fields import Field
from qmcx.kernels.arrays import BELOW_ONE, Floats, scratch
from qmcx.notes import Note

NORMALS = {
    "inverse": kernels.inverse_normal,
    "moro": kernels.moro,
    "box_muller": kernels.box_muller,
}

CENTRAL_SCORE = 5e-6  # this close to 0, the normal CDF is a straight line to within rounding
LEAST_UNIFORM = 1e-300  # the normal CDF at a score of -37
HIGHEST_SCORE = 8.2  # from here on, the normal CDF rounds to 1

SHARED_FIELDS = {
    "exact": Field("formula", "the true value, a number or an expression", sweeps=False),
    "label": Field("text", "the name shown in the results", sweeps=False),
}


def uniforms_of(z: Floats) -> Floats:
    """Turn the normal scores z into uniforms, in place, and return them."""
    # Kernels differ in the last bit of Phi, which a peak at the centre of a huge box magnifies.
    central = np.flatnonzero(np.abs(z) < CENTRAL_SCORE)
    exact = 0.5 + z.flat[central] / math.sqrt(2 * math.pi)
    kernels.normal_cdfs(z, z)
    z.flat[central] = exact
    return z.clip(LEAST_UNIFORM, BELOW_ONE, out=z)


@dataclass(frozen=True)
class Output:
    """One of the values that a problem gives at each point. Its mean is a row of the results."""

    name: str | None = None  # for the `output` column; a problem's only output needs none
    statistic: str | None = None  # for the `statistic` column, such as `delta`
    exact: float | None = None
    control_mean: float | None = None  # of its control variate, if it has one
    constant: bool = False  # it is known to be constant, and has not merely been seen to be
    bias: float = 0.0  # the estimated size of an error that more points cannot remove
    # The share of the values' range by which a difference formula overshoots at a kink or a jump.
    overshoot: float = 0.0
    light_tailed: bool = False  # it is known to have no power-law tail, whatever its values suggest
    probability: bool = False  # its mean is known to be one
    notes: tuple[Note, ...] = ()
    # The measured bias of each statistic other than the mean, by its name in the results.
    statistic_biases: Mapping[str, float] = field(default_factory=dict, hash=False)


@dataclass(frozen=True)
class Derived:
    """A function of the outputs' means. It is a row of the results."""

    name: str
    text: str  # an expression of the outputs' names and the constants
    constants: Names


@dataclass(frozen=True)
class Traits:
    """What the rest of qmcx needs to know about a problem, apart from its outputs.

    A wrapper passes them all on, and changes only those that it makes untrue.
    """

    name: str
    dimension: int
    normal: str | None = None  # how uniforms become normals, if they do
    construction: str | None = None  # how normals become paths, if they do
    warnings: tuple[str, ...] = ()
    derived: tuple[Derived, ...] = ()
    # Exact values by the name of a row, such as `sd` or `stress:first:load`. Those that the user
    # states must each name a row. Those that qmcx knows need not.
    stated_exact: Mapping[str, float] = field(default_factory=dict)
    known_exact: Mapping[str, float] = field(default_factory=dict)
    exact_is_computed: bool = False  # qmcx worked out every exact value, so none is a user's slip
    uses_blas: bool = False
    runs_user_code: bool = False
    has_bounds: bool = False  # the user gave limits of integration, and could tighten them
    highest_score: float = HIGHEST_SCORE  # `evaluate_scores` cannot tell higher scores apart
    call_points: int = 1 << 18  # the most points to hand to `evaluate` at once
    evaluations_a_point: int = 1  # how often the user's function is evaluated for each point
    user_states_control_mean: bool = False  # that mean may be wrong, so it is tested


class Problem(ABC):
    """A function on the unit cube. A subclass sets `traits` and `outputs`, and gives `evaluate`.

    A problem holds settings only, so that it is cheap to make and to send to a worker. Large
    tables are cached elsewhere.
    """

    traits: Traits
    outputs: tuple[Output, ...]

    @property
    def name(self) -> str:
        return self.traits.name

    @property
    def dimension(self) -> int:
        return self.traits.dimension

    @property
    def normal(self) -> str | None:
        return self.traits.normal

    @property
    def construction(self) -> str | None:
        return self.traits.construction

    @property
    def width(self) -> int:
        """The number of coordinates that the sampler draws for a point."""
        return self._paired(self.traits.dimension)

    def _paired(self, coordinates: int) -> int:
        """Round a count of coordinates up to an even one under Box-Muller, which works in pairs."""
        if self.traits.normal == "box_muller":
            return coordinates + coordinates % 2
        return coordinates

    def with_traits(self, **changes: Any) -> Self:
        """Return a copy of the problem with some of its traits changed."""
        problem = copy(self)
        problem.traits = replace(self.traits, **changes)
        return problem

    @abstractmethod
    def evaluate(self, u: Floats, out: Floats, controls: Floats | None = None) -> None:
        """Write the values at the points u, (width, n), which may be overwritten.

        `out` is (outputs, n). If `controls` is given it has that shape too, and takes the control
        variate of each output that has a `control_mean`; its other rows are left as they are.
        """

    def evaluate_scores(self, z: Floats, out: Floats, controls: Floats | None = None) -> None:
        """Evaluate at the points whose normal scores are z, which may be overwritten.

        A problem that can use the scores themselves overrides this, and raises its trait
        `highest_score`. It is never called under Box-Muller.
        """
        self.evaluate(uniforms_of(z), out, controls)

    def shared_work(self) -> Hashable | None:
        """Return a key that is equal for problems that can be evaluated `together`, or None."""
        return None

    def together(self, problems: Sequence["Problem"]) -> "Problem":
        """Combine these problems, this one among them, into one with all their outputs in order.

        Each output must get the same bits as it does alone.
        """
        raise NotImplementedError

    def argument(self, u: Floats) -> Floats:
        """Map the points u to the variables that the user knows, to name a point in an error."""
        return u

    def drawn_outputs(self) -> tuple[int, ...]:
        """Return the indices of the outputs that are samples of a variable that the user named.

        Only those have an sd or quantiles. A weighted or smoothed value has the right mean, but
        another distribution. If there are no such outputs, an InputError says why.
        """
        raise InputError(f"only the mean of {self.name} is defined")

    def independent_inputs(self) -> tuple[str, ...]:
        """Return the name of the input that each coordinate decides, for sensitivity indices.

        The outputs may be the user's function times a constant. If the coordinates do not stand
        for independent inputs, an InputError says why.
        """
        raise InputError(f"{self.name} has no independent inputs to share its variance among")

    def inputs_at(self, u: Floats) -> Floats:
        """Map each coordinate of u to the independent input that it decides. u may change."""
        return u

    def evaluate_inputs(self, x: Floats, out: Floats) -> None:
        """Write the outputs at the inputs x, which `inputs_at` made and which must be kept."""
        spare = scratch("inputs to overwrite", *x.shape)
        spare[...] = x
        self.evaluate(spare, out)

    def normals(self, u: Floats, rows: int) -> Floats:
        """Turn the first `rows` rows of u into standard normals, in place, and return them."""
        paired = u[: self._paired(rows)]
        NORMALS[self.normal or "inverse"](paired, paired)
        return u[:rows]

    def mirror(self, u: Floats) -> None:
        """Reflect the points in place, so that any normals change sign."""
        if self.normal == "box_muller":
            angles = u[1::2]
            angles += 0.5 - (angles >= 0.5)  # half a turn, modulo 1
        else:
            u *= -1
            u += 1


class OnNormals(Problem):
    """A problem that is a function of standard normals. A subclass gives `evaluate_scores`."""

    @property
    def normals_used(self) -> int:
        """How many of the first normals have any effect. The rest are never computed."""
        return self.dimension

    def evaluate(self, u: Floats, out: Floats, controls: Floats | None = None) -> None:
        self.evaluate_scores(self.normals(u, self.normals_used), out, controls)

    @abstractmethod
    def evaluate_scores(self, z: Floats, out: Floats, controls: Floats | None = None) -> None:
        """Write the values at the normals z, as `evaluate` does at uniforms."""


class Wrapper(Problem):
    """A problem that is built around another, and starts with that one's traits and outputs."""

    def __init__(self, inner: Problem, **changes: Any) -> None:
        """`changes` are the traits that differ from those of `inner`."""
        self.inner, self.outputs = inner, inner.outputs
        self.traits = replace(inner.traits, **changes)


def constant_formula(value: str | float, names: Names, key: str) -> float:
    """Evaluate a spec key, such as `exact`, that is a number or an expression of the names."""
    if not isinstance(value, str):
        return value
    with about(key):
        return number(value, names)
