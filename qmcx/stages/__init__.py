"""Training before the measurement, and the registry of the stages."""

from qmcx.jobs import Plan
from qmcx.stages.base import Setup, Stage
from qmcx.stages.exercise import Exercise
from qmcx.stages.gradient import Gradient
from qmcx.stages.greeks import Greeks
from qmcx.stages.importance import Importance
from qmcx.stages.ranges import InfiniteRanges
from qmcx.stages.smoothing import Smoothing
from qmcx.stages.substeps import Substeps

# In the order that they run. Each sees what the earlier ones returned.
STAGES: tuple[Stage, ...] = (
    InfiniteRanges(),
    Substeps(),
    Exercise(),
    Smoothing(),
    Greeks(),
    Gradient(),
    Importance(),
)


def check(setup: Setup) -> None:
    for stage in STAGES:
        if stage.wanted(setup):
            stage.check(setup)


def trained(setup: Setup) -> Plan[Setup]:
    for stage in STAGES:
        if stage.wanted(setup):
            setup = yield from stage.train(setup)
    return setup
