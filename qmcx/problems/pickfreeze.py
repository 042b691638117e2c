"""The design behind Sobol's indices, as a problem of twice the dimension.

A point is two independent points A and B of the function. It is evaluated at both, and at A with
each input in turn taken from B: Saltelli and others (2010), "Variance based sensitivity analysis of
model output. Design and estimator for the total sensitivity index".

A has the even coordinates and B the odd, so that an input's two values are neighbours. On Sobol
points that has about half the error of giving A the first d and B the rest.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from qmcx.errors import EvaluationError
from qmcx.kernels.arrays import Floats, scratch
from qmcx.problems.base import Output, Problem, Wrapper

SHOWN_COORDINATES = 8  # the most coordinates of a point that an error shows
REPEATED_POINTS = 16  # evaluated twice in each process, to see if the function is random
MOVE_OF_RANGE = 1e-4  # a value that moves by less on a second call adds about 1e-7 to an index


class PickFreeze(Wrapper):
    """A function evaluated at the points of the pick-and-freeze design.

    The first outputs are the function's own, at A. Then each studied output has its value at B,
    and its change from A for each input.
    """

    def __init__(self, function: Problem, studied: Sequence[int]) -> None:
        self.function, self.studied = function, tuple(studied)
        super().__init__(function, evaluations_a_point=function.dimension + 2)
        helpers = [Output(function.outputs[i].name) for i in studied for _ in range(self._helpers)]
        self.outputs = (*function.outputs, *helpers)
        self._may_be_random = function.traits.runs_user_code

    @property
    def _helpers(self) -> int:
        return 1 + self.dimension

    @property
    def width(self) -> int:
        return 2 * self.dimension

    def second(self, index: int) -> int:
        """Return the index of the output that holds the value at B of output `index`."""
        return len(self.function.outputs) + self.studied.index(index) * self._helpers

    def drawn_outputs(self) -> tuple[int, ...]:
        return self.function.drawn_outputs()

    def argument(self, u: Floats) -> Floats:
        return self.function.argument(np.ascontiguousarray(u[::2]))

    def mixtures(self, a: Floats, b: Floats) -> Iterator[Floats]:
        """Yield A, B, and then A with each row in turn from B. `a` is changed, and restored."""
        yield a
        yield b
        own = scratch("picked over", *a.shape[1:])
        for row, picked in zip(a, b, strict=True):
            own[...], row[...] = row, picked
            yield a
            row[...] = own

    def _halves(self, u: Floats) -> tuple[Floats, Floats]:
        """Return the function's inputs at A and at B. Each is mapped once, and mixed afterwards."""
        halves = scratch("halves", 2, self.dimension, u.shape[1])
        halves[0], halves[1] = u[::2], u[1::2]
        return self.function.inputs_at(halves[0]), self.function.inputs_at(halves[1])

    def evaluate(self, u: Floats, out: Floats, controls: Floats | None = None) -> None:
        own = len(self.function.outputs)
        at_a, values = out[:own], scratch("values of a mixture", own, u.shape[1])
        points = self.mixtures(*self._halves(u))
        a = next(points)
        self.function.evaluate_inputs(a, at_a)
        if self._may_be_random:
            self._check_repeats(a[:, :REPEATED_POINTS].copy(), np.ptp(at_a, axis=1, keepdims=True))
            self._may_be_random = False
        for step, point in enumerate(points):
            self.function.evaluate_inputs(point, values)
            if not np.isfinite(values.sum()):
                self._blame(u, 1 + step, values)
            for position, index in enumerate(self.studied):
                row = out[own + position * self._helpers + step]
                if step == 0:
                    row[...] = values[index]
                else:
                    np.subtract(values[index], at_a[index], out=row)

    def _check_repeats(self, point: Floats, ranges: Floats) -> None:
        """Refuse a random function, whose noise would count in every input's total index."""
        first, second = np.empty((2, len(ranges), point.shape[1]))
        self.function.evaluate_inputs(point, first)
        self.function.evaluate_inputs(point, second)
        if (np.abs(first - second) > MOVE_OF_RANGE * ranges).any():
            raise EvaluationError(
                f"{self.name} gives different values at the same point, and that noise would "
                "count in every total index; make its random numbers inputs"
            )

    def _blame(self, u: Floats, evaluation: int, values: Floats) -> None:
        """Name the mixed point at which a value is not finite. The runner would name A."""
        for row, at in np.argwhere(~np.isfinite(values))[:1]:
            one = u[:, at : at + 1].copy()
            points = [point.copy() for point in self.mixtures(one[::2], one[1::2])]
            x = self.function.argument(points[evaluation])[:, 0]
            words = [f"{value:.6g}" for value in x[:SHOWN_COORDINATES]]
            if len(x) > SHOWN_COORDINATES:
                words.append("...")
            raise EvaluationError(
                f"{self.function.outputs[row].name or 'the value'} is {values[row, at]} at "
                f"x = ({', '.join(words)}); make it finite everywhere"
            )
