"""A finished or failed cell as a row of results."""

import math
from collections.abc import Iterator

import numpy as np

from qmcx.fields import STATISTICS
from qmcx.results.model import Entry
from qmcx.runner.growth import Finished
from qmcx.runner.progress import Progress
from qmcx.spec.cells import Cell
from qmcx.stats.summary import summarise
from qmcx.text import printable


def _sampler_notes(cell: Cell) -> Iterator[str]:
    sampler = cell.sampler
    if not sampler.randomised:
        yield "deterministic: one replicate, so no sd, interval or a2"
    elif not sampler.unbiased:
        yield "biased though random: its marginals are fixed, and the interval omits the bias"
    if sampler.randomised and cell.m == 1:
        yield "m is 1, so no sd, interval or a2"
    has_zeros = sampler.variant in ("none", "plain") and not sampler.skip
    if has_zeros and cell.problem.normal in ("inverse", "moro"):
        yield "a coordinate of 0 is read as the median"


def entry_of(progress: Progress) -> Entry:
    cell, result = progress.cell, progress.result
    row = cell.identity | dict.fromkeys(STATISTICS)
    facts = round(progress.seconds, 6), cell.significance, cell.confidence, cell.sampler.unbiased
    if not isinstance(result, Finished):
        row |= {"exact": cell.problem.outputs[0].exact, "note": printable(f"failed: {result}")}
        return Entry(row, np.empty(0), "failed", 0.0, *facts)
    estimates, n_used, overall, note = result.outcome
    size = float(overall.size[0])
    spread = float(overall.sd[0]) * math.sqrt(size / max(size - 1, 1))
    with np.errstate(all="ignore"):
        statistics, notes = summarise(
            estimates,
            cell.problem.outputs[0].exact,
            spread / math.sqrt(n_used),
            max(spread, abs(float(overall.mean[0]))),
            cell.confidence,
            cell.significance,
        )
    unmet = result.unmet and f"tolerance not met: {result.unmet}"
    if cell.sampler.own and statistics.get("sd") == 0 < spread:
        notes.append("if the sampler ignores its rng, set `randomised: false`")
    said = filter(None, [unmet, *_sampler_notes(cell), note, *notes])
    note = "; ".join(map(str, said)) or None
    row |= {"N": result.n, "n_used": n_used, **statistics, "note": note}
    status = "unmet" if unmet else "done"
    return Entry(row, estimates, status, spread, *facts)
