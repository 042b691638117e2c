"""Builds the warnings about names that the user defined but that no formula uses."""

from collections.abc import Collection, Mapping

from qmcx.expressions.parsing import normalised

_CONSTANT_MEANINGS = {"e": "Euler's number", "pi": "the constant 3.14159..."}


def unused_warnings(
    defined: Collection[str], what: str, used: Collection[str], meanings: Mapping[str, str]
) -> list[str]:
    """Return warnings about the names in `defined` that are not in `used`.

    `what` is the key that defines them. `meanings` says what each built-in name stands for, since
    typing `d` instead of the user's `D` silently uses the built-in.
    """
    meanings = {**_CONSTANT_MEANINGS, **meanings}
    unused = [name for name in defined if normalised(name) not in used]
    warnings, plain = [], []
    for name in unused:
        lookalikes = [
            w for w in meanings if w in used and w not in defined and w.lower() == name.lower()
        ]
        if lookalikes:
            warnings.append(
                f"{name} of `{what}` is never used, but {lookalikes[0]} is, which means "
                f"{meanings[lookalikes[0]]}; write {name} if that is what you meant"
            )
        else:
            plain.append(name)
    if plain:
        listed = ", ".join(plain[:8]) + (", ..." if len(plain) > 8 else "")
        verb, them = ("is", "it") if len(plain) == 1 else ("are", "them")
        warnings.append(f"{listed} of `{what}` {verb} never used; use or remove {them}")
    return warnings
