"""A function of the outputs' means, such as a posterior mean.

It is taken at the means of all replicates together. By the delta method, a replicate stands for
that value plus the function's derivative along the replicate's own deviation. The derivative is a
central difference over one standard error, which also shows how far from linear the function is.
"""

import math
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from qmcx.errors import InputError, about, shown
from qmcx.estimators.base import Outcome
from qmcx.expressions import Expression, Variable, names_in
from qmcx.kernels.arrays import Floats
from qmcx.notes.sampling import FAILED
from qmcx.notes.statistics import NEVER_MOVED, TOO_CURVED
from qmcx.problems.base import Derived, Problem
from qmcx.quantities.base import Answer, Quantity, including, inherited_notes
from qmcx.quantities.pooling import moments_of_pair
from qmcx.stats.intervals import mean_and_sd, root_mean_square
from qmcx.stats.summary import ROUNDING
from qmcx.tallies.measures import Measuring
from qmcx.tallies.moments import pool

# The error bar is not trusted once the second-order term is this share of the first. For a ratio
# that is about where the divisor is five standard errors from 0.
MOST_CURVATURE = 0.2
# The outputs cancel if this share of their spread is left. Rounding a correlation of 1 leaves 1e-8.
CANCELLED = 1e-6
ROUNDINGS = 64  # how many rounding errors a formula may accumulate


@dataclass(frozen=True)
class FunctionOfMeans(Quantity):
    expression: Expression  # of the rows of the source `means`
    used: tuple[int, ...]  # the output that each row is the mean of
    output: str | None
    statistic: str | None = None

    def tally(self, so_far: Measuring) -> Measuring:
        return replace(so_far, pairs=including(so_far.pairs, combinations(self.used, 2)))

    def _at(self, means: Floats) -> Floats:
        return np.broadcast_to(self.expression({"means": means}), means.shape[1:]).astype(float)

    def _differences(self, centre: Floats, steps: Floats) -> tuple[Floats, Floats]:
        """Return the odd and even parts of the formula's change, for each column of `steps`."""
        value, ahead, behind = map(self._at, (centre, centre + steps, centre - steps))
        return (ahead - behind) / 2, ((ahead - value) + (behind - value)) / 2

    def _plain_spread(self, outcome: Outcome, centre: Floats) -> float:
        """Return the linearised sd of one evaluation, from slopes along the principal axes."""
        correlations = np.eye(len(self.used))
        for i, j in combinations(range(len(self.used)), 2):
            pooled = pool(moments_of_pair(outcome, (self.used[i], self.used[j])))
            correlations[i, j] = correlations[j, i] = pooled.correlation[0]
        variances, axes = np.linalg.eigh(correlations)
        overall = [outcome.means[index].overall for index in self.used]
        sds, root_n = np.array([moments.sd for moments in overall]), math.sqrt(overall[0].size[0])
        odd, _ = self._differences(centre, sds * axes * np.sqrt(np.maximum(variances, 0)) / root_n)
        return (
            root_mean_square(np.nan_to_num(odd, posinf=0, neginf=0)) * math.sqrt(len(odd)) * root_n
        )

    def _cancels(self, outcome: Outcome, centre: Floats, spread: float) -> bool:
        """Return whether the outputs vary, but their changes cancel in the formula everywhere."""
        overall = [outcome.means[index].overall for index in self.used]
        sds, root_n = np.array([moments.sd[0] for moments in overall]), overall[0].size[0] ** 0.5
        one_at_a_time, _ = self._differences(centre, np.diag(sds / root_n))
        return bool(spread < CANCELLED * np.abs(one_at_a_time).sum() * root_n)

    def answer(self, problem: Problem, outcome: Outcome) -> Answer:
        means = [outcome.means[index] for index in self.used]
        replicates = np.array([mean.replicates for mean in means])
        centre = np.array([mean_and_sd(row)[:1] for row in replicates])
        value, root_m = float(self._at(centre)[0]), math.sqrt(replicates.shape[1])
        if not math.isfinite(value):
            named = zip(self.used, centre[:, 0], strict=True)
            where = ", ".join(f"{problem.outputs[i].name} = {mean:.6g}" for i, mean in named)
            reason = (
                f"{self.output} is {value} at the means {where}; correct its formula, or, if a "
                "mean is 0 only because no point has reached its mass, raise N or use --auto"
            )
            none = np.zeros(replicates.shape[1])
            return Answer(none, 0.0, 0.0, averaged=self.used, notes=(FAILED(reason=reason),))
        odd, even = self._differences(centre, (replicates - centre) / root_m)
        defined = np.isfinite(odd) & np.isfinite(even)
        odd = np.where(defined, odd, 0.0)
        nudged, _ = self._differences(centre, np.diag(centre[:, 0] * ROUNDINGS * ROUNDING))
        rounding = np.abs(nudged).sum() + ROUNDINGS * ROUNDING * abs(value)
        allowed = MOST_CURVATURE * root_mean_square(odd) + rounding
        notes = [note for i in self.used for note in inherited_notes(problem.outputs[i])]
        if not defined.all() or root_mean_square(even) > allowed:
            notes.append(TOO_CURVED())
        spread = self._plain_spread(outcome, centre)
        agree = root_mean_square(odd) <= rounding
        if agree and self._cancels(outcome, centre, spread) and self.exact(problem) is None:
            notes.append(NEVER_MOVED(usual=value))
        return Answer(
            value + (odd - odd.mean()) * root_m,
            spread,
            scale=max(abs(value), spread),
            averaged=self.used,
            notes=tuple(notes),
        )


def function_of_means(problem: Problem, derived: Derived) -> FunctionOfMeans:
    """Compile one `derived` formula of the problem's outputs, or raise an InputError."""
    outputs = {output.name: i for i, output in enumerate(problem.outputs) if output.name}
    with about("derived"):
        if not outputs:
            raise InputError("the output has no name to use; give one, as in `expr: {y: x1^2}`")
        if derived.name in outputs:
            raise InputError(f"{shown(derived.name)} is an output already; rename one")
        if clashes := sorted(
            set(outputs) & set(derived.constants) & names_in(derived.text) - {"d"}
        ):
            raise InputError(f"{shown(clashes[0])} is both an output and a parameter; rename one")
        used = [name for name in outputs if name in names_in(derived.text)]
        # Unused names are listed too, so that a misspelling can be matched to one.
        variables = dict.fromkeys(outputs, Variable("means", None, 0))
        variables |= {name: Variable("means", None, row) for row, name in enumerate(used)}
        expression = Expression(derived.text, {**derived.constants, **variables})
        if not used:
            raise InputError(f"{derived.name} uses no output; use some of {', '.join(outputs)}")
    return FunctionOfMeans(expression, tuple(outputs[name] for name in used), derived.name)
