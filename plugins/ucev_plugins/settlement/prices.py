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
from ucev_plugins.units.quantities import UNITS
from ucev_plugins.units.thermal import Thermal

WAYS = ("up", "down")
_TIMES_THE_DEAREST_UNIT = 2  # which leaves room for ramps, losses and congestion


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

    def are_scarce(self, solution: ucev.Solution) -> Array:
        """By scenario and step: whether any of them is a scarcity price."""
        plain = [price[:, None] for price in self.plain_reserve.values()]
        highest = abs(np.concatenate([self.energy, self.products, *plain], axis=1)).max(axis=1)
        return np.asarray(highest > _scarcity_per_mwh(solution) * solution.problem.step_h)


def _scarcity_per_mwh(solution: ucev.Solution) -> Array | float:
    """A penalty also sets prices in steps with no shortfall, so the price itself has to tell."""
    problem = solution.problem
    if (given := problem.settings(Scarcity).scarcity_per_mwh) is not None:
        return given
    penalty = problem.settings(balance.BalancePenalties).unserved
    if has_family(problem, reserve.Reserve):
        penalty = min(penalty, problem.settings(reserve.ReservePenalty).reserve)
    if not has_family(problem, Thermal):
        return penalty / 2
    max_mw = problem[UNITS].max_mw + np.zeros((1, 1, len(problem.steps)))
    per_mwh = running_cost_per_h(solution, max_mw) / np.where(max_mw > 0, max_mw, np.inf)
    dearest = per_mwh[0].max(axis=0, initial=0)
    return np.asarray(np.maximum(penalty / 2, _TIMES_THE_DEAREST_UNIT * dearest))
