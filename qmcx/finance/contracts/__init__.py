"""The contracts: one file and one line here each. `base.Contract` says what one declares."""

from qmcx.finance.contracts.asian import Asian
from qmcx.finance.contracts.barrier import Barrier
from qmcx.finance.contracts.base import Contract
from qmcx.finance.contracts.basket import Basket
from qmcx.finance.contracts.custom import Custom
from qmcx.finance.contracts.digital import Digital
from qmcx.finance.contracts.double_barrier import DoubleBarrier
from qmcx.finance.contracts.european import European
from qmcx.finance.contracts.lookback import Lookback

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
