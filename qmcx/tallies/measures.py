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


class Picks(NamedTuple):
    """Where a sensitivity design puts one function's values among its outputs."""

    first: int  # at the first of two independent points
    second: int
    inputs: int  # so many follow the second: the change when one input is taken from it

    @property
    def changes(self) -> range:
        return range(self.second + 1, self.second + 1 + self.inputs)


class Measures(NamedTuple):
    """The first two fields have an entry for each output; the rest, for what was asked."""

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


def _paired(
    pairs: Sequence[Pair], alone: Sequence[Moments], centred: Floats
) -> dict[Pair, Moments]:
    """`centred` holds each output's deviations from its replicate's mean, in any units."""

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
        if len(controls):
            alone = tuple(map(moments.measure, values, controls))
        else:
            alone = tuple(map(moments.measure, values))
        pairs = _paired(self.pairs, alone, values)
        return Measures(alone, ends, pairs, sketches, powers, index_terms)

    def _merge_sketches(self, parts: list[tuple[Sketch, ...]]) -> tuple[Sketch, ...]:
        return tuple(sketch.merge(a, b, self.probabilities) for a, b in zip(*parts, strict=True))

    def extend(self, earlier: Measures, later: Measures) -> Measures:
        return _combined([earlier, later], moments.merge, self._merge_sketches)

    def join(self, batches: Sequence[Measures]) -> Measures:
        return _combined(batches, moments.join, _join_sketches)


def _join_sketches(parts: list[tuple[Sketch, ...]]) -> tuple[Sketch, ...]:
    return tuple(replicate for batch in parts for replicate in batch)


def _combined(
    parts: Sequence[Measures],
    of_moments: Callable[[Sequence[Moments]], Moments],
    of_sketches: Callable[[list[tuple[Sketch, ...]]], tuple[Sketch, ...]],
) -> Measures:
    """Only moments and sketches are kept by replicate. The rest are pooled either way."""
    return Measures(
        tuple(map(of_moments, zip(*(part.moments for part in parts), strict=True))),
        tuple(map(tails.merge, zip(*(part.tails for part in parts), strict=True))),
        _each([part.pairs for part in parts], of_moments),
        _each([part.sketches for part in parts], of_sketches),
        _each([part.powers for part in parts], fourth.pool_powers),
        _each([part.index_terms for part in parts], fourth.pool_index_terms),
    )
