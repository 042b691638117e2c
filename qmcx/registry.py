"""The estimators and the stages that a spec can use, wherever their code lives.

To add one, write its class and list it here. Specs, `qmcx list` and the schema read these tables.
"""

from dataclasses import replace

from qmcx.estimators.adaptive import Adaptive
from qmcx.estimators.antithetic import Antithetic
from qmcx.estimators.base import Estimator
from qmcx.estimators.control import Control
from qmcx.estimators.mean import Mean
from qmcx.estimators.median import Median
from qmcx.estimators.own import OwnEstimator
from qmcx.estimators.stratified import Stratified
from qmcx.finance.exercise.stage import Exercise
from qmcx.finance.greeks.stage import Greeks
from qmcx.finance.levels.multilevel import Multilevel
from qmcx.finance.levels.substeps import Substeps
from qmcx.finance.rare_jumps import RareJumps
from qmcx.finance.smoothing.stage import Smoothing
from qmcx.integrands.conditions.stage import RareConditions
from qmcx.integrands.locating.stage import InfiniteRanges
from qmcx.jobs import Meter, Plan
from qmcx.stages.base import Setup, Stage
from qmcx.stages.gradient import Gradient
from qmcx.stages.importance import Importance

ESTIMATORS: dict[str, type[Estimator]] = {
    estimator.name: estimator
    for estimator in (
        Mean,
        Antithetic,
        Control,
        Stratified,
        Adaptive,
        Median,
        Multilevel,
        OwnEstimator,
    )
}

# The stages run in this order, and each receives the setup that the earlier ones returned.
STAGES: tuple[Stage, ...] = (
    InfiniteRanges(),
    RareConditions(),
    Substeps(),
    Exercise(),
    Smoothing(),
    RareJumps(),
    Greeks(),
    Gradient(),
    Importance(),
)


def check_stages(setup: Setup) -> None:
    """Raise an InputError if a stage that the setup needs cannot run. No work is done."""
    for stage in STAGES:
        if stage.wanted(setup):
            stage.check(setup)


def run_stages(setup: Setup) -> Plan[Setup]:
    """Run each stage that the setup needs, and return the setup that is ready to measure."""
    setup = replace(setup, pilots=Meter())
    for stage in STAGES:
        if stage.wanted(setup):
            setup = yield from stage.train(setup)
    return setup
