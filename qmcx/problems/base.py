"""What every problem is: a function on the unit cube, with one or more named outputs."""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass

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

CENTRAL_SCORE = 5e-6  # within it Phi is a straight line, to rounding
LEAST_UNIFORM = 1e-300  # a normal score of -37

SHARED_FIELDS = {
    "exact": Field("formula", "the true value, a number or an expression", sweeps=False),
    "label": Field("text", "the name shown in the results", sweeps=False),
}


@dataclass(frozen=True)
class Output:
    """One of the values that a problem gives at each point. Its mean is a row of the results."""

    name: str | None = None  # for the `output` column; a problem's only output needs none
    statistic: str | None = None  # for the `statistic` column, such as `delta`
    exact: float | None = None
    control_mean: float | None = None  # of its control variate, if it has one
    constant: bool = False  # known to be so, not merely seen to be
    bias: float = 0.0  # the estimated size of an error that more points cannot remove
    ripple: float = 0.0  # the share of its range by which its method lifts a few values
    light_tailed: bool = False  # known to have no power-law tail, whatever its values suggest
    notes: tuple[Note, ...] = ()


@dataclass(frozen=True)
class Derived:
    """A function of the outputs' means. It is a row of the results."""

    name: str
    text: str  # an expression of the outputs' names and the constants
    constants: Names


class Problem:
    """Holds settings only, so it is cheap to make and to send. Large tables are cached apart."""

    name: str
    dimension: int
    outputs: tuple[Output, ...]
    normal: str | None = None  # how uniforms become normals, if they do
    construction: str | None = None  # how normals become paths, if they do
    warnings: tuple[str, ...] = ()
    derived: tuple[Derived, ...] = ()
    # Exact values by the name of a row, such as `sd` or `stress:first:load`. The user's must each
    # name a row; the catalogue's need not.
    stated_exact: Mapping[str, float] = {}
    known_exact: Mapping[str, float] = {}

    uses_blas = False
    runs_user_code = False
    has_bounds = False  # that the user can tighten about its mass
    exercises_early = False  # so it has no values until a policy is fitted
    highest_score = 8.2  # that `evaluate_scores` tells from higher ones: Phi of it rounds to 1
    call_points = 1 << 18  # the most points to hand to `evaluate` at once
    evaluations_a_point = 1  # of the user's function
    user_states_control_mean = False  # so it may be wrong, and is tested
    no_control_remedy = 'add one to the integrand, as in `control: {expr: "x1", mean: 0.5}`'

    def _stand_in_for(self, inner: "Problem") -> None:
        """Take on what stays true of a problem when another is wrapped around it."""
        self.name, self.dimension = inner.name, inner.dimension
        self.normal, self.construction = inner.normal, inner.construction
        self.derived = inner.derived
        self.stated_exact, self.known_exact = inner.stated_exact, inner.known_exact
        self.uses_blas, self.runs_user_code = inner.uses_blas, inner.runs_user_code
        self.call_points = inner.call_points
        self.has_bounds = inner.has_bounds

    @property
    def width(self) -> int:
        """Coordinates drawn for a point."""
        return self._paired(self.dimension)

    def _paired(self, coordinates: int) -> int:
        """Box-Muller makes normals in pairs, so it needs an even number of coordinates."""
        if self.normal == "box_muller":
            return coordinates + coordinates % 2
        return coordinates

    def evaluate(self, u: Floats, out: Floats, controls: Floats | None = None) -> None:
        """Write the values at the points u, (width, n), which may be overwritten.

        `out` is (outputs, n). If `controls` is given it has that shape too, and takes the control
        variate of each output that has a `control_mean`; its other rows are left as they are.
        """
        raise NotImplementedError

    def evaluate_scores(self, z: Floats, out: Floats, controls: Floats | None = None) -> None:
        """`evaluate` at the points Phi(z), given by their normal scores, which may be overwritten.

        A problem that can use the scores themselves overrides this, and raises `highest_score`.
        It is never called under Box-Muller.
        """
        # Kernels differ in the last bit of Phi, which a peak at the centre of a huge box magnifies.
        central = np.flatnonzero(np.abs(z) < CENTRAL_SCORE)
        exact = 0.5 + z.flat[central] / math.sqrt(2 * math.pi)
        kernels.normal_cdfs(z, z)
        z.flat[central] = exact
        self.evaluate(z.clip(LEAST_UNIFORM, BELOW_ONE, out=z), out, controls)

    def shared_work(self) -> Hashable | None:
        """Problems for which this is equal, and not None, can be evaluated `together`."""
        return None

    def together(self, problems: Sequence["Problem"]) -> "Problem":
        """Those problems, this one among them, as one that has all their outputs in order.

        Each output must get the same bits as it does alone.
        """
        raise NotImplementedError

    def argument(self, u: Floats) -> Floats:
        """The points as the user knows them, for naming one in an error."""
        return u

    def drawn_outputs(self) -> tuple[int, ...]:
        """The outputs whose values are draws of a random variable that the user named.

        Only those have an sd or quantiles. A weighted or smoothed value has the right mean, but
        another law. If there are none, an InputError says why.
        """
        raise InputError(f"only the mean of {self.name} is defined")

    def independent_inputs(self) -> tuple[str, ...]:
        """The name of the input that each coordinate alone decides, for sensitivity indices.

        The values may be the function's times a constant. If the inputs are not of that kind, an
        InputError says why.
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
        """The first rows of u as standard normals, in place."""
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


def constant_formula(value: str | float, names: Names, key: str) -> float:
    """The value of a spec key, such as `exact`, that is a number or an expression of the names."""
    if not isinstance(value, str):
        return value
    with about(key):
        return number(value, names)
