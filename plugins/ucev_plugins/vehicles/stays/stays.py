"""Laying out the stays of all fleets in all kept scenarios."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

import ucev
from ucev import Array, Axis
from ucev_plugins.vehicles.stays.arrays import Run, Stays
from ucev_plugins.vehicles.stays.groups import groups_of
from ucev_plugins.vehicles.stays.quantities import GROUP_KEY, PART_KEY, SHOWN_KEY
from ucev_plugins.vehicles.stays.routes import Route, routes_of
from ucev_plugins.vehicles.stays.sections import sections_of
from ucev_plugins.vehicles.travel.fleet import Fleet
from ucev_plugins.vehicles.travel.quantities import FLEETS
from ucev_plugins.vehicles.travel.source import StaySource
from ucev_plugins.vehicles.travel.stay_data import (
    ARRIVAL_H,
    BATTERY_KWH,
    CHARGE_KW,
    ENERGY_KWH,
    LENGTH_H,
    NO_TARGET,
    NUMBER,
    PLACE,
    SOC_TARGET,
    VEHICLES,
    arranged,
    data_key,
    in_full,
    is_seeded,
    stays_per_battery,
    with_places,
)

if TYPE_CHECKING:
    import pandas as pd

MAX_PIECES = 50_000_000
_FEWEST_PIECES = 10  # of a stay whose hours differ by scenario, to refuse before drawing them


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
    fleets, laid_out = problem[FLEETS], list(_runs(problem, is_included))
    runs = tuple(run for run, _, _ in laid_out)
    tables = [table for _, table, _ in laid_out]
    if has_places := any(run.fleet.places for run in runs):
        tables = [with_places(run.fleet.keys, table) for run, table, _ in laid_out]
    tables = tables or [np.zeros((len(problem.scenarios), 0, NUMBER + 1))]
    table = np.moveaxis(np.concatenate(tables, axis=1), -1, 0)
    lengths = [run.stays.stop - run.stays.start for run in runs]

    def by_stay(by_run: list[Any], kind: type) -> Array:
        return np.repeat(np.array(by_run, dtype=kind), lengths)

    share = by_stay([run.group.share for run in runs], float)
    vehicles, arrival_h, length_h, energy_kwh = table[[VEHICLES, ARRIVAL_H, LENGTH_H, ENERGY_KWH]]
    length_h = np.where(vehicles > 0, length_h, 0)
    first_step, piece_count = _steps_spanned(arrival_h, length_h, problem.step_h)
    _refuse_too_many_pieces(problem, vehicles.size * piece_count)
    own_keys = {"battery_kwh": table[BATTERY_KWH], "charge_kw": table[CHARGE_KW]}
    if has_places:
        own_keys |= _keys_by_place(runs, table)
    is_shown, pieces = by_stay([run.is_shown for run in runs], bool), np.arange(piece_count)
    firsts, kinds = np.unique(first_step, return_inverse=True)
    return Stays(
        fleets=fleets,
        fleet=by_stay([fleets.index(run.fleet) for run in runs], int),
        vehicles=vehicles * share * is_shown,
        arrival_h=arrival_h,
        length_h=length_h * is_shown,
        energy_kwh=energy_kwh,
        first_step=first_step,
        step=((firsts[:, None] + pieces) % len(problem.steps))[kinds],
        axes=(
            Axis("stay", [label for *_, own in laid_out for label in own]),
            Axis("piece", pieces),
        ),
        in_v2g=by_stay([run.group.in_v2g for run in runs], bool)[:, None],
        number=table[NUMBER].astype(int),
        own_keys={
            key: values[..., None]
            for key, values in own_keys.items()
            if (values != by_stay([getattr(run.fleet.keys, key) for run in runs], float)).any()
        },
        wraps=problem.window is None,
        place=table[PLACE].astype(int) if has_places else np.broadcast_to(0, vehicles.shape),
        has_target=table[SOC_TARGET] >= 0 if has_places else np.broadcast_to(True, vehicles.shape),
        runs=runs,
    )


def _runs(problem: ucev.Problem, is_included: list[bool]) -> Iterator[tuple[Run, Array, list[str]]]:
    """Each with its fleet's stay data and its labels. A part has only the modes that it shows."""
    data, start = problem.scenarios.data, 0
    flags = data[SHOWN_KEY][0] if SHOWN_KEY in data else [True] * len(problem.modes)
    is_shown = dict(zip(problem.modes, flags, strict=True))
    sections = [(one.fleet, one.mode) for one in sections_of(problem)]
    for position in np.flatnonzero(is_included).tolist():
        fleet = problem[FLEETS][position]
        whole = _table_of(problem, fleet)
        count = whole.shape[1]
        is_numbered = len(whole) == 1 and problem.window is None
        numbers = whole[0, :, NUMBER].astype(int) if is_numbered else np.arange(count)
        for copy, group in enumerate(groups_of(problem, fleet)):
            is_in_the_part = is_shown[group.mode] and copy == data.get(GROUP_KEY, [copy])[0]
            if count and (is_in_the_part or PART_KEY not in data):
                run = Run(
                    stays=slice(start, start + count),
                    fleet=fleet,
                    group=group,
                    stays_per_battery=stays_per_battery(whole),
                    section=sections.index((position, group.mode)),
                    is_shown=bool(is_shown[group.mode]),
                )
                first, name = 1 + copy * int(data.get(PART_KEY, [count])[0]), fleet.name
                if problem.window is not None and problem.window.is_a_part:
                    first = copy  # so that a stay has the same name in every check
                    numbers = whole[0, :, NUMBER].astype(int) * len(groups_of(problem, fleet))
                if GROUP_KEY in data:  # to name a million stays a day would take too long
                    yield run, whole, [f"one of {name}"] * count
                else:
                    yield run, whole, [f"{name}#{number}" for number in (first + numbers).tolist()]
                start += count


def _keys_by_place(runs: tuple[Run, ...], table: Array) -> dict[str, Array]:
    """A stay with no target of its own gets that of home, up to which unmanaged vehicles charge."""
    discharge_kw, soc_target = np.empty((2, *table.shape[1:]))
    for run in runs:
        by_place = np.array(run.fleet.discharge_kw_by_place)
        discharge_kw[:, run.stays] = by_place[table[PLACE][:, run.stays].astype(int)]
        own = run.by_battery(table[SOC_TARGET, ..., None])
        soc_target[:, run.stays] = np.where(own == NO_TARGET, own[..., -1:], own).reshape(
            len(own), -1
        )
    return {"discharge_kw": discharge_kw, "soc_target": soc_target}


def _table_of(problem: ucev.Problem, fleet: Fleet) -> Array:
    """A fleet's stay data in full, in all scenarios."""
    scenarios = problem.scenarios
    if not is_seeded(fleet, scenarios):
        table = in_full(fleet.keys, scenarios.data[data_key(fleet)])
        return with_places(fleet.keys, table) if fleet.places else table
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
