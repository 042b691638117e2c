"""What every problem is: a function on the unit cube, with an exact value where one is known."""

from qmcx import kernels
from qmcx.errors import about
from qmcx.fields import Field, Settings
from qmcx.kernels.arrays import Floats
from qmcx.problems.expressions import number

NORMALS = {
    "inverse": kernels.inverse_normal,
    "moro": kernels.moro,
    "box_muller": kernels.box_muller,
}

SHARED_FIELDS = {
    "exact": Field("formula", "the true value, a number or an expression", sweeps=False),
    "label": Field("text", "the name shown in the results", sweeps=False),
}


class Problem:
    """Holds settings only, so it is cheap to make and to send. Large tables are cached apart."""

    name: str
    dimension: int
    exact: float | None = None
    normal: str | None = None  # how uniforms become normals, if they do
    construction: str | None = None
    control_mean: float | None = None
    constant = False  # known to be so, not merely seen to be
    uses_blas = False
    warnings: tuple[str, ...] = ()
    call_points: int | None = None  # set if the user's Python is called: how many points at once

    @property
    def width(self) -> int:
        """Coordinates drawn for a point. Box-Muller needs an even number."""
        return self.dimension + (self.normal == "box_muller" and self.dimension % 2)

    def evaluate(self, u: Floats, out: Floats) -> None:
        """Write the values at u, (width, n), to out[0], and the control's to out[1] if it exists.

        u may be overwritten.
        """
        raise NotImplementedError

    def argument(self, u: Floats) -> Floats:
        """The points as the user knows them, for naming one in an error."""
        return u

    def normals(self, u: Floats, rows: int) -> Floats:
        """The first rows of u as standard normals, in place."""
        paired = u[: rows + (self.normal == "box_muller" and rows % 2)]
        NORMALS[self.normal or "inverse"](paired, paired)
        return u[:rows]

    def mirror(self, u: Floats) -> None:
        """Reflect the points in place, so that any normals change sign."""
        if self.normal == "box_muller":
            u[1::2] += 0.5 - (u[1::2] >= 0.5)
        else:
            u *= -1
            u += 1

    def take_shared(self, settings: Settings, names: Settings) -> None:
        """Apply the user's `label` and `exact`."""
        self.name = settings.get("label") or self.name
        if (exact := settings.get("exact")) is not None:
            self.exact = self.formula(exact, names, "exact")

    def formula(self, value: str | float, names: Settings, key: str) -> float:
        if not isinstance(value, str):
            return value
        with about(key):
            return number(value, {"d": self.dimension, **names})
