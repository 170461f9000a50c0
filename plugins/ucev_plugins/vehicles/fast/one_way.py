"""The cheapest schedules where it would pay to charge and discharge at once, which is forbidden.

That happens at negative prices, since losses burn energy. The cost of such a step is not convex,
so each vehicle is solved by branch and bound. A *node* is a vehicle with some of its steps held to
one direction. The nodes of all vehicles are solved together, a level at a time.
"""

import attrs
import numpy as np

from ucev import Array
from ucev_plugins.vehicles.fast.cheapest import cheapest_change_kwh
from ucev_plugins.vehicles.fast.room import Room

_NODES_AT_ONCE = 1024
_DIGITS = 9  # choices compare rounded figures, so that noise decides no tie


def one_way_change_kwh(
    room: Room, gain_cost: Array, loss_value: Array, tolerance: float, most_nodes: int
) -> tuple[Array, Array]:
    """The change in each battery by step, and by how much each vehicle may miss its least cost.

    Args:
        room: What the vehicles may do.
        gain_cost: The cost of a kWh gained, by step.
        loss_value: What a kWh lost earns, by step.
        tolerance: A vehicle's search ends within this much of its least cost.
        most_nodes: It also ends after about this many nodes.
    """
    count = room.count
    is_two_way = (room.gain_kwh > 0) & (room.loss_kwh > 0)
    if not is_two_way[loss_value > gain_cost].any():
        return cheapest_change_kwh(room, gain_cost, loss_value), np.zeros(count)
    scale = max(np.abs(gain_cost).max(), np.abs(loss_value).max())
    costs = _Costs(gain_cost[:, None] / scale, loss_value[:, None] / scale)
    best_kwh, best_cost = np.zeros_like(room.gain_kwh), np.full(count, np.inf)
    bound, spent = np.full(count, np.inf), np.zeros(count, dtype=int)
    nodes, owner = room, np.arange(count)
    while len(owner):
        change_kwh, understated = _relaxed(nodes, costs)
        cost = np.nan_to_num(costs.of(change_kwh).sum(axis=0), nan=np.inf)
        relaxed_cost = cost - np.nan_to_num(understated.sum(axis=0))

        order = np.lexsort((cost.round(_DIGITS), owner))
        first = order[np.diff(owner[order], prepend=-1) > 0]
        better = first[cost[first] < best_cost[owner[first]] - 10.0**-_DIGITS]
        best_kwh[:, owner[better]], best_cost[owner[better]] = change_kwh[:, better], cost[better]

        spent += np.bincount(owner, minlength=count)
        is_open = relaxed_cost < best_cost[owner] - max(tolerance / scale, 10.0 ** (1 - _DIGITS))
        is_open &= spent[owner] < most_nodes
        np.minimum.at(bound, owner[~is_open], relaxed_cost[~is_open])
        steps = understated[:, is_open].round(_DIGITS).argmax(axis=0)
        nodes = _branched(nodes.of(np.flatnonzero(is_open)), steps)
        owner = np.repeat(owner[is_open], 2)
    return best_kwh, np.maximum(best_cost - bound, 0) * scale


@attrs.frozen(eq=False)
class _Costs:
    gain: Array
    loss: Array

    def of(self, change_kwh: Array) -> Array:
        return np.asarray(change_kwh * np.where(change_kwh > 0, self.gain, self.loss))


def _relaxed(nodes: Room, costs: _Costs) -> tuple[Array, Array]:
    """Solve with a straight line from the most discharge to the most charge, where that is lower.

    Returns:
        The changes, and by how much the line understates the cost of each.
    """
    is_straight = (costs.loss > costs.gain) & (nodes.gain_kwh > 0) & (nodes.loss_kwh > 0)
    range_kwh = np.where(is_straight, nodes.gain_kwh + nodes.loss_kwh, 1)
    slope = costs.loss + (costs.gain - costs.loss) * (nodes.gain_kwh / range_kwh).round(12)
    slopes = [np.where(is_straight, slope, own) for own in (costs.gain, costs.loss)]
    change_kwh = _cheapest(nodes, *slopes)
    on_the_line = costs.of(-nodes.loss_kwh) + slope * (change_kwh + nodes.loss_kwh)
    return change_kwh, np.where(is_straight, np.maximum(costs.of(change_kwh) - on_the_line, 0), 0)


def _cheapest(nodes: Room, gain_cost: Array, loss_value: Array) -> Array:
    """Costs are by step and node. If all nodes have the same, there is a far quicker way."""
    shared = []
    for costs, lengths_kwh in ((gain_cost, nodes.gain_kwh), (loss_value, nodes.loss_kwh)):
        own = costs[np.arange(len(costs)), (lengths_kwh > 0).argmax(axis=1)]
        if ((costs == own[:, None]) | (lengths_kwh == 0)).all():
            shared.append(own)
    if len(shared) == 2:
        return cheapest_change_kwh(nodes, *shared)
    by_part = np.split(
        np.arange(gain_cost.shape[1]), range(_NODES_AT_ONCE, gain_cost.shape[1], _NODES_AT_ONCE)
    )
    return np.hstack(
        [cheapest_change_kwh(nodes.of(at), gain_cost[:, at], loss_value[:, at]) for at in by_part]
    )


def _branched(nodes: Room, steps: Array) -> Room:
    """Each node twice: it may only charge in its step, and only discharge."""
    children = nodes.of(np.repeat(np.arange(len(steps)), 2))
    children.loss_kwh[steps, 2 * np.arange(len(steps))] = 0
    children.gain_kwh[steps, 2 * np.arange(len(steps)) + 1] = 0
    return children
