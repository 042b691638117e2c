"""Tests for the ways in which a NumPy function can silently compute something else."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from qmcx.errors import EvaluationError
from qmcx.kernels.arrays import Floats

Call = Callable[[Floats], Sequence[Floats]]  # from points, (d, n), to each output's values

# A sound function's value may move with its batch, as BLAS sums in another order or an iteration
# runs until all points have converged. A move is allowed up to this share of the values' range,
MOVE_OF_RANGE = 1e-4
# plus this many roundings of their size, in the precision that they were computed in.
ROUNDINGS = {np.float32: 100, np.float64: 10_000}
# A function that draws random numbers may move by this multiple of its own noise.
MOVE_OF_NOISE = 100

FEW_VALUES, EVENT_TEST_POINTS = 4, 32  # an output with so few values gets so many more test points

# A loop that runs while some comparison holds would never end once NaN made it true.
MOST_FLIPS = 2000


def described_point(x: Floats, index: int, names: Sequence[str] = ()) -> str:
    """Return point `index` of the block `x` for a message, with the inputs' `names` if any."""
    if names:
        named = [f"{name} = {value:.10g}" for name, value in zip(names, x[:, index], strict=True)]
        return ", ".join(named if len(x) <= 20 else [*named[:20], "..."])
    shown = [f"{value:.6g}" for value in x[:8, index]]
    return f"x = ({', '.join(shown if len(x) <= 8 else [*shown, '...'])})"


def _test_points(values: Floats, x: Floats) -> list[int]:
    """Choose a few of the points `x` to evaluate again, with unequal `values` if possible."""
    d, n = x.shape
    unlike = np.flatnonzero((values != values[:, :1]).any(axis=0))
    pool = unlike if len(unlike) else np.arange(1, n)
    chosen = [int(pool[-1]), 0, int(pool[len(pool) // 3])]
    if any(len(set(row)) <= FEW_VALUES for row in values[:, : 2 * EVENT_TEST_POINTS].tolist()):
        # An event changes at few points. The farthest points move any sum or mean the most.
        count = min(EVENT_TEST_POINTS, n // 16)
        chosen += [*np.argsort(x.sum(axis=0))[n - count :].tolist(), *range(count)]
    chosen = list(dict.fromkeys(chosen))
    while len(chosen) > 1 and len(chosen) in (n, d):  # a square block would be split
        chosen.pop()
    return chosen


def _allowed_move(values: Floats) -> Floats:
    low, high = values.min(axis=1, keepdims=True), values.max(axis=1, keepdims=True)
    precision = np.float32 if np.array_equal(values.astype(np.float32), values) else np.float64
    rounding = ROUNDINGS[precision] * np.finfo(precision).eps
    return MOVE_OF_RANGE * (high - low) + rounding * np.maximum(high, -low)


def _check_position_is_ignored(call: Call, copies: Floats, allowed: Floats, name: str) -> None:
    """Refuse a function that gives different values to `copies` of one point in one call.

    Calling it point by point would hide this fault, and would not cure it.
    """
    try:
        values = np.array(call(copies))
    except EvaluationError:
        return
    if (np.abs(values - values[:, :1]) > allowed).any():
        raise EvaluationError(
            f"the value of {name} depends on the other points in the call, and on a point's place "
            "among them. If it seeds its own random numbers, every call draws the same ones: "
            "remove the seed, or make the noise an input. If it accumulates, as cumsum does, give "
            "that `axis=1`, as each row is one point"
        )


def check_points_are_separate(call: Call, x: Floats, rows: Sequence[Floats], name: str) -> None:
    """Refuse a function whose value at a point depends on the other points of the block.

    A few of the block's points are evaluated again, by themselves. Only if their values have moved
    is the whole block repeated, to tell a function that draws random numbers.
    """
    values = np.array(rows)
    chosen = _test_points(values, x)
    try:
        apart = np.array(call(x[:, chosen]))
    except EvaluationError:
        return  # it cannot take so few points, which is no fault
    moves = np.abs(apart - values[:, chosen])
    if not moves.any() or not np.isfinite(values).all():
        return
    allowed = _allowed_move(values)
    if (moves <= allowed).all():
        return
    noise = np.abs(np.array(call(x)) - values).max(axis=1, keepdims=True)
    moved = np.argwhere(~(moves <= allowed + MOVE_OF_NOISE * noise))
    if len(moved):
        output, place = moved[0]
        _check_position_is_ignored(call, x[:, [chosen[place]] * len(chosen)], allowed, name)
        raise EvaluationError(
            f"the value of {name} depends on the other points in the call: at "
            f"{described_point(x, chosen[place])} it is {values[output, chosen[place]]:.8g} among "
            f"{x.shape[1]:,} points, but {apart[output, place]:.8g} among {len(chosen)}. Each row "
            "is one point, so give sums, means and norms `axis=1`; if a solver shares its steps "
            "among the points, tighten its tolerance; or set `vectorized: false`"
        )


def _nan_true_array() -> Any:
    """Return an array class whose <, <=, > and >= are true for NaN, where NumPy's are false.

    It never decays to a scalar, so it also follows a function that takes one point at a time.
    """
    comparisons = (np.less, np.less_equal, np.greater, np.greater_equal)

    class NanComparesTrue(np.ndarray):
        flips = 0

        def __array_wrap__(self, result: Any, context: Any = None, scalar: bool = False) -> Any:
            if context and context[0] in comparisons:
                first, second = map(np.asarray, context[1][:2])
                undefined = (first != first) | (second != second)
                if undefined.any():
                    NanComparesTrue.flips += 1
                    if NanComparesTrue.flips > MOST_FLIPS:
                        raise ArithmeticError("too many comparisons with NaN")
                    np.logical_or(np.asarray(result), undefined, out=np.asarray(result))
            return result.view(NanComparesTrue)

        def __getitem__(self, index: Any) -> Any:
            return np.asarray(super().__getitem__(index)).view(NanComparesTrue)

        def __array_function__(self, *arguments: Any) -> Any:
            result = super().__array_function__(*arguments)
            return result.view(NanComparesTrue) if type(result) is np.ndarray else result

    return NanComparesTrue


def check_no_nan_is_compared(call: Call, x: Floats, rows: Sequence[Floats], name: str) -> None:
    """Refuse a function whose value rests on a comparison with NaN being false.

    The block is evaluated again with such comparisons true. A NaN that is guarded, or is in a
    branch that is not taken, then changes nothing.
    """
    values, kind = np.array(rows), _nan_true_array()
    try:
        flipped = np.array(call(x.view(kind)))
    except EvaluationError:
        return  # it cannot work with that kind of array, or it loops on a comparison
    if not kind.flips:
        return
    moved = np.flatnonzero((~(np.abs(flipped - values) <= _allowed_move(values))).any(axis=0))
    if len(moved) and np.array_equal(call(x), values):  # so it draws no random numbers
        raise EvaluationError(
            f"{name} compares a nan at {described_point(x, moved[0])}, and its value rests on "
            "that counting as false; make it defined there, or, if that is meant, compute it under "
            "np.errstate(invalid='ignore')"
        )
