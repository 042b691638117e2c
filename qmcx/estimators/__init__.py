"""How evaluations become one replicate's estimate, and the registry of the ways."""

from qmcx.estimators.adaptive import Adaptive
from qmcx.estimators.antithetic import Antithetic
from qmcx.estimators.base import Estimator
from qmcx.estimators.control import Control
from qmcx.estimators.mean import Mean
from qmcx.estimators.median import Median
from qmcx.estimators.multilevel import Multilevel
from qmcx.estimators.stratified import Stratified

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
    )
}
