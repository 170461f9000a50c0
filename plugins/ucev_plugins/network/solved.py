"""The flows of a solution, and what the limits that they reach cost."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

import ucev
from ucev import Array
from ucev_plugins.network.flows import OVERLOAD
from ucev_plugins.network.grid import Grid
from ucev_plugins.network.outages import OUTAGES
from ucev_plugins.network.watching import NO_OUTAGE, FlowLimits

WHOLE = "no outage"
_AT_THE_LIMIT_MW, _NOTICEABLE_PRICE = 1e-4, 1e-6


def overloads_mw(solution: ucev.Solution, grid: Grid) -> Array:
    """By scenario (or one for all), line and step."""
    if grid.limits.is_soft.any():
        return solution.value(OVERLOAD)
    return np.zeros((1, *grid.limits.is_soft.shape))


class Binding(NamedTuple):
    """A limit that costs something. Its figures are expected totals over the horizon."""

    line: str
    outage: str
    binding_h: float
    saving_per_mw: float
    """What one more MW of the limit would save."""
    rent: float
    """The limit times its shadow price."""


def binding_limits(
    solution: ucev.Solution, grid: Grid, flow_mw: Array, weights: Array | None = None
) -> list[Binding]:
    """The dearest first. Steps may count by `weights`."""
    problem, names = solution.problem, grid.lines.labels
    totals: dict[tuple[int, int], Array] = defaultdict(lambda: np.zeros(3))
    try:
        prices = solution.price("balance_mw")
    except ucev.PluginError:  # a plugin's own balance may have none
        prices = np.zeros((0, len(grid.buses.axis), 1))
    spreads = prices - prices[:, grid.topology.island]
    overload_mw = np.broadcast_to(overloads_mw(solution, grid), flow_mw.shape)
    for scenario in np.flatnonzero((np.abs(spreads) > _NOTICEABLE_PRICE).any(axis=(1, 2))):
        limits = _limits_at_risk(problem, grid, flow_mw[scenario])
        is_reached = limits.excess_mw(flow_mw[scenario], overload_mw[scenario]) > -_AT_THE_LIMIT_MW
        hours = problem.scenarios.probabilities[scenario] * problem.step_h
        for limit, step, price in _shadow_prices(grid, limits, is_reached, spreads[scenario]):
            key = (limits.line[limit], limits.lost[limit])
            if weight := 1 if weights is None else weights[step]:
                totals[key] += (
                    weight * hours * np.array([1, price, price * limits.most_mw[limit, step]])
                )
    found = [
        Binding(names[line], WHOLE if lost == NO_OUTAGE else names[lost], *own.round(6).tolist())
        for (line, lost), own in sorted(totals.items())
    ]
    return sorted(found, key=lambda one: -one.rent)


def _limits_at_risk(problem: ucev.Problem, grid: Grid, flow_mw: Array) -> FlowLimits:
    whole, outages = FlowLimits.with_no_outage(grid), problem[OUTAGES]
    return whole if outages is None else whole.followed_by(outages.at_risk(flow_mw[None]))


def _shadow_prices(
    grid: Grid, limits: FlowLimits, is_reached: Array, spreads: Array
) -> list[tuple[int, int, float]]:
    """A limit, a step, and what one more MW of it would save for an hour.

    Prices differ within an island by the limits' shadow prices times their shift factors. So those
    can be found from the prices, even where a limit was a bound or a lazy row.
    """
    from scipy.optimize import nnls

    reached = np.flatnonzero(is_reached.any(axis=1))
    factors, found = grid.angles.weighted_shift_factors(*limits.terms(reached)), []
    for step in np.flatnonzero(is_reached.any(axis=0)):
        own = np.flatnonzero(is_reached[reached, step])
        prices, _ = nnls(-factors[own].T, spreads[:, step], maxiter=100 * len(own))
        for at in np.flatnonzero(prices > _NOTICEABLE_PRICE):
            found.append((int(reached[own[at]]), int(step), float(prices[at])))
    return found
