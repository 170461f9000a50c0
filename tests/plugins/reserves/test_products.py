"""Reserve products: who may hold them, what they cost, and that each can be called."""

import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ucev
from tests.support import close, exactly, no_more, optimum, small_case, unit
from ucev_plugins import RESERVE_HELD_MW, RESERVE_PRODUCTS

CHEAP = unit("A", fuel="coal", ramp_up_mw_per_h=120, ramp_down_mw_per_h=120)
DEAR = unit("B", cost_linear=30, cost_fixed=100, initial_h=-5)
LINE = {"from": "N", "to": "S", "reactance": 1}


def with_products(*products, load=(60,), units=(CHEAP, DEAR), **tables):
    rows = [{"name": f"p{number}"} | keys for number, keys in enumerate(products)]
    reserve = {"product": rows} | tables.pop("reserve", {})
    return small_case(load, list(units), reserve=reserve, penalty={"reserve": 1000}, **tables)


@pytest.mark.parametrize(
    ("products", "cost"),
    [
        ([{"mw": 40}], 600),
        ([{"mw": 41}], 700),
        ([{"share": 0.5, "mw": 11}], 700),
        ([{"mw": 20, "response_minutes": 10}], 600),
        ([{"mw": 21, "response_minutes": 10}], 700),
        ([{"mw": 25}, {"mw": 25}], 700),
        ([{"mw": 15, "response_minutes": 10}, {"mw": 15, "response_minutes": 15}], 600),
        ([{"mw": 15, "response_minutes": 10}, {"mw": 16, "response_minutes": 15}], 700),
        ([{"mw": 25, "counts_towards": "p1"}, {"mw": 40}], 600),
        ([{"mw": 10, "eligible": ["B"]}], 700),
        ([{"mw": 50, "eligible": ["coal"]}], 700 + 10 * 20),
        ([{"mw": 30, "offer_per_mw_h": 2}], 660),
        ([{"mw": 30, "offer_per_mw_h": {"units": 9, "B*": 1}}], 730),
        ([{"mw": 50, "shortage_per_mw_h": 3}], 630),
        ([{"mw": 50, "demand_curve": [[4, 1], [5, 2]], "shortage_per_mw_h": 50}], 600 + 14 + 50),
        ([{"largest_unit": True}], 700),
        ([{"mw": 25, "direction": "down", "response_minutes": 10}], 700 + 5 * 20),
        ([{"mw": 90, "units": "both", "response_minutes": 30}], 600),
        ([{"mw": 90, "units": "both", "response_minutes": 5}], 700),
    ],
)
def test_costs_worked_out_from_the_rules(products, cost):
    assert optimum(with_products(*products)) == close(cost)


def test_the_plain_reserve_takes_other_megawatts():
    assert optimum(with_products({"mw": 20}, reserve={"up_mw": 20})) == close(600)
    result = exactly(with_products({"mw": 20}, reserve={"up_mw": 21}))
    assert result.objective == close(700)
    assert result.table("reserve")["up_held_mw"][0] <= 140 - 20 + 1e-6


def test_a_unit_must_rest_before_it_can_be_called():
    quick = DEAR | {"min_down_h": 2, "initial_h": -1, "start_minutes": 5}
    case = with_products({"mw": 30, "units": "off"}, load=[60, 60], units=[CHEAP, quick])
    assert exactly(case).table("reserve_products")["shortfall_mw"].tolist() == close([30, 0])
    assert optimum(case.updated({"thermal.unit.B.offline_reserve_mw": 25})) == close(1200 + 10_000)


def test_a_zone_has_its_own_load_and_its_own_providers():
    network = {"line": [LINE], "load_share": {"N": 0.75, "S": 0.25}}
    units = [CHEAP | {"bus": "N"}, DEAR | {"bus": "S"}]
    result = exactly(with_products({"share": 0.4, "buses": ["S"]}, units=units, network=network))
    assert result.objective == close(700)
    assert result.fields["reserve_products"]["p0"]["needed_mw"] == close(6)
    assert result.table("reserve_holdings")["provider"].tolist() == ["B"]


def test_a_spread_device_holds_only_its_share_in_each_zone():
    lines = [LINE, LINE | {"to": "W"}]
    network = {"line": lines, "load_share": {"N": 0.5, "S": 0.25, "W": 0.25}}
    store = {"name": "homes", "bus": "*", "power_mw": 40, "energy_mwh": 900, "initial_mwh": 500}
    zones = ({"mw": 25, "buses": buses, "eligible": ["stores"]} for buses in (["S", "W"], ["S"]))
    case = with_products(*zones, units=[CHEAP | {"bus": "N"}], network=network, storage=[store])
    case = case.updated({"storage.homes.charge_mw": 0})
    assert exactly(case).table("reserve_products")["held_mw"].sum() == close(20)


@pytest.mark.parametrize(("minutes", "held_mw"), [(60, 9), (15, 20)])
def test_a_store_holds_what_its_energy_lasts_for(minutes, held_mw):
    store = {"name": "S", "power_mw": 20, "charge_mw": 0, "energy_mwh": 40, "initial_mwh": 10}
    case = with_products({"mw": 50, "eligible": ["S"], "sustain_minutes": minutes}, storage=[store])
    assert exactly(case).table("reserve_holdings")["held_mw"].tolist() == close([held_mw])


def test_a_renewable_is_curtailed_to_hold_reserve():
    wind = {"name": "W", "max_mw": 50}
    result = exactly(with_products({"mw": 20, "eligible": ["renewables"]}, renewable=[wind]))
    assert result.fields["curtailed_mwh"] == close(20)
    assert result.fields["reserve_products"]["p0"]["price_per_mw_h"] == close(10)


def test_a_plugins_device_holds_products():
    @ucev.rule(requires=[RESERVE_PRODUCTS], contributes=[RESERVE_HELD_MW])
    def smelter(model):
        products, steps = model[RESERVE_PRODUCTS], model.problem.steps
        upper = 7 * products.is_up[:, None]
        model.add(RESERVE_HELD_MW, model.variable("cut_mw", (products.axis, steps), upper=upper))

    table = exactly(with_products({"mw": 47}), add=[smelter]).table("reserve_holdings")
    assert dict(zip(table["kind"], table["held_mw"], strict=True)) == close(
        {"units": 40, "other": 7}
    )


@pytest.mark.parametrize(
    ("products", "words"),
    [
        ([{"counts_towards": "p9"}, {}], "unknown product 'p9'"),
        ([{"counts_towards": "p1"}, {"counts_towards": "p0"}], "in a circle"),
        ([{"counts_towards": "p1"}, {"direction": "down"}], "the other direction"),
        ([{"counts_towards": "p1"}, {"response_minutes": 5}], "is faster"),
        ([{"demand_curve": [[5, 9], [5, 3]]}], "prices of demand_curve fall"),
        ([{"demand_curve": [[5, 5000]]}], "Raise shortage_per_mw_h"),
        ([{"direction": "down", "units": "off"}], "cannot go down"),
        ([{"mw": [1, 2, 3]}], "3 values for 1 steps"),
    ],
)
def test_refusals(products, words):
    with pytest.raises(ucev.InputError, match=rf"\(p.\).*{words}"):
        ucev.check(with_products(*products))


def test_a_mistyped_provider_is_pointed_out():
    warnings = ucev.check(with_products({"eligible": ["store"]}))["warnings"]
    assert "Did you mean 'stores'" in warnings[0]


def random_market(seed):
    draw = random.Random(seed)
    units = [
        unit(
            name,
            min_mw=draw.choice([0, 20]),
            cost_linear=draw.uniform(10, 50),
            cost_fixed=draw.choice([0, 200]),
            initial_h=draw.choice([-3, 3]),
            ramp_up_mw_per_h=draw.choice([45, 200]),
            ramp_down_mw_per_h=draw.choice([45, 200]),
        )
        for name in "ABC"
    ]
    products = [
        {
            "direction": draw.choice(["up", "up", "down"]),
            "response_minutes": minutes,
            "sustain_minutes": draw.choice([15, 120]),
            "mw": [draw.uniform(5, 45) for _ in range(3)],
            "offer_per_mw_h": draw.choice([0, 1.5]),
            "demand_curve": draw.choice([[], [[5, 40]]]),
        }
        for minutes in (5, 10, 30)
    ]
    if products[0]["direction"] == products[2]["direction"]:
        products[0]["counts_towards"] = "p2"
    return with_products(
        *products,
        load=[draw.uniform(60, 220) for _ in range(3)],
        units=units,
        time={"step_minutes": draw.choice([60, 30])},
        storage=[
            {"name": "S", "power_mw": 15, "energy_mwh": 30, "initial_mwh": 12, "both_ways": True}
        ],
        renewable=[{"name": "W", "max_mw": [draw.uniform(3, 30) for _ in range(3)], "min_mw": 2}],
    )


@given(st.integers(0, 10_000), st.integers(0, 2), st.integers(0, 2))
def test_prices_lie_between_the_finite_differences(seed, product, step):
    case = random_market(seed)
    result = exactly(case)
    held = case.updated({"held_commitment.on": dict(result.commitment)})
    needed_mw, nudge_mw = case.data["reserve"]["product"][product]["mw"], 0.01 * np.eye(3)[step]
    below, above = (
        (
            optimum(held.updated({f"reserve.product.p{product}.mw": needed_mw + way * nudge_mw}))
            - result.objective
        )
        / (0.01 * way * result.step_h)
        for way in (-1, 1)
    )
    price = result.table("reserve_products")["price_per_mw_h"][3 * product + step]
    assert below - 0.01 <= price <= above + 0.01


@given(st.integers(0, 10_000), st.sampled_from(["up", "down"]))
def test_calling_all_that_is_held_breaks_no_limit(seed, direction):
    case = random_market(seed)
    result, sign = exactly(case), 1 if direction == "up" else -1
    products = {one["name"]: one for one in case.data["reserve"]["product"]}
    held = result.table("reserve_holdings")
    held = held[[products[name]["direction"] == direction for name in held["product"]]]
    for (name, step), own in held.groupby(["provider", "step"], observed=True):
        called_mw = sign * own["held_mw"].sum()
        terms = [products[product] for product in own["product"]]
        if name == "W":
            row = result.table("renewable_output").iloc[step]
            assert 2 - 1e-6 <= row["output_mw"] + called_mw <= row["available_mw"] + 1e-6
        elif name == "S":
            row = result.table("storage_use").iloc[step]
            assert no_more(abs(row["discharge_mw"] - row["charge_mw"] + called_mw), 15)
            mwh = own["held_mw"] @ [one["sustain_minutes"] / 60 for one in terms] / 0.9
            assert -1e-6 <= row["held_mwh"] - sign * mwh <= 30 + 1e-6
        else:
            keys = case.data["thermal"]["unit"]["ABC".index(name)]
            output_mw = result.table("dispatch").query("unit == @name")["output_mw"].iloc[step]
            assert result.commitment[name][step] == 1
            assert keys["min_mw"] - 1e-6 <= output_mw + called_mw <= keys["max_mw"] + 1e-6
            for minutes in (5, 10, 30):
                due_mw = own["held_mw"] @ [one["response_minutes"] <= minutes for one in terms]
                assert no_more(due_mw, keys[f"ramp_{direction}_mw_per_h"] * minutes / 60)


def test_a_simulation_holds_products_and_counts_their_shortfall():
    case = with_products({"mw": 50, "eligible": ["A"], "shortage_per_mw_h": 1}, load=[60] * 24)
    simulation = ucev.simulate(case, days=3, workers=1)
    assert simulation.verified and simulation.reserve_shortfall_mwh == close(10 * 72)


def test_no_more_is_reported_as_held_than_is_needed():
    wind = {"name": "W", "max_mw": 50}
    products = [{"mw": 5, "counts_towards": "p1"}, {"mw": 12}]
    case = with_products(*(one | {"direction": "down"} for one in products), renewable=[wind])
    result = exactly(case)
    assert result.table("reserve_holdings")["held_mw"].sum() == close(12)
    assert result.fields["reserve_products"]["p0"]["held_mw"] >= 5
