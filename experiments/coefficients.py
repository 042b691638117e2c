"""Fits the coefficients in qmcx/kernels/c/elementary.h: `python -m experiments.coefficients`."""

from collections.abc import Callable
from typing import TypeAlias

import mpmath as mp

mp.mp.dps = 60

Real: TypeAlias = mp.mpf


def rational_fit(
    function: Callable[[Real], Real], nodes: list[Real], top: int, bottom: int
) -> tuple[list[Real], list[Real], Real]:
    """P and Q of the given degrees with Q(0) = 1, and the worst relative error of P / Q.

    Least squares on P - f Q, weighted by the last round's Q: Sanathanan and Koerner (1963),
    "Transfer function synthesis as a ratio of two complex polynomials".
    """
    values = [function(x) for x in nodes]
    q = [Real(1)]
    for _ in range(6):
        rows, right = [], []
        for x, value in zip(nodes, values, strict=True):
            weight = 1 / (value * mp.polyval(q[::-1], x))
            row = [x**k for k in range(top + 1)] + [-value * x**k for k in range(1, bottom + 1)]
            rows.append([weight * entry for entry in row])
            right.append(weight * value)
        solution = list(mp.qr_solve(mp.matrix(rows), mp.matrix(right))[0])
        p, q = solution[: top + 1], [Real(1), *solution[top + 1 :]]
    fitted = [mp.polyval(p[::-1], x) / mp.polyval(q[::-1], x) for x in nodes]
    return p, q, max(abs(fit / value - 1) for fit, value in zip(fitted, values, strict=True))


def chebyshev_nodes(low: Real, high: Real, count: int = 80) -> list[Real]:
    return [low + (high - low) * mp.sin(mp.pi * (k + 0.5) / count / 2) ** 2 for k in range(count)]


def show(name: str, coefficients: list[Real]) -> None:
    print(name, "= {" + ", ".join(repr(float(c)) for c in coefficients) + "}")


def main() -> None:
    half = mp.log(2) / 2 + 1e-4
    p, _, error = rational_fit(
        lambda r: (mp.exp(r) - 1 - r) / r**2, chebyshev_nodes(-half, half), 9, 0
    )
    show("EXP_SERIES", p)
    print("relative error", mp.nstr(error, 3))

    # x = 4 t / (1 - t) crowds the nodes near 0, where the function bends; t = 0.91 is x = 40.
    nodes = [4 * t / (1 - t) for t in chebyshev_nodes(Real(0), Real(0.91))]
    p, q, error = rational_fit(lambda x: mp.ncdf(-x) * mp.exp(x * x / 2), nodes, 9, 10)
    show("MILLS_P", p)
    show("MILLS_Q", q)
    print("relative error", mp.nstr(error, 3))


if __name__ == "__main__":
    main()
