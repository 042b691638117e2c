"""Finds the directions in which a problem changes most, from the gradients at a pilot's points.

They are the leading eigenvectors of the mean outer product of the gradients: Xiao and Wang (2019),
"Enhancing quasi-Monte Carlo simulation by minimizing effective dimension for derivative pricing".
A step function has no gradient to see. Its mean gradient is still E[f z], by Stein's (1981) lemma,
and that one direction is then put first.
"""

import math
from dataclasses import replace

import numpy as np

from qmcx import kernels
from qmcx.jobs import Plan
from qmcx.kernels.arrays import Floats, scratch
from qmcx.notes import importance as notes
from qmcx.problems.base import Output, Problem
from qmcx.problems.transforms.base import Transformed
from qmcx.problems.transforms.rotation import Rotated, Rotation
from qmcx.problems.transforms.weighted import evaluate_far_out
from qmcx.stages.base import Setup
from qmcx.stages.importance.fitting import denoised
from qmcx.stages.pilots import points_and_values
from qmcx.stages.scores import effort, power_of_two_within

PILOT_SHARE = 1 / 16  # a round has at most this share of the run's evaluations
LEAST_GRADIENTS, MOST_GRADIENTS = 4, 512
LEAST_VALUES, PILOT_NUMBERS = 256, 1 << 22  # the second bounds the memory
SCALES = (1.0, 2.0, 4.0)  # the pilot's sd; a wider one is tried while nearly every point is flat
ENOUGH_SLOPED = 1 / 8

STEP = 2.0**-12  # of a forward difference: it seldom crosses a kink, and leaves 12 digits
JUMP = 30.0  # a gradient this many times as long as the usual crossed a jump, and is left out
GRAIN = 2.0**-24  # gradients are rounded to this share of the longest, so that CPUs agree
WEAKEST = 1e-8  # a direction with less than this of the first one's eigenvalue is noise
MOST_DIRECTIONS = 64


class _Probe(Transformed):
    """The outputs at scores times `scale`, and again after a step along each of `steps` axes."""

    def __init__(self, inner: Problem, scale: float, steps: int) -> None:
        evaluations = inner.traits.evaluations_a_point * (1 + steps)
        super().__init__(inner, evaluations_a_point=evaluations)
        self.scale, self.steps = scale, steps
        self.outputs = tuple(Output(output.name) for output in inner.outputs) * (1 + steps)

    def scores(self, u: Floats) -> Floats:
        kernels.inverse_normal(u, u)
        u *= self.scale
        return u

    def evaluate(self, u: Floats, out: Floats, controls: Floats | None = None) -> None:
        z, count = self.scores(u), len(self.inner.outputs)
        evaluate_far_out(self.inner, z, out[:count], None)
        for axis in range(self.steps):
            stepped = scratch("stepped scores", *z.shape)
            stepped[...] = z
            stepped[axis] += STEP
            evaluate_far_out(self.inner, stepped, out[(axis + 1) * count :][:count], None)


class _Pilots:
    def __init__(self, setup: Setup, stage: str) -> None:
        self.setup, self.stage = setup, stage
        self.rounds = 0

    def draw(self, scale: float, steps: int, size: int) -> Plan[tuple[Floats, Floats]]:
        """Run a pilot, and return its scores and its values, as (1 + steps, outputs, size)."""
        probe = _Probe(self.setup.problem, scale, steps)
        u, values = yield from points_and_values(self.setup, self.stage, probe, size, self.rounds)
        self.rounds += 1
        return probe.scores(u), values.reshape(1 + steps, -1, size)


def _gradients(values: Floats) -> Floats:
    """Return the gradients, (d, count), from the `values` that are neither flat nor at a jump.

    Each output's gradients are scaled to the same total length.
    """
    kept = [np.empty((len(values) - 1, 0))]
    for output in values.transpose(1, 0, 2):
        differences = (output[1:] - output[0]) / (np.abs(output).max() or 1.0)
        lengths = np.linalg.norm(differences, axis=0)
        # A slope changes a value by about STEP of its size, a jump by all of it, rounding by 1e-16.
        sloped = (lengths > 1e-13) & (np.abs(differences).max(axis=0) < math.sqrt(STEP))
        if sloped.any():
            sloped &= lengths < JUMP * np.percentile(lengths[sloped], 75)
            grains = np.round(differences[:, sloped] / (GRAIN * lengths[sloped].max()))
            kept.append(grains / np.linalg.norm(grains))
    return np.concatenate(kept, axis=1)


def _principal(gradients: Floats) -> Floats:
    directions, strengths, _ = np.linalg.svd(gradients, full_matrices=False)
    count = np.count_nonzero(strengths**2 > WEAKEST * strengths[0] ** 2)
    return directions[:, : min(count, MOST_DIRECTIONS)]


def _mean_gradient(z: Floats, values: Floats) -> Floats:
    """Return the mean gradient of the first output that has one, as (d, 1), or else (d, 0)."""
    for output in values:
        deviations = (output - output.mean()) / (np.abs(output).max() or 1.0)
        if np.ptp(output):
            # Least squares estimates E[f z] with less noise than the mean of f z does.
            slopes, *_ = np.linalg.lstsq(z.T, deviations, rcond=None)
            noise = (deviations - slopes @ z).std() / math.sqrt(z.var() * len(output))
            if (slopes := denoised(slopes, noise)).any():
                return slopes[:, None]
    return z[:, :0]


def _directions(pilots: _Pilots) -> Plan[Floats]:
    problem = pilots.setup.problem
    d, count, budget = problem.width, len(problem.outputs), PILOT_SHARE * effort(pilots.setup)
    most = min(MOST_GRADIENTS, PILOT_NUMBERS // (count * (d + 1)))
    size = power_of_two_within(budget / (d + 1), LEAST_GRADIENTS, most)
    for scale in SCALES:
        _, values = yield from pilots.draw(scale, d, size)
        gradients = _gradients(values)
        if gradients.shape[1] >= ENOUGH_SLOPED * size:
            return _principal(gradients)
        unusual = (values[0] != np.median(values[0], axis=1)[:, None]).any(axis=0)
        if np.count_nonzero(unusual) >= ENOUGH_SLOPED * size:
            break  # it takes other values, but in steps
    if gradients.size:
        return _principal(gradients)
    size = power_of_two_within(budget, LEAST_VALUES, PILOT_NUMBERS // (d + count))
    z, values = yield from pilots.draw(scale, 0, size)
    return _mean_gradient(z, values[0])


def train(setup: Setup, stage: str) -> Plan[Setup]:
    if setup.problem.width == 1:
        return setup
    before = setup.pilots.evaluations
    directions = yield from _directions(_Pilots(setup, stage))
    spent = setup.pilots.evaluations - before
    cost = notes.TRAINED(method="construction: gradient", evaluations=spent)
    if not directions.size:
        return replace(setup, notes=(*setup.notes, cost, notes.NO_GRADIENT()))
    problem = Rotated(setup.problem, Rotation(directions))
    return replace(setup, problem=problem, notes=(*setup.notes, cost))
