"""Parses an expression to a syntax tree, allowing for notation that Python would misread."""

import ast
import keyword
import re
import unicodedata
import warnings
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

from qmcx import limits
from qmcx.errors import InputError, shown
from qmcx.text import plain_signs

# A comment sign would hide the rest of the formula, so it becomes a syntax error.
_SIGNS = str.maketrans({"^": "**", "≤": "<=", "≥": ">=", "≠": "!=", "\n": " ", "\t": " ", "#": "?"})
_PERCENT = re.compile(r"(?<![\w.])([0-9]*\.?[0-9]+)( *)%(?= *([-+*/),<>=]|$))")
# Python's other keywords, such as `lambda` and `yield`, are ordinary names here.
RESERVED = frozenset({"and", "or", "not", "if", "else", "for", "in", "is", "True", "False", "None"})
_FREED_KEYWORD = re.compile(rf"\b({'|'.join(sorted(set(keyword.kwlist) - RESERVED))})\b")
_KEYWORD = "__keyword_"  # a prefix that hides one of them from Python's parser
_LONGEST_NUMBER = 20  # digits

_TOKEN = re.compile(r"\s*(?:[\d.][\d._]*[eE][-+]\d+|[\w.]+|\*\*|//|\S)")
_WEAKER_THAN_SUMS = {*",:<>=!&|", "and", "or", "not", "if", "else"}
_CHAIN_LENGTH = 100  # operators; far below any Python's limit
_PIECE = "__piece_"


def normalised(name: str) -> str:
    """Return `name` as an expression reads it, so that the micro sign and mu are one letter."""
    return unicodedata.normalize("NFKC", name)


def _percentage(match: re.Match[str]) -> str:
    if match[2] and match[3] in ("+", "-"):
        raise InputError(
            f"{match[0]} could be a percentage or a remainder; write {match[1]}% or mod"
        )
    return f"({match[1]}/100)"


def _refuse_split_numbers(call: ast.Call, source: bytes) -> None:
    """Refuse 1,000 or 0,5 in a `call` of max or min, which would read it as two arguments."""
    for before, after in pairwise(call.args):
        end, start = before.end_col_offset or 0, after.col_offset
        digits_before = re.search(rb"(?<![\w.])\d+$", source[max(end - _LONGEST_NUMBER, 0) : end])
        digit_after = source[start : start + 1].isdigit()
        only_a_comma = start == end + 1
        doubtful = len(call.args) > 2 or source.startswith(b"00", start)
        if digits_before and only_a_comma and digit_after and doubtful:
            raise InputError(
                "a comma between digits could be part of a number; write 1000 and 0.5, and put a "
                "space after each comma between arguments"
            )


@dataclass
class _Chain:
    """A run of sums, or of products, at one depth of brackets."""

    start: int  # the place of its first token
    operators: int = 0


def _pieces(source: str) -> list[str]:
    """Split `source` into pieces that are short enough for Python's parser.

    Python's parser recurses once for each + or * in a row, and gives up at a few thousand. These
    operators group from the left, so all that precedes one in its chain is a complete operand.
    Piece k stands in the later pieces as the name __piece_k, and the last piece is the whole.
    """
    pieces: list[str] = []
    tokens: list[str] = []
    levels = [(_Chain(0), _Chain(0))]
    after_operand = False
    for token in _TOKEN.findall(source):
        word = token.strip()
        sums, products = levels[-1]
        if after_operand and word in ("+", "-", "*", "/", "//", "%"):
            chain = sums if word in ("+", "-") else products
            chain.operators += 1
            if chain.operators % _CHAIN_LENGTH == 0:
                pieces.append("".join(tokens[chain.start :]))
                tokens[chain.start :] = [f" {_PIECE}{len(pieces) - 1}"]
            if chain is sums:
                levels[-1] = (sums, _Chain(len(tokens) + 1))
        elif word in ("(", "["):
            levels.append((_Chain(len(tokens) + 1), _Chain(len(tokens) + 1)))
        elif word in (")", "]") and len(levels) > 1:
            levels.pop()
        elif word in _WEAKER_THAN_SUMS:
            levels[-1] = (_Chain(len(tokens) + 1), _Chain(len(tokens) + 1))
        tokens.append(token)
        after_operand = word not in _WEAKER_THAN_SUMS and bool(re.match(r"[\w.)\]]", word))
    return [*pieces, "".join(tokens)]


def _tree(source: str, pieces: dict[str, ast.expr]) -> ast.expr:
    """Parse one piece, `source`, and put the trees of the earlier `pieces` back in their places."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        tree = ast.parse(source, mode="eval").body
    for node in list(ast.walk(tree)):
        match node:
            case ast.Call(func=ast.Name(id="max" | "min")):
                _refuse_split_numbers(node, source.encode())
            case ast.BinOp(left=ast.Name(id=name)) if name in pieces:
                node.left = pieces.pop(name)
            case ast.Name(id=name) if name.startswith(_KEYWORD):
                node.id = name.removeprefix(_KEYWORD)
    return tree


@lru_cache(maxsize=256)
def parse(text: str) -> ast.expr:
    """Return the syntax tree of `text`. It may hold nodes that `terms.Graph` will refuse."""
    if len(text) > limits.EXPRESSION_LENGTH:
        raise InputError(
            f"the expression is past the limit of {limits.EXPRESSION_LENGTH:,} characters; "
            "write it as a Python function"
        )
    source = _FREED_KEYWORD.sub(rf"{_KEYWORD}\1", plain_signs(text).translate(_SIGNS))
    source = _PERCENT.sub(_percentage, source)
    trees: dict[str, ast.expr] = {}
    try:
        for index, piece in enumerate(_pieces(source)):
            tree = trees[f"{_PIECE}{index}"] = _tree(piece.strip(), trees)
    except (RecursionError, MemoryError):
        raise InputError("the expression is nested too deeply; simplify it") from None
    except InputError:
        raise
    except (SyntaxError, ValueError) as error:
        cause = str(getattr(error, "msg", error)).partition(". ")[0]
        remedy = "check the brackets, and write every product with *"
        if word := re.search(r"\b(for|in|is)\b", source):
            remedy = f"`{word[0]}` is a reserved word, so rename it if it is a name"
        raise InputError(f"{shown(text)} is not an expression ({cause}); {remedy}") from None
    return tree


def names_in(text: str) -> set[str]:
    """Return the names that `text` uses as values, leaving out those that it only calls."""
    nodes = list(ast.walk(parse(text)))
    called = {node.func for node in nodes if isinstance(node, ast.Call)}
    return {node.id for node in nodes if isinstance(node, ast.Name) and node not in called}


def least_dimension(text: str) -> int:
    """Return the highest coordinate that `text` names, as x3, x[2] or x[:3]."""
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
