"""The public Python functions. Import them from `qmcx`; this module's name is internal."""

import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from qmcx import runner, samplers
from qmcx.errors import EvaluationError, InputError, QmcxWarning
from qmcx.kernels.arrays import Floats
from qmcx.results import store
from qmcx.results.folder import Folder
from qmcx.results.model import Run, describe
from qmcx.samplers.base import replicate_keys
from qmcx.samplers.bfs import Bfs
from qmcx.samplers.integers import ceiling_root
from qmcx.spec import Source, Spec, load_spec, shorthand
from qmcx.views.markup import as_html, markdown
from qmcx.views.summary import summary_table


def _warn(messages: Sequence[str], depth: int = 3) -> None:
    for message in messages:
        warnings.warn(message, QmcxWarning, stacklevel=depth)


class Results:
    """A run's results. A notebook shows them as a table."""

    def __init__(self, run: Run) -> None:
        self._run = run

    @property
    def rows(self) -> list[dict[str, Any]]:
        """The rows of summary.csv, as dicts. What is undefined is None."""
        return [dict(row) for row in self._run.rows]

    @property
    def replicates(self) -> list[Floats]:
        """For each row, the estimates of its replicates."""
        return [entry.estimates.copy() for entry in self._run.entries]

    def save(self, dir: str | os.PathLike[str]) -> Path:
        """Write the three result files. Different results already there are set aside."""
        with Folder(Path(dir)) as folder:
            if aside := store.save(self._run, folder):
                _warn([f"the earlier results are now in {aside}"])
        return Path(dir)

    def __repr__(self) -> str:
        return markdown(summary_table(self._run, timed=False))

    def _repr_html_(self) -> str:
        return as_html(summary_table(self._run, timed=True))


@dataclass(frozen=True)
class Integral:
    """One row of results. `converged` is False only if a tolerance was not met."""

    estimate: float
    se: float | None
    sd: float | None
    ci_low: float | None
    ci_high: float | None
    N: int
    m: int
    n_used: int
    exact: float | None
    note: str | None
    converged: bool
    row: dict[str, Any]

    def __float__(self) -> float:
        return self.estimate

    def __repr__(self) -> str:
        shown = ("estimate", "se", "ci_low", "ci_high", "N", "m", "converged")
        return f"Integral({', '.join(f'{name}={getattr(self, name)!r}' for name in shown)})"


class _Gatherer(runner.Listener):
    def __init__(self) -> None:
        self.messages: list[str] = []

    def warn(self, message: str) -> None:
        self.messages.append(message)


def _execute(plan: Spec, workers: int | None, scheduler: str | None = None) -> Run:
    _warn(plan.warnings, 4)
    listener = _Gatherer()
    result = runner.execute(plan, listener, shorthand.workers(workers), scheduler)
    _warn(listener.messages, 4)
    return result


def _trouble(result: Run) -> list[str]:
    troubled = (entry.row for entry in result.entries if entry.status != "done")
    return [f"{describe(row, result.identity)}: {row['note']}" for row in troubled]


def run(spec: Source, *, workers: int | None = None, scheduler: str | None = None) -> Results:
    """Run a spec: a path, a bundled config's name or a dict. Nothing is saved.

    A cell that fails gives a warning, and a row whose note says why.
    """
    result = _execute(load_spec(spec), workers, scheduler)
    _warn(_trouble(result))
    return Results(result)


def load(dir: str | os.PathLike[str]) -> Results:
    """Read saved results. No user's code is run."""
    return Results(store.load(Path(dir)))


def _bound(f: Callable[..., Any], objects: dict[str, Any]) -> Callable[..., Any]:
    """A spec holds numbers and text; a callable's other params reach it untouched."""
    if not objects:
        return f
    bound = partial(f, **objects)
    vars(bound).update(
        {key: getattr(f, key) for key in ("__name__", "__code__") if hasattr(f, key)}
    )
    return bound


def integrate(
    f: str | Callable[..., Any],
    dimension: int | None = None,
    *,
    bounds: Any = None,
    inputs: Any = None,
    params: Mapping[str, Any] | None = None,
    vectorized: bool | None = None,
    exact: float | str | None = None,
    control: Mapping[str, Any] | None = None,
    sampler: Any = None,
    estimator: Any = None,
    N: int | None = None,
    m: int | None = None,
    seed: int | None = None,
    abs_tol: float | None = None,
    rel_tol: float | None = None,
    max_N: int | None = None,
    confidence: float | None = None,
    workers: int | None = None,
) -> Integral:
    """Integrate a callable, an expression or a catalogue entry.

    The arguments are the spec keys of those names, with their defaults. A callable takes an (n, d)
    array and returns (n,). Raises EvaluationError if it fails.
    """
    given = shorthand.given
    plain: dict[str, Any] = {
        key: value for key, value in (params or {}).items() if np.isscalar(value)
    }
    objects = {key: value for key, value in (params or {}).items() if key not in plain}
    if callable(f):
        f = _bound(f, objects)
        if control and callable(control.get("python")):
            control = {**control, "python": _bound(control["python"], objects)}
    else:
        plain |= {key: [value] for key, value in objects.items()}  # vectors, never sweeps
    integrand = given(bounds=bounds, inputs=inputs, params=plain or None, vectorized=vectorized)
    plan = load_spec(
        given(
            integrand=shorthand.integrand(f) | integrand | given(exact=exact, control=control),
            dimension=dimension,
            sampler=sampler,
            estimator=estimator or (control and "control"),
            tolerance=given(abs=abs_tol, rel=rel_tol, max_N=max_N) or None,
            **given(N=N, m=m, seed=seed, confidence=confidence),
        )
    )
    if len(plan.cells) > 1:
        raise InputError("integrate takes one value for each argument; use qmcx.run for sweeps")
    result = _execute(plan, workers)
    (entry,) = result.entries
    if entry.status == "failed":
        raise EvaluationError(entry.notes[0].figures["reason"])
    _warn(_trouble(result))
    known: dict[str, Any] = entry.row | {"converged": entry.status == "done", "row": entry.row}
    return Integral(*(known[field.name] for field in fields(Integral)))


def _points(source: shorthand.PointSet) -> Floats:
    try:
        return samplers.all_points(*source)
    except MemoryError:
        raise InputError("the points do not fit in memory; `qmcx points` streams them") from None


def points(sampler: Any, N: int, dimension: int, *, seed: int = 0, replicate: int = 0) -> Floats:
    """An (N, d) array: the points that this replicate of a run with this seed uses.

    `sampler` is as in a spec. A grid that cannot hold exactly N points gives as many as it holds.
    """
    source, messages = shorthand.point_set(sampler, N, dimension, seed, replicate)
    _warn(messages)
    return _points(source)


def bfs_seq(
    s: int,
    N: int,
    hyper_rect: bool = True,
    shuffle: bool = True,
    exact_N: bool = True,
    *,
    seed: int | None = None,
) -> Floats:
    """A BFS sequence in s dimensions, with the paper's arguments. With no seed, each call differs.

    `hyper_rect=False` uses a cubic grid; `exact_N=False` keeps every cell, so at least N points;
    `shuffle=False` orders the points by cell, the last axis fastest.
    """
    seed = int.from_bytes(os.urandom(16)) if seed is None else seed
    name = "bfs:cube" if not hyper_rect else "bfs:rect" if exact_N else "bfs:full"
    source, _ = shorthand.point_set(name, N, s, seed, 0)
    if not hyper_rect and not exact_N:
        cells = ceiling_root(source.n, source.d) ** source.d
        source, _ = shorthand.point_set(name, cells, s, seed, 0)
    result = _points(source)
    if shuffle:
        return result
    assert isinstance(source.sampler, Bfs)
    keys = replicate_keys(source.sampler, source.seed, source.d, range(1))
    return result[np.argsort(source.sampler.cells(source.n, source.d, keys, 0, len(result))[0])]
