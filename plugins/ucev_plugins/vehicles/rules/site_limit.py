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
    BULK_CHARGE_MW,
    BULK_DISCHARGE_MW,
    CHARGE_MW,
    DISCHARGE_MW,
    FLEET_DOWN_MW,
    FLEET_UP_MW,
)
from ucev_plugins.vehicles.stays.routes import KnownToTheFastPath, has_bulk
from ucev_plugins.vehicles.stays.stays import stays_in_rows
from ucev_plugins.vehicles.travel.fleet import FLEET_ROWS
from ucev_plugins.vehicles.travel.quantities import FLEETS

if TYPE_CHECKING:
    import pandas as pd

_SHORTFALL = "site_shortfall_mw"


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
    # A fleet case that multiplies the vehicles multiplies their depots too.
    limit_mw = np.array(
        [fleet.row.read(Site).site_limit_mw * fleet.scale for fleet in problem[FLEETS]]
    )
    limited = np.flatnonzero(np.isfinite(limit_mw))
    axes = (stays_in_rows(problem).fleet_axis[limited], problem.steps)
    return _Sites(limited, limit_mw[limited, None], axes)


def _gather_by_site(problem: ucev.Problem, by_piece: ucev.Expr) -> ucev.Expr:
    """For `build`: from stays by pieces to sites by steps."""
    stays = stays_in_rows(problem)
    over = (stays.fleet_axis, problem.steps)
    return by_piece.scatter((stays.fleet[:, None], stays.step), over)[_sites(problem).fleet]


def _total_by_site(problem: ucev.Problem, by_piece: Array) -> Array:
    """For `check`: the same, for each scenario."""
    return stays_in_rows(problem).by_fleet(by_piece, len(problem.steps))[:, _sites(problem).fleet]


def _drawn_mw(solution: ucev.Solution) -> Array:
    """The net power by scenario, site and step."""
    problem = solution.problem
    drawn_mw = _total_by_site(problem, solution[CHARGE_MW] - solution[DISCHARGE_MW])
    if has_bulk(problem):
        bulk_mw = solution[BULK_CHARGE_MW] - solution[BULK_DISCHARGE_MW]
        drawn_mw += bulk_mw[:, _sites(problem).fleet]
    return drawn_mw


class SiteLimit(ucev.Family, KnownToTheFastPath):
    """A fleet's net power, with its reserve called, is limited both ways, at a penalty."""

    name = "site-limit"
    settings = (Site, SitePenalty)
    requires = (
        FLEETS,
        CHARGE_MW,
        DISCHARGE_MW,
        FLEET_UP_MW,
        FLEET_DOWN_MW,
        BULK_CHARGE_MW,
        BULK_DISCHARGE_MW,
    )
    checks_each_stay = False

    def build(self, model: ucev.Model) -> None:
        problem, sites = model.problem, _sites(model.problem)
        penalty = problem.settings(SitePenalty).site_limit
        allowed_mw = sites.limit_mw + shortfall.allow(model, _SHORTFALL, sites.axes, penalty)
        drawn_mw = model[CHARGE_MW] - model[DISCHARGE_MW]
        most_drawn_mw = _gather_by_site(problem, drawn_mw + model[FLEET_DOWN_MW])
        most_fed_mw = _gather_by_site(problem, model[FLEET_UP_MW] - drawn_mw)
        if has_bulk(problem):
            bulk_mw = (model[BULK_CHARGE_MW] - model[BULK_DISCHARGE_MW])[sites.fleet]
            most_drawn_mw, most_fed_mw = most_drawn_mw + bulk_mw, most_fed_mw - bulk_mw
        model.require("site_draw_mw", most_drawn_mw <= allowed_mw, priced=True)
        model.require("site_feed_mw", most_fed_mw <= allowed_mw, priced=True)

    def check(self, solution: ucev.Solution) -> None:
        problem, sites = solution.problem, _sites(solution.problem)
        penalty = problem.settings(SitePenalty).site_limit
        allowed_mw = sites.limit_mw + shortfall.check(solution, _SHORTFALL, sites.axes, penalty)
        drawn_mw = _drawn_mw(solution)
        up_mw = _total_by_site(problem, solution[FLEET_UP_MW])
        down_mw = _total_by_site(problem, solution[FLEET_DOWN_MW])
        solution.at_most("drawing", drawn_mw + down_mw, allowed_mw, sites.axes)
        solution.at_least("feeding", drawn_mw - up_mw, -allowed_mw, sites.axes)

    def fields(self, solution: ucev.Solution) -> Mapping[str, Any]:
        return {"site_shortfall_mwh": shortfall.expected_mwh(solution, _SHORTFALL)}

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
    """Offer this plugin's family to ucev."""
    return [SiteLimit()]


@ucev.hookimpl
def ucev_figures() -> list[ucev.Figure]:
    """Offer this plugin's figure to ucev."""
    shown = {"Power (MW)": ("drawn_mw", "limit_mw", "shortfall_mw")}
    return [panels("sites", "Site connections, expected and in total", "sites", shown)]
