"""A vehicle that carries its charge has one battery through all its stays and trips."""

import itertools
import random

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy.optimize import linprog

import ucev
from tests.plugins.vehicles.fast.test_fast_path import (
    require_that_the_schedules_sum_to_the_fleets,
)
from tests.random_tours import random_day
from tests.support import CASES, close, exactly, fleet, no_more, optimum, small_case, stay, unit
from ucev.contract.solution import Solution, checked
from ucev.result.record import source_of
from ucev.testing import cases
from ucev_plugins import stays_of

FAST = {"fast_path.from_stays": 0}
ROUTES = pytest.mark.parametrize("route", [{}, FAST], ids=["rows", "prices"])
SEPARATE = ucev.load_case(CASES / "home-and-work")
CARRIED = SEPARATE.updated({"fleet.cars.carries_charge": True})
SEEDS = st.integers(0, 10_000)


def cut_mwh(result):
    return result.fields["off_grid_mwh"] + result.fields["unreachable_mwh"]


@ROUTES
@pytest.mark.parametrize(
    ("mode", "keys", "cost"),
    [
        ("uncontrolled", {}, 175_555.56),
        ("coordinated", {}, 170_000),
        ("v2g", {}, 169_100),
        ("v2g", {"soc_target": 0.5}, 147_500),
        ("coordinated", {"enrolled": 0.4}, 173_333.33),
        ("coordinated", {"carries_charge": False}, 175_555.56),
        ("coordinated", {"places": {"other": {"access": 0.25}}}, 170_000 + 0.75 * 11_111.11),
        ("coordinated", {"places": {"other": {"charge_kw": 1}}}, 170_000 + (10 - 6.3) * 1111.111),
        ("v2g", {"places": {"home": {"discharge_kw": 0}}}, 169_100),  # they feed at work, at 16:00
        ("v2g", {"places": {key: {"discharge_kw": 0} for key in ["home", "other"]}}, 170_000),
    ],
)
def test_home_and_work(mode, keys, cost, route):
    case = CARRIED.updated({f"fleet.cars.{key}": value for key, value in keys.items()} | route)
    assert optimum(case, mode=mode) == pytest.approx(cost, abs=0.01)


@pytest.mark.parametrize("cohorts", [3, "each"])
@pytest.mark.parametrize("mode", ["uncontrolled", "tariff", "v2g"])
def test_with_one_stay_a_day_it_changes_nothing(mode, cohorts):
    cars = fleet(vehicles=40, cohorts=cohorts, battery_kwh=900, kwh_per_100km=900, charge_kw=40)
    case = small_case(
        [20, 90] * 12, [unit(cost_quadratic=1)], fleet=[cars], scenarios={"samples": 3}
    )
    alone, carried = (
        exactly(case.updated({"fleet.cars.carries_charge": carries}), mode=mode)
        for carries in (False, True)
    )
    assert carried.objective == close(alone.objective)
    for cut in ("off_grid_mwh", "unreachable_mwh"):
        assert carried.fields[cut] == close(alone.fields[cut])
    assert cohorts == 3 or min(alone.fields["off_grid_mwh"], alone.fields["unreachable_mwh"]) > 0


@ROUTES
def test_sun_that_is_stored_on_one_day_serves_the_next(route):
    sun_mw = [*SEPARATE.data["renewable"][0]["max_mw"], *[0] * 24]
    two_days = {"load.mw": [100] * 48, "renewable.Sun.max_mw": sun_mw, "fleet.cars.soc_target": 0.5}
    assert optimum(CARRIED.updated(two_days | route), mode="coordinated") == close(410_000)


@ROUTES
def test_an_unmanaged_driver_takes_more_than_the_target_for_a_long_way_home(route):
    long_way = {"fleet.cars.soc_target": 0.5, "fleet.cars.distance_km": 200}
    shares = {"fleet.cars.stays.0.share": 0.9, "fleet.cars.stays.1.share": 0.1}
    result = exactly(CARRIED.updated(long_way | shares | route), mode="uncontrolled")
    # From 30 kWh, 4 go on the way to work. The 36 home and the 12 of soc_min make 48.
    assert cut_mwh(result) == 0
    assert result.fields["charged_mwh_by_place"] == close({"other": 220 / 0.9, "home": 180 / 0.9})


@ROUTES
def test_a_target_of_its_own_holds_at_a_stay(route):
    shady = {"renewable.Sun.max_mw": 0, "fleet.cars.stays.1.soc_target": 1}
    schedules = exactly(CARRIED.updated(shady | route), mode="v2g").vehicle_schedules()
    assert schedules.groupby("place", observed=True)["soc"].last().to_dict() == close(
        {"other": 1, "home": 0.9}
    )


def _random_vehicle(draw, name, steps):
    hours = sorted(draw.sample(range(steps), 2 * draw.randint(1, 3)))
    return [
        stay(vehicle=name, arrival_h=arrival, departure_h=departure)
        | {"energy_kwh": draw.choice([0, 5, 20, 60]), "charge_kw": draw.choice([0, 3, 10])}
        | draw.choice([{}, {}, {"soc_target": draw.choice([0.3, 1])}])
        for arrival, departure in zip(hours[::2], hours[1::2], strict=True)
    ]


def _by_linear_programs(stays, prices, may_feed):
    """The least energy off the grid, and the least cost. Each trip has a variable for it."""
    home = max(stays, key=lambda one: (one["departure_h"] - one["arrival_h"], -one["departure_h"]))
    tour = stays[stays.index(home) + 1 :] + stays[: stays.index(home) + 1]
    steps, start = len(prices), 50 * home.get("soc_target", 0.8)
    level, used, rows, limits = np.zeros(steps + len(tour)), 0, [], []
    bounds = [(0, 0)] * steps + [(0, None)] * len(tour)
    for turn, one in enumerate(tour):
        level[steps + turn], used = 1, used + one["energy_kwh"]
        for step in (None, *range(one["arrival_h"], one["departure_h"])):
            if step is not None:
                level[step], bounds[step] = 1, (-10 * may_feed, one["charge_kw"])
            rows += [level.copy(), -level]
            limits += [50 - start + used, start - used - 10]
        rows.append(-level)
        limits.append(start - used - 50 * one.get("soc_target", 0.8 if one is home else 0))
    off_grid = np.append(np.zeros(steps), np.ones(len(tour)))
    least = linprog(off_grid, rows, limits, bounds=bounds).fun
    cost = np.append(prices, np.zeros(len(tour)))
    return least, linprog(cost, [*rows, off_grid], [*limits, least + 1e-9], bounds=bounds).fun


@ROUTES
@pytest.mark.parametrize("seed", range(12))
def test_the_cost_and_the_cut_are_those_of_a_linear_program_for_each_vehicle(seed, route):
    draw, may_feed = random.Random(seed), seed % 2
    prices = [draw.choice([10, 20, 50]) for _ in range(12)]
    vehicles = [_random_vehicle(draw, name, 12) for name in "abc"]
    plants = [
        {
            "name": str(price),
            "cost_per_mwh": price,
            "max_mw": [500 * (price == own) for own in prices],
        }
        for price in {*prices}
    ]
    case = small_case(
        [100] * 12,
        [unit(cost_linear=90)],
        list(itertools.chain(*vehicles)),
        fleet=[fleet(soc_target=0.8, carries_charge=True)],
        renewable=plants,
    )
    cuts, costs = np.sum([_by_linear_programs(one, prices, may_feed) for one in vehicles], axis=0)
    result = exactly(case.updated(route), mode="v2g" if may_feed else "coordinated")
    assert cut_mwh(result) == close(cuts)
    assert no_more(costs, result.objective - 100 * sum(prices))
    if cuts == 0:  # otherwise, the program may take what is off-grid on another trip
        assert result.objective - 100 * sum(prices) == close(costs)


def require_that_each_vehicle_balances(result, problem):
    """From the tables alone: what a battery gains in a stay, it has spent on the road."""
    keys = {one.name: one.keys for one in stays_of(problem).fleets if one.carries_charge}
    schedules, trips = result.vehicle_schedules(), result.tables["scenario_stays"]
    whose = ["scenario", "fleet", "vehicle", *(["mode"] if "mode" in schedules else [])]
    trips = trips.assign(cut_kwh=1000 * (trips["off_grid_mwh"] + trips["unreachable_mwh"]))
    trips["used_kwh"] = trips["energy_kwh"] - trips["cut_kwh"] / trips["vehicles"]
    for (*names, _), own in schedules.groupby([*whose, "in_v2g"], observed=True):
        if (fleet := keys.get(names[1])) is None:
            continue
        its_trips = trips[(trips[whose].astype(str) == list(map(str, names))).all(axis=1)]
        its_trips = its_trips.drop_duplicates(["arrival_h", "hours", "place", "energy_kwh"])  # V2G
        gained_kw = own["charge_kw"] * fleet.charge_efficiency
        gained_kw -= own["discharge_kw"] / fleet.discharge_efficiency
        surplus_kwh = gained_kw.sum() * problem.step_h - its_trips["used_kwh"].sum()
        assert surplus_kwh > -1e-3
        assert own["soc"].between(fleet.soc_min - 1e-6, fleet.soc_max + 1e-6).all()
        assert own["hours"].sum() <= len(problem.steps) * problem.step_h + 1e-6
        if its_trips["hours"].iloc[-1] > 0 and its_trips["place"].iloc[-1] == "home":
            surplus = (own["soc"].iloc[-1] - fleet.soc_target) * its_trips["battery_kwh"].iloc[0]
            assert surplus_kwh == pytest.approx(surplus, abs=1e-3)


def require_the_same_by_rows_and_by_prices(case):
    in_rows, fast = exactly(case), exactly(case.updated(FAST))
    assert fast.objective == close(in_rows.objective)
    assert cut_mwh(fast) == close(cut_mwh(in_rows))
    for result in (in_rows, fast):
        require_that_the_schedules_sum_to_the_fleets(result)
    return in_rows, fast


@pytest.mark.slow
@given(SEEDS)
def test_the_fast_path_equals_ordinary_rows_and_each_vehicle_balances(seed):
    case = ucev.Case(random_day(seed))
    for result in require_the_same_by_rows_and_by_prices(case):
        require_that_each_vehicle_balances(result, ucev.prepare(case))


@given(cases(carries_charge=True, mixes_modes=True, max_units=2), st.randoms())
def test_listed_vehicles_cost_the_same_in_any_order_and_on_the_fast_path(case, draw):
    stays = case.data["scenarios"]["stay"]
    renamed = [one | {"vehicle": {"a": "z", "b": "y"}[one["vehicle"]]} for one in stays]
    shuffled = case.updated({"scenarios.stay": draw.sample(renamed, len(stays))})
    assert optimum(shuffled.updated(FAST)) == close(optimum(case))


@pytest.mark.slow
@given(SEEDS, st.sampled_from(["coordinated", "v2g"]), st.sampled_from(["uncontrolled", "tariff"]))
def test_more_enrolment_never_raises_the_cost(seed, mode, otherwise):
    case = ucev.Case(random_day(seed, mixes_modes=False) | {"mode": mode})
    costs = [
        optimum(case.updated({"fleet.*.enrolled": share, "fleet.*.unenrolled_mode": otherwise}))
        for share in (0, 0.4, 1)
    ]
    assert all(no_more(more, less) for less, more in itertools.pairwise(costs))


@pytest.mark.slow
@given(SEEDS, st.sampled_from(["coordinated", "v2g"]), st.booleans())
def test_more_access_never_raises_the_cost_of_managed_vehicles(seed, mode, each):
    case = ucev.Case(random_day(seed, mixes_modes=False, is_easy=True) | {"mode": mode})
    if each:
        case = case.updated({"fleet.*.cohorts": "each", "fleet.*.vehicles": 200} | FAST)
    results = [exactly(case.updated({"fleet.f.places.work.access": one})) for one in (0, 0.3, 1)]
    assume(all(cut_mwh(result) < 1e-9 for result in results))
    costs = [result.objective for result in results]
    assert all(no_more(more, less) for less, more in itertools.pairwise(costs))


def test_drawn_stays_never_overlap_and_lose_no_distance():
    wide = {"normal": [12, 6]}
    stays = [{"arrival_h": wide, "departure_h": wide, "share": 0.25}] * 4
    cars = fleet(stays=stays, distance_km=100, vehicles=500, cohorts="each", carries_charge=True)
    problem = ucev.prepare(small_case([50] * 47, fleet=[cars], scenarios={"samples": 2}))
    drawn = stays_of(problem)
    arrival_h, length_h = (one.reshape(2, 500, 8) for one in (drawn.arrival_h, drawn.length_h))
    next_h = np.concatenate([arrival_h[..., 1:], arrival_h[..., :1] + 47], axis=-1)
    assert (arrival_h + length_h <= next_h + 1e-9).all()
    assert drawn.energy_kwh.reshape(2, 500, 8).sum(axis=-1) == close(30)


def test_verification_sees_a_battery_that_runs_low_on_the_road():
    case = CARRIED.updated({"fleet.cars.soc_target": 0.3})
    solution = source_of(exactly(case, mode="v2g"))
    values = {
        name: 0 * one if "charge_mw" in name else one.copy()
        for name, one in checked(solution).values.items()
    }
    values["charge_mw"][0, 1, 0] = 70  # at once on coming home, which hides it from later pieces
    rules = {
        one.rule
        for one in checked(Solution(solution.problem, values, checked(solution).prices)).violations
    }
    assert "soc_min on the road" in rules and "soc_min" not in rules


def test_verification_sees_a_vehicle_in_two_places():
    problem = ucev.prepare(CARRIED)
    table = problem.scenarios.data["stays/cars"].copy()
    table[0, 0, 2] = 12
    scenarios = ucev.Scenarios(("s",), np.ones(1), {"stays/cars": table})
    with pytest.raises(ucev.UcevError, match="one place at a time"):
        exactly(problem.with_scenarios(scenarios))


@pytest.mark.parametrize(
    ("second", "message"),
    [
        ({"arrival_h": 1}, "is then still in the stay at"),
        ({"vehicles": 7}, "for the same vehicle 'a'"),
        ({"soc_target": 0.1}, "Keep it between the fleet's soc_min"),
    ],
)
def test_listed_stays_that_no_vehicle_could_have_are_refused(second, message):
    stays = [
        stay(vehicle="a", departure_h=2),
        stay(vehicle="a", arrival_h=2, departure_h=3) | second,
    ]
    with pytest.raises(ucev.InputError, match=message):
        exactly(small_case([50] * 6, stays=stays, fleet=[fleet(carries_charge=True)]))
