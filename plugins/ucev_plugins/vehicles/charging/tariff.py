"""A fourth mode: owners follow a time-of-use price, whatever the grid needs."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

import ucev
from ucev import Array
from ucev_plugins.figures.series import panels
from ucev_plugins.vehicles.charging.cheapest_stays import gain_by_stay_mwh
from ucev_plugins.vehicles.charging.response import (
    Response,
    as_owners_respond,
    delayed,
    delayed_piece_by_piece,
)
from ucev_plugins.vehicles.fast_path import all_totals
from ucev_plugins.vehicles.quantities import CHARGE_MW, CHARGING, FLEET_CHARGE_MW, PIECES
from ucev_plugins.vehicles.stays.limits import VehicleRule
from ucev_plugins.vehicles.stays.pieces import Pieces
from ucev_plugins.vehicles.stays.stays import stays_in_rows

if TYPE_CHECKING:
    import pandas as pd

_NIGHT_RATE = (50.0,) * 7 + (100.0,) * 16 + (50.0,)


@ucev.settings("tariff")
class TimeOfUse:
    """The `[tariff]` table."""

    price_per_mwh: tuple[float, ...] = _NIGHT_RATE
    """One for each step, or for each of a day's 24 hours."""


def _price_by_step(problem: ucev.Problem) -> Array:
    prices, steps = np.array(problem.settings(TimeOfUse).price_per_mwh), len(problem.steps)
    # The default is by the hour, even where the case has 24 steps of another length.
    if len(prices) == steps and tuple(prices) != _NIGHT_RATE:
        return prices
    if len(prices) != 24:
        by_step = f"{steps}, one a step, or " * (steps != 24)
        raise problem.table("tariff").error(
            f"price_per_mwh has {len(prices)} values. Give {by_step}24, one an hour."
        )
    # A step may span several hours, so its price is the mean at 60 moments within it.
    moments_h = (np.arange(steps)[:, None] + (np.arange(60) + 0.5) / 60) * problem.step_h
    hour_of_day = _clock_h(problem, moments_h).astype(int) % 24
    return np.asarray(prices[hour_of_day].mean(axis=1).round(9))


def _clock_h(problem: ucev.Problem, elapsed_h: Array) -> Array:
    """The time on the clock. A horizon an hour short of whole days, or past them, has a change."""
    if problem.window is not None:
        return np.asarray(problem.window.clock_h[:, None] + elapsed_h % problem.step_h)
    horizon_h = len(problem.steps) * problem.step_h
    if horizon_h > 22 and round(horizon_h) % 24 == 23:  # the clock skips an hour
        return np.where(elapsed_h >= problem.clock_change_h, elapsed_h + 1, elapsed_h)
    if horizon_h > 22 and round(horizon_h) % 24 == 1:  # the clock repeats an hour
        return np.where(elapsed_h >= problem.clock_change_h + 1, elapsed_h - 1, elapsed_h)
    return elapsed_h


class Tariff(VehicleRule):
    """Vehicles charge at full power in the cheapest hours of their stay, the earliest first."""

    name = "tariff"
    selected = "on-request"
    settings = (TimeOfUse, Response)
    provides = (CHARGING,)
    contributes = (CHARGE_MW,)
    requires = (PIECES,)
    conflicts = ("coordinated", "uncontrolled")

    def prepare(self, problem: ucev.Problem) -> None:
        _price_by_step(problem)  # raises if the prices do not fit the steps
        if not problem.table("tariff").values:
            problem.warn("There is no [tariff] price_per_mwh, so 23:00 to 07:00 is taken as cheap.")

    def build(self, model: ucev.Model) -> None:
        model.add(CHARGE_MW, model.uncertain(self.fixed_charge_mw(model.problem, model[PIECES])))

    def fixed_charge_mw(self, problem: ucev.Problem, pieces: Pieces) -> Array:
        """Sort each stay's pieces by price, and fill them in that order."""
        stays, price = stays_in_rows(problem), _price_by_step(problem)
        # Amounts of energy are in MW for one step, at the meter.
        wanted = (
            gain_by_stay_mwh(problem, pieces, price)
            / stays.key("charge_efficiency")
            / problem.step_h
        )
        by_price = np.argsort(price[stays.step], axis=1, kind="stable")[None]
        sorted_max_mw = np.take_along_axis(pieces.max_charge_mw, by_price, axis=2)
        charged_so_far = np.minimum(np.cumsum(sorted_max_mw, axis=2), wanted)
        sorted_charge_mw = np.diff(charged_so_far, prepend=0)
        by_time = np.argsort(by_price, axis=2)
        charge_mw = np.take_along_axis(sorted_charge_mw, by_time, axis=2)
        return np.asarray(
            as_owners_respond(problem, pieces, charge_mw, delayed) * stays.controllable
        )

    def check(self, solution: ucev.Solution) -> None:
        """Each piece takes what is left once all better pieces have charged at full power."""
        problem, stays, pieces = solution.problem, stays_in_rows(solution.problem), solution[PIECES]
        price = _price_by_step(problem)[stays.step]
        mwh_per_mw = stays.key("charge_efficiency")[:, 0] * problem.step_h
        wanted = gain_by_stay_mwh(problem, pieces, _price_by_step(problem))[..., 0] / mwh_per_mw
        charge_mw = np.zeros(pieces.hours.shape)
        for piece in range(price.shape[1]):
            own_price, is_earlier = price[:, [piece]], np.arange(price.shape[1]) < piece
            is_better = (price < own_price) | ((price == own_price) & is_earlier)
            left = wanted - (pieces.max_charge_mw * is_better).sum(axis=2)
            charge_mw[..., piece] = np.clip(left, 0, pieces.max_charge_mw[..., piece])
        charge_mw = as_owners_respond(problem, pieces, charge_mw, delayed_piece_by_piece)
        solution.add(CHARGE_MW, charge_mw * stays.controllable)

    def fields(self, solution: ucev.Solution) -> Mapping[str, Any]:
        bill_per_h = solution.expected(self._charge_mw(solution)) @ _price_by_step(solution.problem)
        return {"owners_bill": bill_per_h * solution.problem.step_h}

    def tallies_by_step(
        self, solution: ucev.Solution, cost_by_step: ucev.Array
    ) -> Mapping[str, Any]:
        bill_per_h = self._charge_mw(solution)[0] * _price_by_step(solution.problem)
        return {"owners_bill": ucev.Tally(bill_per_h * solution.problem.step_h)}

    def tables(self, solution: ucev.Solution) -> Mapping[str, "pd.DataFrame"]:
        problem = solution.problem
        columns = {"price_per_mwh": _price_by_step(problem), "charge_mw": self._charge_mw(solution)}
        return {"tariff": solution.frame((problem.scenarios.axis, problem.steps), **columns)}

    def _charge_mw(self, solution: ucev.Solution) -> Array:
        """That of all vehicles on the tariff, by scenario and step."""
        problem, modes = solution.problem, solution.problem.modes_of(self)
        if modes == problem.modes:
            return np.asarray(solution[FLEET_CHARGE_MW].sum(axis=1))
        return np.asarray(
            all_totals(solution).summed(problem, modes, lambda one: one.mode).charge_mw.sum(axis=1)
        )


@ucev.hookimpl
def ucev_families() -> list[ucev.Family]:
    return [Tariff()]


@ucev.hookimpl
def ucev_modes() -> list[ucev.Mode]:
    return [ucev.Mode("tariff", ("tariff",), "Owners charge when a time-of-use price is lowest.")]


@ucev.hookimpl
def ucev_figures() -> list[ucev.Figure]:
    shown = {"Tariff (per MWh)": ("price_per_mwh",), "Power (MW)": ("charge_mw",)}
    return [
        panels("tariff", "The tariff, and the expected charging that follows it", "tariff", shown)
    ]
