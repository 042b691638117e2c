"""The limits and the pilot budget shared by the stages that transform a problem's normal scores."""

from qmcx import limits
from qmcx.errors import InputError
from qmcx.stages.base import Setup

# Under a tolerance N is only where the run starts, so the pilots are sized for this many times it.
EXPECTED_GROWTH = 8


def check_scores(setup: Setup, key: str) -> None:
    """Raise an InputError, blaming the spec's `key`, if the scores cannot be transformed."""
    problem, method = setup.problem, f"`{key}: {setup.method[key]}`"
    if problem.normal == "box_muller":
        raise InputError(
            f"{method} needs each normal to come from one coordinate, and Box-Muller mixes two; "
            "use `normal: inverse`",
            key,
        )
    if problem.width > limits.TRAINED_DIMENSION:
        raise InputError(
            f"{method} has a limit of {limits.TRAINED_DIMENSION:,} dimensions, and this has "
            f"{problem.width:,}; use fewer, or remove it",
            key,
        )


def effort(setup: Setup) -> int:
    """Return the number of points that the measurement is expected to take."""
    if setup.tolerance:
        return min(EXPECTED_GROWTH * setup.n, setup.tolerance.max_n) * setup.m
    return setup.n * setup.m


def power_of_two_within(wanted: float, least: int, most: int) -> int:
    """Clip `wanted` to between `least` and `most`, and round it down to a power of two."""
    return 1 << int(max(min(wanted, most), least)).bit_length() - 1
