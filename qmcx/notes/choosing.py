"""Notes on `method: auto`."""

from qmcx.notes.base import Wording

CHOSEN = Wording(
    "chosen",
    "auto chose this method on {evaluations:,} evaluations of pilots and their training, which "
    "stay out of the estimate",
)
MET_AT_ONCE = Wording(
    "met_at_once", "auto's first choice met the tolerance at its first N, so no pilot was run"
)
NOT_RACED = Wording(
    "not_raced",
    "no pilot suits this size of run and its estimator, so auto chose by structure alone",
)
