"""Who pays what: figures worked out from the rules, and sums that must hold in any case."""

import numpy as np
import pandas as pd
import pytest

import ucev
from tests.core.simulation.support import simulated
from tests.plugins.reserves.test_products import random_market
from tests.plugins.vehicles.tracking.test_tracked_fleets import commuters
from tests.random_cases import random_case
from tests.support import close, exactly, small_case, stay, unit
from ucev_plugins import INJECTION_MW

PAYMENTS = ["energy", "reserve", "scarcity", "uplift"]


def settled(run):
    """By fuel, or else by party."""
    table = run.tables["settlement"].astype({"party": object, "fuel": object})
    return table.set_index(table["fuel"].fillna(table["party"]))


def assert_adds_up(run, cost):
    """With no row `other`, nothing has been left over to make it so."""
    table, slack = settled(run), 1e-6 * (1 + abs(settled(run)[PAYMENTS]).to_numpy().max())
    assert "other" not in set(table["party"])
    assert table[PAYMENTS].sum().tolist() == pytest.approx([0] * 4, abs=slack)
    assert table["net_cost"].sum() == pytest.approx(cost, rel=1e-6, abs=slack)


def test_the_marginal_unit_is_made_whole_and_the_cheap_one_earns_a_rent():
    units = [
        unit("A", max_mw=60, fuel="coal"),
        unit("B", cost_linear=30, cost_fixed=50, fuel="gas"),
    ]
    result = exactly(small_case([80], units, [stay(departure_h=1, energy_kwh=5)]))
    table = settled(result)
    assert table["energy"].to_dict() == close(
        {"consumers": 2400, "vehicle owners": 150, "coal": -1800, "gas": -750}
    )
    assert table.loc[["consumers", "coal", "gas"], "uplift"].tolist() == close([50, 0, -50])
    assert table.loc[["coal", "gas"], "net_cost"].tolist() == close([-1200, 0])
    assert_adds_up(result, 1400)


def test_a_unit_is_made_whole_for_each_day_alone():
    units = [unit(cost_fixed=5, must_run=True, fuel="coal"), unit("B", cost_linear=30)]
    result = exactly(small_case([50, 150], units, time={"step_minutes": 1440}))
    assert settled(result).loc["coal", "uplift"] == close(-5 * 24)


def test_a_full_line_earns_the_difference_in_price():
    line = {"from": "West", "to": "East", "reactance": 1, "limit_mw": 30}
    units = [unit(bus="West"), unit("B", cost_linear=30, bus="East")]
    result = exactly(small_case([80], units, network={"load_share": {"East": 1}, "line": [line]}))
    assert settled(result).loc["network", "net_cost"] == close(-30 * 20)
    assert_adds_up(result, 1800)


@pytest.mark.parametrize("reserve", [{"up_mw": 30}, {"product": [{"name": "spin", "mw": 30}]}])
def test_reserve_earns_what_its_provider_gives_up(reserve):
    units = [unit(fuel="coal"), unit("B", cost_linear=30, holds_reserve=False, fuel="gas")]
    table = settled(exactly(small_case([90], units, reserve=reserve)))
    assert table["reserve"].to_dict() == close({"consumers": 600, "coal": -600, "gas": 0})


def test_payments_at_the_price_of_a_tiny_shortfall_stand_apart():
    case = small_case([50, 100.1], penalty={"unserved": 10_000})
    table = settled(result := exactly(case))
    assert table.loc["consumers", ["energy", "scarcity"]].tolist() == close([1500, 1e6 - 1000])
    assert table.loc["shortfalls", "net_cost"] == close(1000)
    assert_adds_up(result, 2500)
    table = settled(exactly(case.updated({"settlement.scarcity_per_mwh": np.inf})))
    assert table.loc["consumers", ["energy", "scarcity"]].tolist() == close([1e6 + 500, 0])


@pytest.mark.parametrize("short", [{"load.mw": [50, 100.001]}, {"reserve.up_mw": [0, 0.001]}])
def test_a_tiny_shortfall_hardly_changes_any_other_column(short):
    idle = unit("Idle", cost_linear=90, min_mw=10, min_down_h=9, initial_h=-1)
    case = small_case([50, 99.999], [unit(cost_fixed=70), idle], penalty={"unserved": 10_000})
    enough = settled(exactly(case)).loc["consumers"]
    result = exactly(case.updated({"load.mw": [50, 100]} | short))
    scarce, bill = settled(result).loc["consumers"], ["energy", "reserve", "uplift"]
    assert scarce["scarcity"] > 50_000 and enough["scarcity"] == 0
    assert scarce[bill].sum() == pytest.approx(enough[bill].sum(), abs=0.1)
    assert_adds_up(result, result.objective)


def test_a_dear_currency_makes_no_scarcity():
    table = settled(exactly(small_case([50], [unit(cost_linear=700)], penalty={"unserved": 1e4})))
    assert table.loc["consumers", ["energy", "scarcity"]].tolist() == close([35_000, 0])


def test_a_plugins_device_is_the_party_other():
    class Import(ucev.Family):
        name, contributes = "import", (INJECTION_MW,)

        def build(self, model):
            mw = model.variable("import_mw", [model.problem.steps], upper=20)
            model.add(INJECTION_MW, mw[None])
            model.cost_per_hour("imports", 4 * mw)

        def check(self, solution):
            solution.add(INJECTION_MW, solution.value("import_mw")[:, None])
            solution.cost_per_hour("imports", 4 * solution.value("import_mw"))

    table = settled(exactly(small_case([50]), add=[Import()]))
    assert table.loc["other", ["energy", "own_cost", "net_cost"]].tolist() == close(
        [-200, 80, -120]
    )


def test_a_plugins_table_of_that_name_wins():
    class Own(ucev.Family):
        name = "own"

        def tables(self, solution):
            return {"settlement": pd.DataFrame({"mine": [1]})}

    assert list(exactly(small_case(), add=[Own()]).tables["settlement"]) == ["mine"]


@pytest.mark.parametrize("seed", range(25))
def test_it_adds_up_to_the_cost_in_random_cases(seed):
    result = ucev.solve(ucev.Case(random_case(seed)), gap=0.01, workers=1)
    if result.objective is None:
        assert "settlement" not in result.tables
    else:
        assert_adds_up(result, sum(result.cost.values()))


@pytest.mark.parametrize("seed", range(10))
def test_it_adds_up_with_reserve_products(seed):
    result = exactly(random_market(seed))
    assert_adds_up(result, result.objective)


def test_it_adds_up_with_a_network_stores_co2_and_vehicles_that_sell_reserve():
    changes = {
        "scenarios.samples": 3,
        "thermal.unit.*.co2_t_per_mwh": 0.5,
        "co2.price_per_t": 20,
        "storage.*.discharge_cost_per_mwh": 1,
        "reserve.product": [{"name": "spin", "mw": 40, "offer_per_mw_h": 2}],
        "fixed_load": [{"name": "mill", "mw": 5, "bus": "Hills"}],
        "price_sensitive_load": [{"name": "h2", "max_mw": 9, "value_per_mwh": 60, "bus": "*"}],
    }
    result = ucev.solve(ucev.load_case("three-towns").updated(changes), gap=0.05, workers=1)
    assert settled(result).loc["vehicle owners", "reserve"] < 0
    assert_adds_up(result, sum(result.cost.values()))


@pytest.mark.slow
@pytest.mark.parametrize("how", [{"days": 2}, {"days": 4, "parts": 2}, {"days": 21, "weeks": [2]}])
def test_it_adds_up_to_the_realised_cost_of_a_simulation(how):
    simulation = simulated(commuters(vehicles=300), **how)
    assert settled(simulation).loc["vehicle owners", "energy"] != 0
    assert_adds_up(simulation, simulation.realised_cost)
