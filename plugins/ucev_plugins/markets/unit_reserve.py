"""Reserve products from thermal units: within their ramps while on, and from a start while off."""

import attrs
import numpy as np

import ucev
from ucev import Array
from ucev_plugins.reserves.holding import Holding, variable_name
from ucev_plugins.reserves.keys import Product
from ucev_plugins.reserves.quantities import HELD_MW, PRODUCTS, SPINNING_MW
from ucev_plugins.system.quantities import DOWN_RESERVE_MW, UP_RESERVE_MW
from ucev_plugins.units import availability
from ucev_plugins.units.by_step import ByStep
from ucev_plugins.units.carrying import is_quick
from ucev_plugins.units.min_up_down import MinTimes
from ucev_plugins.units.quantities import (
    AVAILABILITY,
    COMMITTED_BUT_OUT,
    FOOTROOM_MW,
    HEADROOM_MW,
    MIN_DOWN_STEPS,
    ON,
    START_LIMIT_MW,
    STOP,
    UNITS,
    by_unit,
)
from ucev_plugins.units.ramp_keys import Ramps
from ucev_plugins.units.unit import UNIT_ROWS, whole_steps

OFF_UNITS = "units_that_are_off"
_QUICK_START_MINUTES = 10.0


@ucev.rows(UNIT_ROWS, extension="offline-reserve")
class Offline:
    """The keys of a unit's row for the reserve that it holds while it is off."""

    start_minutes: float | None = ucev.key(default=None, at_least=0, infinite=True)
    """By default 10 for a quick unit, and too long for any other."""
    offline_reserve_mw: float | None = ucev.key(default=None, at_least=0)
    """What it offers whenever it is off, in place of what its other keys allow."""


class UnitReserve(ucev.Family):
    """Units hold reserve products within their room and their ramps, and quick ones while off."""

    name = "unit-reserve"
    settings = (Offline,)
    selected_by = (Product,)
    contributes = (HELD_MW, SPINNING_MW, UP_RESERVE_MW, DOWN_RESERVE_MW)
    requires = (UNITS, ON, STOP, COMMITTED_BUT_OUT, AVAILABILITY, HEADROOM_MW, FOOTROOM_MW)
    gives_way = True

    def build(self, model: ucev.Model) -> None:
        problem, products = model.problem, model[PRODUCTS]
        if not products or not model[UNITS].rows:
            return
        holding = _while_on(problem)
        held_mw = holding.add(model)
        up_mw, down_mw = (
            model[cap] if holding.may_hold[is_of_way].any() else model.constant(0)
            for cap, is_of_way in ((HEADROOM_MW, products.is_up), (FOOTROOM_MW, ~products.is_up))
        )
        holding.keep_within(model, "room", held_mw, up_mw, down_mw)
        running, range_mw = model[ON] - model[COMMITTED_BUT_OUT], _range_mw(problem)
        for number, (is_counted, most_mw) in enumerate(_ramp_limits(problem), start=1):
            where = (most_mw < range_mw) & holding.may_hold[is_counted].any(axis=0)
            total_mw = held_mw[is_counted].sum(axis=0).over(*by_unit(problem))
            model.require(f"ramp_{number}", total_mw <= running * most_mw, where=where)
        # `[reserve]` counts all the units' room, so what is sold here is taken off.
        model.add(SPINNING_MW, held_mw.sum(axis=1))
        model.add(UP_RESERVE_MW, -held_mw[products.is_up].sum(axis=(0, 1)))
        model.add(DOWN_RESERVE_MW, -held_mw[~products.is_up].sum(axis=(0, 1)))
        _hold_while_off(model)

    def check(self, solution: ucev.Solution) -> None:
        problem, products = solution.problem, solution[PRODUCTS]
        if not products or not solution[UNITS].rows:
            return
        holding = _while_on(problem)
        held_mw = holding.checked(solution)
        holding.check_within(
            solution, "room", held_mw, solution[HEADROOM_MW], solution[FOOTROOM_MW]
        )
        for is_counted, most_mw in _ramp_limits(problem):
            total_mw = held_mw[:, is_counted].sum(axis=1)
            solution.at_most("reserve within the ramp", total_mw, most_mw, by_unit(problem))
        solution.add(SPINNING_MW, held_mw.sum(axis=2))
        solution.add(UP_RESERVE_MW, -held_mw[:, products.is_up].sum(axis=(1, 2)))
        solution.add(DOWN_RESERVE_MW, -held_mw[:, ~products.is_up].sum(axis=(1, 2)))
        _check_while_off(solution)


def _range_mw(problem: ucev.Problem) -> Array:
    return np.asarray(problem[UNITS].max_mw - problem[UNITS].min_mw)


def _all_units(problem: ucev.Problem, state: str) -> Holding:
    units = problem[UNITS]
    allows = np.array([one.units in (state, "both") for one in problem.rows(Product)])
    return Holding.of(problem, "units", units.axis, units.rows).only(allows[:, None, None])


def _while_on(problem: ucev.Problem) -> Holding:
    return _all_units(problem, "on").only(_range_mw(problem) > 0)


def _ramp_limits(problem: ucev.Problem) -> list[tuple[Array, Array]]:
    """For each response time: the products that are due by then, and how far a unit gets."""
    if not any("ramping" in (family.name, *family.provides) for family in problem.families):
        return []
    products, limits = problem[PRODUCTS], []
    for way, is_of_way in (("up", products.is_up), ("down", ~products.is_up)):
        ramp_mw_per_h = problem.column(Ramps, f"ramp_{way}_mw_per_h")
        for hours in np.unique(products.response_h[is_of_way & np.isfinite(products.response_h)]):
            most_mw = np.minimum(ramp_mw_per_h * hours, problem[UNITS].max_mw)
            limits.append((is_of_way & (products.response_h <= hours), most_mw))
    return limits


def _while_off(problem: ucev.Problem) -> tuple[Holding, Array, Array]:
    """With the most that each unit offers, and whether it must first finish its time off."""
    min_times_h = [problem.column(MinTimes, key) for key in ("min_up_h", "min_down_h")]
    own_mw, minutes = (
        problem.column(Offline, key) for key in ("offline_reserve_mw", "start_minutes")
    )
    is_stated = ~np.isnan(own_mw)
    by_default = np.where(is_quick(problem, np.maximum(*min_times_h)), _QUICK_START_MINUTES, np.inf)
    start_h = np.where(np.isnan(minutes), np.where(is_stated, 0, by_default), minutes) / 60
    most_mw = np.minimum(
        np.where(is_stated, own_mw, problem[START_LIMIT_MW]), problem[UNITS].max_mw
    )
    is_in_time = np.isfinite(start_h) & (start_h <= problem[PRODUCTS].response_h[:, None, None])
    offers = (most_mw > 0) & (problem.column(ByStep, "holds_reserve") > 0)
    holding = _all_units(problem, "off").only(is_in_time & offers)
    return attrs.evolve(holding, name=variable_name(OFF_UNITS)), most_mw, ~is_stated


def _hold_while_off(model: ucev.Model) -> None:
    problem, units = model.problem, model[UNITS]
    holding, most_mw, must_rest = _while_off(problem)
    if not holding.may_hold.any():
        return
    left_h = (problem.column(MinTimes, "min_down_h") + units.initial_h) * ~units.was_on
    is_resting = must_rest & (np.arange(len(problem.steps)) < whole_steps(left_h, problem.step_h))
    held_mw = holding.add(model, where=~is_resting)
    rest_steps = np.where(must_rest, model[MIN_DOWN_STEPS], 0)
    is_ready = 1 - model[ON] - model[STOP].trailing_sum(rest_steps)
    holding.keep_within(model, "start", held_mw, is_ready * most_mw, model.constant(0))
    if ((share := availability.in_build(model).share) < 1).any():
        whole_mw = availability.as_expression(model, units.max_mw * share)
        holding.keep_within(model, "availability", held_mw, whole_mw, model.constant(0))


def _check_while_off(solution: ucev.Solution) -> None:
    problem, units = solution.problem, solution[UNITS]
    holding, most_mw, must_rest = _while_off(problem)
    if not holding.may_hold.any():
        return
    is_off, off_h = solution[ON][0] < 0.5, np.zeros(solution[ON][0].shape)
    so_far_h = np.maximum(-units.initial_h[:, 0], 0)
    for step in range(len(problem.steps)):
        off_h[:, step] = so_far_h
        so_far_h = (so_far_h + problem.step_h) * is_off[:, step]
    has_rested = off_h + 1e-9 >= problem.column(MinTimes, "min_down_h") * must_rest
    whole_mw = units.max_mw * availability.in_check(solution).share
    room_mw = np.minimum(most_mw, whole_mw) * (is_off & has_rested)
    holding.check_within(solution, "a start", holding.checked(solution), room_mw, np.zeros(1))
