"""The public Python functions. Import them from `qmcx`; these modules' names are internal."""

from qmcx.api.integrals import Integral
from qmcx.api.results import Results

# Results that were pickled by 0.1.0 look for their classes here.
__all__ = ["Integral", "Results"]
