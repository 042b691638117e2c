"""The names of the statistics that a spec may ask for."""

from typing import NamedTuple

from qmcx.quantities.base import MEAN

SD, QUANTILE, CVAR, SENSITIVITY = "sd", "quantile", "cvar", "sensitivity"
AT_PROBABILITY = (QUANTILE, CVAR)
STATISTICS = (MEAN, SD, *AT_PROBABILITY, SENSITIVITY)


class Statistic(NamedTuple):
    kind: str
    probability: float = 0.0  # for the kinds that take one

    def plain(self) -> str:
        """Return the statistic as a spec writes it, such as `quantile:0.99`."""
        return f"{self.kind}:{self.probability!r}" if self.kind in AT_PROBABILITY else self.kind
