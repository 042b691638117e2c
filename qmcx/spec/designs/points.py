"""Lists every point at which a cell will evaluate its function, in the order of a design's rows."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qmcx import limits
from qmcx.errors import InputError
from qmcx.integrands.integrand import Integrand
from qmcx.integrands.simulated import Simulated
from qmcx.jobs import Request
from qmcx.kernels.arrays import BELOW_ONE, Floats
from qmcx.problems.pickfreeze import PickFreeze
from qmcx.registry import STAGES
from qmcx.spec.cells import Cell
from qmcx.spec.designs.sheet import PLACE_COLUMNS
from qmcx.stages.base import Setup
from qmcx.tallies.base import Evaluations
from qmcx.tallies.measures import Measuring

_TOGETHER = 256  # replicates made at a time


class Design(NamedTuple):
    """One cell's evaluations. Each replicate has equally many."""

    cube: Floats  # (width, replicates, evaluations)
    function: Integrand

    def inputs(self) -> Floats:
        """Return the points in the user's units, with shape (dimension, rows)."""
        with np.errstate(all="ignore"):
            return self.function.argument(self.cube.reshape(len(self.cube), -1).copy())


def simulated_in(setup: Setup) -> Simulated | None:
    problem = setup.problem.function if isinstance(setup.problem, PickFreeze) else setup.problem
    return problem if isinstance(problem, Simulated) else None


def _function(setup: Setup) -> Integrand:
    problem = setup.problem.function if isinstance(setup.problem, PickFreeze) else setup.problem
    problem = problem.ones if isinstance(problem, Simulated) else problem
    if not isinstance(problem, Integrand):
        raise InputError("a design is for an integrand's inputs; give `integrand`, not `option`")
    return problem


def _requests(setup: Setup) -> list[Request]:
    """Return the requests that the estimator of `setup` will make.

    Its plan is run on made-up values, to check that it asks for no further points once it sees
    them.
    """
    job = replace(setup.job(), tally=Measuring())
    plan = setup.estimator.plan(job, setup.n, setup.m)
    requests = next(plan)
    answers = []
    for asked, points in requests:
        zeros = np.zeros((len(job.problem.outputs), len(points.replicates), 1))
        answers.append(asked.tally.measure(Evaluations(zeros, zeros[:0])))
    if not any(request.job.procedure for request in requests):  # a procedure picks its own points
        try:
            with np.errstate(all="ignore"):
                plan.send(answers)
        except StopIteration:
            return requests
    raise InputError(
        f"{setup.estimator.name} chooses points from the values, but a design is written first; "
        "use another estimator",
        "estimator",
    )


def check(cells: Sequence[Cell]) -> None:
    """Refuse cells that cannot share one file of points chosen in advance."""
    for cell in cells:
        if cell.tolerance:
            raise InputError("a design's size is fixed when it is written; give N", "tolerance")
        if wanted := [stage.name for stage in STAGES if stage.wanted(cell)]:
            raise InputError(
                f"this integrand is first trained on its values ({wanted[0]}), but a design is "
                "written before there are any; give plain inputs and methods"
            )
    if len(names := {_function(cell).input_names for cell in cells}) > 1:
        raise InputError("the cells of one design must have the same inputs; split the spec")
    inputs = names.pop()
    if clashes := [name for name in inputs if name.lower() in PLACE_COLUMNS]:
        raise InputError(f"a design has a column {clashes[0]} of its own; rename it", "inputs")
    rows = sum(cell.evaluations for cell in cells)
    most = min(limits.DESIGN_ROWS, limits.DESIGN_VALUES // len(inputs))
    if rows > most:
        raise InputError(
            f"the design would have {rows:,} rows, past the limit of {most:,}; lower N or m", "N"
        )


def _cube(request: Request) -> Floats:
    """Return the points of `request` as the runner makes them, shaped (width, replicates, n)."""
    job, points = request
    width, keys = job.problem.width, job.keys(points)
    draw, blocks = job.sampler.bind(points.n, width), []
    for first in range(0, len(keys), _TOGETHER):
        some = keys[first : first + _TOGETHER]
        blocks.append(np.empty((width, len(some), job.sampler.size(points.n, width))))
        draw(some)(blocks[-1], 0, None)
    u = np.concatenate(blocks, axis=1)
    if points.strata > 1:
        np.minimum((u[0] + points.stratum) / points.strata, BELOW_ONE, out=u[0])
    return u


def _with_mirror_images(request: Request) -> Iterator[Floats]:
    u = _cube(request)
    yield u
    if request.job.mirrored:
        mirrored = u.reshape(len(u), -1).copy()
        request.job.problem.mirror(mirrored)
        yield mirrored.reshape(u.shape)


def design_of(setup: Setup) -> Design:
    parts = [u for request in _requests(setup) for u in _with_mirror_images(request)]
    cube = np.concatenate(parts, axis=2)
    if isinstance(setup.problem, PickFreeze):
        mixtures = setup.problem.mixtures(cube[::2], cube[1::2])
        cube = np.stack([point.copy() for point in mixtures], axis=3)
    return Design(cube.reshape(*cube.shape[:2], -1), _function(setup))


def csv_pieces(designs: Sequence[Design]) -> Iterator[bytes]:
    names = designs[0].function.input_names
    yield (",".join([*PLACE_COLUMNS, *names]) + "\n").encode()
    for cell, design in enumerate(designs):
        for replicate, points in enumerate(design.inputs().T.reshape(*design.cube.shape[1:], -1)):
            line = f"{cell},{replicate},%d{',%r' * len(names)}\n"
            yield "".join(line % (k, *x) for k, x in enumerate(points.tolist())).encode()
