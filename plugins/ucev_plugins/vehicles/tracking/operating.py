"""One tracked fleet, as a simulation operates it."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping

import numpy as np

import ucev
from ucev import Array
from ucev_plugins.vehicles.stays.groups import groups_of
from ucev_plugins.vehicles.stays.sections import sections_of
from ucev_plugins.vehicles.tracking.blocks import Arrivals, Block
from ucev_plugins.vehicles.tracking.bounds import bounds_of, pooled_mwh
from ucev_plugins.vehicles.tracking.followed import Followed, Pool
from ucev_plugins.vehicles.tracking.itinerary import Itinerary, Leg, rules_of
from ucev_plugins.vehicles.tracking.outlook import Outlook, fixed_charge, seeds_that_matter
from ucev_plugins.vehicles.tracking.parts import add_fixed_charge
from ucev_plugins.vehicles.tracking.pools import NEW, OLD, Pools
from ucev_plugins.vehicles.tracking.sharing import Order, order_for
from ucev_plugins.vehicles.tracking.sources import Drawn, Listed
from ucev_plugins.vehicles.travel.fleet import Fleet
from ucev_plugins.vehicles.travel.quantities import FLEETS
from ucev_plugins.vehicles.travel.stay_data import data_key, seed_key

Happened = Callable[[int], Mapping[str, Array]]
Orders = dict[tuple[int, int], dict[Pool, Order]]
"""By the step of the period and the group."""


def pools_of(problem: ucev.Problem, position: int) -> dict[int, Pools]:
    """For each scheduled group of the fleet at this position."""
    fleet = problem[FLEETS][position]
    return {
        at: Pools.of(problem, fleet, position, at, rules_of(problem, fleet, group).may_discharge)
        for at, group in enumerate(groups_of(problem, fleet))
        if group.is_scheduled
    }


def first_sections(problem: ucev.Problem, position: int) -> list[int]:
    """For each group of that fleet, the section of its first place."""
    sections = [(one.fleet, one.mode) for one in sections_of(problem)]
    groups = groups_of(problem, problem[FLEETS][position])
    return [sections.index((position, group.mode)) for group in groups]


def own_data(fleet: Fleet, data: Mapping[str, Array]) -> Array:
    """Its stays, or else its seeds, by scenario."""
    return data[data_key(fleet)] if data_key(fleet) in data else data[seed_key(fleet)]


class Days:
    """The true days of one share of a fleet's vehicles."""

    def __init__(self, position: int, share: int, shares: int) -> None:
        self._position, self._share = position, (share, shares)
        self._itinerary: Itinerary | None = None

    def legs(self, problem: ucev.Problem, happened: Happened) -> Iterator[Leg]:
        """Today's."""
        assert problem.window is not None
        fleet, day = problem[FLEETS][self._position], problem.window.day
        if self._itinerary is None:
            kind = Listed if data_key(fleet) in happened(day) else Drawn
            self._itinerary = Itinerary(fleet, kind(fleet, day, *self._share), day)
        return self._itinerary.legs(problem, day, lambda one: own_data(fleet, happened(one))[0])


class Operated:
    """The methods are those of `ucev.Tracker`, for the fleet at this position."""

    def __init__(self, problem: ucev.Problem, position: int) -> None:
        self._position, self._days = position, Days(position, 0, 1)
        carries_charge = problem[FLEETS][position].carries_charge
        self._groups = {at: Followed(carries_charge) for at in pools_of(problem, position)}
        self._sums_mwh: dict[Block, Array] = {}
        self._arrived: dict[int, Counter[tuple[int, int]]] = defaultdict(Counter)
        self._fixed_mw: dict[int, Array] = {}
        self._first_step = 0
        self._present: int | None = None

    def begin_day(self, problem: ucev.Problem, happened: Happened) -> None:
        assert problem.window is not None
        self._fleet = fleet = problem[FLEETS][self._position]
        self._pools, self._outlooks = pools_of(problem, self._position), dict[bytes, Outlook]()
        self._sections, self.orders = first_sections(problem, self._position), Orders()
        passed, self._first_step = (
            problem.window.first_step - self._first_step,
            problem.window.first_step,
        )
        for at in set(range(len(self._sections))) - self._groups.keys():
            self._fixed_mw[at] = _moved(
                self._fixed_mw.get(at), passed, fixed_charge(problem, fleet)
            )
        scheduled = {at: Arrivals(problem) for at in self._groups}
        for leg in self._days.legs(problem, happened):
            if leg.group in self._groups:
                scheduled[leg.group].add(leg)
            else:
                add_fixed_charge(self._fixed_mw[leg.group], problem, fleet, leg)
        for at, arrivals in scheduled.items():
            self._groups[at].expect(arrivals.waiting())

    def begin_step(self, step: int) -> None:
        self._present = self._first_step + step
        for at, group in self._groups.items():
            for block in group.begin_step(self._present):
                self._sums_mwh[block] = block.sums_mwh()
                self._arrived[at][block.kind.day, block.kind.turn] += block.thousands.sum()

    def bounds(self, problem: ucev.Problem, step: int, fixed_mw: Array) -> dict[str, Array]:
        """Each is by side and scenario. It adds to `fixed_mw`, which is by scenario and section."""
        present = self._present if self._present == self._first_step + step else None
        first_unknown = step + (present is not None)
        by_scenario: dict[str, list[Array]] = defaultdict(list)
        for block, sums_mwh in self._sums_mwh.items():
            block.update_needs(sums_mwh, self._first_step + step - block.kind.first_step)
        for scenario, data in enumerate(own_data(self._fleet, problem.scenarios.data)):
            outlook = self._outlook(problem, data)
            for at, known_mw in self._fixed_mw.items():
                own_mw = known_mw[:first_unknown].sum(axis=0) + outlook.fixed_mw[at][
                    first_unknown:
                ].sum(axis=0)
                fixed_mw[scenario, self._sections[at] :][: len(own_mw)] += own_mw
            for at, group in self._groups.items():
                here = [(block.kind, self._sums_mwh[block]) for block in group.blocks]
                to_come = outlook.blocks(at, self._first_step + first_unknown, self._arrived[at])
                sums_mwh = np.array(
                    [pooled_mwh(self._pools[at], self._first_step, one) for one in (here, to_come)]
                )
                for what, both in bounds_of(
                    self._pools[at], sums_mwh, step, group, present
                ).items():
                    by_scenario[self._pools[at].name(what)].append(both)
        return {name: np.stack(own, axis=1) for name, own in by_scenario.items()}

    def carry_out(self, step: int, value: Callable[[str], Array], cancelled_mw: Array) -> None:
        """Charging and feeding cancel out within a pool. It adds to `cancelled_mw`, by section."""
        present, keys = self._first_step + step, self._fleet.keys
        for at, group in self._groups.items():
            pools, orders = self._pools[at], dict[Pool, Order]()
            filling_mw, topping_mw, discharge_mw = (
                value(pools.name(what))[..., step] for what in ("filling", "topping", "discharge")
            )
            by_cell: dict[tuple[int, int, int], dict[Pool, list[Block]]] = defaultdict(dict)
            for pool, blocks in group.pools(present).items():
                by_cell[NEW if pool[2] else OLD, pool[0], pools.position(pool[1])][pool] = blocks
            for cell, own in by_cell.items():
                blocks = [block for some in own.values() for block in some]
                gain_h = keys.charge_efficiency * pools.step_h
                forced_mw = sum(block.forced_kwh @ block.thousands for block in blocks) / gain_h
                extra_mw = filling_mw[cell] + topping_mw[cell] - forced_mw
                feed_mw = discharge_mw[cell]
                cancelled_mw[self._sections[at] + cell[1]] += max(min(extra_mw, feed_mw), 0)
                mwh_per_mw = (
                    gain_h if extra_mw > feed_mw else pools.step_h / keys.discharge_efficiency
                )
                orders |= dict.fromkeys(own, order_for(blocks, (extra_mw - feed_mw) * mwh_per_mw))
            self.orders[present, at] = orders
        self.follow(step, self.orders)

    def follow(self, step: int, orders: Orders) -> None:
        """Carry out orders that are given already."""
        present = self._first_step + step
        for at, group in self._groups.items():
            for block in group.carry_out(present, orders.get((present, at), {})):
                del self._sums_mwh[block]

    def _outlook(self, problem: ucev.Problem, data: Array) -> Outlook:
        if data.ndim > 1:
            return Outlook(problem, self._fleet, data)
        data = seeds_that_matter(self._fleet, data)
        if (key := data.tobytes()) not in self._outlooks:
            self._outlooks[key] = Outlook(problem, self._fleet, data)
        return self._outlooks[key]


def _moved(before: Array | None, steps: int, zeros: Array) -> Array:
    """Fixed charge in a window that begins so many steps later."""
    if before is not None:
        rest = before[..., steps:][..., : zeros.shape[-1]]
        np.add.at(
            zeros[..., : rest.shape[-1]],
            (np.arange(len(rest)) - steps).clip(0, len(zeros) - 1),
            rest,
        )
    return zeros


def as_array(orders: Orders) -> Array:
    """To be stored."""
    rows = [
        (*key, *pool, *order)
        for key, own in orders.items()
        for pool, order in own.items()
        if order.way
    ]
    return np.array(rows, dtype=float).reshape(-1, 9)


def orders_in(stored: Array) -> Orders:
    """The reverse."""
    orders: Orders = defaultdict(dict)
    for step, group, place, band, is_new, way, goes_beyond, level_h, blend in stored.tolist():
        order = Order(way, bool(goes_beyond), level_h, blend)
        orders[int(step), int(group)][int(place), int(band), bool(is_new)] = order
    return orders
