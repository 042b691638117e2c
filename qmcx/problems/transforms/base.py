"""What every change of variable shares: it stands in for the problem inside it."""

from qmcx import kernels
from qmcx.kernels.arrays import BELOW_ONE, Floats
from qmcx.problems.base import LEAST_UNIFORM, Problem


class Transformed(Problem):
    """Subclasses give `scores` and `evaluate`."""

    def __init__(self, inner: Problem) -> None:
        self._stand_in_for(inner)
        self.inner, self.outputs = inner, inner.outputs
        self.evaluations_a_point = inner.evaluations_a_point
        self.highest_score = inner.highest_score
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
