"""Scenarios that the case lists stay by stay."""

from collections import Counter, defaultdict

import attrs
import numpy as np

import ucev
from ucev import Array
from ucev_plugins.vehicles.travel.drawing import with_own_columns
from ucev_plugins.vehicles.travel.fleet import FLEET_ROWS, OWN_KEYS
from ucev_plugins.vehicles.travel.listed_tours import STAY_ROWS, listed_tours
from ucev_plugins.vehicles.travel.quantities import FLEETS
from ucev_plugins.vehicles.travel.stay_data import VEHICLES, arranged, data_key, padded


@ucev.rows(STAY_ROWS, file_key="scenarios.file")
class GivenStay:
    """The keys of a `[[scenarios.stay]]` row: one stay in one scenario."""

    scenario: str
    probability: float = ucev.key(above=0, at_most=1, synonyms=("prob", "weight"))
    fleet: str
    vehicles: float = ucev.key(at_least=0, synonyms=("count", "number of vehicles"))
    arrival_h: float = ucev.key(at_least=0, synonyms=("arrival time",))
    departure_h: float = ucev.key(at_least=0, synonyms=("departure time",))
    energy_kwh: float = ucev.key(at_least=0, synonyms=("energy used",))


@ucev.rows(STAY_ROWS, extension="own-vehicles")
class OwnVehicle:
    """The keys in which a listed stay's vehicles may differ from their fleet's."""

    battery_kwh: float | None = ucev.key(default=None, above=0)
    charge_kw: float | None = ucev.key(default=None, at_least=0)


@attrs.frozen(eq=False)
class Given:
    """The listed scenarios, and the stays in them."""

    scenarios: ucev.Scenarios
    tables: dict[str, Array]
    """For each fleet's name, its stays, laid out as scenario data in the order of the rows."""
    own: dict[str, dict[str, Array]]
    """For each fleet's name, the batteries and chargers that its rows give, or NaN."""
    rows: dict[str, list[list[int]]]
    """For each fleet's name, the positions of its rows, by scenario."""


def given_stays(problem: ucev.Problem) -> Given | None:
    """The stays that the case lists, or None if it lists none."""
    return problem.derived(_read)


def listed_stays_a_day(problem: ucev.Problem) -> dict[str, float]:
    """By fleet, in small letters. Unlike `given_stays`, this works in a simulation's windows."""
    stays = problem.rows(GivenStay)
    days = max((stay.arrival_h for stay in stays), default=0) // 24 + 1
    scenarios = len({stay.scenario for stay in stays})
    counts = Counter(stay.fleet.casefold() for stay in stays)
    return {fleet: count / scenarios / days for fleet, count in counts.items()}


def listed_tables(problem: ucev.Problem, given: Given) -> dict[str, Array]:
    """The scenario data of the problem's fleets."""
    data = {}
    for fleet in problem[FLEETS]:
        table = with_own_columns(fleet, given.tables[fleet.name].copy(), given.own[fleet.name])
        if fleet.routine is not None:
            table = listed_tours(problem, fleet, table, given.rows[fleet.name])
        table[..., VEHICLES] *= fleet.scale
        data[data_key(fleet)] = arranged(table, len(problem.steps) * problem.step_h)
    return data


def _read(problem: ucev.Problem) -> Given | None:
    rows, stays = problem.raw_rows(STAY_ROWS), problem.rows(GivenStay)
    if not rows:
        return None
    scenarios = ucev.Scenarios.listed(rows, [(s.scenario, s.probability) for s in stays])
    horizon_h = len(problem.steps) * problem.step_h
    fleets = problem.names(FLEET_ROWS, "fleet").labels
    listed: dict[tuple[str, str], list[int]] = defaultdict(list)  # by fleet and scenario
    for number, (row, stay) in enumerate(zip(rows, stays, strict=True)):
        fleet = _fleet_named(row, stay.fleet, fleets)
        _refuse_hours_past_horizon(row, stay, horizon_h)
        listed[fleet, stay.scenario].append(number)
    numbers = _stay_data(stays, horizon_h)
    own_numbers = {key: problem.column(OwnVehicle, key)[:, 0] for key in OWN_KEYS}
    tables, own, positions = {}, {}, {}
    for fleet in fleets:
        by_scenario = positions[fleet] = [listed[fleet, name] for name in scenarios.names]
        tables[fleet] = padded(numbers, by_scenario)
        columns = {key: padded(values, by_scenario, np.nan) for key, values in own_numbers.items()}
        own[fleet] = {key: values for key, values in columns.items() if not np.isnan(values).all()}
    return Given(scenarios, tables, own, positions)


def _fleet_named(row: ucev.Row, name: str, fleets: tuple[str, ...]) -> str:
    """Capitals do not matter, unless they tell two fleets apart."""
    alike = [fleet for fleet in fleets if fleet.casefold() == name.casefold()]
    if len(alike) == 1:
        return alike[0]
    if name not in fleets:
        raise row.error(f"unknown fleet {name!r}. {ucev.suggest(name, fleets)}")
    return name


def _refuse_hours_past_horizon(row: ucev.Row, stay: GivenStay, horizon_h: float) -> None:
    for key, hour in (("arrival_h", stay.arrival_h), ("departure_h", stay.departure_h)):
        if hour > horizon_h + 1e-9:
            raise row.error(
                f"{key} is {hour:g}, past the horizon of {horizon_h:g} h. Time wraps round, "
                f"so write {hour % horizon_h:g}."
            )


def _stay_data(stays: list[GivenStay], horizon_h: float) -> Array:
    """The four numbers of each stay. One that ends when it begins lasts the whole horizon."""
    lengths_h = [(stay.departure_h - stay.arrival_h) % horizon_h or horizon_h for stay in stays]
    return np.array(
        [
            (stay.vehicles, stay.arrival_h % horizon_h, length_h, stay.energy_kwh)
            for stay, length_h in zip(stays, lengths_h, strict=True)
        ]
    )
