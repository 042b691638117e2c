"""What every change of variable shares: it stands in for the problem inside it."""

from qmcx import kernels
from qmcx.kernels.arrays import BELOW_ONE, Floats
from qmcx.problems.base import LEAST_UNIFORM, Problem


class Transformed(Problem):
    """Subclasses give `scores` and `evaluate`."""

    def __init__(self, inner: Problem) -> None:
        self.inner = inner
        self.name, self.dimension, self.outputs = inner.name, inner.dimension, inner.outputs
        self.normal, self.construction = inner.normal, inner.construction
        self.derived = inner.derived
        self.stated_exact, self.known_exact = inner.stated_exact, inner.known_exact
        self.uses_blas, self.runs_user_code = inner.uses_blas, inner.runs_user_code
        self.call_points, self.evaluations_a_point = inner.call_points, inner.evaluations_a_point
        self.highest_score, self.has_bounds = inner.highest_score, inner.has_bounds
        self.user_states_control_mean = inner.user_states_control_mean
        self.no_control_remedy = inner.no_control_remedy

    @property
    def width(self) -> int:
        return self.inner.width

    def scores(self, u: Floats) -> Floats:
        """The normal scores at which the inner problem is evaluated. u may be overwritten."""
        raise NotImplementedError

    def argument(self, u: Floats) -> Floats:
        z = self.scores(u)
        kernels.normal_cdfs(z, z)
        return self.inner.argument(z.clip(LEAST_UNIFORM, BELOW_ONE))
