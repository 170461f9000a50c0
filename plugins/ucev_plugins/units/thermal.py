"""Which units are on, what they make and what their fuel costs.

Output is written as the minimum plus what lies above it, after Garver (1962).
"""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

import ucev
from ucev import Expr
from ucev_plugins.network.injection import connect
from ucev_plugins.network.quantities import BUSES, DEVICE_OUTPUT_MW, INJECTION_MW
from ucev_plugins.units import availability, fuel, quadratic
from ucev_plugins.units.availability import Availability
from ucev_plugins.units.carrying import PostponedStops, QuickStart, is_quick
from ucev_plugins.units.commitment import Commitment, add_commitment, branch_on_counts
from ucev_plugins.units.commitment_grid import CommitmentGrid
from ucev_plugins.units.curves import Operation
from ucev_plugins.units.min_up_down import MinTimes
from ucev_plugins.units.quantities import (
    AVAILABILITY,
    AVAILABLE_MW,
    COMMITTED_BUT_OUT,
    FOOTROOM_MW,
    HEADROOM_MW,
    MIN_UP_STEPS,
    ON,
    OUTPUT_MW,
    START,
    START_LIMIT_MW,
    STOP,
    STOP_LIMIT_MW,
    UNITS,
    by_unit,
)
from ucev_plugins.units.unit import ThermalSettings, Unit, Units, read_units

if TYPE_CHECKING:
    import pandas as pd

_IMPLAUSIBLE_LOAD = 20  # times the capacity


class Thermal(ucev.Family):
    """A unit that is on makes between its minimum and its maximum, and burns fuel."""

    name = "thermal"
    selected = "always"
    settings = (Unit, ThermalSettings, QuickStart, PostponedStops)
    provides = (UNITS, ON, START, STOP, OUTPUT_MW, AVAILABLE_MW)
    contributes = (INJECTION_MW, DEVICE_OUTPUT_MW, HEADROOM_MW, FOOTROOM_MW, COMMITTED_BUT_OUT)
    requires = (AVAILABILITY,)

    def prepare(self, problem: ucev.Problem) -> None:
        units = read_units(problem)
        _compare_with_the_load(problem, units)
        problem.provide(UNITS, units)

    def describe(self, problem: ucev.Problem) -> Mapping[str, Any]:
        units = problem[UNITS]
        return {"units": len(units.axis), "capacity_mw": units.max_mw.sum()}

    def scenario_size(self, problem: ucev.Problem) -> float:
        return len(problem[UNITS].rows) * len(problem.steps)

    def build(self, model: ucev.Model) -> None:
        units, available = model[UNITS], availability.in_build(model)
        commitment = add_commitment(model)
        branch_on_counts(model, commitment)
        out = availability.committed_but_out(model, commitment.on, available)
        running = commitment.on - out
        above_min_mw = _output_above_minimum(model, running, available)
        output_mw = units.min_mw * running + above_min_mw
        model.record("output_mw", output_mw)
        connect(model, feeds=model[BUSES].gather(units.rows, output_mw, model.problem.steps))
        starts, stops_next = commitment.start - out, commitment.stops_next - out
        operation = Operation(running, starts, stops_next, above_min_mw)
        model.cost_per_hour("fuel", fuel.cost_per_hour(model, operation))

        model.add(COMMITTED_BUT_OUT, out)
        model.provide(ON, commitment.on)
        model.provide(START, commitment.start)
        model.provide(STOP, commitment.stop)
        model.provide(OUTPUT_MW, output_mw)
        model.provide(AVAILABLE_MW, _gentile_available_mw(model, commitment))

    def check(self, solution: ucev.Solution) -> None:
        units, over = solution[UNITS], by_unit(solution.problem)
        on, output = solution.value("on"), solution.value("output_mw")
        solution.equal("on is 0 or 1", on, np.clip(on.round(), 0, 1), over)
        solution.at_least("must_run", on, units.must_run, over)
        available = availability.in_check(solution)
        running = on * ~available.is_out
        solution.limit(HEADROOM_MW, "max_mw", units.max_mw * available.share * on - output)
        solution.limit(FOOTROOM_MW, "min_mw", output - units.min_mw * running)
        solution.add(COMMITTED_BUT_OUT, on - running)
        connect(solution, feeds=solution[BUSES].total(units.rows, output))
        solution.cost_per_hour("fuel", fuel.checked_cost_per_hour(solution, running, output))
        quadratic.report_error(solution, output)
        for name in ("startup", "shutdown", "penalty"):  # every result has these
            solution.cost(name, 0)
        change = np.diff(on, prepend=units.was_on[None])
        solution.provide(ON, on)
        solution.provide(START, np.maximum(change, 0))
        solution.provide(STOP, np.maximum(-change, 0))
        solution.provide(OUTPUT_MW, output)
        solution.provide(AVAILABLE_MW, units.max_mw * on)

    def revisable(self, problem: ucev.Problem) -> Mapping[str, tuple[ucev.Array, ucev.Array]]:
        """A quick unit may run for longer than planned, but it runs whenever it was planned to."""
        min_times_h = [problem.column(MinTimes, key) for key in ("min_up_h", "min_down_h")]
        quick = is_quick(problem, np.maximum(*min_times_h))
        return {
            "on": (np.zeros_like(quick), quick),
            "start": (quick, quick),
            "stop": (quick, quick),
        }

    def revisable_when_short(
        self, problem: ucev.Problem
    ) -> Mapping[str, tuple[ucev.Array, ucev.Array]]:
        """A unit that is running needs no notice to go on, though one that is off does to start."""
        if not problem.settings(PostponedStops).postpone_stops:
            return {}
        never, always = np.array(False), np.array(True)
        return {"on": (never, always), "start": (always, never), "stop": (always, always)}

    def fields(self, solution: ucev.Solution) -> Mapping[str, Any]:
        exact_costs = solution.scenario_costs - _overstated(solution).sum(axis=1)
        on, names = solution[ON], solution[UNITS].axis.labels
        return {
            "exact_cost": solution.expected(exact_costs),
            "commitment": dict(zip(names, on[0].round().astype(int), strict=True)),
        }

    def tallies_by_step(
        self, solution: ucev.Solution, cost_by_step: ucev.Array
    ) -> Mapping[str, Any]:
        return {"exact_cost": ucev.Tally(cost_by_step - _overstated(solution)[0])}

    def tables(self, solution: ucev.Solution) -> Mapping[str, "pd.DataFrame"]:
        over = by_unit(solution.problem)
        states = {state.name: solution[state][0].round().astype(int) for state in (ON, START, STOP)}
        by_scenario = (solution.problem.scenarios.axis, *over)
        return {
            "commitment": solution.frame(over, **states),
            "dispatch": solution.frame(by_scenario, output_mw=solution[OUTPUT_MW]),
        }


def _compare_with_the_load(problem: ucev.Problem, units: Units) -> None:
    """With no other source of power, missing units or a load far above them is a mistake."""
    chosen = [family for family in problem.families if family.selected != "always"]
    if any(INJECTION_MW in family.contributes for family in chosen):
        return
    capacity_mw, peak_mw = units.max_mw.sum(), problem.load_mw.max()
    if units.rows:
        if peak_mw > _IMPLAUSIBLE_LOAD * capacity_mw > 0:
            problem.warn(
                f"{problem.table('load').place}: the load peaks at {peak_mw:,.0f} MW, and the "
                f"units have {capacity_mw:,.0f} MW. If the load is in kW, set scale = 0.001."
            )
        return
    fault = 'there are no units. Give file = "units.csv", or one [[thermal.unit]] for each.'
    if not problem.raw_rows("fleet"):
        raise problem.table("thermal").error(fault)
    if problem.load_mw.any():
        problem.warn(f"{problem.table('thermal').place}: only vehicles serve the load, as {fault}")


def _output_above_minimum(model: ucev.Model, running: Expr, available: Availability) -> Expr:
    """0 <= output above the minimum <= (max_mw - min_mw) * running. The slack is reserve.

    A derating that differs by scenario has a row of its own, so that no coefficient is uncertain.
    """
    units = model[UNITS]
    range_by_scenario_mw = np.maximum(units.max_mw * available.share - units.min_mw, 0)
    range_mw = range_by_scenario_mw.max(axis=0)
    above_min_mw = model.variable(
        "above_min_mw", by_unit(model.problem), upper=range_mw, auxiliary=True
    )
    model.limit(HEADROOM_MW, "max_mw", range_mw * running - above_min_mw)
    can_be_derated = ((range_by_scenario_mw < range_mw) & ~available.is_out).any(axis=0)
    if can_be_derated.any():
        derated_mw = availability.as_expression(model, range_by_scenario_mw)
        model.limit(HEADROOM_MW, "derating", derated_mw - above_min_mw, where=can_be_derated)
    model.limit(FOOTROOM_MW, "min_mw", above_min_mw)
    return above_min_mw


def _gentile_available_mw(model: ucev.Model, commitment: Commitment) -> Expr:
    """max_mw * on, tightened at starts and before stops as by Gentile et al."""
    max_mw = model[UNITS].max_mw
    lost_at_start_mw = np.maximum(max_mw - model[START_LIMIT_MW], 0)
    lost_at_stop_mw = np.maximum(max_mw - model[STOP_LIMIT_MW], 0)
    # A run of one step is both a start and a last step, and loses only the larger of the two.
    may_run_one_step = np.less(model[MIN_UP_STEPS], 2)
    beyond_start_mw = np.maximum(lost_at_stop_mw - lost_at_start_mw, 0)
    lost_at_stop_mw = np.where(may_run_one_step, beyond_start_mw, lost_at_stop_mw)
    lost_mw: Expr = commitment.start * lost_at_start_mw + commitment.stops_next * lost_at_stop_mw
    return commitment.on * max_mw - lost_mw


def _overstated(solution: ucev.Solution) -> ucev.Array:
    """By scenario and step: how far the cost of straight pieces lies above that of the curves."""
    running = solution[ON] - solution[COMMITTED_BUT_OUT]
    above = quadratic.above_the_curve_per_hour(solution, solution[OUTPUT_MW])
    return np.asarray((above * running).sum(axis=1) * solution.problem.step_h)


@ucev.hookimpl
def ucev_families() -> list[ucev.Family]:
    return [Thermal(), CommitmentGrid()]
