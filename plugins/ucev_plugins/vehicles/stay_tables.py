"""The tables with a row for each stay or piece. For a large fleet, they are made in parts."""

from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

import ucev
from ucev import Array
from ucev_plugins.vehicles.fast.parts import parts_of
from ucev_plugins.vehicles.fast_path import checked_parts
from ucev_plugins.vehicles.quantities import CHARGE_MW, DISCHARGE_MW, PIECES, STORED_MWH
from ucev_plugins.vehicles.stays.pieces import Pieces, pieces_for_check
from ucev_plugins.vehicles.stays.routes import Route, fleets_on, routes_of
from ucev_plugins.vehicles.stays.sections import sections_of
from ucev_plugins.vehicles.stays.stays import stays_in_rows
from ucev_plugins.vehicles.totals import is_plugged_in
from ucev_plugins.vehicles.travel.quantities import FLEETS
from ucev_plugins.vehicles.travel.source import StaySource

if TYPE_CHECKING:
    import pandas as pd

MOST_ROWS_SAVED = 50_000
"""A larger table is made only when it is asked for."""
MAX_ROWS = 50_000_000


def scenario_stays(solution: ucev.Solution) -> "pd.DataFrame":
    """A row for each stay in each scenario."""
    problem = solution.problem
    frames = [_stays(solution, problem, solution[PIECES])]
    for fleet, route in zip(problem[FLEETS], routes_of(problem), strict=True):
        for scenario in range(len(problem.scenarios)) if route is not Route.ROWS else ():
            for part in parts_of(problem, fleet, scenario):
                frames.append(_stays(solution, part.problem, pieces_for_check(part.problem)))
    return _in_order(problem, frames)


def _stays(solution: ucev.Solution, problem: ucev.Problem, pieces: Pieces) -> "pd.DataFrame":
    stays, horizon_h = stays_in_rows(problem), len(problem.steps) * problem.step_h
    if not stays.wraps:
        horizon_h = np.inf
    sources = [StaySource.of(solution.problem, fleet) for fleet in stays.fleets]
    differ = any(source.has_own_vehicles for source in sources)
    own = {key: stays.key(key)[..., 0] for key in ("battery_kwh", "charge_kw") if differ}
    table = solution.frame(
        (problem.scenarios.axis, stays.axes[0]),
        fleet=[stays.fleets[index].name for index in stays.fleet] or "",  # text, even if empty
        vehicles=stays.vehicles,
        arrival_h=stays.arrival_h % horizon_h,
        departure_h=(stays.arrival_h + stays.length_h) % horizon_h,
        energy_kwh=stays.energy_kwh,
        off_grid_mwh=pieces.off_grid_mwh[..., 0],
        unreachable_mwh=pieces.unreachable_mwh[..., 0],
        **own,
    )
    is_real = stays.vehicles > 0
    if any(fleet.places for fleet in stays.fleets):
        is_real &= (stays.length_h > 0) | (stays.energy_kwh > 0) | (pieces.off_grid_mwh[..., 0] > 0)
        vehicle = stays.number // _stays_per_vehicle(solution.problem)[stays.fleet]
        table = table.assign(vehicle=vehicle.ravel() + 1, hours=stays.length_h.ravel().round(9))
    table = table.assign(**_whereabouts(problem, *np.indices(is_real.shape).reshape(2, -1)))
    return table[is_real.ravel()].reset_index(drop=True)


def stay_charging(solution: ucev.Solution) -> "pd.DataFrame":
    """A row for each piece in which vehicles are plugged in, from arrival to departure."""
    problem, frames = solution.problem, [_pieces(solution)]
    for position in fleets_on(problem, Route.FAST):
        for scenario in range(len(problem.scenarios)):
            frames += map(_pieces, checked_parts(solution, position, scenario))
            _refuse_too_many(frames, "Ask result.vehicle_schedules for one fleet and scenario.")
    return _in_order(problem, frames)


def _pieces(solution: ucev.Solution) -> "pd.DataFrame":
    import pandas as pd

    stays, pieces = stays_in_rows(solution.problem), solution[PIECES]
    is_listed, window = is_plugged_in(pieces), solution.problem.window
    if window is not None and window.is_a_part:  # which ends before some stays do
        is_listed = is_listed & (stays.unwrapped_step < window.end_step)
    scenario, stay, piece = at = np.nonzero(is_listed)
    labels = _labels(solution, scenario, stay)
    of_stay = pd.Categorical.from_codes(stay, pd.Index(stays.axes[0].labels))
    columns = {"scenario": labels["scenario"], "stay": of_stay, "fleet": labels["fleet"]}
    numbers = _rounded(
        hours=pieces.hours[at],
        charge_mw=solution[CHARGE_MW][at],
        discharge_mw=solution[DISCHARGE_MW][at],
        stored_mwh=solution[STORED_MWH][at],
        soc=_soc(solution, at),
    )
    columns |= _whereabouts(solution.problem, scenario, stay)
    return pd.DataFrame(columns | {"step": stays.step[stay, piece]} | numbers)


def vehicle_schedules(
    solution: ucev.Solution,
    fleet: str | None = None,
    scenario: str | int | None = None,
    in_parts: bool = False,
) -> "pd.DataFrame | Iterator[pd.DataFrame]":
    """A row for each vehicle and step in which it is plugged in. None chooses all."""
    import pandas as pd

    problem = solution.problem
    fleets = _chosen("fleet", fleet, [one.name for one in problem[FLEETS]])
    scenarios = _chosen("scenario", scenario, list(problem.scenarios.names))
    if pooled := [one.name for at, one in fleets_on(problem, Route.POOLED).items() if at in fleets]:
        raise ucev.InputError(
            f"the fleet {pooled[0]!r} was one pooled battery, so its vehicles have no schedules. "
            "Solve without pooled-battery."
        )
    parts = _schedules_in_parts(solution, fleets, scenarios)
    if in_parts:
        return parts
    frames = []
    for frame in parts:
        frames.append(frame)
        _refuse_too_many(frames, "Choose a fleet and a scenario, or use `ucev schedules`.")
    table = pd.concat(frames, ignore_index=True)
    keys = ["scenario", "fleet", "vehicle", *(["mode"] if "mode" in table else []), "stay"]
    return table.sort_values(keys, kind="stable", ignore_index=True)


def _schedules_in_parts(
    solution: ucev.Solution, fleets: list[int], scenarios: list[int]
) -> Iterator["pd.DataFrame"]:
    stays = stays_in_rows(solution.problem)
    is_chosen = np.zeros((len(solution.problem.scenarios), len(stays.fleet), 1), dtype=bool)
    is_chosen[scenarios] = np.isin(stays.fleet, fleets)[:, None]
    yield _schedules(solution, solution, is_chosen)
    for scenario in scenarios:
        for position in sorted(fleets_on(solution.problem, Route.FAST).keys() & fleets):
            for part in checked_parts(solution, position, scenario):
                yield _schedules(solution, part, np.ones(1, dtype=bool))


def _schedules(whole: ucev.Solution, part: ucev.Solution, is_chosen: Array) -> "pd.DataFrame":
    import pandas as pd

    stays, pieces = stays_in_rows(part.problem), part[PIECES]
    scenario, stay, piece = at = np.nonzero(is_plugged_in(pieces) & is_chosen)
    each = _stays_per_vehicle(whole.problem)[stays.fleet[stay]]
    vehicle, own_stay = np.divmod(stays.number[scenario, stay], each)
    vehicles, labels = stays.vehicles[scenario, stay], _labels(part, scenario, stay)
    labels["scenario"] = labels["scenario"].set_categories(whole.problem.scenarios.names)
    numbers = _rounded(
        vehicles=vehicles,
        hours=pieces.hours[at],
        charge_kw=1000 * part[CHARGE_MW][at] / vehicles,
        discharge_kw=1000 * part[DISCHARGE_MW][at] / vehicles,
        soc=_soc(part, at),
    )
    whose = {"vehicle": vehicle + 1, "stay": own_stay + 1, "in_v2g": stays.in_v2g[stay, 0]}
    whose |= _whereabouts(part.problem, scenario, stay)
    return pd.DataFrame(labels | whose | {"step": stays.step[stay, piece]} | numbers)


def _stays_per_vehicle(problem: ucev.Problem) -> Array:
    return np.array([StaySource.of(problem, one).stays_per_vehicle for one in problem[FLEETS]], int)


def _whereabouts(problem: ucev.Problem, scenario: Array, stay: Array) -> dict[str, Any]:
    """The columns `place` and `mode`, if the case has places, or several modes."""
    import pandas as pd

    stays, sections = stays_in_rows(problem), sections_of(problem)
    section = (
        stays.of_runs([run.section for run in stays.runs])[stay, 0] + stays.place[scenario, stay]
    )
    names = {}
    if any(one.place for one in sections):
        names["place"] = [one.place for one in sections]
    if len(problem.modes) > 1:
        names["mode"] = [one.mode for one in sections]
    return {column: pd.Categorical(own)[section] for column, own in names.items()}


def _chosen(kind: str, choice: str | int | None, names: list[str]) -> list[int]:
    """The positions that a name, a position or None stands for."""
    if choice is None:
        return list(range(len(names)))
    if choice in names:
        return [names.index(str(choice))]
    if str(choice).isdecimal() and int(choice) < len(names):
        return [int(choice)]
    raise ucev.InputError(f"there is no {kind} {choice!r}. {ucev.suggest(str(choice), names)}")


def _labels(solution: ucev.Solution, scenario: Array, stay: Array) -> dict[str, Any]:
    import pandas as pd

    problem, stays = solution.problem, stays_in_rows(solution.problem)
    return {
        "scenario": pd.Categorical.from_codes(scenario, pd.Index(problem.scenarios.axis.labels)),
        "fleet": pd.Categorical.from_codes(stays.fleet[stay], pd.Index(stays.fleet_axis.labels)),
    }


def _soc(solution: ucev.Solution, at: tuple[Array, ...]) -> Array:
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.asarray(solution[STORED_MWH][at] / solution[PIECES].battery_mwh[at[0], at[1], 0])


def _rounded(**numbers: Array) -> dict[str, Array]:
    """Rounding drops the solver's noise, and adding 0 turns -0.0 into 0.0."""
    return {name: values.round(9) + 0.0 for name, values in numbers.items()}


def _in_order(problem: ucev.Problem, frames: list["pd.DataFrame"]) -> "pd.DataFrame":
    """One frame, by scenario, fleet and the number in a stay's label, as ordinary rows have it."""
    import pandas as pd

    if len(frames) == 1:
        return frames[0]
    table = pd.concat([frame for frame in frames if len(frame)] or frames, ignore_index=True)
    table["scenario"] = pd.Categorical(table["scenario"].astype(str), problem.scenarios.names)
    fleet = pd.Categorical(table["fleet"].astype(str), [one.name for one in problem[FLEETS]])
    codes, labels = pd.factorize(table["stay"].astype(str))
    number = np.array([int(label.rpartition("#")[2]) for label in labels], dtype=int)[codes]
    table["stay"] = pd.Categorical.from_codes(codes, labels)
    order = np.lexsort((number, fleet.codes, table["scenario"].cat.codes))
    return table.iloc[order].reset_index(drop=True)


def _refuse_too_many(frames: Iterable["pd.DataFrame"], remedy: str) -> None:
    if sum(map(len, frames)) > MAX_ROWS:
        raise ucev.InputError(f"the table is past the limit of {MAX_ROWS:,} rows. {remedy}")


def made_if(is_small: bool, make: Callable[[], "pd.DataFrame"]) -> Any:
    """A table for `Family.tables`. A large one waits to be asked for."""
    return make() if is_small else make
