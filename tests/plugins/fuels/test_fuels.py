"""Fuel use follows heat rates and starts, and cost and CO2 follow fuel use."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ucev
from tests.support import close, exactly, no_more, optimum, small_case, unit
from ucev_plugins import CO2_T, FUEL_MMBTU, OUTPUT_MW

FUELS = [
    {"name": "coal", "price_per_mmbtu": 2, "co2_t_per_mmbtu": 0.1},
    {"name": "gas", "price_per_mmbtu": 5, "co2_t_per_mmbtu": 0.05},
]
COAL = unit("Coal", fuel="coal", heat_rate_mmbtu_per_mwh=10, cost_linear=1)  # 21 and 1 t a MWh
GAS = unit("Gas", fuel="gas", heat_rate_mmbtu_per_mwh=8, cost_linear=0)  # 40 and 0.4 t a MWh
CASE = small_case([60, 140], [COAL, GAS], fuel=FUELS, penalty={"unserved": 9000})
UNCERTAIN = CASE.updated(
    {
        "scenarios.series": [
            {"scenario": "low", "probability": 0.75, "mw": [40, 60]},
            {"scenario": "high", "probability": 0.25, "mw": [80, 100]},
        ]
    }
)


def test_totals_by_fuel():
    wind = {"name": "W", "fuel": "wind", "max_mw": [70, 10], "cost_per_mwh": 0.5}
    result = exactly(CASE.updated({"renewable": [wind]}))
    assert result.objective == close(70 * 0.5 + 2100 + 1200)
    assert result.fields["co2_t"] == close(112)
    keys = ("generation_mwh", "curtailed_mwh", "cost", "fuel_mmbtu", "co2_t")
    expected = {"coal": (100, 0, 2100, 1000, 100), "gas": (30, 0, 1200, 240, 12)}
    for fuel, figures in (expected | {"wind": (70, 10, 35, 0, 0)}).items():
        assert result.fields["by_fuel"][fuel] == close(dict(zip(keys, figures, strict=True)))
    assert result.table("by_fuel").query("fuel == 'gas'")["output_mw"].tolist() == close([0, 30])
    assert "CO2: 112.0 t." in result.remarks


@pytest.mark.parametrize("minutes", [60, 30])
def test_a_heat_curve_and_start_heats_cost_what_their_money_would(minutes):
    common = unit("A", min_mw=20, initial_h=-2, startup_mw=30, cost_linear=0)
    points, starts = [[20, 300], [50, 540], [100, 1100]], [[0, 50], [1.5, 80], [3, 200]]
    by_heat = common | {"heat_curve": points, "start_heat_mmbtu": starts, "fuel_price_per_mmbtu": 3}
    by_money = common | {"cost_curve": [[mw, 3 * heat] for mw, heat in points]}
    by_money["start_costs"] = [[hours, 3 * heat] for hours, heat in starts]
    load, time = [30, 90, 0, 30, 0, 0, 0, 0, 25, 70], {"step_minutes": minutes}
    one, other = (exactly(small_case(load, [keys], time=time)) for keys in (by_heat, by_money))
    assert one.cost["startup"] > 0
    assert one.cost == close(other.cost)
    assert one.fields["by_fuel"]["other"]["fuel_mmbtu"] * 3 == close(one.objective)


def test_a_fuel_price_may_come_from_a_file_with_a_row_a_day(tmp_path):
    (tmp_path / "gas.csv").write_text("date,price\n2030-01-01,2\n2030-01-02,3\n")
    price = {"file": str(tmp_path / "gas.csv")}
    case = small_case([10] * 48, [GAS], fuel=[{"name": "gas", "price_per_mmbtu": price}])
    assert optimum(case) == close(240 * 8 * (2 + 3))


@pytest.mark.parametrize(
    ("header", "keys", "per_mmbtu"),
    [
        ("TTF (EUR/MWh)", {}, 1 / 3.412141633),
        ("NBP p/therm", {}, 0.1),
        ("price [$/GJ]", {}, 1.055055853),
        ("Henry Hub (Dollars per MMBtu)", {}, 1),
        ("price \uff08EUR/MWh\uff09 (net)", {}, 1 / 3.412141633),
        ("price_per_mwh", {}, 1 / 3.412141633),
        ("price", {"unit": "ct/kWh"}, 10 / 3.412141633),
    ],
)
def test_a_fuel_price_is_converted_from_its_unit(tmp_path, header, keys, per_mmbtu):
    (tmp_path / "gas.csv").write_text(f"date,{header}\n2030-01-01,30\n")
    fuel = {"name": "gas", "price_per_mmbtu": {"file": str(tmp_path / "gas.csv"), **keys}}
    assert optimum(small_case([10], [GAS], fuel=[fuel], penalty={})) == close(80 * 30 * per_mmbtu)


def test_a_price_by_volume_is_refused(tmp_path):
    (tmp_path / "gas.csv").write_text("date,price ($/m3)\n2030-01-01,30\n")
    fuel = {"name": "gas", "price_per_mmbtu": {"file": str(tmp_path / "gas.csv")}}
    with pytest.raises(ucev.InputError, match="cannot be converted"):
        ucev.check(small_case([10], [GAS], fuel=[fuel]))


@pytest.mark.parametrize(
    ("header", "value", "entry"),
    [
        ("Heat rate (MMBtu/MWh)", 8, None),
        ("Heat rate (Btu/kWh)", 8000, {}),
        ("HR", 8 * 1.055055853, {"unit": "GJ/MWh"}),
    ],
)
def test_heat_rates_are_converted_from_their_unit(tmp_path, header, value, entry):
    headers = f"name,min_mw,max_mw,initial_h,fuel,Start heat (MMBtu),{header}"
    (tmp_path / "units.csv").write_text(f"{headers}\nA,0,100,-1,gas,20,{value}\n")
    columns = {} if entry is None else {"heat_rate_mmbtu_per_mwh": {"column": header, **entry}}
    thermal = {"file": str(tmp_path / "units.csv"), "columns": columns}
    assert optimum(small_case([10], thermal=thermal, fuel=FUELS)) == close(100 * 5)


def test_a_units_own_rate_comes_before_its_fuels():
    case = CASE.updated(
        {"thermal.unit.Coal.co2_t_per_mwh": 0.5, "thermal.unit.Gas.co2_t_per_mmbtu": 0}
    )
    assert exactly(case).fields["co2_t"] == close(80)


def test_starts_emit():
    case = CASE.updated(
        {"thermal.unit.Gas.initial_h": -1, "thermal.unit.Gas.start_heat_mmbtu": 100}
    )
    assert exactly(case).fields["co2_t"] == close(160 + 16 + 5)


def test_without_rates_there_is_no_figure_for_co2():
    result = exactly(small_case(units=[unit(fuel="coal")]))
    assert result.fields["co2_t"] is None and "co2_t" not in result.fields["by_fuel"]["coal"]
    with pytest.raises(ucev.InputError, match="no plant has a CO2 rate"):
        ucev.check(small_case(units=[unit(fuel="coal")], co2={"price_per_t": 5}))


def test_a_price_switches_fuels():
    result = exactly(CASE.updated({"co2.price_per_t": 50}))
    assert result.fields["co2_t"] == close(160 * 0.4 + 40)
    assert result.cost["co2"] == close(50 * 104)


@pytest.mark.parametrize("minutes", [60, 15])
def test_the_dual_of_a_cap_is_the_cost_of_switching(minutes):
    keys = {"co2.cap_t": 146 * minutes / 60, "time.step_minutes": minutes}
    result = exactly(CASE.updated(keys))
    assert result.fields["co2_t"] == close(keys["co2.cap_t"])
    assert result.fields["co2_cap_price_per_t"] == close(19 / 0.6)


def test_a_cap_in_each_scenario_and_on_the_expectation():
    each = exactly(UNCERTAIN.updated({"co2.cap_t": 108}))
    assert each.fields["co2_t"] == close(0.75 * 100 + 0.25 * 108)
    assert each.fields["co2_cap_price_per_t"] == close(0.25 * 19 / 0.6)
    mean = exactly(UNCERTAIN.updated({"co2.cap_t": 108, "co2.cap_on": "expectation"}))
    assert mean.fields["co2_t"] == close(108)
    assert mean.objective == close(120 * 21 + 12 * 19 / 0.6)
    assert mean.fields["co2_cap_price_per_t"] == close(19 / 0.6)


def test_a_simulation_takes_a_price_and_refuses_a_cap():
    case = CASE.updated({"load.mw": [60, 140] * 12, "co2.price_per_t": 50})
    assert ucev.simulate(case, days=3, workers=1).fields["co2_t"] == close(36 * 104)
    with pytest.raises(ucev.InputError, match="Give price_per_t instead"):
        ucev.simulate(case.updated({"co2.cap_t": 1e4}), days=3)


@given(st.data())
def test_a_higher_price_never_raises_emissions(data):
    def drawn(name):
        among = lambda *values: data.draw(st.sampled_from(values))  # noqa: E731
        return unit(
            name,
            fuel=among("coal", "gas"),
            min_mw=among(0, 30),
            initial_h=among(-3, 3),
            min_up_h=among(0, 3),
            heat_curve=[[0, among(0, 90)], [60, among(500, 600)], [100, among(1000, 1200)]],
            start_heat_mmbtu=among(0, [[0, 40], [2, 300]]),
        )

    load = data.draw(st.lists(st.integers(0, 250), min_size=4, max_size=4))
    case = small_case(load, list(map(drawn, "ABC")), fuel=FUELS, penalty={"unserved": 300})
    low = data.draw(st.integers(0, 100))
    cheap, dear = (
        exactly(case.updated({"co2.price_per_t": price})).fields["co2_t"]
        for price in (low, low + data.draw(st.integers(1, 200)))
    )
    assert no_more(dear, cheap)


def test_plugins_read_fuel_use_and_add_to_the_emissions():
    @ucev.rule(requires=[FUEL_MMBTU])
    def little_coal(model):
        model.require("coal", model[FUEL_MMBTU][0].sum() <= 1200)

    @ucev.rule(requires=[OUTPUT_MW], contributes=[CO2_T])
    def leaks(model):
        model.add(CO2_T, model[OUTPUT_MW][1] * 0.1)

    result = exactly(CASE.updated({"co2.price_per_t": 1}), add=[little_coal, leaks])
    assert result.fields["by_fuel"]["coal"]["generation_mwh"] == close(120)
    assert result.cost["co2"] == close(120 + 80 * 0.5)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"thermal.unit.Gas.heat_rate_mmbtu_per_mwh": 8000}, "divide it by 1,000"),
        ({"fuel.gas.co2_t_per_mmbtu": 53}, "Write tonnes"),
        ({"thermal.unit.Gas.heat_rate_mmbtu_per_mwh": 0.38}, "divide 3.412 by it"),
        (
            {"thermal.unit.Gas.fuel": "Gas", "thermal.unit.Gas.fuel_price_per_mmbtu": 5},
            "no plant has the fuel 'gas'. Did you mean 'Gas'",
        ),
        ({"fuel.gas.price_per_mmbtu": 0}, "its energy is free"),
        ({"thermal.unit.Gas.cost_curve": [[0, 0], [100, 9]]}, "does not count"),
    ],
)
def test_doubts(keys, words):
    assert words in " ".join(ucev.check(CASE.updated(keys))["warnings"])


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({}, "it has no heat rate"),
        ({"fuel": "Gas", "heat_rate_mmbtu_per_mwh": 8}, "Did you mean 'gas'"),
        ({"heat_curve": [[0, 0], [50, 600], [100, 900]]}, "heat_curve is not convex"),
        ({"heat_curve": [[0, 0], [50, 600]]}, "must reach from min_mw to max_mw"),
        ({"start_heat_mmbtu": [[0, 9], [2, 5]]}, "may not fall"),
    ],
)
def test_refusals(keys, words):
    with pytest.raises(ucev.InputError, match=rf"\(A\).*{words}"):
        ucev.check(small_case(units=[unit(fuel="gas") | keys], fuel=FUELS))


@pytest.mark.parametrize(("cost", "per_mwh"), [("Marginal cost", 42), ("VOM", 82)])
def test_a_files_fuel_price_does_not_count_twice(tmp_path, cost, per_mwh):
    header = f"name,min_mw,max_mw,initial_h,{cost},heat rate mmbtu per mwh,Fuel price per MMBtu"
    (tmp_path / "units.csv").write_text(f"{header}\nA,0,100,1,42,8,5\n")
    thermal = {"file": str(tmp_path / "units.csv"), "columns": {"cost_linear": cost}}
    assert optimum(small_case([10], thermal=thermal)) == close(10 * per_mwh)


def test_the_dispatch_figure_stacks_fuels():
    from matplotlib.figure import Figure

    from ucev_plugins.figures.system import dispatch

    sun = {"name": "S", "fuel": "Solar PV", "max_mw": [70, 10]}
    dispatch(exactly(CASE.updated({"renewable": [sun]})), canvas := Figure(layout="constrained"))
    patches = canvas.axes[0].patches
    assert [one.get_label() for one in patches] == ["coal", "gas", "Solar PV", "Curtailed", "Load"]
    assert np.argmin(patches[2].get_facecolor()[:3]) == 2  # yellow
