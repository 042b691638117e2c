"""Tracks one running plan: hands out its requests as tasks, and merges their results in order.

A plan's requests come in rounds. Each request is cut into units, which are batches of replicates,
and each unit into tasks, which take its points in turn.
"""

from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Any, Generic, NamedTuple

import numpy as np

from qmcx.errors import QmcxError, WorkerDied
from qmcx.jobs import Job, Plan, Points, Request, Result
from qmcx.problems.base import Problem
from qmcx.runner.execution.journal import Journal, Mark, UnitKey
from qmcx.runner.execution.tasks import Done, Split, Task, split
from qmcx.spec.cells import Cell
from qmcx.usercode import UserFunction

BUNDLE_GROWTH = 4  # the most by which a bundle is larger than the last, whose time is a guess
MOST_ROUNDS = 2**32


class Bundle(NamedTuple):
    """Tasks of one job that are submitted together. Their number affects no result."""

    job: Job
    tasks: list[Task]
    units: list[int]  # the unit that each task belongs to
    round: int


class _Waiting(NamedTuple):
    """A unit with points still to hand out."""

    unit: int
    job: Job
    points: Points
    split: Split


class Progress(Generic[Result]):
    """The state of one running plan.

    `cell` is the first of the cells that the plan serves, and `number` is its index in the spec.
    """

    def __init__(
        self, number: int, cell: Cell, plan: Plan[Result], journal: Journal | None
    ) -> None:
        self.number, self._plan, self.journal = number, plan, journal
        self._expected = cell.evaluations
        # A live callable is never journalled, and its user waits for the answer in large batches.
        self._costly = not any(
            isinstance(value, UserFunction) and value.is_live for value in cell.flat.values()
        )
        self.ended = False
        self.result: Result  # once it has ended
        self.seconds = 0.0
        self.round = -1
        self._asked = self._done = 0  # evaluations
        self._waiting: deque[_Waiting] = deque()
        self._marks: dict[int, Mark] = {}  # by unit
        self._units_of: list[tuple[Job, range]] = []  # for each request of the round
        self._bundle_size = 1
        self._timed: Problem | None = None  # the problem whose timing set that size
        self._advance(partial(next, plan))

    def _advance(self, resume: Callable[[], list[Request]]) -> None:
        """Start rounds until one has work that the journal lacks, or the plan ends."""
        while True:
            try:
                with np.errstate(all="ignore"):
                    self._start(resume())
            except StopIteration as stop:
                self.ended, self.result, self._marks = True, stop.value, {}
                return
            if self._waiting:
                return
            resume = partial(self._plan.send, self._answers())

    def fail(self, error: QmcxError) -> None:
        """Drop the round, and raise the error in the plan, which must catch it."""
        if self.journal and isinstance(error, WorkerDied):
            self.journal.unfinished = True
        self._waiting.clear()
        self._asked = self._done
        # A resumed run may not meet this error, so what follows it has round numbers of its own.
        self.round = (self.round + 1) * MOST_ROUNDS
        self._advance(partial(self._plan.throw, error))

    def _start(self, requests: list[Request]) -> None:
        self.round += 1
        self._marks, self._units_of = {}, []
        unit = 0
        for job, points in requests:
            cut, first_unit = split(job, points, self._costly and job.runs_user_code), unit
            for r in range(0, len(points.replicates), cut.replicates):
                batch = points._replace(replicates=points.replicates[r : r + cut.replicates])
                self._queue(_Waiting(unit, job, batch, cut))
                unit += 1
            self._units_of.append((job, range(first_unit, unit)))

    def _queue(self, waiting: _Waiting) -> None:
        """Queue the part of a unit that is not in the journal already."""
        points = waiting.points
        each = len(points.replicates) * waiting.job.evaluations_a_point
        self._asked += (waiting.split.size - points.start) * each
        key = UnitKey(self.number, self.round, waiting.unit)
        if self.journal and (mark := self.journal.marks.pop(key, None)):
            self._marks[waiting.unit] = mark
            self._done += (mark.reached - points.start) * each
            self.seconds += mark.seconds
            points = points._replace(start=mark.reached)
        if points.start < waiting.split.size:
            self._waiting.append(waiting._replace(points=points))

    def _answers(self) -> list[Any]:
        answers = []
        for job, units in self._units_of:
            batches = [self._marks[unit].kept for unit in units]
            answers.append(batches[0] if len(batches) == 1 else job.tally.join(batches))
        return answers

    def take(self) -> Bundle | None:
        """Return the next bundle of tasks, or None if all of this round's have been handed out."""
        if not self._waiting:
            return None
        job = self._waiting[0].job
        size = self._bundle_size if job.problem is self._timed else 1
        bundle = Bundle(job, [], [], self.round)
        while self._waiting and self._waiting[0].job is job and len(bundle.tasks) < size:
            waiting = self._waiting.popleft()
            points = waiting.points
            stop = min(points.start + waiting.split.points, waiting.split.size)
            bundle.tasks.append(Task(points, stop))
            bundle.units.append(waiting.unit)
            if stop < waiting.split.size:
                self._waiting.appendleft(waiting._replace(points=points._replace(start=stop)))
        return bundle

    def absorb(self, bundle: Bundle, done: Done, bundle_seconds: float) -> None:
        """Merge the results `done` of a bundle. Bundles must come back in the order taken."""
        job, count = bundle.job, len(bundle.tasks)
        each = done.seconds / count
        fitting = int(bundle_seconds / max(each, 1e-6))
        self._bundle_size = max(1, min(fitting, BUNDLE_GROWTH * count))
        self._timed = job.problem
        self.seconds += done.seconds
        for unit, task, kept in zip(bundle.units, bundle.tasks, done.kept, strict=True):
            seconds = each
            if earlier := self._marks.get(unit):
                kept, seconds = job.tally.extend(earlier.kept, kept), earlier.seconds + each
            self._marks[unit] = Mark(task.stop, kept, seconds)
            self._done += task.length * len(task.points.replicates) * job.evaluations_a_point
        if self.journal:
            self.journal.append(
                (UnitKey(self.number, self.round, unit), self._marks[unit])
                for unit in dict.fromkeys(bundle.units)
            )
        if self._done == self._asked:
            self._advance(partial(self._plan.send, self._answers()))

    @property
    def share_done(self) -> float:
        if self.ended:
            return 1.0
        return self._done / max(self._asked, self._expected)
