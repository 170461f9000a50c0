"""The family through which tracked fleets meet the model, and their tracker."""

import math
from collections.abc import Callable, Mapping

import numpy as np

import ucev
from ucev import Array, Axis
from ucev_plugins.vehicles.fast_path import keep_totals
from ucev_plugins.vehicles.fleet_power import FURTHER_POWER, POWER_BY_FLEET, at_further_connections
from ucev_plugins.vehicles.quantities import DELIVERABLE_MW, by_fleet
from ucev_plugins.vehicles.stays.routes import FastPathKeys, obstacle_in
from ucev_plugins.vehicles.stays.sections import sections_of
from ucev_plugins.vehicles.totals import FleetTotals
from ucev_plugins.vehicles.tracking.checking import FIGURES, Checked, CheckPart
from ucev_plugins.vehicles.tracking.operating import (
    Happened,
    Operated,
    as_array,
    first_sections,
    orders_in,
    pools_of,
)
from ucev_plugins.vehicles.travel.fleet import Fleet
from ucev_plugins.vehicles.travel.given import listed_stays_a_day
from ucev_plugins.vehicles.travel.quantities import FLEETS, IS_TRACKED
from ucev_plugins.vehicles.travel.simulated_sizes import MAX_STAYS_A_DAY

_POWER = ("ucev_tracked_charge_mw", "ucev_tracked_discharge_mw")
_FIXED, _RESERVE = "ucev_unscheduled_mw", "ucev_tracked_reserve_mw"
_TOTALS, _DELIVERABLE = "ucev_tracked_totals", "ucev_tracked_deliverable_mw"
_STAYS_IN_A_SHARE = 500_000
_LEEWAY_MW = 1e-5  # a solver's tolerance, in each of many pools


class TrackedFleets(ucev.Family):
    """A simulation follows each vehicle of a large fleet, and its model plans on pools."""

    name = "tracked-fleets"
    selected = "always"
    provides = (IS_TRACKED,)
    contributes = (*POWER_BY_FLEET, *FURTHER_POWER, *DELIVERABLE_MW)
    gives_way = True

    def prepare(self, problem: ucev.Problem) -> None:
        problem.provide(IS_TRACKED, _is_tracked)

    def make_tracker(self, problem: ucev.Problem, share: int, shares: int) -> ucev.Tracker | None:
        stays = sum(_stays_a_day(problem, problem[FLEETS][at]) for at in _tracked(problem))
        return _FleetTracker(share, shares, stays) if _tracked(problem) else None

    def build(self, model: ucev.Model) -> None:
        problem = model.problem
        if not _tracked(problem):
            return
        over, is_tracked = _by_section(problem), _is_of(problem)[_tracked(problem)].any(axis=0)
        upper = np.where(is_tracked, np.inf, 0)[:, None] + np.zeros(len(problem.steps))
        fixed_mw = model.variable(_FIXED, over, upper=upper, auxiliary=True)
        drawn_mw, steps = [fixed_mw, 0 * fixed_mw], np.arange(len(problem.steps))
        held_mw = [model.constant(np.zeros(tuple(map(len, by_fleet(problem)))))] * 2
        for position in _tracked(problem):
            for at, pools in pools_of(problem, position).items():
                *power_mw, reserve_mw = pools.build(model)
                sections = first_sections(problem, position)[at] + np.arange(pools.shape[0])
                for way in range(2):
                    drawn_mw[way] += power_mw[way].scatter((sections[:, None], steps), over)
                    held_mw[way] += reserve_mw[way].scatter(
                        (np.array(position), steps), by_fleet(problem)
                    )
        further = at_further_connections(problem, np.eye(len(over[0])))
        for way, name in enumerate(_POWER):
            total_mw = _recorded(model, name, drawn_mw[way], over)
            for total, is_of in (
                (POWER_BY_FLEET[way], _is_of(problem)),
                (FURTHER_POWER[way], further),
            ):
                model.add(total, (total_mw[None] * is_of[..., None]).sum(axis=1))
            model.add(
                DELIVERABLE_MW[way],
                _recorded(model, f"{_RESERVE}_{way}", held_mw[way], by_fleet(problem)),
            )

    def check(self, solution: ucev.Solution) -> None:
        problem = solution.problem
        if not _tracked(problem):
            return
        keep_totals(solution, totals := FleetTotals(*solution.value(_TOTALS).swapaxes(0, 1)))
        for way, summed_mw in enumerate((totals.charge_mw, totals.discharge_mw)):
            total_mw, held_mw = solution.value(_POWER[way]), solution.value(f"{_RESERVE}_{way}")
            off_by_mw = abs(summed_mw - total_mw) - _LEEWAY_MW - 1e-6 * total_mw
            solution.at_most(
                "the sum of the vehicles' schedules", off_by_mw, 0, _by_section(problem)
            )
            most_mw = solution.value(_DELIVERABLE)[:, way] + _LEEWAY_MW
            solution.at_most("what vehicles can deliver", held_mw, most_mw, by_fleet(problem))
            solution.add(POWER_BY_FLEET[way], _is_of(problem) @ total_mw)
            solution.add(FURTHER_POWER[way], at_further_connections(problem, total_mw))
            solution.add(DELIVERABLE_MW[way], held_mw)

    def state_by_step(self, solution: ucev.Solution) -> Mapping[str, Array]:
        return {}  # the family batteries shows that of all vehicles

    def shortfalls(self, solution: ucev.Solution) -> Mapping[str, Array]:
        if not _tracked(solution.problem):
            return {}
        missed_mwh = solution.value(_TOTALS)[:, FIGURES.index("unreachable_mwh")].sum(axis=1)
        return {"undelivered": missed_mwh / solution.problem.step_h}


def _recorded(model: ucev.Model, name: str, mw: ucev.Expr, over: tuple[Axis, ...]) -> ucev.Expr:
    """A variable for it, which later windows hold at what was done."""
    is_ever_decided = mw.varies().any(axis=1, keepdims=True) & np.ones(mw.shape, dtype=bool)
    total_mw = model.variable(name, over, upper=np.where(is_ever_decided, np.inf, 0))
    model.require(name, total_mw == mw, where=is_ever_decided)
    return total_mw


def _is_tracked(problem: ucev.Problem, fleet: Fleet) -> bool:
    if not problem.is_simulated or (problem.window and not problem.window.has_trackers):
        return False
    stays_a_day = _stays_a_day(problem, fleet)
    if fleet.routine is None and stays_a_day < max(problem.settings(FastPathKeys).from_stays, 1):
        return False
    if problem.policy is not None and problem.policy.has_foresight and _may_all_have_rows(problem):
        return False  # as only rows prove a bound
    if obstacle := obstacle_in(problem):
        if fleet.routine is not None or stays_a_day > MAX_STAYS_A_DAY:
            why = "has places" if fleet.routine else f"has over {MAX_STAYS_A_DAY:,} stays a day"
            raise fleet.row.error(
                f"it cannot be simulated, as {obstacle}. A fleet that {why} is followed outside "
                "the model, and has no such rows. Do without what needs them, or give the fleet "
                "a type such as private, and some tens of cohorts."
            )
        problem.warn(f"The vehicles get ordinary rows, which may be slow, as {obstacle}.")
    return not obstacle


def _may_all_have_rows(problem: ucev.Problem) -> bool:
    stays_a_day = sum(_stays_a_day(problem, fleet) for fleet in problem[FLEETS])
    return stays_a_day <= MAX_STAYS_A_DAY and not any(one.routine for one in problem[FLEETS])


def _stays_a_day(problem: ucev.Problem, fleet: Fleet) -> float:
    if listed := problem.derived(listed_stays_a_day):
        return listed.get(fleet.name.casefold(), 0)
    if fleet.is_replayed and fleet.log is not None:
        return fleet.log.stays_a_day
    return float(fleet.cohort_count * fleet.stays_a_day)


def _tracked(problem: ucev.Problem) -> list[int]:
    """The positions of those fleets."""
    if not problem.is_simulated or not any(FLEETS in one.provides for one in problem.families):
        return []
    return list(problem.derived(_tracked_positions))


def _tracked_positions(problem: ucev.Problem) -> list[int]:
    return [at for at, fleet in enumerate(problem[FLEETS]) if _is_tracked(problem, fleet)]


def _by_section(problem: ucev.Problem) -> tuple[Axis, ...]:
    labels = [
        ", ".join(filter(None, (problem[FLEETS][one.fleet].name, one.mode, one.place)))
        for one in sections_of(problem)
    ]
    return (Axis("vehicles", labels), problem.steps)


def _is_of(problem: ucev.Problem) -> Array:
    """By fleet and section."""
    fleets = [one.fleet for one in sections_of(problem)]
    return np.asarray(np.arange(len(problem[FLEETS]))[:, None] == fleets)


class _FleetTracker(ucev.Tracker):
    def __init__(self, share: int, shares: int, stays_a_day: float) -> None:
        self.shares_to_verify = max(math.ceil(stays_a_day / _STAYS_IN_A_SHARE), 1)
        self._share = (share, shares)
        self._operated: dict[int, Operated] = {}
        self._checked: dict[int, Checked] = {}
        self._is_begun = False

    def begin_day(self, problem: ucev.Problem, happened: Happened) -> None:
        self._problem, self._happened, self._is_begun = problem, happened, False

    def _fleets(self) -> dict[int, Operated]:
        """Their day is begun on first use, as a verification has no need of it."""
        if not self._is_begun:
            for position in _tracked(self._problem):
                if position not in self._operated:
                    self._operated[position] = Operated(self._problem, position)
                self._operated[position].begin_day(self._problem, self._happened)
            self._is_begun = True
        return self._operated

    def begin_step(self, step: int) -> None:
        for fleet in self._fleets().values():
            fleet.begin_step(step)

    def bounds(self, problem: ucev.Problem, step: int) -> Mapping[str, tuple[Array, Array]]:
        fixed_mw = np.zeros((len(problem.scenarios), *map(len, _by_section(problem))))
        bounds = {_FIXED: (fixed_mw, fixed_mw)}
        for fleet in self._fleets().values():
            bounds |= {
                name: (one[0], one[1])
                for name, one in fleet.bounds(problem, step, fixed_mw).items()
            }
        return bounds

    def carry_out(self, step: int, value: Callable[[str], Array]) -> Mapping[str, Array]:
        cancelled_mw = np.zeros(tuple(map(len, _by_section(self._problem))))
        for fleet in self._fleets().values():
            fleet.carry_out(step, value, cancelled_mw[:, step])
        return {name: value(name) - cancelled_mw for name in _POWER if cancelled_mw.any()}

    def end_day(self) -> Mapping[str, Array]:
        return {str(at): as_array(fleet.orders) for at, fleet in self._fleets().items()}

    def repeat_day(self, stored: Mapping[str, Array], check: CheckPart | None) -> None:
        problem = self._problem
        assert problem.window is not None
        for position in _tracked(problem):
            orders = orders_in(stored[str(position)])
            if check is None:
                for step in problem.window.today:
                    self._fleets()[position].begin_step(step)
                    self._fleets()[position].follow(step, orders)
                continue
            if position not in self._checked:
                self._checked[position] = Checked(problem, position, *self._share)
            self._checked[position].repeat_day(problem, self._happened, orders, check)

    def end_check(self, check: CheckPart) -> Mapping[str, Array]:
        for fleet in self._checked.values():
            fleet.finish(check)
        totals = np.sum([fleet.totals for fleet in self._checked.values()], axis=0)
        deliverable_mw = np.zeros((2, len(self._problem[FLEETS]), totals.shape[-1]))
        for position, fleet in self._checked.items():
            deliverable_mw[:, position] = np.transpose(fleet.deliverable_mw)
        return {_TOTALS: totals, _DELIVERABLE: deliverable_mw}


@ucev.hookimpl
def ucev_families() -> list[ucev.Family]:
    return [TrackedFleets()]
