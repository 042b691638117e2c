"""Recognising a custom payoff as a step or a ramp of a weighted sum of prices, for smoothing."""

import ast
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from qmcx.errors import InputError
from qmcx.expressions import Expression, names_in
from qmcx.finance.contracts.terms import Threshold
from qmcx.finance.market.assets import Market
from qmcx.kernels.arrays import Floats

MOST_PROBED = 2048  # the most prices in a payoff, since their weights are found one at a time
_FORMS = "a constant times max(A, 0) or A > B, where A and B are weighted sums of the prices"


@dataclass(frozen=True)
class ThresholdFinder:
    """Reads a payoff's syntax tree for its form, and evaluates parts of it for the weights."""

    market: Market
    dates: int
    paths: tuple[str, ...]  # the names that stand for a path
    assets: tuple[str, ...]  # the name of each asset's own path
    compiled: Callable[[str], Expression]

    @property
    def shape(self) -> tuple[int, int]:
        return self.dates, len(self.market.components)

    def _is_constant(self, node: ast.expr) -> bool:
        return not names_in(ast.unparse(node)) & set(self.paths)

    def _is_affine(self, node: ast.expr) -> bool:
        if self._is_constant(node):
            return True
        match node:
            case ast.Name(id=name):
                return name == "S" or not self.market.is_geometric_basket
            case ast.Subscript(value=inner) | ast.UnaryOp(ast.USub() | ast.UAdd(), inner):
                return self._is_affine(inner)
            case ast.Call(ast.Name(id="sum" | "mean" | "cumsum"), [inner]):
                return self._is_affine(inner)
            case ast.BinOp(left, ast.Add() | ast.Sub(), right):
                return self._is_affine(left) and self._is_affine(right)
            case ast.BinOp(left, ast.Mult() | ast.Div(), right) if self._is_constant(right):
                return self._is_affine(left)
            case ast.BinOp(left, ast.Mult(), right) if self._is_constant(left):
                return self._is_affine(right)
        return False

    def _values(self, node: ast.expr, growths: Floats) -> Floats:
        """Evaluate `node` where the components have grown by `growths`, (dates, components, n)."""
        market = self.market
        paths = {"S": np.einsum("c,kcn->kn", market.components, growths)}
        if market.count > 1 and not self.market.is_geometric_basket:
            prices = (growths * market.spots[:, None]).swapaxes(0, 1)
            paths |= zip(self.assets, prices, strict=True)
        return np.broadcast_to(self.compiled(ast.unparse(node))(paths), growths.shape[2])

    def _difference(self, larger: ast.expr, smaller: ast.expr) -> Threshold:
        node, shape = ast.BinOp(larger, ast.Sub(), smaller), self.shape
        if not self._is_affine(node):
            raise InputError(f"a custom payoff must be {_FORMS}")
        if (count := shape[0] * shape[1]) > MOST_PROBED:
            raise InputError(f"a custom payoff has a limit of {MOST_PROBED:,} prices here")
        values = self._values(node, np.eye(count, count + 1).reshape(*shape, -1))
        constant = float(values[-1])  # where every price is 0
        return Threshold((values[:-1] - constant).reshape(shape), constant)

    def _times(self, factor: ast.expr, node: ast.expr, power: int = 1) -> Threshold:
        threshold = self.threshold(node)
        (value,) = self._values(factor, np.zeros((*self.shape, 1)))
        return threshold._replace(scale=threshold.scale * float(value) ** power)

    def threshold(self, node: ast.expr) -> Threshold:
        match node:
            case ast.BinOp(left, ast.Mult(), right) if self._is_constant(left):
                return self._times(left, right)
            case ast.BinOp(left, ast.Mult(), right) if self._is_constant(right):
                return self._times(right, left)
            case ast.BinOp(left, ast.Div(), right) if self._is_constant(right):
                return self._times(right, left, power=-1)
            case ast.Compare(left, [ast.Gt() | ast.GtE()], [right]):
                return self._difference(left, right)._replace(step=True)
            case ast.Compare(left, [ast.Lt() | ast.LtE()], [right]):
                return self._difference(right, left)._replace(step=True)
            case ast.Call(ast.Name(id="max" | "maximum"), [inner, ast.Constant(0) as zero]):
                return self._difference(inner, zero)
            case ast.Call(ast.Name(id="max" | "maximum"), [ast.Constant(0) as zero, inner]):
                return self._difference(inner, zero)
        raise InputError(f"a custom payoff must be {_FORMS}")
