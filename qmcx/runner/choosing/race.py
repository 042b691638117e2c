"""Races methods on short pilots, one key at a time, and then the leaders on longer ones.

An sd from m replicates is good only to 1 / sqrt(2m), and rates differ. So the heats pick out a few
leaders, and a final that is nearer the real N both ranks them and measures their rates. This is
successive halving, as in Jamieson and Talwalkar (2016), "Non-stochastic best arm identification and
hyperparameter optimization". Nothing here reads a clock.
"""

import math
from typing import NamedTuple

import numpy as np

from qmcx.errors import EvaluationError, InputError, QmcxError, WorkerDied
from qmcx.jobs import Meter, Plan
from qmcx.kernels.arrays import Floats
from qmcx.runner.choosing import candidates
from qmcx.runner.choosing.costs import point_cost
from qmcx.runner.choosing.pilots import Forecast, Trainer, try_method
from qmcx.spec.automatic import Method
from qmcx.stages.base import Setup
from qmcx.stages.rarity import WIDEST_RARE
from qmcx.stats.distributions import student_t


class Round(NamedTuple):
    """A round of the race. Its pilots have N / `shrink` points, between `least` and `most`."""

    shrink: int
    least: int
    most: int
    replicates: int

    def points(self, n: int) -> int:
        """Return the pilots' size for a run of n points.

        It is found by halving n, which keeps what is particular to n, such as not being a power of
        two.
        """
        points = n
        while points >= 2 * self.least and (points * self.shrink > n or points > self.most):
            points //= 2
        return points


HEAT, FINAL = Round(32, 64, 2**10, 8), Round(8, 256, 2**14, 16)
OPENING_POINTS = 128  # under a tolerance, to learn how long the run will be
THOROUGH_LENGTH = 2**13  # a thorough race has the pilots of a run at least so long
FINALISTS, FINAL_REACH = 3, 6.0  # how many, and within what factor of the leader's cost
PILOT_SHARE = 0.5  # the pilots may take this share of the run's own evaluations
# A gain under LEAST_GAIN is likely noise, so the default keeps its place. How two samplers compare
# swings from one N to the next, so another sampler needs LEAST_SAMPLER_GAIN.
LEAST_GAIN, LEAST_SAMPLER_GAIN = 1.2, 2.2
# Under CLEAR_GAIN it must also win at the run's own N, on m / CONFIRMING_SHARE replicates.
CLEAR_GAIN, CONFIRMING_SHARE = 8.0, 5
# Weights can hide a whole region behind a tight interval. A weighted pilot that is this many
# standard errors from an unweighted, sound one is dropped.
DISAGREEMENT = 8.0
TRAINING_POINTS = 8  # training weights in d dimensions costs as much as this many d² points


class Ranked(NamedTuple):
    forecast: Forecast
    cost: float  # of reaching the target accuracy, in points of the default method
    sds: Floats  # predicted at the cell's N


class Race:
    """The race for one cell. If `thorough`, it tries every candidate, whatever that costs."""

    def __init__(self, cell: Setup, trainer: Trainer, thorough: bool = False) -> None:
        self.cell, self.trainer, self.thorough = cell, trainer, thorough
        self.default, self.open_keys = trainer.open_keys.default, trainer.open_keys.names
        self.meter = Meter()  # of the pilots, without any training
        self.forecasts: dict[Method, Forecast] = {}
        self.failed: dict[Method, QmcxError] = {}
        self._finalists: list[Method] = []

    def _aim(self) -> Floats:
        """Return the sd of one replicate that each row should reach."""
        cell, forecasts = self.cell, list(self.forecasts.values())
        if not cell.tolerance:
            return np.min([forecast.sds_at(cell.n) for forecast in forecasts], axis=0)
        surest = min(forecasts, key=lambda forecast: float(forecast.last.sds.max()))
        allowed = np.array(list(map(cell.tolerance.allowed, surest.last.estimates)))
        return allowed * math.sqrt(cell.m) / student_t(cell.confidence, cell.m - 1)

    def _points_needed(self, forecast: Forecast, aim: Floats) -> float:
        """Return the N at which `forecast` reaches the sds in `aim`.

        A tolerance must hold for every row. At a fixed N, this is the geometric mean over the rows.
        """
        points = forecast.points_for(aim)
        if self.cell.tolerance:
            most = float(points.max())
            return math.inf if math.isnan(most) else most
        seen = points[np.isfinite(aim)]  # a row that no method could see decides nothing
        return float(np.exp(np.log(seen).mean())) if len(seen) else math.inf

    def _is_confirmed(self, forecast: Forecast) -> bool:
        return not self.cell.tolerance and forecast.last.n == self.cell.n

    def ranking(self) -> list[Ranked]:
        """Return the finalists and then the rest, cheapest first. Ties keep their order."""
        if not self.forecasts:
            return []
        aim, ranked = self._aim(), []
        for forecast in self.forecasts.values():
            cost = forecast.cost * self._points_needed(forecast, aim)
            ranked.append(Ranked(forecast, cost, forecast.sds_at(self.cell.n)))

        def place(entry: Ranked) -> tuple[bool, float]:
            method = entry.forecast.method
            handicap = 1.0 if method == self.default else LEAST_GAIN
            if method.sampler != self.default.sampler and not self._is_confirmed(entry.forecast):
                handicap = LEAST_SAMPLER_GAIN
            return method not in self._finalists, entry.cost * handicap

        return sorted(ranked, key=place)

    @property
    def leader(self) -> Forecast:
        if len(self.forecasts) == 1:
            return next(iter(self.forecasts.values()))
        return self.ranking()[0].forecast

    def _length(self) -> int:
        """Return the N of the run itself, or its forecast under a tolerance."""
        tolerance = self.cell.tolerance
        if not tolerance or not self.forecasts:
            return self.cell.n
        needed = min(self._points_needed(self.leader, self._aim()), tolerance.max_n)
        least = THOROUGH_LENGTH if self.thorough else HEAT.least
        return max(1 << math.ceil(math.log2(max(needed, 1))), least)

    def _affords(self, n: int, replicates: int) -> bool:
        run = self._length() * self.cell.m * self.cell.problem.traits.evaluations_a_point
        pilot = n * replicates * self.cell.problem.traits.evaluations_a_point
        return self.thorough or self.meter.evaluations + pilot <= PILOT_SHARE * run

    def _affords_weights(self) -> bool:
        width, run = self.trainer.width, self._length() * self.cell.m
        return self.thorough or width <= WIDEST_RARE or TRAINING_POINTS * width**2 <= run

    def _contradicts(self, forecast: Forecast) -> bool:
        """Return whether `forecast` is weighted and far from a plain pilot that saw the mass."""
        unweighted = self.default.importance
        if forecast.method.importance == unweighted:
            return False
        for other in self.forecasts.values():
            if other.method.importance == unweighted:
                own, plain = forecast.last, other.last
                monte_carlo = plain.spreads / math.sqrt(plain.n * HEAT.replicates)
                allowed = DISAGREEMENT * (own.errors + plain.errors + monte_carlo) + plain.floors
                far = np.abs(own.estimates - plain.estimates) > allowed
                if (far & np.isfinite(plain.sds)).any():
                    return True
        return False

    def _pilot(self, method: Method, n: int, replicates: int) -> Plan[None]:
        """Run a pilot of `method`. If it fails, as at an undefined point, the method drops out."""
        try:
            setup = yield from self.trainer.trained(method)
            pilot = yield from self.meter.metered(try_method(setup, n, replicates))
        except WorkerDied:
            raise  # it may be chance, and the choice must repeat
        except (EvaluationError, InputError) as error:
            self.failed[method] = error
            self.forecasts.pop(method, None)
            return
        earlier = self.forecasts[method].pilots if method in self.forecasts else ()
        pilots = (*(each for each in earlier if 4 * each.n <= n), pilot)
        forecast = Forecast(method, point_cost(method, setup), pilots)
        if self._contradicts(forecast):
            self.forecasts.pop(method, None)  # with any shorter pilot, which saw less
        else:
            self.forecasts[method] = forecast

    def _heat(self, method: Method, n: int) -> Plan[None]:
        raced = method in self.forecasts and self.forecasts[method].last.n >= n
        if raced or method in self.failed or not self._affords(n, HEAT.replicates):
            return
        if self.trainer.built(method):
            yield from self._pilot(method, n, HEAT.replicates)

    def _is_worth_varying(self, key: str) -> bool:
        if key not in self.open_keys:
            return False
        pilot = self.leader.last
        if (pilot.sds <= pilot.floors).all():
            return False  # it is exact
        if key == "importance":  # elsewhere it seldom pays for its training
            if not self._affords_weights():
                return False  # they are still tried if the winner turns out to be unreliable
            return pilot.concentrated or self.cell.problem.dimension <= candidates.ALWAYS_MAPPED
        if self.leader.method.importance != "none" and key != "sampler":
            return False  # each value would repeat that training
        return not np.isinf(pilot.sds).all()

    def favourite(self) -> Method:
        """Return the method to use if no pilot is run."""
        methods = candidates.favourites(self.default, self.open_keys)
        return next(method for method in methods if self.trainer.built(method))

    def run(self) -> Plan[None]:
        favourite = self.favourite()
        if self.cell.tolerance:
            yield from self._pilot(favourite, OPENING_POINTS, HEAT.replicates)
        n = HEAT.points(self._length())
        entrants = 1 if self.forecasts else 2  # the fewest that would make it a race
        if not self._affords(n, entrants * HEAT.replicates):
            return
        yield from self._heat(favourite, n)
        yield from self._heat(self.default, n)
        for key in candidates.KEYS:
            if self.forecasts and self._is_worth_varying(key):
                for base in self._bases(key):
                    for method in candidates.variations(base, key, self.cell, self.open_keys):
                        yield from self._heat(method, n)
        yield from self._final(n)
        yield from self._confirm_sampler()
        if self.thorough:
            yield from self._challenge()

    def _challenge(self) -> Plan[None]:
        """Give a long pilot to each method whose short one promises more than the winner's."""
        tried = set(self._finalists)
        while self._finalists and (ranking := self.ranking()):
            winner = ranking[0]
            others = (each for each in ranking if each.forecast.method not in tried)
            rival = min(others, key=lambda each: each.cost, default=None)
            if rival is None or rival.cost >= winner.cost:
                return
            method = rival.forecast.method
            tried.add(method)
            yield from self._pilot(method, winner.forecast.last.n, FINAL.replicates)
            self._finalists.append(method)

    def _bases(self, key: str) -> list[Method]:
        """Return the methods in which to vary `key`.

        Weights can spoil the smoothness that a sampler needs, so samplers are also tried without
        them.
        """
        methods = [entry.forecast.method for entry in self.ranking()]
        if key != "sampler":
            return methods[:1]
        unweighted = [each for each in methods if each.importance == self.default.importance]
        return list(dict.fromkeys(methods[:1] + unweighted[:1]))

    def _confirm_sampler(self) -> Plan[None]:
        """If another sampler leads narrowly, compare it with the default at the run's own N."""
        cell, ranking = self.cell, self.ranking()
        replicates = min(cell.m // CONFIRMING_SHARE, FINAL.replicates)
        if cell.tolerance or cell.problem.traits.runs_user_code or replicates < 4 or not ranking:
            return
        winner = ranking[0]
        usual = [each for each in ranking if each.forecast.method.sampler == self.default.sampler]
        if not usual or usual[0] is winner or usual[0].cost > CLEAR_GAIN * winner.cost:
            return
        pair = [winner.forecast.method, usual[0].forecast.method]
        for method in pair:
            yield from self._pilot(method, cell.n, replicates)
        self._finalists = pair

    def _final(self, heat_points: int) -> Plan[None]:
        ranking, n = self.ranking(), FINAL.points(self._length())
        near = [
            entry for entry in ranking if entry.cost <= FINAL_REACH * ranking[0].cost < math.inf
        ]
        methods = [entry.forecast.method for entry in near]
        finalists = methods[:FINALISTS]
        if self.default in methods[FINALISTS:]:
            finalists.append(self.default)
        if len(finalists) < 2 or n <= heat_points:
            return
        if self._affords(n, FINAL.replicates * len(finalists)):
            for method in finalists:
                yield from self._pilot(method, n, FINAL.replicates)
            self._finalists = finalists
