"""Converts whatever a user's Python function returns to one column of numbers for each output."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from qmcx import limits
from qmcx.errors import EvaluationError, shown
from qmcx.expressions.functions import Value
from qmcx.integrands.functions.base import OutputName, parts_of
from qmcx.kernels.arrays import Floats

Columns = dict[OutputName, Value]


class WrongReturn(EvaluationError):
    """A function returned something unusable. The message follows the words "f returned"."""


def _numbers(returned: Any) -> Value:
    """Convert `returned` to a real or complex array, with NaN for masked entries."""
    try:
        values = (
            np.ma.filled(returned * 1.0, np.nan) if np.ma.isMA(returned) else np.asarray(returned)
        )
        if values.dtype.kind == "c":
            return values.astype(complex, copy=False)
        if values.dtype.kind in "fiub" or (values.dtype == object and None not in values):
            return values.astype(float, copy=False)
    except (TypeError, ValueError, OverflowError):
        pass
    raise WrongReturn(f"{shown(returned, 40)}; it must return real numbers, or complex ones")


def _by_key(returned: Any) -> dict[str, Any] | None:
    """Return the values of `returned` by name if it is a mapping, a named tuple or a data frame."""
    if isinstance(returned, tuple) and hasattr(returned, "_asdict"):
        returned = returned._asdict()
    if not (isinstance(returned, Mapping) or hasattr(returned, "columns")):
        return None
    keyed = {str(key): returned[key] for key in getattr(returned, "columns", returned)}
    if not keyed:
        raise WrongReturn("an empty mapping; give it an entry for each output")
    for key in keyed:
        if not key.strip() or not key.isprintable() or len(key) > limits.TEXT_LENGTH:
            raise WrongReturn(f"an output named {shown(key)}; give it a short, plain name")
    return keyed


def _unnamed(columns: Sequence[Value] | Value, declared: Sequence[str]) -> Columns:
    if len(columns) > limits.OUTPUTS:
        raise WrongReturn(f"{len(columns):,} outputs, past the limit of {limits.OUTPUTS:,}")
    if len(columns) == 1 and tuple(declared) in ((), parts_of(None)):
        return {None: columns[0]}
    if declared and len(declared) != len(columns):
        count = "1 value" if len(columns) == 1 else f"{len(columns)} values"
        raise WrongReturn(f"{count} at each point, but `outputs` names {len(declared)}; match them")
    names = declared or [f"y{place + 1}" for place in range(len(columns))]
    return dict(zip(names, columns, strict=True))


def _column(returned: Any, name: OutputName, points: tuple[int, int]) -> Value:
    values, (n, _) = _numbers(returned), points
    if values.shape not in ((n,), (n, 1)):
        raise _wrong_shape(values.shape, points, f" as {name}" if name else "")
    return values.reshape(n)


def _wrong_shape(shape: tuple[int, ...], points: tuple[int, int], where: str = "") -> WrongReturn:
    n = points[0]
    if len(shape) == 2 and shape[1] == n:
        remedy = f"give each output a column, as np.column_stack does: ({n}, {shape[0]})"
    else:
        remedy = (
            f"return shape ({n},), with x[:, 0] for the first coordinate, or set "
            "`vectorized: false` to get one point at a time"
        )
    return WrongReturn(f"shape {shape}{where} for points of shape {points}; {remedy}")


def _chosen(keyed: Mapping[str, Any], declared: Sequence[str]) -> dict[str, Any]:
    if absent := [name for name in declared if name not in keyed]:
        raise WrongReturn(f"{', '.join(keyed)}, but not {absent[0]}; correct `outputs`")
    return {name: keyed[name] for name in declared or keyed}


def of_block(returned: Any, points: tuple[int, int], declared: Sequence[str]) -> Columns:
    """Return the columns of `returned`, the result of one call on a block of shape `points`.

    `declared` is the spec's `outputs`.
    """
    if keyed := _by_key(returned):
        return {key: _column(v, key, points) for key, v in _chosen(keyed, declared).items()}
    if (
        isinstance(returned, tuple)
        and returned
        and all(isinstance(v, np.ndarray) and v.ndim for v in returned)
    ):
        return _unnamed([_column(value, None, points) for value in returned], declared)
    values = _numbers(returned)
    if values.ndim not in (1, 2) or len(values) != points[0] or not values.size:
        raise _wrong_shape(values.shape, points)
    return _unnamed(values.reshape(len(values), -1).T, declared)


def _one_each(returned: list[Any], name: str) -> Value:
    values = _numbers(returned)
    if values.size != len(returned):
        raise WrongReturn(f"shape {values.shape[1:]} as {name} for a point; return one number")
    return values.ravel()


def of_points(returned: list[Any], declared: Sequence[str]) -> Columns:
    """Return the columns of `returned`, which holds the result of one call at each point."""
    if first := _by_key(returned[0]):
        records = [_by_key(record) or {} for record in returned]
        if any(record.keys() != first.keys() for record in records):
            raise WrongReturn("different outputs at different points; return them all at each")
        by_name = {name: [record[name] for record in records] for name in _chosen(first, declared)}
        return {name: _one_each(values, name) for name, values in by_name.items()}
    values = _numbers(returned)
    if values.ndim > 2 or not values.size:
        raise WrongReturn(
            f"shape {values.shape[1:]} for a point; return one number, or one for each output"
        )
    return _unnamed(values.reshape(len(values), -1).T, declared)


class ReturnLayout(NamedTuple):
    """The values that a function returns, and which of them are complex."""

    names: tuple[OutputName, ...]
    complex: tuple[OutputName, ...] = ()

    @classmethod
    def declared(cls, outputs: Sequence[str]) -> "ReturnLayout":
        if tuple(outputs) == parts_of(None):
            return cls((None,), (None,))
        return cls(tuple(outputs) or (None,))

    @classmethod
    def of(cls, columns: Columns, outputs: Sequence[str]) -> "ReturnLayout":
        if outputs and None in columns:
            return cls.declared(outputs)
        return cls(tuple(columns), tuple(k for k, v in columns.items() if np.iscomplexobj(v)))

    @property
    def outputs(self) -> tuple[OutputName, ...]:
        parts = (parts_of(name) if name in self.complex else [name] for name in self.names)
        return tuple(part for pair in parts for part in pair)

    def rows(self, columns: Columns) -> list[Floats]:
        """Return one real array for each output, from the returned `columns`."""
        if columns.keys() != set(self.names):
            found = "one value" if None in columns else ", ".join(map(str, columns))
            raise WrongReturn(
                f"{found} here, but something else when first tried; return the same outputs "
                "everywhere, and list them in `outputs`"
            )
        rows: list[Floats] = []
        for name in self.names:
            if name in self.complex:
                rows += (columns[name].real, columns[name].imag)
            elif np.iscomplexobj(columns[name]):
                raise WrongReturn(
                    "complex values here, but real numbers when first tried; if that is meant, "
                    "add 0j to its result"
                )
            else:
                rows.append(columns[name])
        return rows
