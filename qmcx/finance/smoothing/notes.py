"""Notes on `smoothing`."""

from qmcx.notes.base import Wording

CLOSED_FORM = Wording(
    "closed_form", "smoothing integrates this whole payoff, so the estimate is its closed form"
)
