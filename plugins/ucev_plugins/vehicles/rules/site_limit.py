"""A depot's connection to the grid."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

import ucev
from ucev import Array
from ucev_plugins.figures.series import panels
from ucev_plugins.system import shortfall
from ucev_plugins.vehicles.quantities import (
    FLEET_CHARGE_MW,
    FLEET_DISCHARGE_MW,
    FLEET_DOWN_MW,
    FLEET_UP_MW,
)
from ucev_plugins.vehicles.stays.stays import stays_in_rows
from ucev_plugins.vehicles.travel.fleet import FLEET_ROWS
from ucev_plugins.vehicles.travel.quantities import FLEETS

if TYPE_CHECKING:
    import pandas as pd

_SHORTFALL = "site_shortfall_mw"
SITE_LIMIT_MW: ucev.Fact[Array] = ucev.Fact("ucev.site_limit_mw", default=np.array(np.inf))
"""The limit that is enforced on each fleet."""


@ucev.rows(FLEET_ROWS)
class Site:
    """The key of a fleet's row for the MW that its connection carries, either way."""

    site_limit_mw: float = ucev.key(default=math.inf, at_least=0)


@ucev.settings("penalty")
class SitePenalty:
    """The key of `[penalty]` for the cost of each MWh beyond a site's limit."""

    site_limit: float = ucev.key(default=10_000.0, at_least=0, infinite=True)


@attrs.frozen(eq=False)
class _Sites:
    """The fleets that have a limit."""

    fleet: Array
    """Each site's position among all fleets."""
    limit_mw: Array
    """With one row for each site."""
    axes: tuple[ucev.Axis, ucev.Axis]
    """Sites by steps."""


def _sites(problem: ucev.Problem) -> _Sites:
    limit_mw = problem[SITE_LIMIT_MW]
    limited = np.flatnonzero(np.isfinite(limit_mw))
    axes = (stays_in_rows(problem).fleet_axis[limited], problem.steps)
    return _Sites(limited, limit_mw[limited, None], axes)


def _drawn_mw(solution: ucev.Solution) -> Array:
    """The net power by scenario, site and step."""
    drawn_mw = solution[FLEET_CHARGE_MW] - solution[FLEET_DISCHARGE_MW]
    return np.asarray(drawn_mw[:, _sites(solution.problem).fleet])


class SiteLimit(ucev.Family):
    """A fleet's net power, with its reserve called, is limited both ways, at a penalty."""

    name = "site-limit"
    settings = (Site, SitePenalty)
    provides = (SITE_LIMIT_MW,)
    requires = (FLEETS, FLEET_CHARGE_MW, FLEET_DISCHARGE_MW, FLEET_UP_MW, FLEET_DOWN_MW)

    def prepare(self, problem: ucev.Problem) -> None:
        # A fleet case that multiplies the vehicles multiplies their depots too.
        limits_mw = [fleet.row.read(Site).site_limit_mw * fleet.scale for fleet in problem[FLEETS]]
        problem.provide(SITE_LIMIT_MW, np.array(limits_mw))

    def build(self, model: ucev.Model) -> None:
        problem, sites = model.problem, _sites(model.problem)
        penalty = problem.settings(SitePenalty).site_limit
        allowed_mw = sites.limit_mw + model.shortfall(_SHORTFALL, sites.axes, penalty)
        drawn_mw = model[FLEET_CHARGE_MW] - model[FLEET_DISCHARGE_MW]
        most_drawn_mw = (drawn_mw + model[FLEET_DOWN_MW])[sites.fleet]
        most_fed_mw = (model[FLEET_UP_MW] - drawn_mw)[sites.fleet]
        model.require("site_draw_mw", most_drawn_mw <= allowed_mw, priced=True)
        model.require("site_feed_mw", most_fed_mw <= allowed_mw, priced=True)

    def check(self, solution: ucev.Solution) -> None:
        problem, sites = solution.problem, _sites(solution.problem)
        penalty = problem.settings(SitePenalty).site_limit
        allowed_mw = sites.limit_mw + solution.shortfall(_SHORTFALL, sites.axes, penalty)
        drawn_mw = _drawn_mw(solution)
        up_mw, down_mw = (solution[way][:, sites.fleet] for way in (FLEET_UP_MW, FLEET_DOWN_MW))
        solution.at_most("drawing", drawn_mw + down_mw, allowed_mw, sites.axes)
        solution.at_least("feeding", drawn_mw - up_mw, -allowed_mw, sites.axes)

    def fields(self, solution: ucev.Solution) -> Mapping[str, Any]:
        return {"site_shortfall_mwh": shortfall.expected_mwh(solution, _SHORTFALL)}

    def tallies_by_step(
        self, solution: ucev.Solution, cost_by_step: ucev.Array
    ) -> Mapping[str, Any]:
        return {"site_shortfall_mwh": shortfall.tally(solution, _SHORTFALL)}

    def tables(self, solution: ucev.Solution) -> Mapping[str, "pd.DataFrame"]:
        problem, sites = solution.problem, _sites(solution.problem)
        table = solution.frame(
            (problem.scenarios.axis, *sites.axes),
            drawn_mw=_drawn_mw(solution),
            limit_mw=sites.limit_mw,
            shortfall_mw=solution.value(_SHORTFALL),
        )
        return {"sites": table}

    def shortfalls(self, solution: ucev.Solution) -> Mapping[str, Array]:
        return {"site_limit": solution.value(_SHORTFALL).sum(axis=1)}

    def remarks(self, solution: ucev.Solution) -> list[str]:
        return shortfall.remark(solution, _SHORTFALL, "Site connections are short")


@ucev.hookimpl
def ucev_families() -> list[ucev.Family]:
    return [SiteLimit()]


@ucev.hookimpl
def ucev_figures() -> list[ucev.Figure]:
    shown = {"Power (MW)": ("drawn_mw", "limit_mw", "shortfall_mw")}
    return [panels("sites", "Site connections, expected and in total", "sites", shown)]
