"""Constants that the kernels in a prime base share with their callers. They mirror radix.h."""

# How `halton` permutes each digit.
IDENTITY, FAURE, RANDOM = range(3)


def digit_count(base: int) -> int:
    """Return how many digits in `base` a double holds exactly, with one bit to spare."""
    digits = 1
    while base ** (digits + 1) <= 2**52:
        digits += 1
    return digits
