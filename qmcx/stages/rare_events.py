"""Events that a problem is known to have, but that a run may be too short to meet.

No diagnostic can find an event that no point has hit. But a model declares its jumps, and an
expression its tests, so a stage can look for them on purpose and measure what they add.
"""

from dataclasses import replace
from typing import NamedTuple

from qmcx.errors import EvaluationError
from qmcx.jobs import Plan, Points
from qmcx.kernels.arrays import Floats, scratch
from qmcx.problems.base import OnNormals, Problem, Wrapper
from qmcx.stages.base import RareEvent, Setup
from qmcx.stages.pilots import run_pilot

PILOT_POINTS = 4096


class Difference(Wrapper, OnNormals):
    """One problem's outputs less another's, at the same normal scores."""

    def __init__(self, inner: Problem, other: Problem) -> None:
        super().__init__(inner, normal="inverse")
        self.other = other

    def evaluate_scores(self, z: Floats, out: Floats, controls: Floats | None = None) -> None:
        spare, others = scratch("difference scores", *z.shape), scratch("difference", *out.shape)
        spare[...] = z
        self.other.evaluate_scores(spare, others)
        self.inner.evaluate_scores(z, out)
        out -= others


class Sighting(NamedTuple):
    """What a pilot saw of the difference that an event makes."""

    effects: tuple[float, ...]  # the mean of each output
    share: float  # of the points at which some output was not 0


def sighting(setup: Setup, stream: str, difference: Problem) -> Plan[Sighting]:
    measures = yield from run_pilot(setup, stream, difference, Points(PILOT_POINTS, range(1)))
    zeros = (
        tails.at_lowest if tails.lowest[0] == 0 else tails.at_highest * (tails.highest[0] == 0)
        for tails in measures.tails
    )
    effects = tuple(float(moments.mean[0]) for moments in measures.moments)
    return Sighting(effects, 1 - min(zeros) / PILOT_POINTS)


def under_weights(setup: Setup) -> Plan[Setup]:
    """Return `setup` with each event's chance as it is under its importance sampling."""
    from qmcx.problems.transforms.weighted import Weighted

    problem, events = setup.problem, list[RareEvent]()
    if not isinstance(problem, Weighted):
        return setup
    for event in setup.rare_events:
        zeros = problem.baselines[: len(event.effects), 0] * 0
        weighted = Weighted(event.difference, problem.proposal, zeros)
        try:
            seen = yield from sighting(setup, "rare events", weighted)
        except EvaluationError:  # without the event's guard, the function may be undefined
            continue
        events.append(event._replace(chance=max(event.chance, seen.share)))
    return replace(setup, rare_events=tuple(events))
