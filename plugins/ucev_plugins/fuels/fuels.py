"""Plants burn fuels, which have prices and emit CO2."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

import ucev
from ucev_plugins.devices.renewables import RENEWABLE_MW
from ucev_plugins.fuels import heat, rates
from ucev_plugins.fuels.by_fuel import by_fuel
from ucev_plugins.fuels.co2 import CarbonPolicy
from ucev_plugins.fuels.keys import FUEL_KEYS
from ucev_plugins.fuels.quantities import CO2_T, FUEL_MMBTU, UNIT_CO2_T
from ucev_plugins.fuels.rates import rates_of
from ucev_plugins.system.shortfall import rounded
from ucev_plugins.units.carrying import initial_state, units_on
from ucev_plugins.units.quantities import COMMITTED_BUT_OUT, ON, OUTPUT_MW, START, STOP, UNITS

if TYPE_CHECKING:
    import pandas as pd


class Fuels(ucev.Family):
    """A unit pays for the fuel that it burns, and emits by that fuel or by its output."""

    name = "fuels"
    settings = FUEL_KEYS
    contributes = (FUEL_MMBTU, UNIT_CO2_T, CO2_T)
    requires = (UNITS, ON, START, STOP, OUTPUT_MW, COMMITTED_BUT_OUT, RENEWABLE_MW)
    gives_way = True

    def prepare(self, problem: ucev.Problem) -> None:
        rates.validate(problem)

    def initial_keys(self, problem: ucev.Problem, moment: ucev.Moment) -> Mapping[str, Any]:
        return initial_state(problem, moment)

    def build(self, model: ucev.Model) -> None:
        problem, own = model.problem, rates_of(model.problem)
        counts = own.price_per_mmbtu.any(axis=1) | _is_read(problem, FUEL_MMBTU)
        counts |= (own.t_per_mmbtu[:, 0] > 0) & _is_read(problem, UNIT_CO2_T, CO2_T)
        co2_t = model[OUTPUT_MW] * (own.t_per_mwh * problem.step_h)
        in_running = in_starts = model.constant(np.zeros(co2_t.shape))
        if counts.any():
            in_running, in_starts = heat.burnt_mmbtu(model, counts)
            model.cost("fuel", in_running * own.price_per_mmbtu)
            model.cost("startup", in_starts * own.price_per_mmbtu)
            co2_t += (in_running + in_starts) * own.t_per_mmbtu
        model.add(FUEL_MMBTU, in_running + in_starts)
        of_renewables_t = model[RENEWABLE_MW] * (own.renewable_t_per_mwh * problem.step_h)
        model.add(UNIT_CO2_T, co2_t)
        model.add(CO2_T, co2_t.sum(axis=0) + of_renewables_t.sum(axis=0))

    def check(self, solution: ucev.Solution) -> None:
        step_h, own = solution.problem.step_h, rates_of(solution.problem)
        in_running, in_starts = heat.checked_mmbtu(solution)
        solution.cost("fuel", in_running * own.price_per_mmbtu)
        solution.cost("startup", in_starts * own.price_per_mmbtu)
        mmbtu = in_running + in_starts
        co2_t = mmbtu * own.t_per_mmbtu + solution[OUTPUT_MW] * step_h * own.t_per_mwh
        of_renewables_t = solution[RENEWABLE_MW] * step_h * own.renewable_t_per_mwh
        solution.add(FUEL_MMBTU, mmbtu)
        solution.add(UNIT_CO2_T, co2_t)
        solution.add(CO2_T, co2_t.sum(axis=1) + of_renewables_t.sum(axis=1))

    def fields(self, solution: ucev.Solution) -> Mapping[str, Any]:
        (fuels, columns), step_h = by_fuel(solution), solution.problem.step_h
        totals = {name: solution.expected(one).sum(axis=1) for name, one in columns.items()}
        totals = {
            "generation_mwh": totals.pop("output_mw") * step_h,
            "curtailed_mwh": totals.pop("curtailed_mw") * step_h,
        } | totals
        co2_t = _co2_t(solution)
        if co2_t is None:
            del totals["co2_t"]
        return {
            "co2_t": co2_t,
            "by_fuel": {
                fuel: {name: round(float(one[at]), 9) for name, one in totals.items()}
                for at, fuel in enumerate(fuels.labels)
            },
        }

    def tallies_by_step(
        self, solution: ucev.Solution, cost_by_step: ucev.Array
    ) -> Mapping[str, Any]:
        (fuels, columns), step_h = by_fuel(solution), solution.problem.step_h
        output_mwh, curtailed_mwh = (
            columns.pop(name)[0] * step_h for name in ("output_mw", "curtailed_mw")
        )
        tallies = {
            fuel: {
                "generation_mwh": ucev.Tally(output_mwh[at], column=f"{fuel}_generation_mwh"),
                "curtailed_mwh": ucev.Tally(curtailed_mwh[at]),
                **{name: ucev.Tally(values[0, at]) for name, values in columns.items()},
            }
            for at, fuel in enumerate(fuels.labels)
        }
        if _co2_t(solution) is None:
            return {"by_fuel": tallies}
        return {"by_fuel": tallies, "co2_t": ucev.Tally(solution[CO2_T][0], column="co2_t")}

    def state_by_step(self, solution: ucev.Solution) -> Mapping[str, ucev.Array]:
        return units_on(solution)

    def tables(self, solution: ucev.Solution) -> Mapping[str, "pd.DataFrame"]:
        (fuels, columns), problem = by_fuel(solution), solution.problem
        return {
            "by_fuel": solution.frame((problem.scenarios.axis, fuels, problem.steps), **columns)
        }

    def remarks(self, solution: ucev.Solution) -> list[str]:
        if (co2_t := _co2_t(solution)) is None:
            return []
        sentence = f"CO2: {rounded(co2_t)} t{' expected' * (len(solution.problem.scenarios) > 1)}."
        is_unknown = ~rates_of(solution.problem).has_a_rate & solution[ON][0].round().any(axis=1)
        if is_unknown.any():
            first = solution[UNITS].axis.labels[int(is_unknown.argmax())]
            sentence += (
                f" Units with no CO2 rate count as clean ({is_unknown.sum():,} of those that run, "
                f"such as {first})."
            )
        return [sentence]


def _is_read(problem: ucev.Problem, *totals: ucev.Sum) -> bool:
    """Curves and starts take many rows, which a mere account of the result does not need."""
    return any(total in family.requires for family in problem.families for total in totals)


def _co2_t(solution: ucev.Solution) -> float | None:
    """The expected total. None if the case has no rates."""
    by_step = solution[CO2_T]
    if not (rates_of(solution.problem).has_a_rate.any() or np.any(by_step)):
        return None
    return float(solution.expected(by_step).sum())


@ucev.hookimpl
def ucev_families() -> list[ucev.Family]:
    return [Fuels(), CarbonPolicy()]
