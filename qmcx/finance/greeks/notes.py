"""Notes on a Greek: the method that gave it, and its biases."""

from qmcx.notes.base import Severity, Wording

PATHWISE = Wording("greek_pathwise", "by the pathwise derivative")
LIKELIHOOD = Wording("greek_likelihood", "by the likelihood ratio")
BUMP = Wording(
    "greek_bump",
    "by bumps of {width:.2g} in the {parameter}, with a bias of up to about {bias:.1g}",
)
BY_EQUATION = Wording(
    "greek_by_equation",
    "by the Black-Scholes equation and bumps of {width:.2g} in the spot, with a bias of up to "
    "about {bias:.1g}",
)
TOO_RARE = Wording(
    "greek_too_rare",
    "too few pilot paths ended in the money to size a Greek's bump or measure its bias; sweep "
    "the parameter and take differences of the prices",
    Severity.UNRELIABLE,
)
SMOOTHED = Wording("greek_smoothed", "the payoff was smoothed first")
OF_CLOSED_FORM = Wording("greek_of_closed_form", "by differences of the closed form")
ZERO = Wording("greek_zero", "it is 0, as the price is linear in the spot")
OF_EXERCISE_TODAY = Wording(
    "greek_exercised_today", "it is the Greek of the intrinsic value, as exercise today is best"
)
EXTRAPOLATED = Wording(
    "greek_extrapolated",
    "extrapolating in the exercise dates moved it by {move:+.2g} ± {error:.2g}, and leaves a bias "
    "of up to about as much",
)
FIXED_POLICY = Wording(
    "greek_fixed_policy", "the exercise policy is held fixed, and its error is outside the interval"
)
MOVES_INSTANTANEOUS = Wording(
    "greek_moves_instantaneous",
    "it moves the instantaneous volatility by the same amount at all times, which differs from "
    "moving each implied volatility",
)
MOVES_DISCOUNTING = Wording(
    "greek_moves_discounting",
    "it moves the discounting alone, since this model's drift does not depend on `rate`",
)
NEAR_THE_BOUNDARY = Wording(
    "greek_near_the_boundary",
    "the spot is too near the exercise boundary to tell which side it is on, and a Greek can jump "
    "there; sweep the spot to see both sides",
    Severity.UNRELIABLE,
)
AT_A_TIE = Wording(
    "greek_at_a_tie",
    "this asset always ties with another, so the price has a kink and its derivative differs on "
    "each side; merge the two assets, or lower their correlation",
    Severity.UNRELIABLE,
)
WITHOUT_DIFFUSION = Wording(
    "greek_without_diffusion",
    "the spot is at the running extreme or a barrier, where gamma can be unbounded if the price "
    "has no diffusion; take it at a spot further away",
    Severity.UNRELIABLE,
)
