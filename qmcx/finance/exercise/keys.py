"""The keys that make an option exercisable early."""

from qmcx.fields import Field, Fields

EUROPEAN, BERMUDAN, AMERICAN = STYLES = ("european", "bermudan", "american")

EXERCISE_FIELDS: Fields = {
    "exercise": Field("choice", "at maturity, at the dates, or at any time", EUROPEAN, STYLES),
    "upper_bound": Field("flag", "with early exercise, adds the dual bound's row", False),
}
