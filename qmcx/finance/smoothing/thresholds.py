"""Contracts that pay a step or a ramp of a weighted sum of prices, and those weights."""

import ast
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qmcx.errors import InputError
from qmcx.expressions import names_in, parse
from qmcx.finance.contracts.asian import Asian
from qmcx.finance.contracts.basket import Basket
from qmcx.finance.contracts.custom import Custom
from qmcx.finance.contracts.digital import Digital
from qmcx.finance.contracts.european import European
from qmcx.finance.pricing import Pricing
from qmcx.finance.smoothing.gaussian import LogReturns
from qmcx.kernels.arrays import Floats

MOST_PROBED = 2048  # prices in a custom payoff, whose weights are found one at a time
_FORMS = "a constant times max(A, 0) or A > B, where A and B are weighted sums of the prices"


class Threshold(NamedTuple):
    """The payoff is scale × max(B, 0), or scale × (B > 0) for a `step`.

    B = constant + sum(weights × exp(log-returns)).
    """

    returns: LogReturns
    weights: Floats  # (dates, components)
    constant: float
    scale: float = 1.0
    step: bool = False


def _terminal(pricing: Pricing, contract: European | Digital) -> Threshold:
    returns = LogReturns(pricing, 1)
    ramp = Threshold(
        returns, contract.sign * returns.amounts[None], -contract.sign * contract.strike
    )
    return ramp._replace(scale=contract.cash, step=True) if isinstance(contract, Digital) else ramp


def _asian(pricing: Pricing, contract: Asian) -> Threshold:
    if contract.continuous or contract.geometric:
        raise InputError("this average is no weighted sum of the prices at the dates")
    returns = LogReturns(pricing, len(contract.dates))
    shares = np.zeros(returns.dates)
    shares[: len(contract.schedule.fixings)] = 1 / contract.terms
    constant = contract.fixed_total / contract.terms
    if contract.strike is None:
        shares, constant = -shares, -constant
        shares[-1] += 1
    else:
        constant -= contract.strike
    sign = contract.sign
    return Threshold(returns, sign * np.outer(shares, returns.amounts), sign * constant)


class _Formula:
    """Reads a custom payoff's syntax tree."""

    def __init__(self, pricing: Pricing, contract: Custom) -> None:
        self.pricing, self.contract = pricing, contract
        self.returns = LogReturns(pricing, len(contract.dates))

    def _is_constant(self, node: ast.expr) -> bool:
        return not names_in(ast.unparse(node)) & set(self.contract.paths)

    def _is_affine(self, node: ast.expr) -> bool:
        if self._is_constant(node):
            return True
        match node:
            case ast.Name(id=name):
                return name == "S" or not self.returns.merged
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
        """Where exp(log-returns) is `growths`, (dates, components, n)."""
        market = self.pricing.model.market
        paths = {"S": np.einsum("c,kcn->kn", self.returns.amounts, growths)}
        if market.count > 1 and not self.returns.merged:
            prices = (growths * market.spots[:, None]).swapaxes(0, 1)
            paths |= zip(self.contract.states, prices, strict=True)
        expression = replace(self.contract, text=ast.unparse(node)).expression(market)
        return np.broadcast_to(expression(paths), growths.shape[2])

    def _difference(self, larger: ast.expr, smaller: ast.expr) -> Threshold:
        node, shape = ast.BinOp(larger, ast.Sub(), smaller), self.returns.means.shape
        if not self._is_affine(node):
            raise InputError(f"a custom payoff must be {_FORMS}")
        if (count := shape[0] * shape[1]) > MOST_PROBED:
            raise InputError(f"a custom payoff has a limit of {MOST_PROBED:,} prices here")
        values = self._values(node, np.eye(count, count + 1).reshape(*shape, -1))
        constant = float(values[-1])  # where every price is 0
        return Threshold(self.returns, (values[:-1] - constant).reshape(shape), constant)

    def _times(self, factor: ast.expr, node: ast.expr, power: int = 1) -> Threshold:
        threshold = self.threshold(node)
        (value,) = self._values(factor, np.zeros((*self.returns.means.shape, 1)))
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


def threshold_of(pricing: Pricing) -> Threshold:
    """An InputError says why the contract is not of this form. A subclass may pay otherwise."""
    contract = pricing.contract
    if isinstance(contract, European | Digital) and type(contract) in (European, Basket, Digital):
        return _terminal(pricing, contract)
    if type(contract) is Asian:
        return _asian(pricing, contract)
    if type(contract) is Custom and contract.text and not contract.dated:
        return _Formula(pricing, contract).threshold(parse(contract.text))
    raise InputError(f"this {contract.name} payoff is no step or ramp of a weighted sum of prices")
