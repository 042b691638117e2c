"""One cell on its way: it hands out tasks, merges their moments in order and advances its plan."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from qmcx.errors import QmcxError
from qmcx.estimators.base import Request
from qmcx.estimators.moments import Moments, merge
from qmcx.runner.growth import Finished, cell_plan
from qmcx.runner.journal import Journal, Mark
from qmcx.runner.tasks import Done, Job, Task
from qmcx.spec.cells import Cell

Bundle = list[tuple[int, Task]]  # tasks with the number of their unit


class Progress:
    def __init__(self, number: int, cell: Cell, journal: Journal | None) -> None:
        self.number, self.cell, self.journal = number, cell, journal
        self.job = Job.of(cell)
        self.result: Finished | QmcxError | None = None
        self.seconds = 0.0
        self.asked = self.done = 0  # points
        self._plan, self._round = cell_plan(cell), -1
        self._bundle_size = 1
        self._advance(None)

    def _advance(self, answers: list[Moments] | None) -> None:
        """Start rounds until one has work that the journal lacks, or the plan ends."""
        while True:
            try:
                with np.errstate(all="ignore"):
                    self._start(next(self._plan) if answers is None else self._plan.send(answers))
            except StopIteration as stop:
                return self.finish(stop.value)
            except QmcxError as error:
                return self.finish(error)
            if self.done < self.asked:
                return None
            answers = self._answers()

    def _start(self, requests: list[Request]) -> None:
        self._round += 1
        self._marks: dict[int, Mark] = {}
        self._spans: list[range] = []  # each request's units
        remaining: list[tuple[int, Request, int, int]] = []
        for request in requests:
            size, points, batch = self.job.shape(request)
            first = self._spans[-1].stop if self._spans else 0
            self._spans.append(range(first, first + -(-len(request.replicates) // batch)))
            for k, unit in enumerate(self._spans[-1]):
                part = request._replace(replicates=request.replicates[k * batch :][:batch])
                self.asked += (size - part.start) * len(part.replicates)
                key = self.number, self._round, unit
                if mark := self.journal and self.journal.marks.pop(key, None):
                    self._marks[unit] = mark
                    self.done += (mark.reached - part.start) * len(part.replicates)
                    self.seconds += mark.seconds
                    part = part._replace(start=mark.reached)
                remaining.append((unit, part, size, points))
        self._tasks: Iterator[tuple[int, Task]] = (
            (unit, Task(part._replace(start=start), min(start + points, size)))
            for unit, part, size, points in remaining
            for start in range(part.start, size, points)
        )

    def _answers(self) -> list[Moments]:
        units = ([self._marks[unit].moments for unit in span] for span in self._spans)
        return [Moments(*(parts[0] if len(parts) == 1 else np.hstack(parts))) for parts in units]

    def take(self) -> Bundle:
        """The next tasks; none if the round's are all out."""
        return list(islice(self._tasks, self._bundle_size))

    def absorb(self, bundle: Bundle, done: Done, bundle_seconds: float) -> None:
        """Bundles must come back in the order that they were taken."""
        each = done.seconds / len(bundle)
        fitting = int(bundle_seconds / max(each, 1e-6))
        self._bundle_size = max(1, min(fitting, 4 * len(bundle)))
        self.seconds += done.seconds
        for (unit, (request, stop)), moments in zip(bundle, done.moments, strict=True):
            mark = self._marks.get(unit)
            if mark:
                moments = np.array(merge([mark.moments, moments]))
            self._marks[unit] = Mark(stop, moments, each + (mark.seconds if mark else 0))
            self.done += (stop - request.start) * len(request.replicates)
        if self.journal:
            units = dict.fromkeys(unit for unit, _ in bundle)
            self.journal.append(((self.number, self._round, u), self._marks[u]) for u in units)
        if self.done == self.asked:
            self._advance(self._answers())

    def finish(self, result: Finished | QmcxError) -> None:
        self.result, self._tasks, self._marks = result, iter(()), {}

    @property
    def share_done(self) -> float:
        expected = self.cell.evaluations // (1 + self.cell.estimator.mirrored)
        return self.done / max(self.asked, expected)
