"""The contracts: one file and one line here each. `base.Contract` says what one declares."""

from qmcx.problems.contracts.asian import Asian
from qmcx.problems.contracts.barrier import Barrier
from qmcx.problems.contracts.base import Contract
from qmcx.problems.contracts.basket import Basket
from qmcx.problems.contracts.custom import Custom
from qmcx.problems.contracts.digital import Digital
from qmcx.problems.contracts.double_barrier import DoubleBarrier
from qmcx.problems.contracts.european import European
from qmcx.problems.contracts.lookback import Lookback

_ALL: tuple[type[Contract], ...] = (
    European,
    Digital,
    Asian,
    Barrier,
    DoubleBarrier,
    Lookback,
    Basket,
    Custom,
)
CONTRACTS = {contract.name: contract for contract in _ALL}
