"""The stays that are still to come, as one scenario or a forecast has them."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator

import numpy as np

import ucev
from ucev import Array
from ucev_plugins.vehicles.stays.groups import groups_of
from ucev_plugins.vehicles.tracking.blocks import Arrivals, Block, Kind
from ucev_plugins.vehicles.tracking.itinerary import Itinerary, Leg
from ucev_plugins.vehicles.tracking.parts import add_fixed_charge
from ucev_plugins.vehicles.tracking.sources import Drawn, Listed, by_battery
from ucev_plugins.vehicles.travel.calendar import midnight_h
from ucev_plugins.vehicles.travel.fleet import Fleet
from ucev_plugins.vehicles.travel.single_days import TYPICAL, days_in, seed_for
from ucev_plugins.vehicles.travel.stay_data import ARRIVAL_H, VEHICLES

_MOST_STILL_TO_COME = 3.0  # times what is usual at that hour
_FEW_COHORTS = 2_000  # more differ too little from scenario to scenario


def fixed_charge(problem: ucev.Problem, fleet: Fleet) -> Array:
    """Zeros by the step of arrival, by place and by step."""
    return np.zeros((len(problem.steps), max(len(fleet.places), 1), len(problem.steps)))


def seeds_that_matter(fleet: Fleet, seeds: Array) -> Array:
    """One scenario's, with the typical stays in place of those of a large fleet."""
    return np.append(TYPICAL if fleet.cohort_count > _FEW_COHORTS else seeds[0], seeds[1:])


class Outlook:
    """`data` is a row of the fleet's scenario data, in the days or hours of the window."""

    def __init__(self, problem: ucev.Problem, fleet: Fleet, data: Array) -> None:
        self._is_typical = data.ndim == 1 and data[0] == TYPICAL and fleet.log is None
        self._blocks: dict[int, list[tuple[Kind, float, Array]]] = defaultdict(list)
        self.fixed_mw: dict[int, Array] = defaultdict(lambda: fixed_charge(problem, fleet))
        """For each group that nobody schedules."""
        scheduled: dict[int, Arrivals] = defaultdict(lambda: Arrivals(problem))
        for leg in (
            _drawn(problem, fleet, data) if data.ndim == 1 else _listed(problem, fleet, data)
        ):
            if groups_of(problem, fleet)[leg.group].is_scheduled:
                scheduled[leg.group].add(leg)
            else:
                add_fixed_charge(self.fixed_mw[leg.group], problem, fleet, leg)
        assert problem.window is not None
        end_step = problem.window.first_step + problem.window.end_step
        for group, arrivals in scheduled.items():
            for waiting in arrivals.waiting():
                if waiting.kind.first_step < end_step:
                    block = Block(waiting)
                    self._blocks[group].append(
                        (block.kind, block.thousands.sum(), block.sums_mwh())
                    )

    def blocks(
        self, group: int, step: int, arrived: Counter[tuple[int, int]]
    ) -> Iterator[tuple[Kind, Array]]:
        """The sums of those that arrive from a step of the period on.

        `arrived` has the thousands that did before, by day and turn. The others are still to come.
        """
        expected, ahead = Counter[tuple[int, int]](), Counter[tuple[int, int]]()
        for kind, thousands, _ in self._blocks[group]:
            expected[kind.day, kind.turn] += thousands  # type: ignore[assignment]
            ahead[kind.day, kind.turn] += thousands * (kind.first_step >= step)  # type: ignore[assignment]
        for kind, _, sums in self._blocks[group]:
            if kind.first_step >= step:
                turn = (kind.day, kind.turn)
                share = (expected[turn] - arrived[turn]) / ahead[turn] if self._is_typical else 1
                yield kind, sums * min(max(share, 0), _MOST_STILL_TO_COME)


def _drawn(problem: ucev.Problem, fleet: Fleet, seeds: Array) -> Iterable[Leg]:
    window = problem.window
    assert window is not None
    by_day, first_day = days_in(seeds[None])[0], max(window.day - 1, window.first_day)

    def data(day: int) -> Array:
        own = by_day[:, min(day - window.first_day, by_day.shape[1] - 1)]
        return np.append(seed_for(seeds[0], day - first_day), own)

    source = Drawn(fleet, first_day, is_typical=seeds[0] == TYPICAL)
    itinerary, day = Itinerary(fleet, source, first_day), first_day
    while midnight_h(problem, day) < window.end_step * problem.step_h - 1e-9:
        yield from itinerary.legs(problem, day, data)
        day += 1


def _listed(problem: ucev.Problem, fleet: Fleet, stays: Array) -> Iterable[Leg]:
    window = problem.window
    assert window is not None
    table = by_battery(fleet, stays)
    table = table[table[:, -1, VEHICLES] > 0]
    itinerary = Itinerary(fleet, Listed(fleet, window.first_day), window.first_day)
    yield from itinerary.legs_in(problem, window.day, table, None)
    if fleet.routine is not None and not window.today.start:
        before = table[table[:, 0, ARRIVAL_H] < midnight_h(problem, window.day + 1)]
        before[..., ARRIVAL_H] -= 24
        itinerary = Itinerary(fleet, Listed(fleet, window.day), window.day)
        yield from itinerary.legs_in(problem, window.day - 1, before, None)
