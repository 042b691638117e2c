"""The cost of a point under each method, relative to the default method.

It is a fixed model and never a clock, or the choice would not repeat. The figures are rough ratios
of times on the C kernels; errors differ between methods by far more than they do.
"""

from qmcx.spec.automatic import Method
from qmcx.stages.base import Setup

FACTORS = {
    ("smoothing", "conditional"): 1.5,
    ("importance", "shift"): 1.5,
    ("importance", "adaptive"): 1.3,
    ("construction", "pca"): 1.2,
    ("construction", "gradient"): 1.4,
    ("estimator", "control"): 1.1,
    ("sampler", "sobol:order2"): 1.1,
    ("sampler", "sobol:order3"): 1.2,
}


def point_cost(method: Method, setup: Setup) -> float:
    cost = float(setup.estimator.evaluations_a_point)
    if setup.problem.traits.runs_user_code:
        return cost  # the user's function is taken to cost far more than any of these
    for key_and_value in method._asdict().items():
        cost *= FACTORS.get(key_and_value, 1.0)
    return cost
