"""The base class of the changes of variable."""

from abc import abstractmethod

from qmcx import kernels
from qmcx.kernels.arrays import BELOW_ONE, Floats
from qmcx.problems.base import LEAST_UNIFORM, Wrapper


class Transformed(Wrapper):
    """A problem under a change of its normal scores. A subclass gives `scores` and `evaluate`."""

    @abstractmethod
    def scores(self, u: Floats) -> Floats:
        """Map the points `u`, which may be overwritten, to the inner problem's normal scores."""

    def argument(self, u: Floats) -> Floats:
        z = self.scores(u)
        kernels.normal_cdfs(z, z)
        return self.inner.argument(z.clip(LEAST_UNIFORM, BELOW_ONE))
