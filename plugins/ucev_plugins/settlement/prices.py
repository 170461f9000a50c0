"""The prices that parties pay and are paid, and which of them come from scarcity."""

from collections.abc import Sequence

import attrs
import numpy as np

import ucev
from ucev import Array
from ucev_plugins.fuels.by_fuel import running_cost_per_h
from ucev_plugins.markets.reserve_products import ReserveProducts, paid_per_mw_h
from ucev_plugins.network.quantities import BUSES
from ucev_plugins.selected import has_family
from ucev_plugins.system import balance, reserve
from ucev_plugins.units.quantities import OUTPUT_MW, UNITS
from ucev_plugins.units.thermal import Thermal

WAYS = ("up", "down")
_TIMES_THE_DEAREST_UNIT = 2  # which leaves room for ramps, losses and congestion
_RUNNING_MW = 1e-6


@ucev.settings("settlement")
class Scarcity:
    """The `[settlement]` table."""

    scarcity_per_mwh: float | None = ucev.key(default=None, above=0, infinite=True)
    """A price beyond this, either way, is a scarcity price."""


@attrs.frozen(eq=False)
class Prices:
    """Each is the money for a MW over one step, with the scenario first and the step last."""

    energy: Array
    """By bus."""
    plain_reserve: dict[str, Array]
    """By direction, where `[reserve]` asks for any."""
    products: Array
    """By product."""

    @classmethod
    def of(cls, solution: ucev.Solution) -> "Prices":
        """Those of the built-in families."""
        problem, step_h = solution.problem, solution.problem.step_h
        energy = balance.prices_per_mwh(solution) * step_h
        ways = WAYS if has_family(problem, reserve.Reserve) else ()
        plain = {
            way: reserve.price_per_mw_h(solution, way) * step_h
            for way in ways
            if reserve.is_wanted(problem, way)
        }
        has_products = has_family(problem, ReserveProducts)
        return cls(
            energy, plain, paid_per_mw_h(solution) * step_h if has_products else energy[:, :0]
        )

    def at_devices(self, problem: ucev.Problem, rows: Sequence[ucev.Row]) -> Array:
        """That of energy, by device. One that is spread as the load is gets the load's mean."""
        buses = problem[BUSES]
        of_the_load = (self.energy * buses.load_share).sum(axis=1, keepdims=True)
        positions = [-1 if buses.is_spread(row) else buses.locate(row) for row in rows]
        return np.concatenate([self.energy, of_the_load], axis=1)[:, np.array(positions, dtype=int)]

    def without_scarcity(self, solution: ucev.Solution) -> "Prices":
        """In a step with a scarcity price, all are cut back to the dearest running unit's cost.

        To leave such steps out would make a run with more of them look cheaper.
        """
        plain = [price[:, None] for price in self.plain_reserve.values()]
        highest = abs(np.concatenate([self.energy, self.products, *plain], axis=1)).max(axis=1)
        step_h, (of_all, of_running) = solution.problem.step_h, _dearest_per_mwh(solution)
        limit_per_mwh = _scarcity_per_mwh(solution.problem, of_all)
        if not (is_scarce := highest > limit_per_mwh * step_h).any():
            return self
        least = np.where(is_scarce, 0, -np.inf)
        most = np.where(is_scarce, np.minimum(of_running, limit_per_mwh) * step_h, np.inf)
        return Prices(
            self.energy.clip(least[:, None], most[:, None]),
            {way: price.clip(least, most) for way, price in self.plain_reserve.items()},
            self.products.clip(least[:, None], most[:, None]),
        )


def _dearest_per_mwh(solution: ucev.Solution) -> tuple[Array, Array]:
    """At full output, by scenario and step: of all units, and of those that run."""
    problem = solution.problem
    if not has_family(problem, Thermal):
        return np.zeros(1), np.zeros(1)
    max_mw = problem[UNITS].max_mw + np.zeros((1, 1, len(problem.steps)))
    per_mwh = running_cost_per_h(solution, max_mw) / np.where(max_mw > 0, max_mw, np.inf)
    of_running = per_mwh * (solution[OUTPUT_MW] > _RUNNING_MW)
    return per_mwh.max(axis=1, initial=0), of_running.max(axis=1, initial=0)


def _scarcity_per_mwh(problem: ucev.Problem, dearest_per_mwh: Array) -> Array | float:
    """A penalty also sets prices in steps with no shortfall, so the price itself has to tell."""
    if (given := problem.settings(Scarcity).scarcity_per_mwh) is not None:
        return given
    penalty = problem.settings(balance.BalancePenalties).unserved
    if has_family(problem, reserve.Reserve):
        penalty = min(penalty, problem.settings(reserve.ReservePenalty).reserve)
    return np.asarray(np.maximum(penalty / 2, _TIMES_THE_DEAREST_UNIT * dearest_per_mwh))
