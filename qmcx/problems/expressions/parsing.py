"""An expression's text to a syntax tree, minding what people mean that Python would misread."""

import ast
import re
import warnings
from functools import lru_cache
from itertools import pairwise

from qmcx import limits
from qmcx.errors import InputError, shown
from qmcx.text import plain_signs

# A comment sign would hide the rest of the formula, so it becomes a syntax error.
_SIGNS = str.maketrans({"^": "**", "≤": "<=", "≥": ">=", "≠": "!=", "\n": " ", "\t": " ", "#": "?"})
_PERCENT = re.compile(r"(?<![\w.])([0-9]*\.?[0-9]+)( *)%(?= *([-+*/),<>=]|$))")
_LAMBDA = "__lambda"  # stands in for Python's keyword, which is a popular parameter


def _percentage(match: re.Match[str]) -> str:
    if match[2] and match[3] in ("+", "-"):
        raise InputError(
            f"{match[0]} could be a percentage or a remainder; write {match[1]}% or mod"
        )
    return f"({match[1]}/100)"


def _refuse_split_numbers(tree: ast.expr, source: bytes) -> None:
    """max and min take any number of arguments, so they would accept 1,000 or 0,5 as two."""
    for node in ast.walk(tree):
        match node:
            case ast.Call(func=ast.Name(id="max" | "min"), args=arguments):
                for before, after in pairwise(arguments):
                    start, end = after.col_offset, before.end_col_offset or 0
                    left = re.search(rb"(?<![\w.])\d+$", source[max(end - 20, 0) : end])
                    right = re.match(rb"\d+", source[start : start + 20])
                    tight = left and right and start == end + 1
                    if tight and (len(arguments) > 2 or source[start : start + 2] == b"00"):
                        raise InputError(
                            "a comma between digits could be part of a number; write 1000 and "
                            "0.5, and put a space after each comma between arguments"
                        )


@lru_cache(maxsize=256)
def parse(text: str) -> ast.expr:
    if len(text) > limits.EXPRESSION_LENGTH:
        raise InputError(
            f"the expression is past the limit of {limits.EXPRESSION_LENGTH:,} characters; "
            "write it as a Python function"
        )
    source = re.sub(r"\blambda\b", _LAMBDA, plain_signs(text).translate(_SIGNS))
    source = _PERCENT.sub(_percentage, source) if "%" in source else source
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            tree = ast.parse(source, mode="eval").body
    except (RecursionError, MemoryError):
        raise InputError("the expression is nested too deeply; simplify it") from None
    except (SyntaxError, ValueError) as error:
        cause = str(getattr(error, "msg", error)).partition(". ")[0]
        raise InputError(
            f"{shown(text)} is not an expression ({cause}); check the brackets, and write "
            "every product with *"
        ) from None
    _refuse_split_numbers(tree, source.encode())
    for node in ast.walk(tree):
        if isinstance(node, ast.Name) and node.id == _LAMBDA:
            node.id = "lambda"
    return tree


def names_in(text: str) -> set[str]:
    return {node.id for node in ast.walk(parse(text)) if isinstance(node, ast.Name)}


def least_dimension(text: str) -> int:
    """The highest coordinate that the expression names, as x3, x[2] or x[:3]."""
    highest = 1
    for node in ast.walk(parse(text)):
        match node:
            case ast.Name(id=name) if re.fullmatch(r"x[1-9][0-9]{0,8}", name):
                highest = max(highest, int(name[1:]))
            case ast.Subscript(value=ast.Name(id="x"), slice=ast.Constant(value=int(index))):
                highest = max(highest, index + 1)
            case ast.Subscript(ast.Name(id="x"), ast.Slice(upper=ast.Constant(value=int(end)))):
                highest = max(highest, end)
    return min(highest, 10**9)
