import pytest

import ucev
from tests.support import close, exactly, fleet, optimum, small_case, stay, unit

UNITS = [unit("cheap", bus="A", max_mw=200), unit("dear", bus="B", max_mw=200, cost_linear=50)]
LINE = {"from": "A", "to": "B", "reactance": 0.1}


def two_buses(**network):
    return small_case([100], UNITS, network={"load_share": {"B": 1}} | network, penalty={})


def test_a_link_with_losses_joins_two_islands():
    link = {
        "name": "DC",
        "from": "A",
        "to": "B",
        "max_mw": 50,
        "efficiency": 0.8,
        "cost_per_mwh": 1,
    }
    result = exactly(two_buses(link=[link]))
    assert result.objective == close(50 * 11 + 60 * 50) and not result.warnings
    assert result.tables["link_flows"]["arriving_mw"].tolist() == close([40])


def test_only_a_link_without_losses_works_backwards_by_default():
    link = {"name": "DC", "from": "B", "to": "A", "max_mw": 50}
    assert optimum(two_buses(link=[link])) == close(3000)
    assert optimum(two_buses(link=[link | {"efficiency": 0.9}])) == close(5000)


def test_an_island_meets_its_own_load_with_a_warning():
    result = exactly(two_buses(line=[LINE | {"to": "X"}, LINE | {"from": "Y"}]))
    assert result.objective == close(5000) and "no lines join Y, B to A" in result.warnings[0]


def test_a_phase_shifter_pushes_the_flow_onto_its_neighbour():
    lines = [LINE, LINE | {"phase_shift_deg": 1.8 / 3.141592653589793}]
    assert exactly(two_buses(line=lines)).tables["flows"]["flow_mw"].tolist() == close([55, 45])


@pytest.mark.parametrize("add", [(), ("pooled-battery",)])
def test_a_fleet_is_spread_as_the_load_is(add):
    case = small_case([100], UNITS[:1], [stay(departure_h=1, energy_kwh=8)], penalty={})
    case = case.updated({"network": {"load_share": {"A": 0.25, "B": 0.75}, "line": [LINE]}})
    result = exactly(case.updated({"fleet": [fleet(bus="*")]}), add=add)
    assert result.tables["flows"]["flow_mw"].tolist() == close([0.75 * 108])


def test_fixed_and_price_sensitive_loads():
    fixed = [{"name": "roofs", "bus": "B", "mw": -30}]
    smelter = [{"name": "smelter", "bus": bus, "max_mw": 20, "value_per_mwh": 30} for bus in "AB"]
    smelter[1]["name"] = "other"
    case = two_buses(line=[LINE | {"limit_mw": 40}])
    result = exactly(case.updated({"fixed_load": fixed, "price_sensitive_load": smelter}))
    assert result.tables["price_sensitive_use"]["served_mw"].tolist() == close([20, 0])
    assert result.objective == close(60 * 10 + 30 * 50 - 20 * 30)
    with pytest.raises(ucev.InputError, match="unknown bus 'Z'"):
        ucev.check(case.updated({"fixed_load": [fixed[0] | {"bus": "Z"}]}))
