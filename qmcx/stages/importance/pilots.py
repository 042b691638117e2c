"""Pilots under a proposal: their points, their values, and the mass that each point stands for."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from qmcx import kernels
from qmcx.jobs import Plan
from qmcx.kernels.arrays import Floats
from qmcx.problems.base import Output, Problem
from qmcx.problems.transforms.base import Transformed
from qmcx.problems.transforms.weighted import Proposal, evaluate_far_out
from qmcx.stages.base import Setup
from qmcx.stages.pilots import points_and_values

# Values within this share of the baseline differ from it by rounding alone.
ROUNDING = 1e-12
REMEMBERED_SCORES = 1 << 18  # of each earlier pilot, which bounds the memory


class _Probe(Transformed):
    """The unweighted outputs, then any controls, then 1 where they were lost and otherwise 0."""

    def __init__(self, inner: Problem, proposal: Proposal, controlled: bool) -> None:
        super().__init__(inner, uses_blas=inner.traits.uses_blas or proposal.uses_blas)
        self.proposal, self.controlled = proposal, controlled
        self.outputs = (*inner.outputs, *(inner.outputs if controlled else ()), Output())

    def scores(self, u: Floats) -> Floats:
        return self.proposal.scores(u, kernels.inverse_normal)

    def evaluate(self, u: Floats, out: Floats, controls: Floats | None = None) -> None:
        count = len(self.inner.outputs)
        out[count:] = 0
        own_controls = out[count:-1] if self.controlled else None
        out[-1, evaluate_far_out(self.inner, self.scores(u), out[:count], own_controls)] = 1


@dataclass(frozen=True)
class Pilot:
    """Of its points only the hits are kept: those at which some value differs from its baseline."""

    size: int  # hits and misses
    z: Floats  # (d, hits)
    log_weights: Floats  # of phi / q
    log_sizes: Floats  # (values, hits): of each value's distance from its baseline
    lost: Floats  # (d, count): the remote points that had no finite value

    @property
    def hits(self) -> int:
        return self.z.shape[1]

    def log_integrals(self) -> Floats:
        """The estimated integral of each value's size."""
        return log_sum(self.log_sizes + self.log_weights, axis=1) - np.log(self.size)

    def log_target(self, log_integrals: Floats) -> Floats:
        """The ideal proposal's density over phi: the mean of the sizes, each over its integral.

        So every output gets a like share of the points, whatever its units.
        """
        seen = np.isfinite(log_integrals)
        shares = self.log_sizes[seen] - log_integrals[seen, None]
        return log_sum(shares, axis=0) - np.log(max(len(shares), 1))

    def log_masses(self) -> Floats:
        """The share of the target that each hit stands for."""
        return self.log_target(self.log_integrals()) + self.log_weights - np.log(self.size)

    def heaviest(self, count: int) -> "Pilot":
        """With at most so many hits. Rounding keeps the same ones of equal masses on any CPU."""
        if self.hits <= count:
            return self
        return self.only(np.argsort(-self.log_masses().round(3), kind="stable")[:count])

    def only(self, kept: NDArray[np.intp]) -> "Pilot":
        """With these of its hits."""
        return Pilot(
            self.size, self.z[:, kept], self.log_weights[kept], self.log_sizes[:, kept], self.lost
        )


def log_sum(logs: Floats, axis: int = 0) -> Floats:
    """log(sum(exp(logs))), and -inf for a sum of nothing."""
    if logs.shape[axis] == 1:
        return logs.squeeze(axis)
    highest = logs.max(axis=axis, keepdims=True, initial=np.finfo(float).min)
    with np.errstate(divide="ignore"):
        return np.log(np.exp(logs - highest).sum(axis=axis)) + highest.squeeze(axis)


def pooled(pilots: Sequence[Pilot]) -> Pilot:
    """Several pilots as one. Each point keeps the weight of the law that drew it."""
    return Pilot(
        sum(pilot.size for pilot in pilots),
        np.concatenate([pilot.z for pilot in pilots], axis=1),
        np.concatenate([pilot.log_weights for pilot in pilots]),
        np.concatenate([pilot.log_sizes for pilot in pilots], axis=1),
        np.concatenate([pilot.lost for pilot in pilots], axis=1),
    )


def _baselines(values: Floats) -> Floats:
    """For each row, the value that most points take, or 0 if there is none."""
    middle = values.shape[1] // 2
    medians = np.partition(values, middle, axis=1)[:, middle]
    usual = np.count_nonzero(~_differ(values, medians), axis=1) > middle
    return np.where(usual, medians, 0.0)


def _differ(values: Floats, baselines: Floats) -> NDArray[np.bool_]:
    return np.abs(values - baselines[:, None]) > ROUNDING * np.abs(baselines[:, None])


class Piloting:
    """Draws one cell's pilots, each from a stream of its own, and remembers them.

    The first must be drawn from the problem's own law, since it sets the baselines.
    """

    def __init__(self, setup: Setup, stage: str, controlled: bool) -> None:
        self.setup, self.problem = setup, setup.problem
        self.stage, self.controlled = stage, controlled
        self.pilots: list[Pilot] = []
        self.baselines = np.zeros(0)  # of the outputs, then of any controls

    @property
    def points(self) -> int:
        return sum(pilot.size for pilot in self.pilots)

    def draw(self, proposal: Proposal, size: int) -> Plan[Pilot]:
        probe = _Probe(self.problem, proposal, self.controlled)
        u, kept = yield from points_and_values(
            self.setup, self.stage, probe, size, substream=len(self.pilots)
        )
        values, lost = kept[:-1], kept[-1] > 0
        if not self.pilots:
            self.baselines = _baselines(values)
            self.baselines[len(self.problem.outputs) :] = 0  # controls are weighted as they are
        z, log_weights = proposal.draw(u, kernels.inverse_normal)
        differ = _differ(values, self.baselines)
        with np.errstate(divide="ignore"):
            log_sizes = np.log(np.abs(values - self.baselines[:, None]) * differ)
        hit = differ.any(axis=0) & ~lost
        of_hits = (array.compress(hit, axis=-1) for array in (z, log_weights, log_sizes))
        scores, weights, sizes = of_hits
        pilot = Pilot(size, scores, weights, sizes, z.compress(lost, axis=1))
        self.pilots.append(pilot.heaviest(REMEMBERED_SCORES // (len(z) + len(values))))
        return pilot
