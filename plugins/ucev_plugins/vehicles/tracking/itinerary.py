"""A fleet's days one after another: what they ask of each group, whatever the operator does."""

from collections.abc import Iterator

import attrs
import numpy as np

import ucev
from ucev import Array
from ucev_plugins.chunks import chunks
from ucev_plugins.vehicles.stays.groups import Group, groups_of
from ucev_plugins.vehicles.stays.limits import narrowing_of
from ucev_plugins.vehicles.stays.quantities import CAN_DISCHARGE
from ucev_plugins.vehicles.tracking import settling
from ucev_plugins.vehicles.tracking.settling import BATTERY, Rules, Settled
from ucev_plugins.vehicles.tracking.sources import DataOfDay, Drawn, Listed
from ucev_plugins.vehicles.travel.calendar import midnight_h
from ucev_plugins.vehicles.travel.fleet import Fleet
from ucev_plugins.vehicles.travel.stay_data import (
    ARRIVAL_H,
    BATTERY_KWH,
    LENGTH_H,
    SOC_TARGET,
    VEHICLES,
)

_STAYS_AT_ONCE = 32_000


@attrs.frozen(eq=False)
class Leg:
    """One day of some batteries of one group."""

    day: int
    group: int
    """Its position among the fleet's groups."""
    rules: Rules
    settled: Settled
    single_stays: list[Array]
    """By turn, if the group is scheduled."""


def rules_of(problem: ucev.Problem, fleet: Fleet, group: Group) -> Rules:
    """In a window."""
    may_discharge = group.is_scheduled and group.in_v2g and problem[CAN_DISCHARGE]
    narrow = narrowing_of(problem, fleet, group.mode)
    return Rules(fleet, may_discharge, narrow, problem.step_h, len(problem.steps))


class Itinerary:
    """It begins on `first_day`, as if nobody had managed the vehicles before."""

    def __init__(self, fleet: Fleet, source: Drawn | Listed, first_day: int) -> None:
        self._fleet, self._source, self._first_day = fleet, source, first_day
        self._levels_kwh: dict[tuple[int, int], Array] = {}

    def legs(self, problem: ucev.Problem, day: int, data: DataOfDay) -> Iterator[Leg]:
        """Those of a day, in the hours of the problem. The first day brings those before it."""
        assert problem.window is not None
        days_before = self._source.days_before * (day == self._first_day)
        for own in range(day - days_before, day + 1):
            looks_ahead, first = self._fleet.carries_charge and own + 1 < problem.window.days, 0
            for part in range(self._source.part_count):
                table = self._source.stays(problem, own, data, part)
                tomorrow = self._source.peek(problem, own + 1, data, part) if looks_ahead else None
                yield from self.legs_in(problem, own, table, tomorrow, first)
                first += len(table)

    def legs_in(
        self, problem: ucev.Problem, day: int, table: Array, tomorrow: Array | None, first: int = 0
    ) -> Iterator[Leg]:
        """From stay data by battery, turn and number. They begin with the battery `first`."""
        assert problem.window is not None
        fleet, groups = self._fleet, groups_of(problem, self._fleet)
        rules = [rules_of(problem, fleet, group) for group in groups]
        end_h = midnight_h(problem, problem.window.days)
        for some in chunks(len(table), table.shape[1], _STAYS_AT_ONCE):
            stays = settling.by_number(fleet, table[some])
            if (stays[ARRIVAL_H] + stays[LENGTH_H]).max() > end_h:
                stays = settling.until_hour(fleet, stays, end_h)
            need_kwh, next_h = self._of_tomorrow(problem, day, tomorrow, some)
            for at, group in enumerate(groups):
                own, levels = stays, self._levels(at, first + some.start, stays)
                level_kwh = None if levels is None else levels[0]
                if day < self._first_day:
                    start_h = midnight_h(problem, self._first_day)
                    own = settling.from_hour(fleet, stays, start_h, level_kwh)
                    if levels is not None:
                        levels[1] = levels[0]
                    if day < self._first_day - 1:
                        continue
                settled, singles = settling.settled(rules[at], own, level_kwh, need_kwh), []
                if group.is_scheduled:
                    least_kwh = _anew(own)[1:] if levels is None else levels[1:]
                    singles = settling.single_stays(
                        settled, own[SOC_TARGET], least_kwh, next_h, problem.step_h
                    )
                for single in singles:
                    single[BATTERY] = first + some.start + np.arange(single.shape[1])
                    single[VEHICLES] *= group.share
                yield Leg(day, at, rules[at], settled, singles)

    def _levels(self, group: int, first: int, stays: Array) -> Array | None:
        """By battery: the unmanaged level, the least managed one, and the trips since a stay."""
        if not self._fleet.carries_charge:
            return None
        if (group, first) not in self._levels_kwh:
            self._levels_kwh[group, first] = _anew(stays, settling.usual_soc(self._fleet))
        return self._levels_kwh[group, first]

    def _of_tomorrow(
        self, problem: ucev.Problem, day: int, tomorrow: Array | None, some: slice
    ) -> tuple[Array | float, Array]:
        """What it needs each battery to begin with, and when each first plugs in."""
        if tomorrow is None:
            return 0.0, np.array(np.inf)
        stays = tomorrow[some].transpose(2, 1, 0)
        first_h = np.where(stays[LENGTH_H] > 0, stays[ARRIVAL_H], 24).min(axis=0)
        first_h = np.where(stays[VEHICLES, -1] > 0, first_h, 0)  # as it is not known yet
        length_h = midnight_h(problem, day + 2) - midnight_h(problem, day + 1)
        first_h = midnight_h(problem, day + 1) + first_h + min(length_h - 24, 0)
        return settling.need_kwh(self._fleet, stays), first_h


def _anew(stays: Array, soc: float | None = None) -> Array:
    """The levels of batteries that begin at a state of charge, or else at their last target."""
    level_kwh = stays[BATTERY_KWH, -1] * (stays[SOC_TARGET, -1] if soc is None else soc)
    return np.array([level_kwh, level_kwh, 0 * level_kwh])
