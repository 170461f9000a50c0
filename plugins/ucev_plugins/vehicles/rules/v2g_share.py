"""Only some of a fleet's vehicles take part in V2G."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

import ucev
from ucev import Array
from ucev_plugins.figures.series import panels
from ucev_plugins.vehicles.fast_path import bulk_totals
from ucev_plugins.vehicles.quantities import DISCHARGE_MW, PIECES
from ucev_plugins.vehicles.stays.groups import groups_of
from ucev_plugins.vehicles.stays.limits import VehicleRule
from ucev_plugins.vehicles.stays.quantities import CAN_DISCHARGE, GROUP_KEY, V2G_SHARES
from ucev_plugins.vehicles.stays.stays import fleet_table, stays_in_rows
from ucev_plugins.vehicles.travel.fleet import FLEET_ROWS
from ucev_plugins.vehicles.travel.quantities import FLEETS

if TYPE_CHECKING:
    import pandas as pd


@ucev.rows(FLEET_ROWS)
class Share:
    """The key of a fleet's row for the share of its vehicles that may discharge."""

    v2g_share: float = ucev.key(default=1.0, at_least=0, at_most=1)


def _power_mw(solution: ucev.Solution) -> Array:
    """By piece: what that share of all the vehicles could feed."""
    problem, stays = solution.problem, stays_in_rows(solution.problem)
    share = stays.spread([fleet.row.read(Share).v2g_share for fleet in stays.fleets])
    if GROUP_KEY in problem.scenarios.data:  # all of these take part, or none does
        (group,) = problem.scenarios.data[GROUP_KEY]
        share = np.array([groups_of(problem, run.fleet)[group].in_v2g for run in stays.runs[:1]])
    charger_mw = stays.key("discharge_kw") / 1000 * stays.controllable
    per_vehicle_mw = charger_mw * solution[PIECES].hours / problem.step_h
    return np.asarray(share * stays.vehicles[..., None] * per_vehicle_mw)


class V2gShare(VehicleRule):
    """Each stay is split into the vehicles that may discharge and those that may not."""

    name = "v2g-share"
    settings = (Share,)
    provides = (V2G_SHARES,)
    requires = (FLEETS, PIECES, DISCHARGE_MW)

    def prepare(self, problem: ucev.Problem) -> None:
        shares = {fleet.name: fleet.row.read(Share).v2g_share for fleet in problem[FLEETS]}
        problem.provide(V2G_SHARES, shares)  # The stays are split by these, so there are no rows

    def check(self, solution: ucev.Solution) -> None:
        stays, steps = stays_in_rows(solution.problem), solution.problem.steps
        fed_mw = stays.by_fleet(solution[DISCHARGE_MW], len(steps))
        most_mw = stays.by_fleet(_power_mw(solution), len(steps))
        solution.at_most("v2g_share", fed_mw, most_mw, (stays.fleet_axis, steps))

    def tables(self, solution: ucev.Solution) -> Mapping[str, "pd.DataFrame"]:
        stays, steps = stays_in_rows(solution.problem), len(solution.problem.steps)
        available_mw = stays.by_fleet(_power_mw(solution), steps)
        fed_mw = stays.by_fleet(solution[DISCHARGE_MW], steps)
        if (bulk := bulk_totals(solution)) is not None:
            bulk = bulk.by_fleet(solution.problem)
            # Without V2G, the stays are not split, and all their chargers are counted.
            shares = [[fleet.row.read(Share).v2g_share] for fleet in stays.fleets]
            share = 1 if solution.problem[CAN_DISCHARGE] else np.array(shares)
            available_mw, fed_mw = (
                available_mw + share * bulk.v2g_charger_mw,
                fed_mw + bulk.discharge_mw,
            )
        return {"v2g_share": fleet_table(solution, available_mw=available_mw, discharge_mw=fed_mw)}


@ucev.hookimpl
def ucev_families() -> list[ucev.Family]:
    return [V2gShare()]


@ucev.hookimpl
def ucev_figures() -> list[ucev.Figure]:
    shown = {"Power (MW)": ("available_mw", "discharge_mw")}
    title = "Expected power of the vehicles that take part in V2G"
    return [panels("v2g-share", title, "v2g_share", shown)]
