"""Pilots drawn from a proposal: their points, their values, and the mass behind each point."""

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
BASELINE_TOLERANCE = 1e-12
REMEMBERED_SCORES = 1 << 18  # the most numbers kept of each earlier pilot, to bound the memory


class Probe(Transformed):
    """The problem at the points of a proposal, without the weights.

    Its outputs are the problem's, then any controls, then a flag that is 1 where the point was too
    remote to have a finite value.
    """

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
    """The hits of one pilot: the points at which some value differs from its baseline."""

    size: int  # hits and misses
    z: Floats  # (d, hits)
    log_weights: Floats  # log(phi / q), where q is the proposal's density
    log_sizes: Floats  # (values, hits): the log of each value's distance from its baseline
    lost: Floats  # (d, count): the remote points that had no finite value

    @property
    def hits(self) -> int:
        return self.z.shape[1]

    def log_integrals(self) -> Floats:
        """Return the logarithm of the estimated integral of each value's size."""
        return log_sum(self.log_sizes + self.log_weights, axis=1) - np.log(self.size)

    def log_target(self, log_integrals: Floats) -> Floats:
        """Return the log of the ideal proposal's density over phi at each hit.

        That ratio is the mean of the sizes, each divided by its integral. So every output gets a
        like share of the points, whatever its units.
        """
        seen = np.isfinite(log_integrals)
        shares = self.log_sizes[seen] - log_integrals[seen, None]
        return log_sum(shares, axis=0) - np.log(max(len(shares), 1))

    def log_masses(self) -> Floats:
        """Return the logarithm of the share of the target that each hit stands for."""
        return self.log_target(self.log_integrals()) + self.log_weights - np.log(self.size)

    def heaviest(self, count: int) -> "Pilot":
        """Return the pilot with only the `count` hits that have most mass.

        The masses are rounded first, so that any CPU breaks a tie in the same way.
        """
        if self.hits <= count:
            return self
        return self.only(np.argsort(-self.log_masses().round(3), kind="stable")[:count])

    def only(self, kept: NDArray[np.intp]) -> "Pilot":
        """Return the pilot with only the hits whose indices are in `kept`."""
        return Pilot(
            self.size, self.z[:, kept], self.log_weights[kept], self.log_sizes[:, kept], self.lost
        )


def log_sum(logs: Floats, axis: int = 0) -> Floats:
    """Return log(sum(exp(logs))) along `axis`, or -inf for an empty sum."""
    if logs.shape[axis] == 1:
        return logs.squeeze(axis)
    highest = logs.max(axis=axis, keepdims=True, initial=np.finfo(float).min)
    with np.errstate(divide="ignore"):
        return np.log(np.exp(logs - highest).sum(axis=axis)) + highest.squeeze(axis)


def pooled(pilots: Sequence[Pilot]) -> Pilot:
    """Merge the `pilots`. Each point keeps the weight of the proposal that drew it."""
    return Pilot(
        sum(pilot.size for pilot in pilots),
        np.concatenate([pilot.z for pilot in pilots], axis=1),
        np.concatenate([pilot.log_weights for pilot in pilots]),
        np.concatenate([pilot.log_sizes for pilot in pilots], axis=1),
        np.concatenate([pilot.lost for pilot in pilots], axis=1),
    )


def _baselines(values: Floats) -> Floats:
    """Return, for each row of `values`, the value that most points take, or else 0."""
    middle = values.shape[1] // 2
    medians = np.partition(values, middle, axis=1)[:, middle]
    usual = np.count_nonzero(~_differ(values, medians), axis=1) > middle
    return np.where(usual, medians, 0.0)


def _differ(values: Floats, baselines: Floats) -> NDArray[np.bool_]:
    return np.abs(values - baselines[:, None]) > BASELINE_TOLERANCE * np.abs(baselines[:, None])


class Piloting:
    """Draws one cell's pilots, each from a stream of its own, and remembers them.

    The first must be drawn from the problem's own distribution, since it sets the baselines.
    """

    def __init__(self, setup: Setup, stage: str, controlled: bool) -> None:
        self.setup, self.problem = setup, setup.problem
        self.stage, self.controlled = stage, controlled
        self.pilots: list[Pilot] = []
        self.baselines = np.zeros(0)  # of the outputs, then of any controls

    @property
    def points(self) -> int:
        return sum(pilot.size for pilot in self.pilots)

    @property
    def witnesses(self) -> list[Pilot]:
        """The pilots so far, and as one more for each rare event, the points known to meet it."""
        known = []
        for event in self.setup.rare_events:
            if event.examples:
                z, changes = event.examples
                sizes = np.zeros((len(self.baselines), z.shape[1]))
                sizes[: len(changes)] = np.abs(changes)
                with np.errstate(divide="ignore"):
                    logs = np.full(z.shape[1], np.log(event.chance)), np.log(sizes)
                known.append(Pilot(z.shape[1], z, *logs, z[:, :0]))
        return [*self.pilots, *known]

    def draw(self, proposal: Proposal, size: int) -> Plan[Pilot]:
        probe = Probe(self.problem, proposal, self.controlled)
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
