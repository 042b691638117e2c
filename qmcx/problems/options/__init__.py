"""Options as problems. `pricing` joins a contract, a model and a construction."""

from qmcx.problems.options.option import Option
from qmcx.problems.options.reading import (
    COMMON_FIELDS,
    KINDS,
    keys_of_other_models,
    kind_of,
    missing,
    read_option,
)

__all__ = [
    "COMMON_FIELDS",
    "KINDS",
    "Option",
    "keys_of_other_models",
    "kind_of",
    "missing",
    "read_option",
]
