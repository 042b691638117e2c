"""The public function `integrate`."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from qmcx.api.integrals import Integral, Integrals
from qmcx.api.running import execute, warn_of_trouble
from qmcx.errors import EvaluationError, InputError
from qmcx.results.model import Entry, Status
from qmcx.spec import load_spec, shorthand


def _integral(entry: Entry) -> Integral:
    columns = ("estimate", "se", "sd", "ci_low", "ci_high", "N", "m", "n_used", "exact", "note")
    return Integral(
        **{column: entry.row[column] for column in columns},
        converged=entry.status is Status.DONE,
        row=entry.row,
        reliable=entry.reliable,
    )


def _bound(f: Callable[..., Any], objects: dict[str, Any]) -> Callable[..., Any]:
    """Return `f` with the keyword arguments `objects` bound, since a spec cannot hold them."""
    if not objects:
        return f
    bound = partial(f, **objects)
    vars(bound).update(
        {key: getattr(f, key) for key in ("__name__", "__code__") if hasattr(f, key)}
    )
    return bound


def integrate(
    f: str | Mapping[str, str] | Callable[..., Any],
    dimension: int | None = None,
    *,
    bounds: Any = None,
    inputs: Any = None,
    correlation: Any = None,
    params: Mapping[str, Any] | None = None,
    vectorized: bool | None = None,
    outputs: Sequence[str] | None = None,
    derived: Mapping[str, str] | None = None,
    statistics: str | Sequence[str] | None = None,
    exact: float | str | Mapping[str, Any] | None = None,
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
    interval: str | None = None,
    method: str | None = None,
    importance: str | None = None,
    construction: str | None = None,
    workers: int | None = None,
) -> Any:  # which of two classes depends on what the function returns
    """Integrate a function, or take its expectation, with an error bar.

    The arguments are the spec keys of those names, with their defaults. Nothing sweeps.

    Parameters
    ----------
    f : callable, str or dict
        A function of an (n, d) array of points, or of the named inputs, that returns n values, an
        (n, k) array or a dict of outputs; an expression such as "sin(x1) * x2", or a dict with one
        for each output; a name from the catalogue; or a CSV file from `qmcx design`.
    dimension : int, optional
        Needed only where `bounds`, `inputs` or the expression do not show it.
    bounds : optional
        [low, high] by name, for each axis, or for all. A limit may be infinite, or an expression
        of earlier variables. The unit cube by default.
    inputs : optional
        Instead, the arguments' distributions: by name, for each axis, or for all. Each is a dict
        such as {"dist": "normal", "mean": 0, "sd": 2}, or a `scipy.stats` distribution.
    correlation : float or matrix, optional
        The correlation of a Gaussian copula that joins the inputs.
    params : dict, optional
        Names for the expression, or keyword arguments for the function.
    vectorized : bool, optional
        False calls the function with one point at a time.
    outputs : list of str, optional
        Names for the columns that a callable returns; else y1, y2, ...
    derived : dict, optional
        Functions of the outputs' means, by name, such as {"ratio": "y1 / y2"}.
    statistics : str or list of str, optional
        What to estimate for each output: "mean" (the default), "sd", "quantile:P", "cvar:P" or
        "sensitivity".
    exact : float, str or dict, optional
        The true value, for the percent error and A²; or one by output or statistic.
    control : dict, optional
        A control variate: {"expr" or "python": ..., "mean": ...}.
    sampler, estimator : str or dict, optional
        "sobol" and "mean" by default.
    N, m, seed : int, optional
        Points in a replicate (16,384), replicates (32) and the seed (0).
    abs_tol, rel_tol : float, optional
        Double N until the interval's half-width meets either.
    max_N : int, optional
        The largest N to try for a tolerance.
    confidence : float, optional
        The interval's level, 0.95 by default.
    interval : str, optional
        "student", or "robust" to allow for skewed replicates and heavy tails.
    method : str, optional
        "auto" picks the sampler, the estimator and the next keys, where they are left out.
    importance : str, optional
        "shift" or "adaptive": train on pilots, and draw the points where the mass is.
    construction : str, optional
        "gradient": rotate the normal scores so that the main directions come first.
    workers : int, optional
        How many tasks run at once; 1 by default for a callable.

    Returns
    -------
    Integral or Integrals
        `Integrals`, a mapping by name, is returned if there are several rows. A row that is
        unreliable or missed its tolerance also gives a `QmcxWarning`.

    Raises
    ------
    InputError
        If an argument is wrong.
    EvaluationError
        If the function raises, or gives a value that is not finite.

    Examples
    --------
    >>> result = qmcx.integrate(lambda x: np.cos(x.sum(axis=1)), 2, bounds=[0, np.pi], abs_tol=1e-4)
    >>> round(result.estimate, 3), result.converged
    (-4.0, True)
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
    integrand |= given(correlation=correlation, outputs=outputs, derived=derived)
    plan = load_spec(
        given(
            integrand=shorthand.integrand(f) | integrand | given(exact=exact, control=control),
            dimension=dimension,
            method=method,
            importance=importance,
            construction=construction,
            statistics=statistics,
            sampler=sampler,
            estimator=estimator or (control and "control"),
            tolerance=given(abs=abs_tol, rel=rel_tol, max_N=max_N) or None,
            **given(N=N, m=m, seed=seed, confidence=confidence, interval=interval),
        )
    )
    if len(plan.cells) > 1:
        raise InputError("integrate takes one value for each argument; use qmcx.run for sweeps")
    result = execute(plan, workers)
    for entry in result.entries:
        if entry.status is Status.FAILED:
            (failure,) = entry.notes
            raise EvaluationError(failure.figures["reason"])
    warn_of_trouble(result)
    integrals = [_integral(entry) for entry in result.entries]
    if len(integrals) == 1:
        return integrals[0]
    (cell,) = plan.cells
    names = [quantity.names(cell.problem) for quantity in cell.quantities]
    return Integrals(zip(names, integrals, strict=True), result)
