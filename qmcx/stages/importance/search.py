"""The search for the first hits: points at which the function differs from its baseline.

An indicator gives no level to climb, and a narrow peak underflows to 0, so where hits are scarce
they are sought in three ways. The distribution is widened, as in Sun, Li, Liu, Luo and Gu (2015),
"Fast statistical analysis of rare circuit failure events via scaled-sigma sampling": that finds all
the far regions at once. Failing that, more points are drawn, and then the distribution is narrowed
about its centre.
"""

from typing import NamedTuple

import numpy as np

from qmcx.jobs import Plan
from qmcx.notes import Note
from qmcx.notes import importance as notes
from qmcx.notes.trust import more_hits
from qmcx.problems.transforms.mixture import Mixture, centred
from qmcx.stages.importance.pilots import Pilot, Piloting, pooled

COMMON = 0.03  # this share of hits is plenty
ENOUGH_HITS = 40
LUCKY_HITS = 10  # with so few, a region of half the size is missed by 1 search in 150
WIDER = (1.5, 2.25, 3.5, 5.0, 8.0)
REAL_RISE = 3  # widening must multiply the hits by this much to be of use
NARROWER = tuple(8.0**-power for power in range(1, 16))
ROUNDS, MOST_ROUNDS = 8, 24  # the most unwidened rounds: while there is no hit, and with a few


class Find(NamedTuple):
    pilot: Pilot
    scale: float  # of the centred normal distribution that drew it


class Found(NamedTuple):
    finds: list[Find]  # each has hits
    level: float  # the scale of the widest
    notes: list[Note]


def _scarcest(piloting: Piloting, pilot: Pilot) -> int:
    """Return the number of hits in `pilot` of the output that has fewest."""
    counts = np.isfinite(pilot.log_sizes).sum(axis=1)
    outputs = zip(counts, piloting.problem.outputs, strict=False)
    return min((int(count) for count, output in outputs if not output.constant), default=0)


def _draw(piloting: Piloting, scale: float, size: int) -> Plan[Pilot]:
    return piloting.draw(Mixture([centred(piloting.problem.width, scale)]), size)


def _widened(piloting: Piloting, plain: Pilot) -> Plan[Find | None]:
    best, most = None, _scarcest(piloting, plain)
    needed = REAL_RISE * max(most, 1)
    for scale in WIDER:
        pilot = yield from _draw(piloting, scale, plain.size)
        hits = _scarcest(piloting, pilot)
        if most >= LUCKY_HITS and hits < 1.5 * most:
            break
        if hits >= max(needed, most):
            best = Find(pilot, scale)
        most = max(most, hits)
        if hits >= max(COMMON * plain.size, ENOUGH_HITS):
            break
    return best


def _narrowed(piloting: Piloting, size: int) -> Plan[Find | None]:
    for scale in NARROWER:
        pilot = yield from _draw(piloting, scale, size)
        if pilot.hits >= LUCKY_HITS:
            return Find(pilot, scale)
    return None


def search(piloting: Piloting, size: int) -> Plan[Found]:
    """Look for hits in rounds of `size` points, and say if they were found only by luck."""
    plain = yield from _draw(piloting, 1.0, size)
    if _scarcest(piloting, plain) >= COMMON * size:
        return Found([Find(plain, 1.0)], 1.0, [])
    if wide := (yield from _widened(piloting, plain)):
        if _scarcest(piloting, wide.pilot) < ENOUGH_HITS:
            more = yield from _draw(piloting, wide.scale, 4 * size)
            wide = Find(pooled([wide.pilot, more]), wide.scale)
        finds = [wide, Find(plain, 1.0)] if plain.hits else [wide]
        return Found(finds, wide.scale, [])
    while plain.hits < ENOUGH_HITS and plain.size < size * (MOST_ROUNDS if plain.hits else ROUNDS):
        plain = pooled([plain, (yield from _draw(piloting, 1.0, size))])
    finds = [Find(plain, 1.0)] if plain.hits else []
    if plain.hits >= LUCKY_HITS:
        return Found(finds, 1.0, [])
    if narrow := (yield from _narrowed(piloting, max(size // 16, 16))):
        return Found([*finds, narrow], 1.0, [notes.FOUND_AT_CENTRE()])
    remedy = more_hits(piloting.problem.traits.has_bounds)
    if finds:
        note = notes.FOUND_BY_LUCK(hits=plain.hits, points=plain.size, more_hits=remedy)
    elif stray := sum(pilot.hits for pilot in piloting.pilots):
        note = notes.FOUND_BY_LUCK(hits=stray, points=piloting.points, more_hits=remedy)
    else:
        note = notes.NOTHING_FOUND(value=float(piloting.baselines[0]), more_hits=remedy)
    return Found(finds, 1.0, [note])
