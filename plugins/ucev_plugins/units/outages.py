"""Forced outages of thermal units. This family says when; `thermal` and `ramping` obey it."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

import ucev
from ucev import Array
from ucev_plugins.units.availability import refuse_if_ignored
from ucev_plugins.units.outage_scenarios import (
    ListedOutage,
    OutageRate,
    Outages,
    RepairTime,
    share_out,
)
from ucev_plugins.units.quantities import AVAILABILITY, ON, UNITS

if TYPE_CHECKING:
    import pandas as pd


class UnitOutages(ucev.Family):
    """Units fail, at random or as listed. One that is out stays committed, and makes nothing."""

    name = "unit-outages"
    settings = (OutageRate, RepairTime, ListedOutage)
    selected_by = (OutageRate, ListedOutage)
    contributes = (AVAILABILITY,)
    requires = (UNITS,)
    uncertainty = Outages()
    gives_way = True

    def prepare(self, problem: ucev.Problem) -> None:
        refuse_if_ignored(problem)

    def build(self, model: ucev.Model) -> None:
        model.limit(AVAILABILITY, "outage", 1 - model.uncertain(share_out(model.problem)))

    def check(self, solution: ucev.Solution) -> None:
        solution.limit(AVAILABILITY, "outage", 1 - share_out(solution.problem))

    def tables(self, solution: ucev.Solution) -> Mapping[str, "pd.DataFrame"]:
        import pandas as pd

        problem, units = solution.problem, solution[UNITS]
        out_mw = _out_mw(problem)
        scenario, unit, step = np.nonzero(out_mw)
        columns = {
            "scenario": pd.Categorical.from_codes(scenario, pd.Index(problem.scenarios.names)),
            "unit": pd.Categorical.from_codes(unit, pd.Index(units.axis.labels)),
            "step": step,
            "out_mw": out_mw[scenario, unit, step],
            "on": solution[ON][0, unit, step].round().astype(int),
        }
        return {"outages": pd.DataFrame(columns)}

    def remarks(self, solution: ucev.Solution) -> list[str]:
        problem = solution.problem
        out_mw = _out_mw(problem)
        hits_a_committed_unit = (out_mw * solution[ON].round()).any(axis=(1, 2))
        probability = problem.scenarios.probabilities @ hits_a_committed_unit
        mean_mw = solution.expected(out_mw).sum(axis=0).mean()
        remark = (
            f"A committed unit is out in {hits_a_committed_unit.sum():,} of "
            f"{len(problem.scenarios):,} scenarios, with probability {probability:.3g}. "
            f"On average {mean_mw:,.1f} MW of capacity is out"
        )
        by_rates_mw = (
            problem.column(OutageRate, "forced_outage_rate") * problem[UNITS].max_mw
        ).sum()
        if by_rates_mw:  # sampling and reduction can lose rare outages, and this shows it
            remark += f", where the outage rates imply {by_rates_mw:,.1f} MW"
        return [f"{remark}."]


def _out_mw(problem: ucev.Problem) -> Array:
    """The capacity that is out, by scenario, unit and step."""
    return np.asarray(share_out(problem) * problem[UNITS].max_mw)


@ucev.hookimpl
def ucev_families() -> list[ucev.Family]:
    return [UnitOutages()]
