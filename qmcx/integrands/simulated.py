"""An integrand whose values a simulator has already written to a file."""

import copy
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from qmcx.errors import EvaluationError, InputError
from qmcx.fields import Settings
from qmcx.integrands.integrand import Integrand
from qmcx.kernels.arrays import Floats, Words
from qmcx.kernels.hashing import word
from qmcx.problems.base import HIGHEST_SCORE, Wrapper


def fingerprints(u: Floats) -> Words:
    """Return a hash of each point of `u`. Two of a million share one with probability 3e-8."""
    hashes = np.zeros(u.shape[1], dtype=np.uint64)
    for coordinate in u:
        hashes = word(hashes, np.ascontiguousarray(coordinate).view(np.uint64))
    return hashes


class Simulated(Wrapper):
    """Looks up each point's values by its place in the cube, where even discrete inputs differ.

    `columns` are the outputs' names. There are none while the design is being written.
    """

    def __init__(
        self, settings: Settings, columns: Sequence[str], dimension: int | None, normal: str
    ) -> None:
        self.file, self.columns = str(settings["data"]), tuple(columns)
        about_outputs = ("data", "outputs") if columns else ("data", "outputs", "derived", "exact")
        rest = {key: value for key, value in settings.items() if key not in about_outputs}
        # The integrand 1 has the same inputs, and its value is the weight of a point.
        ones = dict.fromkeys(columns, "1") or "1"
        self.ones = Integrand({"label": self.file, **rest, "expr": ones}, dimension, normal)
        super().__init__(self.ones, highest_score=HIGHEST_SCORE, warnings=self.ones.domain.warnings)
        self.outputs = tuple(replace(output, constant=False) for output in self.ones.outputs)
        self._points, self._values = np.empty(0, dtype=np.uint64), np.empty((0, 0))
        if not self.ones.domain.has_fixed_weight:
            raise InputError("a design needs `inputs`, or finite limits that are numbers", "bounds")

    def holding(self, points: Words, values: Floats) -> "Simulated":
        """Return a copy with `values`, (outputs, n), at the `points` with these fingerprints."""
        order, filled = np.argsort(points, kind="stable"), copy.copy(self)
        filled._points, filled._values = points[order], values[:, order]
        return filled

    def evaluate(self, u: Floats, out: Floats, controls: Floats | None = None) -> None:
        wanted = fingerprints(u)
        found = np.minimum(np.searchsorted(self._points, wanted), len(self._points) - 1)
        if (self._points[found] != wanted).any():
            raise EvaluationError(f"{self.file} has no value at a point that was asked for")
        self.ones.evaluate(u, out)
        out *= self._values[:, found]

    def argument(self, u: Floats) -> Floats:
        return self.ones.argument(u)

    def drawn_outputs(self) -> tuple[int, ...]:
        return self.ones.drawn_outputs()

    def independent_inputs(self) -> tuple[str, ...]:
        return self.ones.independent_inputs()
