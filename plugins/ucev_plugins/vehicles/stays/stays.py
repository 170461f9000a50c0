"""The stays of all fleets in all kept scenarios, laid out as arrays."""

from typing import TYPE_CHECKING

import attrs
import numpy as np

import ucev
from ucev import Array, Axis
from ucev_plugins.vehicles.stays.quantities import CAN_DISCHARGE, PART_KEY, V2G_SHARES
from ucev_plugins.vehicles.stays.routes import Route, routes_of
from ucev_plugins.vehicles.travel.fleet import Fleet
from ucev_plugins.vehicles.travel.quantities import FLEETS
from ucev_plugins.vehicles.travel.source import StaySource
from ucev_plugins.vehicles.travel.stay_data import (
    ARRIVAL_H,
    BATTERY_KWH,
    CHARGE_KW,
    ENERGY_KWH,
    LENGTH_H,
    NUMBER,
    VEHICLES,
    arranged,
    data_key,
    in_full,
    is_seeded,
)

if TYPE_CHECKING:
    import pandas as pd

MAX_PIECES = 50_000_000
_FEWEST_PIECES = 10  # of a stay whose hours differ by scenario, to refuse before drawing them


@attrs.frozen(eq=False)
class Stays:
    """The stays of all fleets in a problem's scenarios, as `stays_of` gives them.

    A stay is one spell that a group of like vehicles spends plugged in. Every scenario has the same
    number of stays: one with fewer is padded with empty ones. Every stay has the same number of
    pieces, one a step, and the pieces outside its hours are empty.

    Hours count from the start of the horizon, and may run past its end. There they wrap round, so
    that a night's stay ends in the first steps.

    Attributes:
        fleets: The problem's fleets.
        fleet: For each stay, the position of its fleet in `fleets`.
        vehicles: Scenarios by stays: how many vehicles plug in.
        arrival_h: Scenarios by stays: when they plug in.
        length_h: Scenarios by stays: how long they stay; 0 for an empty stay.
        energy_kwh: Scenarios by stays: what each vehicle has used from its battery before it.
        first_step: For each stay, the step of its piece 0: that of its earliest arrival in any
            scenario. It is not wrapped round.
        step: Stays by pieces: the step of the horizon that each piece falls in.
        axes: The axes of stays and of pieces, for a variable or a check.
        in_v2g: With one row for each stay: False for vehicles that `v2g_share` keeps out of V2G.
        number: Scenarios by stays: a stay's position among its fleet's, as drawn or listed.
        own_keys: `battery_kwh` and `charge_kw` as scenarios by stays by 1, if vehicles differ.
        wraps: False in a simulation. What lies past the horizon's end then counts in no step.
    """

    fleets: tuple[Fleet, ...]
    fleet: Array
    vehicles: Array
    arrival_h: Array
    length_h: Array
    energy_kwh: Array
    first_step: Array
    step: Array
    axes: tuple[Axis, Axis]
    in_v2g: Array
    number: Array = attrs.field(factory=lambda: np.zeros((0, 0), dtype=int), kw_only=True)
    own_keys: dict[str, Array] = attrs.field(factory=dict, kw_only=True)
    wraps: bool = attrs.field(default=True, kw_only=True)

    @property
    def fleet_axis(self) -> Axis:
        """The fleets' names, as an axis."""
        return Axis("fleet", [fleet.name for fleet in self.fleets])

    @property
    def controllable(self) -> Array:
        """With one row for each stay: whether its type of vehicle can be scheduled."""
        return self.spread([fleet.kind.controllable for fleet in self.fleets]) > 0

    @property
    def unwrapped_step(self) -> Array:
        """Stays by pieces: like `step`, but counting on past the horizon's end."""
        return np.asarray(self.first_step[:, None] + np.arange(len(self.axes[1])))

    def key(self, name: str) -> Array:
        """Look up one of the fleets' built-in keys for each stay.

        Args:
            name: A key of `[[fleet]]` that is a number, such as `"battery_kwh"`.

        Returns:
            An array of stays by 1, which broadcasts over scenarios and pieces. If the vehicles of a
            fleet differ in that key, it is of scenarios by stays by 1: in `build`, pass what you
            compute from it through `model.uncertain`.
        """
        if name in self.own_keys:
            return self.own_keys[name]
        return self.spread([getattr(fleet.keys, name) for fleet in self.fleets])

    def spread(self, by_fleet: list[float]) -> Array:
        """Give each stay its fleet's number, such as the value of a key of your own.

        Args:
            by_fleet: One number for each of `fleets`.

        Returns:
            An array of stays by 1, which broadcasts over scenarios and pieces.
        """
        return np.array(by_fleet, dtype=float)[self.fleet, None]

    def by_fleet(self, by_piece: Array, steps: int) -> Array:
        """For `check` and for tables: add up each fleet's pieces in each step.

        Args:
            by_piece: An array of scenarios by stays by pieces, such as `solution[CHARGE_MW]`.
            steps: The number of steps, `len(problem.steps)`.

        Returns:
            An array of scenarios by fleets by steps.
        """
        size = len(self.fleets) * steps
        if not self.wraps:
            by_piece = by_piece * (self.unwrapped_step < steps)
        cell = (self.fleet[:, None] * steps + self.step).ravel()
        rows = [np.bincount(cell, values.ravel(), minlength=size) for values in by_piece]
        return np.array(rows, dtype=float).reshape(len(by_piece), len(self.fleets), steps)


def stays_of(problem: ucev.Problem) -> Stays:
    """Lay out the stays of a problem's kept scenarios. It is done once, so calls are cheap.

    Args:
        problem: A prepared problem: `model.problem`, `solution.problem` or `ucev.prepare(case)`.

    Returns:
        The stays of all fleets. For a case without fleets, the arrays have no stays.

    Raises:
        InputError: If the stays have more pieces than the limit.

    Example:
        The MWh that all vehicles use in each scenario:

        >>> stays = stays_of(ucev.prepare("starter"))
        >>> used_mwh = (stays.vehicles * stays.energy_kwh).sum(axis=1) / 1000
    """
    return problem.derived(_all_stays)


def stays_in_rows(problem: ucev.Problem) -> Stays:
    """The stays that have rows of their own. They are all, unless a fleet takes the fast path."""
    return problem.derived(_stays_in_rows)


def v2g_shares(problem: ucev.Problem, fleet: Fleet) -> list[tuple[float, bool]]:
    """The shares that each of a fleet's stays is split into, and whether each takes part in V2G.

    The vehicles that take part get stays of their own, so they cannot draw on the others' energy.
    """
    share = problem[V2G_SHARES].get(fleet.name, 1.0) if problem[CAN_DISCHARGE] else 1.0
    return [(own, takes_part) for own, takes_part in ((share, True), (1 - share, False)) if own > 0]


def fleet_table(solution: ucev.Solution, **by_fleet: Array) -> "pd.DataFrame":
    """A table by scenario, fleet and step."""
    problem = solution.problem
    over = (problem.scenarios.axis, stays_in_rows(problem).fleet_axis, problem.steps)
    return solution.frame(over, **by_fleet)


def gather_by_fleet(problem: ucev.Problem, by_piece: ucev.Expr) -> ucev.Expr:
    """For `build`: from the stays in rows by pieces, to fleets by steps."""
    stays = stays_in_rows(problem)
    return by_piece.scatter((stays.fleet[:, None], stays.step), (stays.fleet_axis, problem.steps))


def _all_stays(problem: ucev.Problem) -> Stays:
    return _lay_out(problem, [True] * len(problem[FLEETS]))


def _stays_in_rows(problem: ucev.Problem) -> Stays:
    has_rows = [route is Route.ROWS for route in routes_of(problem)]
    return stays_of(problem) if all(has_rows) else _lay_out(problem, has_rows)


def _lay_out(problem: ucev.Problem, is_included: list[bool]) -> Stays:
    fleets = problem[FLEETS]
    tables = [np.zeros((len(problem.scenarios), 0, NUMBER + 1))]  # a case may have no fleets
    fleet_of_stay: list[int] = []
    in_v2g: list[bool] = []
    labels: list[str] = []
    for position in np.flatnonzero(is_included).tolist():
        fleet, whole = fleets[position], _table_of(problem, fleets[position])
        is_numbered = len(whole) == 1 and problem.window is None
        numbers = whole[0, :, NUMBER].astype(int) if is_numbered else range(whole.shape[1])
        for copy, (share, takes_part) in enumerate(v2g_shares(problem, fleet)):
            tables.append(whole * np.where(np.arange(NUMBER + 1) == VEHICLES, share, 1))
            in_v2g += [takes_part] * whole.shape[1]
            fleet_of_stay += [position] * whole.shape[1]
            first = 1 + copy * int(problem.scenarios.data.get(PART_KEY, [whole.shape[1]])[0])
            labels += [f"{fleet.name}#{first + number}" for number in numbers]
    table = np.moveaxis(np.concatenate(tables, axis=1), -1, 0)
    vehicles, arrival_h, length_h, energy_kwh = table[[VEHICLES, ARRIVAL_H, LENGTH_H, ENERGY_KWH]]
    own_keys = {
        key: table[column, ..., None]
        for key, column in (("battery_kwh", BATTERY_KWH), ("charge_kw", CHARGE_KW))
        if (table[column] != np.array([getattr(f.keys, key) for f in fleets])[fleet_of_stay]).any()
    }

    length_h = np.where(vehicles > 0, length_h, 0)
    first_step, piece_count = _steps_spanned(arrival_h, length_h, problem.step_h)
    _refuse_too_many_pieces(problem, vehicles.size * piece_count)
    pieces = np.arange(piece_count)
    return Stays(
        fleets=fleets,
        fleet=np.array(fleet_of_stay, dtype=int),
        vehicles=vehicles,
        arrival_h=arrival_h,
        length_h=length_h,
        energy_kwh=energy_kwh,
        first_step=first_step,
        step=(first_step[:, None] + pieces) % len(problem.steps),
        axes=(Axis("stay", labels), Axis("piece", pieces)),
        in_v2g=np.array(in_v2g, dtype=bool)[:, None],
        number=table[NUMBER].astype(int),
        own_keys=own_keys,
        wraps=problem.window is None,
    )


def _table_of(problem: ucev.Problem, fleet: Fleet) -> Array:
    """A fleet's stay data in full, in all scenarios."""
    scenarios = problem.scenarios
    if not is_seeded(fleet, scenarios):
        return in_full(fleet.keys, scenarios.data[data_key(fleet)])
    source = StaySource.of(problem, fleet)
    _refuse_too_many_pieces(problem, len(scenarios) * source.count, at_least=True)
    table = np.array([source.table(scenario) for scenario in range(len(scenarios))])
    return arranged(table, len(problem.steps) * problem.step_h)


def _steps_spanned(arrival_h: Array, length_h: Array, step_h: float) -> tuple[Array, int]:
    """Each stay's first step in any scenario, and how many steps cover any stay in all of them."""
    is_real = length_h > 0
    end = np.where(is_real, np.ceil((arrival_h + length_h) / step_h), 0).max(axis=0)
    first = np.where(is_real, np.floor(arrival_h / step_h), end).min(axis=0).astype(int)
    return first, int((end - first).max(initial=1))


def _refuse_too_many_pieces(problem: ucev.Problem, count: int, at_least: bool = False) -> None:
    if count > (MAX_PIECES / _FEWEST_PIECES if at_least else MAX_PIECES):
        have = f" have {count:,} stays" if at_least else f"' stays have {count:,} pieces"
        raise problem.table("scenarios").error(
            f"the kept scenarios{have}, past the limit of {MAX_PIECES:,} pieces for ordinary rows. "
            "Keep fewer scenarios, or use fewer cohorts."
        )
