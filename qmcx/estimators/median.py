"""The median of the replicates' averages.

Under a linear scramble, nearly all of a smooth integrand's variance comes from a few unlucky
replicates, which the median ignores: Pan and Owen (2023), "Super-polynomial accuracy of one
dimensional randomized nets using the median-of-means". It finds the integral only as far as the
replicates are symmetric about it, so each row also says where their unbiased mean lies.
"""

from dataclasses import replace

from qmcx.estimators.base import Outcome, OutputMean
from qmcx.estimators.mean import Mean
from qmcx.jobs import Job, Plan
from qmcx.kernels.arrays import Floats
from qmcx.notes import median as notes
from qmcx.stats import intervals, medians
from qmcx.stats.summary import ROUNDING


def _with_gap(found: OutputMean, output: str | None) -> OutputMean:
    """Add a note on the gap between the median and the unbiased mean, which estimates its bias."""
    mean = intervals.student(found.replicates, medians.SE_LEVEL)
    gap = mean.value - medians.median(found.replicates, medians.SE_LEVEL).value
    if output is None:
        said = [notes.GAP_TO_MEAN(gap=gap, margin=mean.half_width)]
    else:
        said = [notes.OUTPUT_GAP_TO_MEAN(output=output, gap=gap, margin=mean.half_width)]
    if abs(gap) > ROUNDING * abs(mean.value) and medians.is_skewed(found.replicates):
        said.append(notes.SKEWED())
    return replace(found, notes=(*said, *found.notes))


class Median(Mean):
    name = "median"
    summary = "the median of the replicates: for smooth integrands with sobol; not unbiased"

    def plan(self, job: Job, n: int, m: int) -> Plan[Outcome]:
        outcome = yield from super().plan(job, n, m)
        if m == 1:
            return outcome
        names = [output.name for output in job.problem.outputs]
        means = tuple(map(_with_gap, outcome.means, names))
        return replace(outcome, means=means, notes=(*outcome.notes, notes.NOT_UNBIASED()))

    def estimate(self, replicates: Floats, confidence: float) -> intervals.Estimate:
        return medians.median(replicates, confidence)

    def allowing_for_skew(
        self, estimate: intervals.Estimate, replicates: Floats, confidence: float
    ) -> intervals.Estimate:
        return medians.allowing_for_skew(estimate, replicates, confidence)
