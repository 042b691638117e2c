"""The tally of an ordinary measurement: each output's moments and tails, and whatever more the
cell's quantities ask for."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np

from qmcx.kernels.arrays import Floats
from qmcx.tallies import fourth, moments, sketch, tails
from qmcx.tallies.base import Evaluations, Tally
from qmcx.tallies.fourth import IndexTerms, Powers
from qmcx.tallies.moments import Moments
from qmcx.tallies.sketch import Sketch
from qmcx.tallies.tails import Tails

Pair = tuple[int, int]  # of outputs
Key = TypeVar("Key")
Part = TypeVar("Part")

CACHED_VALUES = 1 << 17  # what a typical second-level cache holds


class Picks(NamedTuple):
    """The places of one function's values among the outputs of a pick-and-freeze design."""

    first: int  # at the first of two independent points
    second: int
    inputs: int  # this many outputs follow `second`: the change when each input is taken from it

    @property
    def changes(self) -> range:
        return range(self.second + 1, self.second + 1 + self.inputs)


class Measures(NamedTuple):
    """The summaries that `Measuring` keeps.

    The first two fields have an entry for each output. The rest hold only what was asked for.
    """

    moments: tuple[Moments, ...]
    tails: tuple[Tails, ...]
    pairs: Mapping[Pair, Moments] = {}  # the second output stands in the control's place
    sketches: Mapping[int, tuple[Sketch, ...]] = {}  # one for each replicate
    powers: Mapping[int, Powers] = {}
    index_terms: Mapping[int, IndexTerms] = {}  # by `Picks.first`


def _each(
    parts: Sequence[Mapping[Key, Part]], combine: Callable[[list[Part]], Part]
) -> dict[Key, Part]:
    return {key: combine([part[key] for part in parts]) for key in parts[0]}


def _apart(joined: Moments, outputs: int) -> tuple[Moments, ...]:
    """Split moments by output, after the outputs were treated as further replicates."""
    by_field = (field.reshape(outputs, -1) for field in joined)
    return tuple(map(Moments._make, zip(*by_field, strict=True)))


def _moments(values: Floats, controls: Floats) -> tuple[Moments, ...]:
    """Return each output's moments.

    Outputs are processed together, since the cost of a small task is mostly that of its calls.
    """
    outputs, _, n = values.shape
    together = max(CACHED_VALUES // values[0].size, 1)
    found: list[Moments] = []
    for first in range(0, outputs, together):
        some = values[first : first + together]
        control = controls[first : first + together].reshape(-1, n) if len(controls) else None
        found += _apart(moments.measure(some.reshape(-1, n), control), len(some))
    return tuple(found)


def _paired(
    pairs: Sequence[Pair], alone: Sequence[Moments], centred: Floats
) -> dict[Pair, Moments]:
    """Return the joint moments of each of the `pairs` of outputs.

    `centred` holds each output's deviations from its replicate's mean, in any units.
    """

    def products(i: int, j: int) -> Floats:
        return np.einsum("rn,rn->r", centred[i], centred[j])

    lengths = {i: np.sqrt(products(i, i)) for i in {i for pair in pairs for i in pair}}
    return {
        (i, j): alone[i]._replace(
            control_centre=alone[j].centre,
            control_carry=alone[j].carry,
            control_sd=alone[j].sd,
            correlation=moments.ratio(products(i, j), lengths[i] * lengths[j]),
        )
        for i, j in pairs
    }


@dataclass(frozen=True)
class Measuring(Tally[Measures]):
    tail_depth: int = tails.DEPTH
    pairs: tuple[Pair, ...] = ()  # whose correlation is wanted
    sketched: tuple[int, ...] = ()  # outputs whose quantiles are wanted
    probabilities: tuple[float, ...] = ()  # of those quantiles
    powers: tuple[int, ...] = ()  # outputs whose kurtosis is wanted
    picks: tuple[Picks, ...] = ()

    def measure(self, evaluations: Evaluations) -> Measures:
        values, controls = evaluations
        ends = tuple(tails.measure(output, self.tail_depth) for output in values)
        sketches = {
            i: tuple(sketch.measure(replicate, self.probabilities) for replicate in values[i])
            for i in self.sketched
        }
        powers = {i: fourth.powers(values[i]) for i in self.powers}
        index_terms = {
            picks.first: fourth.index_terms(
                values[picks.first],
                values[picks.second],
                values[picks.changes.start : picks.changes.stop],
            )
            for picks in self.picks
        }
        # The moments come after those, since they leave the values centred and scaled.
        alone = _moments(values, controls)
        pairs = _paired(self.pairs, alone, values)
        return Measures(alone, ends, pairs, sketches, powers, index_terms)

    def _merge_sketches(self, parts: list[tuple[Sketch, ...]]) -> tuple[Sketch, ...]:
        return tuple(sketch.merge(a, b, self.probabilities) for a, b in zip(*parts, strict=True))

    def extend(self, earlier: Measures, later: Measures) -> Measures:
        merged = moments.merge([moments.join(earlier.moments), moments.join(later.moments)])
        alone = _apart(merged, len(earlier.moments))
        return _combined([earlier, later], alone, moments.merge, self._merge_sketches)

    def join(self, batches: Sequence[Measures]) -> Measures:
        alone = tuple(map(moments.join, zip(*(batch.moments for batch in batches), strict=True)))
        return _combined(batches, alone, moments.join, _join_sketches)


def _join_sketches(parts: list[tuple[Sketch, ...]]) -> tuple[Sketch, ...]:
    return tuple(replicate for batch in parts for replicate in batch)


def _combined(
    parts: Sequence[Measures],
    alone: tuple[Moments, ...],
    of_pairs: Callable[[Sequence[Moments]], Moments],
    of_sketches: Callable[[list[tuple[Sketch, ...]]], tuple[Sketch, ...]],
) -> Measures:
    """Combine `parts`. Moments and sketches are kept by replicate, and the rest are pooled."""
    return Measures(
        alone,
        tuple(map(tails.merge, zip(*(part.tails for part in parts), strict=True))),
        _each([part.pairs for part in parts], of_pairs),
        _each([part.sketches for part in parts], of_sketches),
        _each([part.powers for part in parts], fourth.pool_powers),
        _each([part.index_terms for part in parts], fourth.pool_index_terms),
    )
