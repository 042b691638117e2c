"""How evaluations become one replicate's estimate, and the registry of the ways."""

from qmcx.estimators.base import Antithetic, Estimator
from qmcx.estimators.control import Control
from qmcx.estimators.stratified import Adaptive, Stratified

ESTIMATORS: dict[str, type[Estimator]] = {
    estimator.name: estimator
    for estimator in (Estimator, Antithetic, Control, Stratified, Adaptive)
}
