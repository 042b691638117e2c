"""Offers qmcx's samplers as SciPy engines. This module imports scipy.stats, which is slow."""

import warnings
from collections.abc import Callable, Mapping
from typing import Any, ClassVar, Self

import numpy as np
from scipy.stats.qmc import QMCEngine

from qmcx import limits, samplers
from qmcx.errors import InputError, QmcxWarning
from qmcx.fields import Field
from qmcx.kernels.arrays import Floats
from qmcx.samplers.base import Sampler, replicate_keys
from qmcx.spec import shorthand

_COUNT = Field("integer", "", least=0, most=limits.POINTS)


class Engine(QMCEngine):
    """Hands out replicate 0 of `sampler`, which a subclass sets.

    For an independent copy, SciPy calls an engine's class again with a `Generator` as the seed, so
    the class itself must know the sampler. `scramble` and `optimization` are what SciPy's
    distributions pass back when they do so.
    """

    sampler: ClassVar[Sampler]

    def __init__(
        self,
        d: int,
        *,
        seed: int | np.random.Generator,
        scramble: bool = True,
        optimization: None = None,
    ) -> None:
        if isinstance(seed, np.random.Generator):
            seed = int(seed.integers(2**63))
            if not self.sampler.unbiased:
                why = "biased" if self.sampler.randomised else "deterministic"
                message = (
                    f"{self.sampler} is {why}, so the spread of its copies is no error bar; "
                    "use a sampler such as sobol"
                )
                warnings.warn(message, QmcxWarning, stacklevel=3)
        # SciPy spawns the copies' seeds from this generator. Its argument is named `seed` before
        # SciPy 1.15 and `rng` from then on.
        entropy = int(replicate_keys(self.sampler, seed, d, range(1))[0])
        keyword = "rng" if hasattr(QMCEngine, "_initialize") else "seed"
        super().__init__(d, **{keyword: np.random.default_rng(entropy)})
        self.seed = seed
        self.scramble = self.sampler.randomised
        self._init_quad = {"d": d}  # qmc_quad's arguments for a copy

    def _check_continues(self) -> None:
        if not self.sampler.extensible:
            raise InputError(
                f"the points of {self.sampler} depend on N, so it can neither continue nor skip; "
                "ask for them all at once (after `reset()`, if some were drawn), or use an "
                "extensible sampler such as sobol or lattice:embedded"
            )

    def random(self, n: int = 1, *, workers: int = 1) -> Floats:
        """Return the next `n` points as an (n, d) array. `workers` is ignored."""
        return super().random(shorthand.argument("n", n, _COUNT) or 0)

    def _random(self, n: int = 1, *, workers: int = 1) -> Floats:
        if n == 0:
            return np.empty((0, self.d))
        first: int = self.num_generated
        if first:
            self._check_continues()
        self.sampler.check(first + n, self.d)
        if (size := self.sampler.size(first + n, self.d)) != first + n:
            raise InputError(
                f"{self.sampler} cannot hold exactly {n:,} points in {self.d:,} dimensions; "
                f"ask for {size:,}"
            )
        if not first and (advice := self.sampler.advice(n, self.d)):
            warnings.warn(advice, QmcxWarning, stacklevel=4)
        return samplers.all_points(self.sampler, first + n, self.d, self.seed, 0, first)

    def fast_forward(self, n: int) -> Self:
        """Skip n points, at no cost."""
        if count := shorthand.argument("n", n, _COUNT):
            self._check_continues()
            self.sampler.check(self.num_generated + count, self.d)
            self.num_generated += count
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return _engine_of, (self.sampler, self.d, self.seed), vars(self)

    def __repr__(self) -> str:
        return f"<qmcx engine: {self.sampler}, d={self.d}, at point {self.num_generated}>"


def _engine_of(sampler: Sampler, d: int, seed: int) -> Engine:
    return type("Engine", (Engine,), {"sampler": sampler})(d, seed=seed)


def engine(
    sampler: str | Mapping[str, Any] | Callable[..., Any], dimension: int, *, seed: int = 0
) -> Engine:
    """Return a sampler as a `scipy.stats.qmc.QMCEngine`.

    Parameters
    ----------
    sampler : str, dict or callable
        As in a spec: "sobol:owen", {"name": "halton", "skip": 1}, or a `make(n, d, rng)`.
    dimension : int
        How many coordinates a point has.
    seed : int
        Any integer. The same seed gives the same points, and the same result from `qmc_quad`.

    Returns
    -------
    QMCEngine
        Its `random(n)` hands out the points of `qmcx.points` with this seed, in order. `reset()`
        goes back to the first, and `fast_forward(n)` skips n at no cost. `scipy.integrate.qmc_quad`
        gets an independent randomisation for each estimate.

    Raises
    ------
    InputError
        From `random` or `fast_forward`, if a sampler whose points depend on N (`lhs`, `bfs`,
        `lattice`) is asked to continue, or a grid for a number of points that it cannot hold.

    Examples
    --------
    >>> from scipy.integrate import qmc_quad
    >>> points = qmcx.engine("halton", 2, seed=1).fast_forward(3).random(5)
    >>> np.array_equal(points, qmcx.points("halton", 8, 2, seed=1)[3:])
    True
    >>> qrng = qmcx.engine("sobol:order2", 2)
    >>> print(f"{qmc_quad(lambda x: x[0] * x[1], [0, 0], [1, 2], qrng=qrng).integral:.4f}")
    1.0000
    """
    # N is not known yet, so the spec is read at the least N that the sampler takes.
    try:
        source, _ = shorthand.point_set(sampler, 1, dimension, seed, 0)
    except InputError:
        source, _ = shorthand.point_set(sampler, 2, dimension, seed, 0)  # it may draw pairs
    return _engine_of(source.sampler, source.d, source.seed)
