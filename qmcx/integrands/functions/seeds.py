"""Finds a user's function that seeds its own random numbers with a constant.

Called point by point, such a function draws the same numbers every time. Its values are then smooth
and reproducible, so nothing in them shows that the noise was never averaged. Only its code does.
"""

import dis
import inspect
from collections.abc import Iterator, Mapping
from itertools import pairwise
from types import CodeType
from typing import Any

_SEEDERS = {"default_rng", "RandomState", "Random", "seed", "manual_seed", "PRNGKey", "PCG64"}
_NAME_LOADS = ("LOAD_ATTR", "LOAD_METHOD", "LOAD_GLOBAL", "LOAD_DEREF")
_CALL_PREPARATIONS = ("PUSH_NULL", "KW_NAMES", "PRECALL", "EXTENDED_ARG")


def _constant_seeders(code: CodeType, known: Mapping[str, Any]) -> Iterator[str]:
    """Yield each call in `code` of a seeding function on one integer, literal or `known`."""
    steps = [
        step
        for step in dis.get_instructions(code)
        if step.opname not in _CALL_PREPARATIONS and not isinstance(step.argval, tuple)
    ]
    for (callee, argument), (_, call) in pairwise(pairwise(steps)):
        is_seeder = callee.opname in _NAME_LOADS and callee.argval in _SEEDERS
        if is_seeder and argument.opname.startswith("LOAD") and call.opname.startswith("CALL"):
            seed = argument.argval
            if isinstance(seed := known.get(seed) if isinstance(seed, str) else seed, int):
                yield f"{callee.argval}({seed})"


def constant_seed(function: Any, params: Mapping[str, Any]) -> str | None:
    """Return the call, such as "default_rng(42)", by which `function` seeds itself, or None.

    The functions that it calls in its own module are searched too.
    """
    waiting, seen = [inspect.unwrap(getattr(function, "func", function))], set()
    while waiting:
        current = waiting.pop()
        if not inspect.isfunction(current) or current in seen:
            continue
        seen.add(current)
        code, module = current.__code__, current.__globals__
        defaults = {k: p.default for k, p in inspect.signature(current).parameters.items()}
        known = {name: module.get(name) for name in code.co_names} | defaults | dict(params)
        if found := next(_constant_seeders(code, known), None):
            return found
        called = (module.get(name) for name in code.co_names)
        waiting += (each for each in called if getattr(each, "__globals__", None) is module)
    return None
