"""Notes on integrals over infinite ranges for which no suitable map was found, and on underflow."""

from qmcx.notes.base import Severity, Wording

NO_MASS_FOUND = Wording(
    "no_mass_found",
    "the function was 0 or undefined wherever the infinite range was searched: give finite bounds "
    "around its mass, or shift the variable so that the mass is near 0",
    Severity.UNRELIABLE,
)
NO_DECAY = Wording(
    "no_decay",
    "|f| has not died away by 1e35, so the integral diverges, or converges too slowly or only by "
    "cancellation: give finite bounds, or change the variable",
    Severity.UNRELIABLE,
)
MASS_SCATTERED = Wording(
    "mass_scattered",
    "no one location and scale covers the mass on the infinite range: integrate each peak between "
    "finite bounds of its own, or change the variables",
    Severity.UNRELIABLE,
)
UNDERFLOW = Wording(
    "underflow",
    "every value underflows to 0, as the argument of exp is at most about {exponent:.0f}; add "
    "{shift:.0f} to that argument, and subtract as much from the logarithm of the result",
    Severity.UNRELIABLE,
)
