"""Notes on `method: auto`."""

from qmcx.notes.base import Wording

CHOSEN = Wording(
    "chosen",
    "auto chose this method on {evaluations:,} evaluations, which stay out of the estimate",
)
NOT_RACED = Wording(
    "not_raced", "the run is too small for pilots, so auto chose by structure alone"
)
