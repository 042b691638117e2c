"""The stage that measures what a model's jumps add to a price, if a run may meet none of them."""

from dataclasses import replace

from qmcx.finance.valuation import Valuation
from qmcx.jobs import Plan
from qmcx.stages.base import RareEvent, Setup, Stage
from qmcx.stats.trust import SURE_HITS

PILOT_JUMPS = 0.1  # expected on a pilot's path; the price is nearly linear in so few


def _expected_jumps(option: Valuation) -> float:
    return option.pricing.model.jumps_a_year * option.pricing.contract.dates[-1]


class RareJumps(Stage):
    name = "jumps"
    only_inspects = True

    def wanted(self, setup: Setup) -> bool:
        if not isinstance(setup.problem, Valuation):
            return False
        return 0 < _expected_jumps(setup.problem) < min(SURE_HITS / setup.n / setup.m, PILOT_JUMPS)

    def train(self, setup: Setup) -> Plan[Setup]:
        from qmcx.stages.rare_events import Difference, sighting

        option = setup.problem
        assert isinstance(option, Valuation)
        chance, pricing = _expected_jumps(option), option.pricing
        factor = PILOT_JUMPS / chance
        never, often = (
            option.under(replace(pricing, model=pricing.model.with_jumps_times(each)))
            for each in (0, factor)
        )
        seen = yield from sighting(setup, self.name, Difference(often, never))
        effects = tuple(float(f"{effect / factor:.2g}") for effect in seen.effects)
        event = RareEvent("a jump", chance, effects, Difference(option, never))
        return replace(setup, rare_events=(event,))
