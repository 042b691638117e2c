"""Lets cells that differ only in their contract share the simulation of their paths.

Their plans advance in lockstep, and requests that differ only in the contract are merged. Each row
gets the same bits as it would alone, since the tasks have the same bounds.
"""

from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, Generic

from qmcx.errors import QmcxError
from qmcx.jobs import Plan, Request, Result
from qmcx.spec.cells import Cell
from qmcx.tallies.separate import Separate

MOST_CELLS = 256  # in one group, whose cells all finish together


def groups(cells: Sequence[Cell]) -> list[list[int]]:
    """Group the indices of the cells that can share work, in order of each group's first cell."""
    found: list[list[int]] = []
    open_groups: dict[Hashable, list[int]] = {}
    for number, cell in enumerate(cells):
        shared = None if cell.automatic or len(cells) == 1 else cell.problem.shared_work()
        if shared is None:
            found.append([number])
            continue
        method = tuple(cell.method.items())
        key = shared, cell.sampler, cell.estimator, cell.n, cell.m, cell.seed, method
        if key not in open_groups or len(open_groups[key]) == MOST_CELLS:
            open_groups[key] = []
            found.append(open_groups[key])
        open_groups[key].append(number)
    return found


def _batches(
    requests: list[Request], most_outputs: Callable[[Request], int]
) -> Iterator[list[int]]:
    """Yield the indices of each batch of `requests` that can be merged into one."""
    alike: dict[Hashable, list[int]] = {}
    for place, (job, points) in enumerate(requests):
        shared = job.problem.shared_work()
        rest = job.sampler, job.tally, job.seed, job.stage, job.mirrored, job.controlled
        alike.setdefault(place if shared is None else (shared, rest, points), []).append(place)
    for places in alike.values():
        batch: list[int] = []
        room = most = most_outputs(requests[places[0]])
        for place in places:
            outputs = len(requests[place].job.problem.outputs)
            if batch and outputs > room:
                yield batch
                batch, room = [], most
            batch.append(place)
            room -= outputs
        yield batch


def _as_one(requests: list[Request]) -> Request:
    """Merge `requests` into one, whose tally keeps each problem's outputs apart."""
    job, points = requests[0]
    problems = [request.job.problem for request in requests]
    tally = Separate(job.tally, tuple(len(problem.outputs) for problem in problems))
    return Request(replace(job, problem=job.problem.together(problems), tally=tally), points)


class InStep(Generic[Result]):
    """Runs several plans in lockstep, as one plan.

    `most_outputs` gives the number of outputs that a request can have before its tasks would be
    split differently.
    """

    def __init__(
        self, plans: Sequence[Plan[Result]], most_outputs: Callable[[Request], int]
    ) -> None:
        self._plans, self._most_outputs = plans, most_outputs
        self._asking: dict[int, list[Request]] = {}
        self._ended: dict[int, Result | QmcxError] = {}

    def _advance(self, k: int, answer: list[Any] | QmcxError | None) -> None:
        plan: Any = self._plans[k]
        try:
            is_error = isinstance(answer, QmcxError)
            self._asking[k] = plan.throw(answer) if is_error else plan.send(answer)
        except StopIteration as stop:
            self._ended[k] = stop.value
        except QmcxError as error:
            self._ended[k] = error

    def _ask_together(self, requests: list[Request]) -> Plan[list[Any]]:
        batches = list(_batches(requests, self._most_outputs))
        kept = yield [
            _as_one([requests[place] for place in batch]) if batch[1:] else requests[batch[0]]
            for batch in batches
        ]
        answers: dict[int, Any] = {}
        for batch, each in zip(batches, kept, strict=True):
            answers |= zip(batch, each if batch[1:] else [each], strict=True)
        return [answers[place] for place in range(len(requests))]

    def _ask_alone(self, k: int, requests: list[Request]) -> Plan[None]:
        try:
            answer: list[Any] | QmcxError = yield requests
        except QmcxError as error:
            answer = error
        self._advance(k, answer)

    def plan(self) -> Plan[list[Result | QmcxError]]:
        """Run all the plans, and return each one's result or the error that ended it."""
        for k in range(len(self._plans)):
            self._advance(k, None)
        while self._asking:
            asking, self._asking = self._asking, {}
            answers = None
            if len(asking) > 1:
                # One cell's failure must not fail the others, so after an error each asks alone.
                with suppress(QmcxError):
                    everything = [request for own in asking.values() for request in own]
                    answers = iter((yield from self._ask_together(everything)))
            for k, requests in asking.items():
                if answers is None:
                    yield from self._ask_alone(k, requests)
                else:
                    self._advance(k, [next(answers) for _ in requests])
        return [self._ended[k] for k in range(len(self._plans))]
