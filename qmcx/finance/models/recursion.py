"""A scheme written as expressions, stepped in the compiled kernel if that knows their functions."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from qmcx.expressions import Names, Program, Recurrence, Variable
from qmcx.kernels.arrays import Floats


def substituted(text: str, name: str, replacement: str) -> str:
    """Return `text` with an expression in place of a variable, but not of a function so named."""
    return re.sub(rf"(?<![\w.]){re.escape(name)}(?!\w|\s*\()", f"({replacement})", text)


class Recursion:
    """A time-stepping scheme that is given as expressions.

    `steps` has the text of each next state, and `variance` that of the first one's diffusion.

    The texts may name the states, the rows of the noise (`shocks`), numbers that change from step
    to step (`scheduled`) and constants.
    """

    def __init__(
        self,
        steps: Mapping[str, str],
        variance: str,
        shocks: Sequence[str],
        scheduled: Sequence[str],
        constants: Names,
    ) -> None:
        names = {
            **constants,
            **{name: Variable(name, None) for name in scheduled},
            **{name: Variable("_state", None, row) for row, name in enumerate(steps)},
            **{name: Variable("_noise", None, row) for row, name in enumerate(shocks)},
        }
        texts = list(steps.values())
        self.program = Program([*texts, variance], names)
        self.compiled = Recurrence.of([texts], names)
        self.compiled_with_variance = Recurrence.of([texts, [variance]], names)

    def run(
        self,
        states: Floats,
        variances: Floats | None,
        start: Floats,
        noise: Floats,
        schedule: Mapping[str, Floats],
    ) -> None:
        """Write the states and any variances, each (steps, rows, n), from `start`, (rows, n)."""
        outs = [states] if variances is None else [states, variances]
        compiled = self.compiled if variances is None else self.compiled_with_variance
        if compiled is None:
            self._run_by_steps(states, variances, start, noise, schedule)
            return
        noise = np.ascontiguousarray(noise)
        for part, before in ((slice(1), start[None]), (slice(1, None), states[:-1])):
            if len(before):
                sources = {name: values[part, None] for name, values in schedule.items()}
                sources |= {"_state": before, "_noise": noise[part]}
                compiled([out[part] for out in outs], sources)

    def _run_by_steps(
        self,
        states: Floats,
        variances: Floats | None,
        state: Floats,
        noise: Floats,
        schedule: Mapping[str, Floats],
    ) -> None:
        for step in range(len(states)):
            sources = {name: values[step] for name, values in schedule.items()}
            *values, variance = self.program(sources | {"_state": state, "_noise": noise[step]})
            state = states[step]
            for row, value in zip(state, values, strict=True):
                row[...] = value
            if variances is not None:
                variances[step] = variance
