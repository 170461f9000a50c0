"""A made-up folder in the RTS-GMLC layout, with only what Prescient asks for."""

import pytest

import ucev
from tests.support import CASES, close, exactly, optimum

PERIODS = range(1, 49)
FILES = {
    "simulation_objects.csv": "Simulation_Parameters,Description,DAY_AHEAD,REAL_TIME\n"
    "Period_Resolution,seconds,1800,300\nDate_From,first,1/2/2020 0:00,1/2/2020 0:00",
    "timeseries_pointers.csv": "Simulation,Category,Object,Parameter,Data File\n"
    "DAY_AHEAD,Area,North,MW Load,load.csv\nDAY_AHEAD,Generator,Wind,PMax MW,wind.csv\n"
    "REAL_TIME,Area,North,MW Load,absent.csv",
    "load.csv": "Year,Month,Day,Period,North\n" + "".join(f"2020,1,2,{n},80\n" for n in PERIODS),
    "wind.csv": f"Year,Month,Day,{','.join(map(str, PERIODS))}\n2020,1,2{',7' * 48}",
    "bus.csv": "Bus ID,MW Load,Area\n1,0,North\n2,10,North\n3,0,Empty",
    "branch.csv": "UID,From Bus,To Bus,X,Cont Rating\nA,1,2,0.1,0\nB,2,3,0.1,50",
    "gen.csv": "GEN UID,Bus ID,Unit Type,PMax MW,PMin MW,Fuel Price $/MMBTU,Output_pct_0,"
    "Output_pct_1,Output_pct_2,HR_avg_0,HR_incr_1,HR_incr_2,Start Time Hot Hr,Start Time Cold Hr,"
    "Start Heat Hot MBTU,Start Heat Cold MBTU\n"
    "Coal,1,Lignite,100,40,2,0.4,1,,10000,8000,,1,,50,\nWind,3,WIND,,,,,,,,,,,,,",
    "initial_status.csv": "Coal\n6\n55",
    "storage.csv": "GEN UID,Storage,Max Volume GWh\n",
}


def prepared(folder, **changed):
    for name, text in FILES.items():
        (folder / name).write_text(changed.get(name.removesuffix(".csv"), text))
    return ucev.prepare(ucev.load_case(folder).updated({"system.date": "2020-01-02"}))


def test_the_folder_is_read_whole(tmp_path):
    problem = prepared(tmp_path)
    (coal,), (wind,) = (problem.raw_rows(path) for path in ("thermal.unit", "renewable"))
    assert (problem.step_h, problem.load_mw.tolist()) == (0.5, [80] * 48)
    assert (coal.values["initial_h"], coal.values["initial_mw"]) == (6, 55)
    assert coal.values["cost_curve"] == [close([40, 800]), close([100, 1760])]
    assert coal.values["start_costs"] == [[0, 100]]
    assert wind.values["max_mw"] == [7] * 48
    assert problem.raw_rows("network.line")[0].values["limit_mw"] == float("inf")


def test_a_store_at_a_generators_bus(tmp_path):
    storage = "GEN UID,Storage,Max Volume GWh,Rating MVA,Charge Efficiency\nWind,Cell,0.02,5,0.8"
    (store,) = prepared(tmp_path, storage=storage).raw_rows("storage")
    keys = ("name", "bus", "energy_mwh", "power_mw", "charge_efficiency")
    assert [store.values[key] for key in keys] == ["Cell", "3", 20, 5, 0.8]


@pytest.mark.parametrize(
    ("changed", "message"),
    [
        ({"branch": FILES["branch.csv"].replace(",50", ",many")}, "line 3: Cont Rating is 'many'"),
        ({"bus": FILES["bus.csv"].replace("Area", "Zone")}, "bus.csv: the column 'Area'"),
        ({"simulation_objects": ""}, "a day has 48 periods"),
    ],
)
def test_a_fault_is_named(tmp_path, changed, message):
    with pytest.raises(ucev.InputError, match=message):
        prepared(tmp_path, **changed)


def test_five_minute_actuals_are_averaged_over_each_step(tmp_path):
    rows = "".join(f"2020,1,2,{n + 1},{n}\n" for n in range(288))
    (tmp_path / "absent.csv").write_text("Year,Month,Day,Period,North\n" + rows)
    prepared(tmp_path)
    case = ucev.load_case(tmp_path).updated({"system.date": "2020-01-02", "system.actuals": True})
    actual_mw = ucev.prepare(case).table("load").values["actual_mw"]
    assert actual_mw == close([6 * step + 2.5 for step in range(48)])


def test_a_curve_goes_on_to_the_units_limits(tmp_path):
    gen = FILES["gen.csv"].replace(",0.4,1,", ",0.5,0.9,")
    (coal,) = prepared(tmp_path, gen=gen).raw_rows("thermal.unit")
    points = [[40, 840], [50, 1000], [90, 1640], [100, 1800]]
    assert coal.values["cost_curve"] == [close(point) for point in points]


def test_a_renewable_keeps_the_minimum_of_its_row(tmp_path):
    (wind,) = prepared(tmp_path, gen=FILES["gen.csv"].replace("WIND,,", "WIND,9,5")).raw_rows(
        "renewable"
    )
    assert wind.values["min_mw"] == [5] * 48


def test_a_load_below_0_feeds_in(tmp_path):
    problem = prepared(tmp_path, bus=FILES["bus.csv"].replace("3,0,", "3,-6,"))
    assert problem.load_mw.tolist() == [80] * 48
    assert problem.raw_rows("fixed_load")[0].values["mw"] == -6


@pytest.mark.parametrize(
    ("changed", "warning"),
    [
        (
            {"gen": FILES["gen.csv"] + "\nMirror,1,CSP,50" + "," * 12},
            "solar plants (Mirror) are left",
        ),
        ({"gen": FILES["gen.csv"].replace(",50,", ",50,90")}, "no Start Time (Coal)"),
        ({"branch": ""}, "all buses (1, 2, 3) are taken as one"),
        (
            {"storage": "GEN UID,Storage,Max Volume GWh,Rating MVA,Min SoC\nWind,Cell,1,5,0.2"},
            "storage.csv (Min SoC) are left out",
        ),
        (
            {"bus": FILES["bus.csv"].replace("North", "Nord")},
            "(MW Load of North) are left out",
        ),
    ],
)
def test_what_is_left_out_gets_a_warning(tmp_path, changed, warning):
    prepared(tmp_path, **changed)
    warnings = ucev.check(ucev.load_case(tmp_path).updated({"system.date": "2020-01-02"}))[
        "warnings"
    ]
    assert [warning in text for text in warnings] == [True]


@pytest.mark.parametrize("header", ["MW SHUNT G", "mw_shunt_g", "MW Shunt G (MW)"])
def test_an_optional_column_is_found_in_another_spelling(tmp_path, header):
    bus = f"Bus ID,MW Load,Area,{header}\n1.0,0,North,4\n2.0,10,North,0"
    (shunt,) = prepared(tmp_path, bus=bus).raw_rows("fixed_load")
    assert (shunt.values["bus"], shunt.values["mw"]) == ("1", 4)


@pytest.mark.parametrize(
    ("name", "plain", "complete"),
    [
        ("rts-reserves", 48_000, 76_800),
        ("rts-dc-line", 120_000, 48_000),
        ("rts-thermal-series", 48_000, 134_400),
    ],
)
def test_what_only_a_complete_reading_has(name, plain, complete):
    case = ucev.load_case(CASES / "faults" / name)
    partly, wholly = exactly(case), exactly(case.updated({"system.complete": True}))
    assert (partly.objective, wholly.objective) == close((plain, complete))
    assert "system.complete = true" in " ".join(partly.warnings)
    assert "left out" not in " ".join(wholly.warnings)


def with_columns(table, headers, *cells):
    lines = FILES[table].splitlines()
    return "\n".join(f"{line},{more}" for line, more in zip(lines, (headers, *cells), strict=True))


def case_in(folder, **keys):
    return ucev.Case({"system": {"file": folder, "date": "2020-01-02", **keys}})


def test_fuels_and_their_co2(tmp_path):
    prepared(tmp_path, gen=with_columns("gen.csv", "Fuel,Emissions CO2 Lbs/MMBTU", "Coal,200", ","))
    mmbtu = 24 * (400 + 8 * 33)
    for complete in (False, True):
        result = exactly(case_in(tmp_path, complete=complete))
        assert result.objective == close(2 * mmbtu)
        assert result.fields["co2_t"] == close(mmbtu * 200 * 0.45359237 / 1000)
        assert list(result.fields["by_fuel"]) == ["coal", "wind"]
    dearer = case_in(tmp_path, complete=True).updated({"fuel.coal.price_per_mmbtu": 3})
    assert optimum(dearer) == close(3 * mmbtu)


def test_outage_rates_have_a_key_of_their_own(tmp_path):
    prepared(tmp_path, gen=with_columns("gen.csv", "FOR,MTTR Hr", "0.08,40", ","))
    for keys, rate in (({"complete": True}, None), ({"outages": True}, 0.08)):
        (coal,) = ucev.prepare(case_in(tmp_path, **keys)).raw_rows("thermal.unit")
        assert coal.values.get("forced_outage_rate") == rate


def test_concentrating_solar_is_a_store_with_inflow(tmp_path):
    prepared(
        tmp_path,
        gen=FILES["gen.csv"] + "\nMirror,1,CSP,50" + "," * 12,
        storage="GEN UID,Storage,Max Volume GWh,position\nMirror,Tank,1,head",
        timeseries_pointers=FILES["timeseries_pointers.csv"]
        + "\nDAY_AHEAD,Generator,Tank,Natural_Inflow,wind.csv",
    )
    by_fuel = exactly(case_in(tmp_path, complete=True)).fields["by_fuel"]
    assert by_fuel["solar"]["generation_mwh"] == close(7 * 24)


def test_another_plugins_key_for_a_fuel_is_left_to_it(tmp_path):
    @ucev.rows("thermal.unit")
    class Theirs:
        fuel: float = 1.5

    class Stock(ucev.Family):
        name, settings, selected = "stock", (Theirs,), "always"

    prepared(tmp_path, gen=with_columns("gen.csv", "Fuel", "Coal", ""))
    problem = ucev.prepare(case_in(tmp_path), add=[Stock()])
    assert problem.rows(Theirs)[0].fuel == 1.5
