"""A sampler written by the user: `make(n, d, rng)` returns one replicate as an (n, d) array."""

from typing import ClassVar

import numpy as np

from qmcx.errors import EvaluationError, InputError
from qmcx.fields import Field, Settings
from qmcx.kernels.arrays import Floats, Words
from qmcx.samplers.base import Draw, Fill, Sampler
from qmcx.usercode import UserFunction

MOST_COORDINATES = 2**28  # 2 GB


class Own(Sampler):
    name = "python"
    variants: ClassVar = {"": "one's own make(n, d, rng) -> (n, d)"}
    fields: ClassVar = {
        "python": Field("python", "file.py:function", required=True),
        "randomised": Field("flag", "false if it gives the same points every time", True),
        "params": Field("params", "its keyword arguments; a list is a sweep", sweeps=False),
    }
    own = True

    def __init__(self, variant: str, settings: Settings) -> None:
        super().__init__(variant, settings)
        self.make: UserFunction = self.settings["python"]
        self.randomised = self.unbiased = self.settings["randomised"]
        self.make.load()

    def __str__(self) -> str:
        return f"python:{self.make.name}"

    def check(self, n: int, d: int) -> None:
        super().check(n, d)
        if n * d > MOST_COORDINATES:
            raise InputError(
                f"{self.make} makes all its points at once, and N times the dimension is past "
                f"the limit of {MOST_COORDINATES:,}; lower N"
            )

    def _points(self, n: int, d: int, key: int) -> Floats:
        made = self.make(
            n, d, np.random.Generator(np.random.PCG64(key)), **(self.settings["params"] or {})
        )
        try:
            points = np.array(made, dtype=float)
        except (TypeError, ValueError):
            raise EvaluationError(f"{self.make} must return an array of numbers") from None
        if points.shape != (n, d):
            raise EvaluationError(f"{self.make} returned shape {points.shape}, not ({n}, {d})")
        outside = ~((points >= 0) & (points <= 1))
        if outside.any():
            raise EvaluationError(
                f"{self.make} returned {float(points[outside][0])} in point "
                f"{np.argwhere(outside)[0, 0]}; every coordinate must be from 0 to 1"
            )
        return points.T

    def bind(self, n: int, d: int) -> Draw:
        def draw(keys: Words) -> Fill:
            sets = [self._points(n, d, key) for key in keys.tolist()]

            def fill(out: Floats, start: int, order: Floats | None) -> None:
                for r, points in enumerate(sets):
                    out[:, r] = points[:, start : start + out.shape[2]]

            return fill

        return draw
