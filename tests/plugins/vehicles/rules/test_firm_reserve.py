"""Reserve after whose call every vehicle can still reach its targets."""

import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ucev
from tests.random_tours import random_day
from tests.support import CASES, close, exactly, fleet, no_more, optimum, small_case, stay, unit
from ucev.contract.solution import Solution, checked
from ucev.result.record import source_of

FAST = {"fast_path.from_stays": 0}
ROUTES = pytest.mark.parametrize("route", [{}, FAST], ids=["rows", "prices"])
NO_SLACK = ucev.load_case(CASES / "no-slack")


def held_by_cars(result):
    return result.table("ev_reserve")["up_mw"].tolist()


def for_cars(stays, *, mode="coordinated", steps=4, keys=(), **product):
    product = {"name": "p", "mw": 50, "eligible": ["vehicles"], "shortage_per_mw_h": 5} | product
    case = small_case([40] * steps, [unit()], stays, mode=mode, reserve={"product": [product]})
    return case.updated({"fleet": [fleet(offers_reserve=True, **dict(keys))]})


@ROUTES
def test_cars_with_no_slack_hold_nothing(route):
    assert optimum(NO_SLACK) == close(8000)
    firm = NO_SLACK.updated({"fleet.cars.reserve_keeps_target": True} | route)
    assert optimum(firm) == close(12_400)
    as_a_product = {"reserve.up_mw": 0, "reserve.product": [{"name": "p", "mw": 10}]}
    assert optimum(NO_SLACK.updated(as_a_product | route)) == close(12_400)


@ROUTES
@pytest.mark.parametrize(
    ("keys", "options", "held_mwh"),
    [
        ({"departure_h": 4, "energy_kwh": 20}, {}, 20),  # all that they charge can wait
        ({"departure_h": 4, "energy_kwh": 35}, {}, 15),  # they have half an hour in hand
        ({"departure_h": 4, "energy_kwh": 20}, {"sustain_minutes": 120}, 7.5 + 5),
        ({"arrival_h": 0.5, "departure_h": 2, "energy_kwh": 5}, {}, 0),
        ({"departure_h": 4, "energy_kwh": 0}, {"mode": "v2g"}, 30),
    ],
)
def test_amounts_worked_out_from_the_rule(keys, options, held_mwh, route):
    result = exactly(for_cars([stay(**keys)], **options).updated(route), remove=["dod"], gap=1e-7)
    assert sum(held_by_cars(result)) == close(held_mwh)


def test_an_award_a_day_ahead_is_what_the_worst_scenario_can_deliver():
    stays = [
        stay("many", 0.5, departure_h=2, energy_kwh=10),
        stay("few", 0.5, departure_h=2, energy_kwh=10, vehicles=400),
    ]
    assert held_by_cars(exactly(for_cars(stays, steps=2))) == close([10, 0, 4, 0])
    result = exactly(for_cars(stays, steps=2, keys={"reserve_day_ahead": True}))
    assert held_by_cars(result) == close([4, 0, 4, 0])
    awards = result.table("reserve_awards").query("product == 'p'")
    assert awards["award_mw"].tolist() == close([4, 0])


def test_a_large_fleet_is_told_how_to_keep_the_fast_path():
    cars = fleet(vehicles=9000, cohorts="each", offers_reserve=True)
    case = small_case([60] * 24, fleet=[cars], reserve={"up_mw": 45}, scenarios={"samples": 1})
    with pytest.raises(ucev.InputError, match="reserve_keeps_target = true"):
        ucev.solve(case)
    result = ucev.solve(case.updated({"fleet.cars.reserve_keeps_target": True}), fresh=0, gap=0.05)
    assert result.verified and max(held_by_cars(result)) > 5


def test_the_check_finds_reserve_that_would_leave_cars_short():
    result = exactly(for_cars([stay(departure_h=4, energy_kwh=40)]))
    solution = source_of(result)
    values = dict(checked(solution).values)
    values["ucev_reserve_on_vehicles_mw"] = values["ucev_reserve_on_vehicles_mw"] + 1
    violations = checked(Solution(solution.problem, values, {})).violations
    assert "what vehicles can deliver" in violations[0].rule


def day_with_products(seed):
    data, draw = random_day(seed), random.Random(seed)
    data["reserve"] = {
        "product": [
            {
                "name": way,
                "direction": way,
                "mw": draw.choice([2, 30]),
                "eligible": ["vehicles"],
                "sustain_minutes": draw.choice([30, 240]),
                "shortage_per_mw_h": draw.choice([3, 40]),
            }
            | ({"buses": ["A", "B"]} if "network" in data and draw.random() < 0.3 else {})
            for way in draw.choice([["up"], ["down"], ["up", "down"]])
        ]
    }
    return ucev.Case(data).updated({"fleet.*.offers_reserve": True})


@pytest.mark.slow
@given(st.integers(0, 10_000))
def test_the_fast_path_has_the_optimum_of_ordinary_rows(seed):
    case = day_with_products(seed)
    rows, fast = (
        ucev.solve(one, gap=1e-4, fresh=0, workers=1) for one in (case, case.updated(FAST))
    )
    assert rows.verified and fast.verified
    assert no_more(fast.bound, rows.objective) and no_more(rows.bound, fast.objective)


@given(st.integers(0, 10_000), st.sampled_from([{}, FAST]))
def test_a_call_in_any_step_leaves_no_car_short(seed, route):
    draw = random.Random(seed)
    arrival, departure, count = draw.choice([0, 1, 1.4]), draw.choice([5, 6, 7.5]), 8
    keys = {
        "charge_efficiency": 0.9,
        "discharge_efficiency": 0.8,
        "soc_target": 0.8,
        "soc_min": 0.2,
    }
    way, hours, mode = (
        draw.choice([1, -1]),
        draw.choice([1, 2, 3]),
        draw.choice(["v2g", "coordinated"]),
    )
    used_kwh = draw.choice([5, 18, 29])
    case = for_cars(
        [stay(arrival_h=arrival, departure_h=departure, energy_kwh=used_kwh)],
        mode=mode,
        steps=count,
        keys=keys,
        direction="up" if way > 0 else "down",
        sustain_minutes=60 * hours,
        shortage_per_mw_h=draw.choice([1, 50]),
    )
    loads = {
        "load.mw": [draw.choice([20, 80]) for _ in range(count)],
        "thermal.unit.A.cost_quadratic": 0.2,
    }
    result = ucev.solve(case.updated(loads | route), fresh=0, workers=1, remove=["dod"])
    power = result.table("charging")
    drawn_kw = (power["charge_mw"] - power["discharge_mw"]).to_numpy()  # a thousand cars
    held_kw = result.table("reserve_products")["held_mw"].to_numpy()
    plugged_h = np.diff(np.clip(np.arange(count + 1), arrival, departure))
    for step in np.flatnonzero(held_kw > 1e-6):
        call = slice(step, step + hours)
        called_kw = drawn_kw.copy()
        called_kw[call] -= way * held_kw[step]
        assert plugged_h[call].sum() == hours
        assert -10 * (mode == "v2g") - 1e-5 <= called_kw[call].min()
        assert called_kw[call].max() <= 10 + 1e-5
        level_kwh = (
            40 - used_kwh + np.minimum(0.9 * called_kw, called_kw / 0.8)[: call.stop].cumsum()
        )
        assert level_kwh.min() >= 10 - 1e-5 and level_kwh.max() <= 50 + 1e-5
        assert level_kwh[-1] + 9 * plugged_h[call.stop :].sum() >= 40 - 1e-5


def test_there_is_no_award_where_reserve_is_free():
    cars = [stay(departure_h=4, energy_kwh=10)]
    case = for_cars(cars, keys={"reserve_day_ahead": True}, mw=5, eligible=["vehicles", "units"])
    assert exactly(case).table("reserve_awards")["award_mw"].sum() == close(0)
