"""Turns a finished or failed cell into rows of results."""

import math
from collections.abc import Iterator

import numpy as np

from qmcx.errors import QmcxError
from qmcx.fields import STATISTICS
from qmcx.finance.smoothing.notes import CLOSED_FORM
from qmcx.notes import Note, Severity, sampling
from qmcx.notes.base import in_words, ordered
from qmcx.notes.trust import CONTRADICTS_EXACT
from qmcx.results.model import Entry, Row, Status
from qmcx.runner.planning.plans import Finished
from qmcx.spec.automatic import ChosenMethod
from qmcx.spec.cells import Cell
from qmcx.stages.base import Setup
from qmcx.stats.summary import Sample, summarise
from qmcx.text import printable


def _sampler_notes(setup: Setup) -> Iterator[Note]:
    sampler = setup.sampler
    if not sampler.randomised:
        yield sampling.DETERMINISTIC()
    elif not sampler.unbiased:
        yield sampling.BIASED_SAMPLER()
    if sampler.randomised and setup.m == 1:
        yield sampling.ONE_REPLICATE()
    if sampler.has_zeros and setup.problem.normal in ("inverse", "moro"):
        yield sampling.ZERO_AS_MEDIAN()


def _entry(cell: Cell, row: Row, notes: list[Note], status: Status, seconds: float) -> Entry:
    said = ordered(notes)
    return Entry(
        row | {"note": in_words(said)},
        estimates=np.empty(0),
        status=status,
        spread=0.0,
        seconds=round(seconds, 6),
        significance=cell.significance,
        confidence=cell.confidence,
        unbiased=cell.sampler.unbiased,
        notes=said,
    )


def _chosen_columns(choice: ChosenMethod, identity: Row) -> Row:
    """Return the columns that show the chosen method.

    A method key's column is called `spec.KEY` where a parameter has the key's own name.
    """
    return {
        f"spec.{key}" if f"spec.{key}" in identity else key: value
        for key, value in choice.method._asdict().items()
        if key in identity
    }


def failed_entries(cell: Cell, error: QmcxError, seconds: float) -> Iterator[Entry]:
    notes = [sampling.FAILED(reason=printable(str(error)))]
    for identity, quantity in zip(cell.rows, cell.quantities, strict=True):
        row = identity | dict.fromkeys(STATISTICS) | {"exact": quantity.exact(cell.problem)}
        yield _entry(cell, row, notes, Status.FAILED, seconds)


def finished_entries(cell: Cell, finished: Finished, seconds: float) -> Iterator[Entry]:
    setup, outcome = finished.setup, finished.outcome
    n_used = outcome.n_used * setup.problem.traits.evaluations_a_point
    for number, (identity, verdict) in enumerate(zip(cell.rows, finished.verdicts, strict=True)):
        answer = verdict.answer
        if failures := [note for note in verdict.notes if note.severity is Severity.FAILED]:
            row = identity | dict.fromkeys(STATISTICS) | {"exact": verdict.exact}
            yield _entry(cell, row, failures[:1], Status.FAILED, seconds)
            continue
        sample = Sample(
            answer.replicates,
            verdict.estimate,
            verdict.exact,
            answer.bias,
            plain_sd=answer.spread / math.sqrt(n_used),
            scale=answer.scale,
        )
        with np.errstate(all="ignore"):
            statistics, undefined = summarise(sample, cell.significance)
        if CLOSED_FORM() in verdict.notes:  # which says why all its evaluations are equal
            undefined = [note for note in undefined if note != sampling.ALL_EQUAL()]
        if CONTRADICTS_EXACT() in verdict.notes:
            undefined = [note for note in undefined if note != sampling.FAR_FROM_EXACT()]
        notes = [*_sampler_notes(setup), *verdict.notes, *undefined]
        if setup.sampler.own and statistics.get("sd") == 0 < answer.spread:
            notes.append(sampling.IGNORES_RNG())
        status = Status.DONE
        if number in finished.unmet:
            status = Status.UNMET
            notes.append(finished.unmet[number])
        row = identity | dict.fromkeys(STATISTICS) | statistics
        row |= {"N": setup.n, "n_used": n_used}
        if finished.choice:
            row |= _chosen_columns(finished.choice, identity)
        entry = _entry(cell, row, notes, status, seconds)
        entry.estimates, entry.spread, entry.bias = answer.replicates, answer.spread, answer.bias
        entry.series = {**setup.series, **answer.series}
        if finished.choice:
            entry.choice = finished.choice.as_json()
        yield entry
